"""What `edgeid run` makes of the messages that it was away for."""

import json
import signal

from brokers import until

START = 1_700_000_000
SETTINGS = """
agent = { name = "test", commands = true }

[channels.timed]
period = 1
inputs.u = { topic = "timed", value = "u", time = "t" }
outputs.y = { topic = "timed", value = "y", time = "t" }

[channels.untimed]
period = 1
inputs.u = "untimed/u"
outputs.y = "untimed/y"
"""


def start(launch, folder, url, *overrides):
    (file := folder / "edgeid.toml").write_text(SETTINGS)
    return launch(
        "run", "-c", file, *(f"--set={each}" for each in (f"broker.url={url}", *overrides))
    )


def await_online(observer, times=1):
    until(lambda: observer.payloads("edgeid/_agent/test").count(b"online") == times)


def measure(observer, samples):
    for k in samples:
        observer.publish("timed", {"t": START + k, "u": k % 7, "y": k % 5}, qos=1)


def outputs(observer, last):
    """By sample, once the last is taken."""
    until(lambda: observer.last("edgeid/timed/state").get("time") == START + last)
    states = map(json.loads, observer.payloads("edgeid/timed/state"))
    return {state["sample"]: state["y"][0] for state in states if state["y"][0] is not None}


def test_what_a_broker_restart_cost_is_a_gap(mosquitto, observe, launch, tmp_path):
    observer = observe(mosquitto.url)
    start(launch, tmp_path, mosquitto.url)
    await_online(observer)
    measure(observer, range(100))
    outputs(observer, 99)
    mosquitto.kill()
    observer = observe(mosquitto.start().url)
    await_online(observer)
    measure(observer, range(130, 200))
    assert outputs(observer, 199) == {k: k % 5 for k in range(130, 200)}


def test_of_a_sessions_queue_only_timed_readings_are_used(mosquitto, observe, launch, tmp_path):
    observer = observe(mosquitto.url)
    arguments = launch, tmp_path, mosquitto.url, "broker.qos=1", "broker.persistent_session=true"
    agent = start(*arguments)
    await_online(observer)
    measure(observer, range(100))
    outputs(observer, 99)
    assert agent.finish(signal.SIGTERM) == 0

    measure(observer, range(100, 200))
    for value in range(50):
        observer.publish("untimed/y", value, qos=1)
    observer.publish("edgeid/timed/command", {"command": "reset"}, qos=1)
    observer.catch_up()
    agent = start(*arguments)
    await_online(observer, times=2)
    measure(observer, [200])
    assert outputs(observer, 200).items() >= {k: k % 5 for k in range(100, 201)}.items()
    assert agent.finish(signal.SIGTERM) == 0
    observer.catch_up()
    assert observer.last("edgeid/untimed/status")["counts"]["retained"] == 50
    assert observer.payloads("edgeid/untimed/state") == []
    assert "queued" in agent.log
    assert "reset" not in [json.loads(e)["type"] for e in observer.payloads("edgeid/timed/events")]
