"""Many channels at one sample a second each, in real time and from a cold start."""

import time
from dataclasses import dataclass

from .plants import any_plant
from .rig import rig

FEW = 20
PLANTS = 100  # Different ones. The channels take them in turn.
TURNS = 20  # In each second. The devices are spread over them.
CHANNEL = """
[channels.{name}]
inputs.u = {{ topic = "plant/{name}/u", value = "v", time = "t" }}
outputs.y = {{ topic = "plant/{name}/y", value = "v", time = "t" }}
"""


@dataclass
class Outcome:
    cost: float  # Seconds of CPU for each sample.
    cost_of_few: float
    busiest: float  # The share of the core in the worst ten seconds.
    lost: int  # Samples that got no `state`.
    latest: float  # The most seconds by which a `state` came after its sample.
    memory: int


def cold_start(channels: int, seconds: int) -> Outcome:
    """Inputs and outputs have a topic each. A second agent serves FEW channels meanwhile."""
    plants = [any_plant(seed, seconds) for seed in range(PLANTS)]
    many, few = [f"many{n}" for n in range(channels)], [f"few{n}" for n in range(FEW)]
    with rig("edgeid/+/state") as made:
        large, small = (
            made.edgeid("".join(CHANNEL.format(name=name) for name in names))
            for names in (many, few)
        )
        devices = [
            (name, plants[n % PLANTS]) for each in (many, few) for n, name in enumerate(each)
        ]
        turns = {f"edgeid/{name}/state": n % TURNS for n, (name, _) in enumerate(devices)}
        began, wall, latest = time.monotonic(), int(time.time()), 0.0

        def note(topic: str, sample: int) -> None:
            nonlocal latest
            if sample > 50:  # The first wait until the period is known.
                latest = max(latest, time.monotonic() - began - sample - turns[topic] / TURNS)

        made.on_sample, cpus, small_cpu = note, [large.cpu()], small.cpu()
        for k in range(seconds):
            for turn in range(TURNS):
                for name, (u, y) in devices[turn::TURNS]:
                    made.send(f"plant/{name}/y", {"t": wall + k, "v": y[k]})
                    made.send(f"plant/{name}/u", {"t": wall + k, "v": u[k]})
                made.listen_until(began + k + (turn + 1) / TURNS)
            cpus.append(large.cpu())
        small_cpu, give_up = small.cpu() - small_cpu, time.monotonic() + 30
        expected = len(devices) * seconds
        made.until(lambda: sum(made.heard.values()) >= expected or time.monotonic() > give_up)
        return Outcome(
            cost=(cpus[-1] - cpus[0]) / (channels * seconds),
            cost_of_few=small_cpu / (FEW * seconds),
            busiest=max(after - before for before, after in zip(cpus, cpus[10:], strict=False))
            / 10,
            lost=expected - sum(made.heard.values()),
            latest=latest,
            memory=large.memory(),
        )
