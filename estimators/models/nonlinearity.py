"""The static terms round a linear model. It is driven by

    v(k) = curve(play(u(k))) + recovery(y(k-1)) + friction tanh(y(k-1) / creep).

The first term is a Hammerstein model behind an actuator with backlash. The second makes the gain
and the lag depend on the output's level, as in a tank. The third is Coulomb friction. The last two
act after the dead time.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..numerics.arrays import TINY, Array
from ..numerics.resumable import Resumable
from .play import played

# Tuned. A curve's range is divided into so many cells, and its table has two points to each.
CELLS = 16
POINTS = 2 * CELLS + 1
_SPAN = np.linspace(-1.0, 1.0, 9)
CLEAR_SPEED = 0.05  # Tuned. An output has a sign once it is this share of its largest size.


def reverses(y: Array, largest: float) -> bool:
    return bool(min(-y.min(), y.max()) > CLEAR_SPEED * largest)


@dataclass(frozen=True, eq=False)
class Curve(Resumable):
    """Straight between `values` at even steps from `low` to `high`, and straight on beyond."""

    low: float
    high: float
    values: Array

    @property
    def cell(self) -> float:
        return (self.high - self.low) / CELLS

    def __call__(self, x: Array) -> Array:
        place = (x - self.low) * ((POINTS - 1) / (self.high - self.low))
        left = np.fmin(np.fmax(place, 0), POINTS - 2).astype(np.intp)
        rises = self.values[1:] - self.values[:-1]
        return np.asarray(self.values.take(left) + rises.take(left) * (place - left))

    @property
    def knots(self) -> Array:
        return np.asarray(self.low + np.arange(POINTS) * (self.cell / 2))

    def lines(self, reach: float) -> tuple[Array, Array]:
        """At each knot, the slope of the best line over so far on each side, and its misfit.

        That is statistical linearisation. The span is a cell at least, and stays within the range.
        """
        x, half = self.knots[:, None], self.cell / 2
        low = np.minimum(np.maximum(x - reach, self.low), x - half)
        high = np.maximum(np.minimum(x + reach, self.high), x + half)
        values = self((low + high) / 2 + (high - low) / 2 * _SPAN)
        values -= values.mean(axis=1, keepdims=True)
        rise = values @ _SPAN / (_SPAN @ _SPAN)
        left = np.linalg.norm(values - np.outer(rise, _SPAN), axis=1) / np.linalg.norm(_SPAN)
        return 2 * rise / (high - low)[:, 0], left / np.maximum(np.abs(rise), TINY)


@dataclass(frozen=True, eq=False)
class Actuator(Resumable):
    """It sticks until its input is `band` away, and then makes up the share `slip` of that."""

    curve: Curve | None = None
    band: float = 0.0
    slip: float = 0.0
    swing: float = 0.0  # How far the input usually is from its operating point.

    @property
    def backlash(self) -> float:
        """How far the input must turn back."""
        return self.band * (2 - self.slip)

    def position(self, u: Array) -> Array:
        return played(np.ascontiguousarray(u), self.band, self.slip) if self.band else u

    def effect(self, position: Array) -> Array:
        return self.curve(position) if self.curve else position

    def slope(self, u: float) -> float:
        return float(np.interp(u, *self._slopes)) if self.curve else 1.0

    @cached_property
    def _slopes(self) -> tuple[Array, Array]:
        assert self.curve
        return self.curve.knots, self.curve.lines(self.swing)[0]


@dataclass(frozen=True, eq=False)
class Nonlinearity(Resumable):
    """The output's terms are added to the input `through`, after `delay` rows."""

    actuators: tuple[Actuator, ...]
    recovery: Curve | None = None
    friction: float = 0.0
    creep: float = 1.0
    through: int = 0
    delay: int = 0
    swing: float = 0.0  # How far the output usually is from its operating point.

    @property
    def curved(self) -> bool:
        """Whether the linear model depends on the operating point."""
        return bool(self.recovery) or any(actuator.curve for actuator in self.actuators)

    def fed_back(self, y: Array) -> Array:
        rubbing = self.friction * np.tanh(y / self.creep)
        return rubbing + self.recovery(y) if self.recovery else rubbing

    def recovery_slope(self, y: float) -> float:
        return self._recovery.slope(y) if self.recovery else 0.0

    @cached_property
    def _recovery(self) -> Actuator:
        return Actuator(self.recovery, swing=self.swing)
