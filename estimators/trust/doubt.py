"""After an alarm: was it the plant that changed, or only its load?"""

import math
from dataclasses import dataclass

import numpy as np

from ..core.transfer import relative
from ..fitting.record import Record
from .probes import (
    Regression,
    delayed,
    projected,
    reshapings,
    response,
    sensitivities,
    step_effects,
)
from .verdict import Verdict


@dataclass(frozen=True)
class Finding:
    """How far the plant now is from the trusted model, and the gain's part in that."""

    distance: float
    sd: float
    significant: bool
    gains: dict[int, float]  # The relative change, for each input where it is the main story.

    def told(self, inputs: list[str], output: str) -> str:
        moves = [
            f"gain {'up' if gain > 0 else 'down'} about {100 * abs(gain):.0f} %"
            + (f" from {inputs[i]}" if len(inputs) > 1 else "")
            for i, gain in self.gains.items()
        ]
        what = " or ".join(moves) or f"its response differs by about {100 * self.distance:.0f} %"
        return f"The plant behind {output} has changed: {what}."


def examine(record: Record, trusted: Verdict) -> Finding | None:
    """Give the trusted dynamics a new level and initial state, and probe what is left."""
    fit, plant, horizon = trusted.best.fit, trusted.best.plant, trusted.horizon
    inputs = range(len(plant.num))
    moving = np.flatnonzero(trusted.weights * record.movement()).tolist()
    if not moving:
        return None
    probes = [reshapings(response(fit, i, delayed(record, fit, i)), horizon) for i in moving]
    # The load may still be on the move, by about half a swing for each horizon.
    rows = record.rows()
    phase = np.pi * (np.arange(len(record.y)) - rows[0]) / (rows[-1] - rows[0])
    swings = np.cos(np.outer(np.arange(1, 2 + min(len(rows) // horizon, 8)), phase))
    swings = swings if record.offset else swings[:0]
    table = sensitivities(record, fit, np.concatenate((swings, *probes)))[fit.structure.size :]
    table = projected(table[len(swings) :], table[: len(swings)])
    count = len(table) - 1
    spare = record.count - count - len(swings) - 6 * len(record.stretches)
    if spare < 10:
        return None
    found = Regression.of(table @ table.T, list(range(count)), 1.0)
    left = table[-1] + (found.scores @ found.spread) @ table[:-1]
    # What is left may be a load that is still moving. Its samples are then far from independent.
    rho = min(max(left[1:] @ left[:-1] / (left @ left), 0.0), 0.98)
    sd = math.sqrt(max(left @ left / spare, fit.variance) * (1 + rho) / (1 - rho))

    stepped = [
        reshapings(response(fit, i, plant.delayed_step(i, horizon)), horizon) if i in moving else []
        for i in inputs
    ]
    errors = np.tensordot(found.spread, step_effects(fit, plant, stepped, horizon), 1)
    change, steps = np.tensordot(found.scores, errors, 1), plant.steps(horizon)
    distance = relative((change**2).sum(axis=1), steps, trusted.weights)[0]
    spread = sd * relative((errors**2).sum(axis=(0, 2)), steps, trusted.weights)[0]

    explained = float(found.scores @ found.scores) / sd**2
    significant = explained > (20 + 3 * count) * (1 + 10 / spare)
    gains = {}
    for place, i in enumerate(moving):
        alone = table[place * count // len(moving)]
        pull = -float(alone @ table[-1])
        if pull**2 / (alone @ alone) / sd**2 > max(0.9 * explained - 2 * count, 0.6 * explained):
            gains[i] = pull / float(alone @ alone)
    if len(gains) == 1:  # One parameter is found much sooner than all of them.
        ((i, gain),) = gains.items()
        share = relative((steps**2).sum(axis=1) * np.equal(inputs, i), steps, trusted.weights)[0]
        alone = table[moving.index(i) * count // len(moving)]
        if significant:
            distance, spread = abs(gain) * share, sd * share / math.sqrt(alone @ alone)
    return Finding(distance, spread, significant and spread < 0.5, gains)
