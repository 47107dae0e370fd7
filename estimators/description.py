"""Put the claims, the method's parameters and its state space together as a `Model`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from .core.stored import Stored
from .drift import Drift
from .follower import Follower
from .methods.block import Block
from .model import Model, Path, Theta
from .paths import describe, finite
from .realisation import state_space
from .trust.claim import Claim


@dataclass(frozen=True)
class Signals(Stored):
    inputs: list[str]
    outputs: list[str]
    states: list[str]
    period: float


@dataclass(frozen=True)
class Standing:
    """How one output's claim stands just now.

    `now` is the same model held against the plant as it is now. That is `claim` unless the plant
    has changed, and None while nothing is known of it. Bounds up to `within` count as converged.
    """

    claim: Claim
    now: Claim | None
    within: float


def paths(standings: list[Standing], signals: Signals) -> list[Path]:
    return [
        path
        for s, output in zip(standings, signals.outputs, strict=True)
        for path in describe(s.claim, s.now, signals.inputs, output, signals.period, s.within)
    ]


def theta(blocks: Sequence[Block], inputs: list[str], outputs: list[str]) -> Theta:
    parameters = [parameter for block in blocks for parameter in block.parameters(inputs, outputs)]
    return Theta(
        names=[name for name, _, _ in parameters],
        values=[float(value) for _, value, _ in parameters],
        sd=[finite(sd) for _, _, sd in parameters],
    )


def model(
    standings: list[Standing], signals: Signals, follower: Follower, drift: Drift, converged: bool
) -> Model:
    blocks, verdicts = follower.blocks, follower.verdicts
    bound = max(standing.now.bound if standing.now else math.inf for standing in standings)
    return Model(
        revision=follower.revision,
        method=follower.options.method,
        period=signals.period,
        inputs=list(signals.inputs),
        outputs=list(signals.outputs),
        # The method may have moved since the flag was last set.
        converged=converged and bound <= follower.options.tolerance,
        error_bound=finite(bound),
        horizon=signals.period * max(verdict.horizon for verdict in verdicts),
        paths=paths(standings, signals),
        state_space=state_space(blocks, list(follower.y0)),
        theta=theta(blocks, signals.inputs, signals.outputs),
        noise_sd=[math.sqrt(v.best.fit.variance) if v.rows else None for v in verdicts],
        drift=finite(drift.distance([s.claim for s in standings])) if drift.settled else None,
        baseline=drift.baseline,
    )
