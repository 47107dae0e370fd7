"""The units and the gateway's page, as far as they can be tried with no systemd running."""

import json
import os
import random
import re
import shlex
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from brokers import EDGEID, PATIENCE, clean_environment, until
from paho.mqtt.client import CallbackAPIVersion, Client, MQTTv5

ROOT = Path(__file__).parents[1]
PAGE = dict(re.findall(r"(?s)```(\w+)\n(.*?)```", (ROOT / "docs" / "gateway.md").read_text()))
UNITS = {name: (ROOT / "systemd" / name).read_text() for name in os.listdir(ROOT / "systemd")}
PLAIN, TEMPLATE = UNITS["edgeid.service"], UNITS["edgeid@.service"]
PRESENCE = "edgeid/_agent/gateway-1"


def values(unit, key):
    return re.findall(rf"(?m)^{key}=(.*)", unit)


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def analyze(*arguments, **environment):
    command = [tool("systemd-analyze"), *arguments]
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    done = subprocess.run(command, env=os.environ | environment, **output)
    assert done.returncode == 0, done.stdout
    return done.stdout


@pytest.mark.parametrize("name", UNITS)
def test_a_unit_verifies_and_is_hardened(name, tmp_path):
    # verify wants a program that exists.
    (unit := tmp_path / name).write_text(
        UNITS[name].replace("/opt/edgeid/bin/edgeid", sys.executable)
    )
    (drop_ins := tmp_path / f"{name}.d").mkdir()
    (drop_ins / "override.conf").write_text(PAGE["ini"])
    unit = unit.with_name(name.replace("@", "@2-4"))
    assert analyze("verify", unit) == ""
    report = analyze("security", "--offline=true", unit)
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", report)[1]) <= 2.0


def test_the_template_differs_only_in_what_an_instance_owns():
    lines = set(PLAIN.splitlines()) ^ set(TEMPLATE.splitlines())
    keys = {line.partition("=")[0] for line in lines if not line.startswith("#")}
    own = {"Description", "ExecStart", "SyslogIdentifier"}
    assert keys == own
    assert all("%i" in values(TEMPLATE, key)[0].lower() for key in own)


def test_systemd_reads_an_instance_as_a_shard(tmp_path):
    (tmp_path / "edgeid@.service").write_text(
        TEMPLATE.replace("/opt/edgeid/bin/edgeid", sys.executable)
    )
    dump = analyze("verify", tmp_path / "edgeid@2-12.service", SYSTEMD_LOG_LEVEL="debug")
    command = re.search(r"Command Line: .* run .*", dump)[0]
    assert command.endswith(f"agent.shard=2/12 --set agent.name={socket.gethostname()}-2-12")


class Login:
    """A client of MQTT 5, in which the broker says whether it allows a message."""

    def __init__(self, port, username):
        self.messages, self._answers = [], {}
        self.client = client = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5)
        client.username_pw_set(username, f"{username}-password")
        client.on_message = lambda _c, _d, message: self.messages.append(message)
        client.on_publish = client.on_subscribe = self._answer
        client.connect("127.0.0.1", port)
        client.loop_start()
        mid = client.subscribe("#")[1]
        until(lambda: mid in self._answers)

    def _answer(self, _client, _data, mid, reason, _properties):
        self._answers[mid] = reason

    def may_publish(self, topic, payload="1"):
        mid = self.client.publish(topic, payload, qos=1).mid
        until(lambda: mid in self._answers)
        return not self._answers[mid].is_failure

    def said(self, topic, text=""):
        return any(m.topic == topic and text.encode() in m.payload for m in self.messages[:])


@pytest.fixture
def login(idle_mosquitto, tmp_path, cleanup):
    """Starts the page's broker, on loopback, and gives clients of it."""
    users = re.findall(r"(?m)^user (.*)", PAGE["acl"])
    (tmp_path / "acl").write_text(PAGE["acl"])
    (tmp_path / "passwords").write_text("".join(f"{user}:{user}-password\n" for user in users))
    subprocess.run(["mosquitto_passwd", "-U", tmp_path / "passwords"], check=True)
    lines = PAGE["conf"].replace("/etc/mosquitto", str(tmp_path)).splitlines()
    lines.remove("listener 1883")
    idle_mosquitto.start(*lines, "log_type all")

    def connect(username):
        login = Login(idle_mosquitto.port, username)
        cleanup.callback(login.client.loop_stop)
        cleanup.callback(login.client.disconnect)
        return login

    return connect


@pytest.fixture
def start(idle_mosquitto, tmp_path, cleanup):
    """Runs a unit's command on the page's settings, with the folders that systemd would give."""

    def run(unit, *overrides, wrapper=()):
        # The oven is in the second of two shards. The name is the one that the access list has.
        unit = unit.replace("%I", "2/2").replace("%H-%i", "gateway-1")
        unit = unit.replace("/etc/edgeid", str(tmp_path))
        _, *arguments = shlex.split(values(unit, "ExecStart")[0])
        settings = PAGE["toml"].replace("1883", str(idle_mosquitto.port))
        Path(arguments[2]).write_text(settings)
        prefix = values(unit, "LoadCredential")[0].partition(":")[0]
        (credentials := tmp_path / "credentials").mkdir()
        (credentials / f"{prefix}_BROKER__PASSWORD").write_text("edgeid-password\n")
        (tmp_path / "state").mkdir(exist_ok=True)
        environment = clean_environment() | {
            "CREDENTIALS_DIRECTORY": str(credentials),
            "STATE_DIRECTORY": str(tmp_path / "state"),
            "PYTHONDONTWRITEBYTECODE": "1",
        }
        command = [*wrapper, *EDGEID, *arguments, *(f"--set={text}" for text in overrides)]
        process = subprocess.Popen(command, env=environment)
        cleanup.callback(process.wait)
        cleanup.callback(process.kill)
        return process

    return run


