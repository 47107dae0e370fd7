"""Real agents that are killed, starved of disk and given new settings, on a real broker."""

import json
import resource
import signal

import pytest
from brokers import until
from sites import WALL, plant

from edgeid.agent.checkpoints.folder import Folder
from edgeid.agent.checkpoints.format import unpack

ROWS = plant(600)
CHANNEL = """
[channels.{name}]
period = 1
inputs.heat = {{ topic = "plant", value = "u", time = "t" }}
outputs.temp = {{ topic = "plant", value = "y", time = "t" }}
estimator = {{ method = "rpem", order = {order}, delay = 0 }}
"""


class Gateway:
    def __init__(self, url, folder, launch, observer):
        self.url, self.file, self.launch, self.observer = url, folder / "e.toml", launch, observer

    def start(self, interval=900, **orders):
        head = f'broker.url = "{self.url}"\nagent.name = "gw"\n'
        head += f"agent.checkpoint_interval = {interval}\npublish.parameters_interval = 50\n"
        self.file.write_text(
            head + "".join(CHANNEL.format(name=name, order=at) for name, at in orders.items())
        )
        self.observer.catch_up()
        self.observer.messages.clear()
        agent = self.launch("run", "-c", self.file)
        until(lambda: b"online" in self.observer.payloads("edgeid/_agent/gw"))
        return agent

    def feed(self, start, end):
        rows = [{"t": WALL + k, "u": ROWS[k][0], "y": ROWS[k][1]} for k in range(start, end)]
        self.observer.publish("plant", json.dumps(rows))
        until(lambda: self.last("oven/state").get("time") == WALL + end - 1)
        return self.last("oven/state")

    def last(self, topic):
        return self.observer.last(f"edgeid/{topic}")


@pytest.fixture
def gateway(mosquitto, tmp_path, launch, observe):
    return Gateway(mosquitto.url, tmp_path, launch, observe(mosquitto.url, "edgeid/#"))


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="fills the disk with a Linux limit")
def test_a_full_disk_a_kill_and_a_torn_file_leave_the_last_good_one(gateway, state_folder):
    latest = Folder(state_folder).file("oven")

    def saved():
        try:
            return unpack(latest.read_bytes()).learnt.time - WALL
        except FileNotFoundError:
            return None

    agent = gateway.start(0.01, oven=1)
    for start, end in ((0, 400), (400, 420)):
        gateway.feed(start, end)
        until(lambda end=end: saved() == end - 1)
    resource.prlimit(agent.process.pid, resource.RLIMIT_FSIZE, (4000, 4000))
    gateway.feed(420, 440)
    until(lambda: "Checkpoints cannot be written" in agent.log)
    assert gateway.feed(440, 460)["converged"]
    agent.finish(signal.SIGKILL)
    assert saved() == 419
    latest.write_bytes(torn := latest.read_bytes()[:3000])

    agent = gateway.start(oven=1)
    event = until(lambda: gateway.last("oven/events"))
    assert (event["type"], event["sample"]) == ("restored", 399)
    assert not until(lambda: gateway.last("oven/parameters"))["converged"]
    state = gateway.feed(470, 600)
    assert (state["epoch"], state["sample"], state["converged"]) == (WALL, 599, True)
    assert agent.finish(signal.SIGTERM) == 0
    assert saved() == 599
    assert [file.read_bytes() for file in state_folder.glob("*.bad*")] == [torn]


def test_unchanged_channels_keep_their_model_and_others_say_why_not(gateway, launch):
    agent = gateway.start(oven=1, kiln=1)
    gateway.feed(0, 400)
    rival = launch("run", "-c", gateway.file)
    assert rival.finish() == 1
    assert "Another edgeid is using the state folder" in rival.log
    assert agent.finish(signal.SIGTERM) == 0

    gateway.start(oven=1, kiln=2)
    state = gateway.feed(400, 410)
    assert (state["epoch"], state["sample"], state["converged"]) == (WALL, 409, True)
    assert until(lambda: gateway.last("kiln/state"))["epoch"] == WALL + 400
    assert "estimator.order was 1, and is 2" in until(lambda: gateway.last("kiln/events"))["text"]
