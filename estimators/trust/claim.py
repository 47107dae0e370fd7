"""A published model of one output, and how far it may be from the plant."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.stored import Stored
from ..core.transfer import Transfer
from .verdict import Verdict


@dataclass(frozen=True, eq=False)
class Claim(Stored):
    """The bound is the reference's own plus the `distance` from it, by the triangle inequality."""

    plant: Transfer
    verdict: Verdict
    distance: float
    path_distances: Array

    @classmethod
    def of(cls, plant: Transfer, verdict: Verdict) -> "Claim":
        if plant is verdict.best.plant:
            return cls(plant, verdict, 0.0, np.zeros(len(plant.num)))
        return cls(plant, verdict, *verdict.distances(plant))

    @property
    def bound(self) -> float:
        return self.verdict.bound + self.distance

    def path_bound(self, i: int) -> float:
        verdict = self.verdict
        if not verdict.weights[i]:
            return math.inf
        return float(verdict.path_chances[i] + verdict.bias + self.path_distances[i])

    def wrong_delays(self) -> list[int]:
        """Inputs whose dead time is plainly not the plant's, even if high orders can mimic it."""
        verdict = self.verdict
        slack = max(2.0, 0.05 * verdict.horizon)
        worse = verdict.chosen.fit.score - verdict.best.fit.score > 20
        ranges = zip(verdict.chosen.fit.structure.delay, verdict.rivalry.delays, strict=True)
        return [
            i
            for i, (delay, (low, high)) in enumerate(ranges)
            if worse and verdict.weights[i] and not low - slack <= delay <= high + slack
        ]
