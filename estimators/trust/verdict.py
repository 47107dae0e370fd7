"""What one study of the window found out about one output."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Array
from ..core.stored import Stored
from ..core.transfer import FREQUENCIES, Transfer, distances
from ..fitting.structure import Fit, Structure


@dataclass(frozen=True, eq=False)
class Rivalry(Stored):
    """How far the structures that fit almost as well lie from the best, for each input."""

    step: Array
    gain: Array
    response: Array  # At each of FREQUENCIES.
    delays: tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False)
class Estimate(Stored):
    """A fit, with independent errors of its parameters in the rows of `spread`."""

    fit: Fit
    spread: Array
    lead: int

    @cached_property
    def plant(self) -> Transfer:
        return self.fit.transfer(self.lead, self.spread)


@dataclass(frozen=True, eq=False)
class Verdict(Stored):
    """`best` is the free fit, and the reference for whatever model is published.

    `chosen` is the best fit within the order and delay that the user set. All errors are distances
    as the contract defines them. `chance` is the 95 % error from noise and from doubt about the
    structure. `blind` is the part of it that a richer input would remove. The others are biases.
    """

    best: Estimate
    chosen: Estimate
    rivalry: Rivalry
    weights: Array
    response: float  # The mean square of the response to the inputs, whitened like the noise.
    rows: int
    rows_needed: int
    chance: float
    path_chances: Array
    frequency_chances: Array  # For each input, at each of FREQUENCIES.
    blind: float = 0.0
    misfit: float = 0.0
    nonlinear: float = 0.0
    lag: float = 0.0
    fed_back: tuple[int, ...] = ()
    alike: tuple[int, ...] = ()
    repeating: tuple[tuple[int, int], ...] = ()  # Inputs, each with how soon it repeats itself.
    too_late: tuple[int, ...] = ()  # Inputs whose dead time is past the longest that is allowed.
    era: int = 0  # Rises with each change of the plant.

    @classmethod
    def blank(cls, inputs: int, lead: int) -> "Verdict":
        """For an output of which nothing is known, such as one whose sensor is dead."""
        nothing, unknown = np.zeros(inputs), np.full(inputs, np.inf)
        fit = Fit(Structure(1, (0,) * inputs, (0,) * inputs), np.zeros(1), variance=1.0)
        estimate = Estimate(fit, np.ones((1, 1)), lead)
        everywhere = np.full((inputs, len(FREQUENCIES)), np.inf)
        rivalry = Rivalry(nothing, nothing, everywhere, ((0, 0),) * inputs)
        return cls(estimate, estimate, rivalry, nothing, 0.0, 0, 1, np.inf, unknown, everywhere)

    @property
    def horizon(self) -> int:
        return self.best.plant.horizon

    @property
    def bias(self) -> float:
        return math.hypot(self.misfit, self.nonlinear, self.lag)

    @property
    def bound(self) -> float:
        return self.chance + self.bias

    @property
    def mature(self) -> bool:
        return self.rows >= self.rows_needed

    @property
    def usable(self) -> bool:
        """Whether its bound may earn the flag."""
        return self.mature and not self.repeating and not self.too_late

    @cached_property
    def _steps(self) -> Array:
        return self.best.plant.steps(self.horizon)

    def distances(self, plant: Transfer) -> tuple[float, Array]:
        """From the reference to another model: all inputs together, and each alone."""
        return distances(plant.steps(self.horizon), self._steps, self.weights)
