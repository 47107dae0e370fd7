import os
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
from command import edgeid
from isolation import isolated  # noqa: F401

SETTINGS = """
broker.url = "mqtt://me:271828@gateway"
publish = { prefix = "site/id", state = false }
agent.name = "box"
[channels."[b]oven"]
inputs.heater = "o/u"
outputs.heat = { topic = "o/y", value = "a.b", unit = "°C" }
estimator.order = 2
"""


def test_check_lists_the_topics_and_hides_the_password():
    Path("edgeid.toml").write_text(SETTINGS, encoding="utf-8")
    done = edgeid("check")
    assert (done.returncode, done.stderr) == (0, "")
    rows = [line.split() for line in done.stdout.splitlines() if line]
    assert [row[1] for row in rows if row[0] == "subscribes"] == ["o/u", "o/y"]
    assert [row[1] for row in rows if row[0] == "publishes"] == [
        "site/id/_agent/box",
        "site/id/_agent/box/report",
        "site/id/_agent/box/channels",
        "site/id/[b]oven/parameters",
        "site/id/[b]oven/status",
        "site/id/[b]oven/events",
    ]
    assert "mqtt://gateway as me" in done.stdout and "order 2" in done.stdout
    assert "271828" not in done.stdout


def test_check_works_in_an_ascii_locale():
    Path("edgeid.toml").write_text(SETTINGS, encoding="utf-8")
    done = edgeid("check", env={**os.environ, "PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0 and r"\xb0C" in done.stdout


def test_a_mistake_is_one_line_and_status_2():
    done = edgeid("check", "-c", "no\x1b[2J\nfile")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith(r"edgeid: no\x1b[2J\nfile: cannot read")
    assert done.stderr.count("\n") == 1


def test_version():
    assert edgeid("--version").stdout == f"edgeid {version('edgeid')}\n"


def test_start_up_is_light_and_starts_no_threads():
    program = """
import sys, psutil
from edgeid.agent.cli import main
assert "numpy" not in sys.modules
try:
    main()
finally:
    heavy = {"rich", "amqtt", "paho", "scipy", "numpy.ma", "edgeid.agent.ingest.table"}
    heavy |= {f"edgeid.estimators.methods.{name}" for name in ("canonical", "continuous")}
    print(psutil.Process().num_threads(), *heavy & set(sys.modules))
"""
    Path("edgeid.toml").write_text(SETTINGS, encoding="utf-8")
    environment = {k: v for k, v in os.environ.items() if not k.endswith("_THREADS")}
    printed = subprocess.check_output([sys.executable, "-c", program, "check"], env=environment)
    assert printed.splitlines()[-1] == b"1"


@pytest.mark.parametrize("command", ["check", "run", "watch", "discover"])
def test_settings_given_as_an_argument_get_a_hint(command):
    Path("my.toml").write_text(SETTINGS, encoding="utf-8")
    done = edgeid(command, "my.toml", "--set", "broker.qos=9")  # So that none could connect.
    assert done.returncode == 2 and " -c " in done.stderr and done.stderr.count("\n") == 1


def test_the_help_cuts_no_description():
    assert "..." not in edgeid("--help").stdout.partition("Commands:")[2]
