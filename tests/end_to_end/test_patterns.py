"""Patterns through a real broker."""

import signal

from brokers import until

SETTINGS = """
agent = { name = "test", max_channels = 4 }

[channels."{site}-{unit}"]
period = 1
inputs.u = { topic = "{site}/all/u", on_change = true }
outputs.y = { topic = "{site}/{unit}/state", value = "v", time = "t" }

[channels.fixed]
period = 1
inputs.u = { topic = "hall/all/u", on_change = true }
outputs.y = { topic = "hall/1/state", value = "v", time = "t" }
"""


def test_devices_appear_up_to_the_cap_with_no_copies_or_echo(mosquitto, observe, launch, tmp_path):
    (file := tmp_path / "edgeid.toml").write_text(SETTINGS)
    checked = launch("check", "-c", file)
    observer = observe(mosquitto.url, "edgeid/#")
    observer.publish("hall/all/u", "7", retain=True)
    agent = launch("run", "-c", file, f"--set=broker.url={mosquitto.url}")
    until(lambda: observer.payloads("edgeid/_agent/test") == [b"online"])
    for k in range(20):
        for unit in ("1", "", '5% "<b>"', "late"):
            observer.publish(f"hall/{unit}/state", {"t": 1_700_000_000 + k, "v": k})
    names = ["fixed", "hall-1", "hall-%", 'hall-5%25 "<b>"']
    until(lambda: all(observer.last(f"edgeid/{n}/state").get("sample") == 19 for n in names))
    assert agent.finish(signal.SIGTERM) == 0
    until(lambda: observer.payloads("edgeid/_agent/test")[-1] == b"offline")
    for name in names:
        assert observer.last(f"edgeid/{name}/state")["u"] == [7]
        assert "duplicate" not in observer.last(f"edgeid/{name}/status")["counts"]
    (pattern,) = observer.last("edgeid/_agent/test/patterns")["patterns"].values()
    assert (pattern["channels"], pattern["refused"]) == (3, {"max_channels": 20})
    assert checked.finish() == 0 and "Pattern {site}-{unit}" in checked.output
    listens = [line.split()[-1] for line in checked.output.splitlines() if "listens on" in line]
    assert listens == ["+/all/u", "+/+/state"]