def learn_the_oven(start, login, unit, wrapper=()):
    operator, oven = login("operator"), login("oven")
    stamps = [f"channels.oven.{s}.time=t" for s in ("inputs.heater", "outputs.temperature")]
    paths = [text.replace("time=t", "value=v") for text in stamps]
    pattern = ['channels."{n}".inputs.u=spare/{n}/u', 'channels."{n}".outputs.y=spare/{n}/y']
    agent = start(unit, "agent.commands=true", *stamps, *paths, *pattern, wrapper=wrapper)
    until(lambda: operator.said(PRESENCE, "online") or agent.poll() is not None)
    assert agent.poll() is None
    chance, u, x = random.Random(1), 0, 0.0
    for k in range(400):
        x = 0.9 * x + 0.2 * u
        u = u if k % 10 else chance.choice([-1, 1])
        for name, value in (("heater", u), ("temperature", x + chance.gauss(0, 0.02))):
            oven.client.publish(f"plant/oven/{name}", json.dumps({"t": 1.7e9 + k, "v": value}))
    until(lambda: operator.said("edgeid/oven/parameters", '"converged":true'))
    assert operator.may_publish("edgeid/oven/command", '{"command": "pause"}')
    until(lambda: operator.said("edgeid/oven/events", '"type":"pause"'))
    until(lambda: operator.said(f"{PRESENCE}/channels"))
    agent.terminate()
    assert agent.wait(PATIENCE) == 0
    until(lambda: operator.said(PRESENCE, "offline"))
    return operator


def test_the_access_list_allows_all_that_the_agent_does_and_no_more(start, login, tmp_path):
    operator = learn_the_oven(start, login, TEMPLATE)
    log = (tmp_path / "mosquitto.log").read_text()
    assert "Denied" not in log

    def granted(access):
        return re.findall(rf"(?m)^topic {access} (.*)", PAGE["acl"].partition("user oven")[0])

    assert set(re.findall(r"edgeid-gateway-1 [01] (?!spare/)(.*)", log)) == set(granted("read"))
    written = {message.topic for message in operator.messages}
    assert written - {"edgeid/oven/command"} == {t.replace("+", "oven") for t in granted("write")}


def test_the_access_list_keeps_each_login_in_its_place(login):
    topics = ["plant/oven/heater", "edgeid/oven/parameters", "edgeid/oven/command"]
    topics += ["plant/oven/setpoint", "edgeid/_agent/gateway-2"]
    allowed = {
        username: list(filter(login(username).may_publish, topics))
        for username in ("edgeid", "oven", "operator")
    }
    assert allowed == {
        "edgeid": ["edgeid/oven/parameters"],
        "oven": ["plant/oven/heater", "plant/oven/setpoint"],
        "operator": ["edgeid/oven/command"],
    }


def allowed_system_calls():
    listing = analyze("syscall-filter")
    groups = dict(re.findall(r"(?m)^(@\S+)\n((?: .*\n)+)", listing))

    def expand(names):
        return {
            call
            for name in names
            for call in (
                expand(re.findall(r"(?m)^ +([@\w-]+)$", groups[name])) if "@" in name else [name]
            )
        }

    allow, deny = values(PLAIN, "SystemCallFilter")
    return expand(allow.split()) - expand(deny.removeprefix("~").split())


def test_the_agent_needs_nothing_that_the_sandbox_forbids(start, login, tmp_path):
    trace = tmp_path / "trace"
    strace = [tool("strace"), "--daemonize", "--follow-forks", "--decode-fds=path", "-o", trace]
    if subprocess.run([*strace[:1], "-o", os.devnull, "true"]).returncode:
        pytest.skip("strace is not allowed to trace here")
    allowed = ",".join(f"?{call}" for call in allowed_system_calls())
    error = values(PLAIN, "SystemCallErrorNumber")[0]
    learn_the_oven(start, login, PLAIN, [*strace, f"--inject=!{allowed}:error={error}"])

    calls = trace.read_text()
    assert set(re.findall(r"(?m)^\d+ +(?:<\.\.\. )?(\w+).*\(INJECTED\)$", calls)) <= {"mbind"}
    families = set(re.findall(r"socket\((AF_\w+)", calls))
    assert "AF_INET" in families
    assert families <= set(values(PLAIN, "RestrictAddressFamilies")[0].split())
    assert not re.findall(r"PROT_WRITE\|PROT_EXEC|mprotect\(.*PROT_EXEC", calls)
    written = set(re.findall(r"open\w*\(.*O_(?:WRONLY|RDWR).* = \d+<(.*)>", calls))
    assert {Path(file).is_relative_to(tmp_path / "state") for file in written} == {True}
