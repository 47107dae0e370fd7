"""Shards as processes, on Mosquitto."""

import json
import shutil
import signal
import socket

from brokers import Mosquitto, retained, until
from sites import plant

HOST = socket.gethostname()
SETTINGS = """
agent.commands = true
estimator = { method = "rpem", order = 1, delay = 0 }

[channels.oven]
period = 1
inputs.u = { topic = "plant/oven", value = "u", time = "t" }
outputs.y = { topic = "plant/oven", value = "y", time = "t" }

[channels."press-{unit}"]
period = 1
inputs.u = { topic = "plant/press-{unit}", value = "u", time = "t" }
outputs.y = { topic = "plant/press-{unit}", value = "y", time = "t" }
"""
# Among two shards, and among three.
OWNERS = {
    "oven": (2, 2),
    "press-1": (1, 1),
    "press-2": (1, 1),
    "press-3": (1, 1),
    "press-4": (2, 3),
    "press-5": (2, 2),
}
ROWS = plant(150)


def serve(observer, count, samples):
    """Feed every plant, and see each sample taken once, by the channel's owner."""
    agents = [f"edgeid/_agent/{HOST}-{number + 1}-{count}" for number in range(count)]
    until(lambda: all(observer.payloads(agent)[-1:] == [b"online"] for agent in agents))
    observer.catch_up()
    before = {name: len(observer.payloads(f"edgeid/{name}/state")) for name in OWNERS}
    for k in samples:
        for name in OWNERS:
            observer.publish(f"plant/{name}", {"t": 1.7e9 + k, "u": ROWS[k][0], "y": ROWS[k][1]})
    for name, owners in OWNERS.items():
        topic = f"edgeid/{name}"
        until(lambda t=topic: observer.last(f"{t}/state").get("sample") == samples[-1])
        states = map(json.loads, observer.payloads(f"{topic}/state")[before[name] :])
        assert [(s["epoch"], s["sample"]) for s in states] == [(1.7e9, k) for k in samples]
        assert observer.last(f"{topic}/status")["agent"] == f"{HOST}-{owners[count - 2]}-{count}"


def test_shards_fail_over_and_hand_their_channels_on(
    mosquitto, observe, launch, cleanup, tmp_path, state_folder
):
    (file := tmp_path / "edgeid.toml").write_text(SETTINGS)
    (tmp_path / "spare").mkdir()
    cleanup.callback((spare := Mosquitto(tmp_path / "spare")).kill)
    urls = f"--set=broker.url={mosquitto.url},{spare.start().url}"

    def start(shard, *more):
        return launch("run", "-c", file, urls, f"--set=agent.shard={shard}", *more)

    agents = [start("1/2"), start("2/2")]
    serve(observe(mosquitto.url, "edgeid/#"), 2, range(50))
    observer = observe(spare.url, "edgeid/#")
    mosquitto.kill()
    serve(observer, 2, range(50, 100))

    early = start("3/3")
    assert early.finish() == 1 and "Stop all 2 shards first" in early.log
    observer.publish("edgeid/oven/command", {"command": "rebaseline"})
    until(lambda: observer.last("edgeid/oven/events").get("type") == "rebaseline")
    assert [agent.finish(signal.SIGTERM) for agent in agents] == [0, 0]
    observer.catch_up()
    assert b"".join(observer.payloads("edgeid/oven/events")).count(b'"type":"rebaseline"') == 1

    copy = shutil.copytree(state_folder, tmp_path / "copy")
    agents = [start("1/3"), start("2/3"), start("3/3", f"--set=agent.state_dir={copy}")]
    serve(observer, 3, range(100, 150))
    assert [agent.finish(signal.SIGTERM) for agent in agents] == [0, 0, 0]
    assert {f"edgeid/{name}/parameters" for name in OWNERS} <= retained(spare.url).keys()
    assert not any(b'"conflict"' in message.payload for message in observer.messages)


def test_a_shard_with_no_channels_runs_quietly_and_check_says_whose_they_are(
    mosquitto, observe, launch, tmp_path
):
    (file := tmp_path / "edgeid.toml").write_text(SETTINGS.partition('[channels."press')[0])
    owner = OWNERS["oven"][0]
    options = ["-c", file, f"--set=broker.url={mosquitto.url}", f"--set=agent.shard={3 - owner}/2"]
    observer = observe(mosquitto.url, "edgeid/#")
    agent, checked = launch("run", *options), launch("check", *options)
    until(lambda: observer.payloads(f"edgeid/_agent/{HOST}-{3 - owner}-2") == [b"online"])
    assert agent.finish(signal.SIGTERM) == 0
    assert all(message.topic.startswith("edgeid/_agent/") for message in observer.messages)
    assert all("INFO" in line or "interpreted" in line for line in agent.log.splitlines())
    assert checked.finish() == 0 and "with 0 of 1 written channels" in checked.output
    assert checked.output.split()[-2:] == [f"{owner}/2", "oven"]
    assert "subscribes" not in checked.output
