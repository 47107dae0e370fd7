"""Three shards on a three-node NATS cluster: a node is killed, then a fourth shard joins.

    python benchmarks/cluster.py [--kill sessions|retained|follower]

Fails unless, at each stage, every channel is served exactly once and converges on its true gain.
Needs nats-server. Everything listens on loopback only.
"""

import argparse
import json
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from paho.mqtt.client import CallbackAPIVersion, Client, MQTTMessage

from edgeid.config import Shard

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from brokers import Command, until
from nats_nodes import NATS, Cluster, Node

CHANNELS = 24  # Half are written out, and half made by a pattern.
RATE = 20  # Samples a second for each plant. Its stamps say one a second.
START = 1_700_000_000
WINDOW = 60  # Samples in a row, for each of which one `state` must come.
GAIN_TOLERANCE = 0.1
PATIENCE = 120.0
STREAMS = {"sessions": "$MQTT_sess", "retained": "$MQTT_rmsgs"}
SETTINGS = """
agent.state_dir = "{home}/state"
publish.parameters_interval = 100
"""
CHANNEL = """
[channels."{name}"]
inputs.u = {{ topic = "{topic}", value = "u", time = "t" }}
outputs.y = {{ topic = "{topic}", value = "y", time = "t" }}
"""


class Failure(Exception):
    pass


class Plant:
    """First order, with a gain of its own and a noisy sensor, and what was heard of its channel."""

    def __init__(self, kind: str, number: int) -> None:
        self.name, self.topic = f"{kind}-{number}", f"{kind}/{number}"
        self._rng = random.Random(self.name)
        self.gain = self._rng.uniform(1, 4)
        self._u = self._x = 0.0
        self.states: Counter[int] = Counter()  # By sample.
        self.taken: set[int] = set()  # The samples whose reading was used. A gap has states too.
        self.agents: set[str] = set()
        self.events: list[str] = []
        self.model: dict[str, Any] = {}

    def step(self, sample: int) -> str:
        self._x = 0.8 * self._x + 0.2 * self.gain * self._u
        if sample % 5 == 0:
            self._u = self._rng.choice([-1.0, 1.0])
        y = self._x + self._rng.gauss(0, 0.02)
        return json.dumps({"t": START + sample, "u": self._u, "y": y})

    def hear(self, kind: str, payload: dict[str, Any]) -> None:
        if kind == "state":
            self.states[sample := round(payload["time"] - START)] += 1
            if payload["y"] != [None]:
                self.taken.add(sample)
        elif kind == "events":
            self.events.append(payload["type"])
        else:
            self.agents.add(payload["agent"])
            self.model = payload if kind == "parameters" else self.model

    def converged_since(self, sample: int) -> bool:
        return bool(self.model.get("converged")) and self.model["time"] >= START + sample


class Fleet:
    def __init__(self, home: Path, cluster: Cluster) -> None:
        self.home, self.cluster = home, cluster
        plants = [Plant("oven" if k % 2 else "press", k) for k in range(CHANNELS)]
        self.plants = {plant.name: plant for plant in plants}
        tables = [(p.name, p.topic) for p in plants[1::2]] + [("press-{unit}", "press/{unit}")]
        text = "".join(CHANNEL.format(name=name, topic=topic) for name, topic in tables)
        (home / "fleet.toml").write_text(SETTINGS.format(home=home) + text)
        self.agents: dict[Shard, Command] = {}
        self.online: set[str] = set()
        self.sample, self._began = 0, time.monotonic()

    def connect(self, node: Node) -> None:
        """One client stands for all the plants, and hears all that the agents publish."""
        self.client = until(lambda: _greeted_client(node))
        self.client.on_message = self._hear
        self.client.subscribe("edgeid/#")

    def launch(self, count: int) -> None:
        nodes = self.cluster.nodes
        for shard in (Shard(number, count) for number in range(1, count + 1)):
            order = [nodes[(shard.number - 1 + k) % len(nodes)] for k in range(len(nodes))]
            (folder := self.home / shard.label).mkdir()
            self.agents[shard] = Command(
                folder,
                *("run", "-c", self.home / "fleet.toml", f"--set=agent.shard={shard}"),
                f"--set=agent.name={shard.label}",
                f"--set=broker.url={','.join(node.url for node in order)}",
            )
        self.run_until("all shards are online", lambda: len(self.online) == count)

    def stop(self) -> None:
        agents, self.agents = list(self.agents.values()), {}
        for agent in agents:
            agent.process.terminate()
        self.run_until(
            "all have stopped", lambda: all(a.process.poll() is not None for a in agents)
        )
        self.run_until("all shards are offline", lambda: not self.online)
        expect(not any(agent.finish() for agent in agents), "a shard did not stop cleanly")

    def kill(self) -> None:
        for agent in self.agents.values():
            agent.finish(signal.SIGKILL)

    def owner(self, plant: Plant) -> Shard:
        return next(iter(self.agents)).owner(plant.name)

    def places(self) -> dict[Shard, Node]:
        """As the nodes themselves tell it."""
        nodes = {client: node for node in self.cluster.nodes for client in node.clients()}
        ids = {shard: f"edgeid-{shard.label}" for shard in self.agents}
        return {shard: nodes[client] for shard, client in ids.items() if client in nodes}

    def run_until(self, what: str, done: Callable[[], object]) -> None:
        """The plants never wait for an agent: what it misses is a gap."""
        give_up = time.monotonic() + PATIENCE
        while not done():
            expect(time.monotonic() < give_up, f"gave up waiting until {what}")
            expect(all(a.process.poll() is None for a in self.agents.values()), "a shard has ended")
            if self.sample < RATE * (time.monotonic() - self._began):
                for plant in self.plants.values():
                    self.client.publish(plant.topic, plant.step(self.sample))
                self.sample += 1
            expect(not self.client.loop(0.01), "the plants have lost their node")

    def wait_for_all(self, what: str, holds: Callable[[Plant], object]) -> None:
        self.run_until(f"every channel {what}", lambda: all(map(holds, self.plants.values())))

    def await_service(self) -> None:
        first = self.sample
        self.wait_for_all("takes a new sample", lambda p: max(p.taken, default=-1) >= first)

    def verify(self) -> str:
        """Every channel has converged on its plant, and one agent alone speaks for it."""
        for plant in self.plants.values():
            plant.agents.clear()
        first = self.sample
        self.wait_for_all("converges", lambda plant: plant.converged_since(first))
        window = range(self.sample, self.sample + WINDOW)
        self.wait_for_all("is past the window", lambda plant: max(plant.taken) > window.stop)
        errors = []
        for name, plant in self.plants.items():
            expect(plant.taken.issuperset(window), f"{name} has missed a sample")
            expect(max(plant.states.values()) == 1, f"{name} has published a sample twice")
            expect(plant.agents == {self.owner(plant).label}, f"{name} is served by {plant.agents}")
            expect("conflict" not in plant.events, f"{name} was in conflict")
            errors.append(abs(plant.model["paths"][0]["gain"] / plant.gain - 1))
            expect(errors[-1] <= GAIN_TOLERANCE, f"{name}'s gain is {errors[-1]:.0%} off")
        shares = Counter(map(self.owner, self.plants.values()))
        split = " + ".join(str(shares[shard]) for shard in self.agents)
        return f"{split} channels, each served once and converged; worst gain {max(errors):.1%} off"

    def _hear(self, _client: Client, _data: object, message: MQTTMessage) -> None:
        _, name, kind, *below = message.topic.split("/")
        if name != "_agent":
            self.plants[name].hear(kind, json.loads(message.payload))
        elif not below:
            (self.online.add if message.payload == b"online" else self.online.discard)(kind)


def _greeted_client(node: Node) -> Client | None:
    """NATS turns clients away until its streams have leaders."""
    client = Client(CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", node.ports["mqtt"])
    until(lambda: client.loop(0.1) or client.is_connected())
    return client if client.is_connected() else None


def expect(holds: object, otherwise: str) -> None:
    if not holds:
        raise Failure(otherwise)


def lose_a_node(fleet: Fleet, victim: Node) -> None:
    before, first, killed_at = fleet.places(), fleet.sample, time.monotonic()
    victim.kill()
    fleet.await_service()
    took, verdict = time.monotonic() - killed_at, fleet.verify()
    lost = max(len(set(range(first, max(p.taken))) - p.taken) for p in fleet.plants.values())
    after = fleet.places()
    expect(after.keys() == fleet.agents.keys(), "a shard is on no node")
    moves = [f"{each} moved to {after[each].name}" for each in after if after[each] != before[each]]
    print(f"kill -9 {victim.name}: shard {', '.join(moves)}")
    print(f"  all channels were served again after {took:.1f} s; at most {lost} samples were lost")
    print(f"  {verdict}")


def add_a_shard(fleet: Fleet) -> None:
    plants = fleet.plants.values()
    before = {plant: (fleet.owner(plant), plant.model["epoch"]) for plant in plants}
    stopped_at = time.monotonic()
    fleet.stop()
    fleet.launch(4)
    fleet.await_service()
    took, verdict = time.monotonic() - stopped_at, fleet.verify()
    for plant, (_, epoch) in before.items():
        expect("restored" in plant.events, f"{plant.name} was not restored")
        expect(plant.model["epoch"] == epoch, f"{plant.name} has a new epoch")
    moved = [plant for plant in plants if fleet.owner(plant).number != before[plant][0].number]
    expect({fleet.owner(plant).number for plant in moved} == {4}, "the wrong channels have moved")
    print(f"4 shards: {len(moved)} channels moved, all to the new shard, and every epoch is kept")
    print(f"  all channels were served again {took:.1f} s after the stop")
    print(f"  {verdict}")


def run(home: Path, kill: str, stack: ExitStack) -> None:
    cluster = Cluster(home)
    stack.callback(cluster.kill)
    cluster.start()
    fleet = Fleet(home, cluster)
    stack.callback(fleet.kill)
    fleet.connect(cluster.nodes[0])  # The first client makes NATS create its streams.
    fleet.client.disconnect()
    leaders = [until(partial(cluster.leader, stream)) for stream in STREAMS.values()]
    follower = next(node for node in cluster.nodes if node not in leaders)
    victim = dict(zip(STREAMS, leaders, strict=True)).get(kill, follower)
    fleet.connect(next(node for node in cluster.nodes if node is not victim))
    fleet.launch(3)
    expect(list(fleet.places().values()) == cluster.nodes, "the shards are not on a node each")
    print(f"3 shards on 3 nodes of NATS {victim.ask('/varz')['version']}\n  {fleet.verify()}")
    lose_a_node(fleet, victim)
    add_a_shard(fleet)
    fleet.stop()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--kill",
        choices=[*STREAMS, "follower"],
        default="sessions",
        help="the node that leads NATS's stream of sessions or of retained messages, or neither",
    )
    options = parser.parse_args()
    if NATS is None:
        parser.error("nats-server is not installed")
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        try:
            run(home, options.kill, stack)
        except Failure as failure:
            for log in sorted([*home.glob("*/stderr"), *home.glob("*.log")]):
                last = log.read_text().splitlines()[-15:]
                print(f"\n{log.relative_to(home)}:", *last, sep="\n", file=sys.stderr)
            raise SystemExit(f"FAILED: {failure}") from None
    print("Passed")


if __name__ == "__main__":
    main()
