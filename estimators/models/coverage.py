"""The levels at which a fit has seen its plant."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..numerics.arrays import Array
from ..numerics.resumable import Resumable
from .nonlinearity import CELLS

Point = tuple[float, ...]  # An operating point: the level of each input, and then the output's.

# Tuned. Shares of its range by which a signal has left that range: clearly, and far.
OUTSIDE, FAR = 0.25, 0.5
# Tuned. A level at which the gain is known no better than this has not been seen.
UNKNOWN = 0.15


@dataclass(frozen=True, eq=False)
class Coverage(Resumable):
    """`low` and `high` are the corners of the data.

    Row i of `errors` has the relative error of the local gain at each of input i's levels, and
    `outputs` the output's usual level there. A linear model may be believed a `margin` further.
    """

    low: Array
    high: Array
    errors: Array = field(default_factory=lambda: np.zeros((0, CELLS + 1)))
    outputs: Array = field(default_factory=lambda: np.zeros((0, CELLS + 1)))
    visited: Array = field(default_factory=lambda: np.zeros((0, CELLS + 1)))  # 1 or 0.
    # How far the curve is from a line, over the input's usual swing.
    bends: Array = field(default_factory=lambda: np.zeros((0, CELLS + 1)))
    margin: float = FAR

    def levels(self, i: int) -> Array:
        return np.linspace(self.low[i], self.high[i], CELLS + 1)

    def error(self, i: int, point: Point, in_passing: bool = False) -> float:
        """Of input i's local gain. Only `in_passing` does a curve hold between its visits."""
        if self._beyond(point)[i] > self.margin:
            return math.inf
        if not len(self.errors) or self.low[i] == self.high[i]:
            return 0.0
        place = self._place(i, point)
        return float(self.errors[i, place]) if in_passing or self.visited[i, place] else math.inf

    def bend(self, i: int, point: Point) -> float:
        known = len(self.bends) and self.low[i] < self.high[i]
        return float(self.bends[i, self._place(i, point)]) if known else 0.0

    def is_new(self, point: Point) -> bool:
        """Whether a plant that has not changed could answer otherwise than its model there."""
        return self.has_moved(point) or any(
            self.error(i, point, in_passing=True) > UNKNOWN for i in range(len(point) - 1)
        )

    def has_moved(self, point: Point, ranges: float = OUTSIDE) -> bool:
        """Wear moves the input alone, since the controller holds the output where it was."""
        *inputs, output = self._beyond(point)
        return max(inputs) > 0 and output > ranges

    def only_passed(self, point: Point) -> bool:
        """Whether the inputs were never there, and the output only on its way elsewhere."""
        usual = self.outputs[np.ptp(self.outputs, axis=1) > 0]
        if not (len(usual) and max(self._beyond(point)[:-1]) > 0):
            return False
        beyond = max(usual.min() - point[-1], point[-1] - usual.max())
        return bool(beyond > OUTSIDE * (self.high[-1] - self.low[-1]))

    def _place(self, i: int, point: Point) -> int:
        place = round(float(CELLS * (point[i] - self.low[i]) / (self.high[i] - self.low[i])))
        return min(max(place, 0), CELLS)

    def _beyond(self, point: Point) -> list[float]:
        """As shares of each range. An input that never moved has no model to doubt."""
        ends = zip(point, self.low.tolist(), self.high.tolist(), strict=True)
        return [
            max(low - x, x - high) / (high - low) if high > low else 0.0 for x, low, high in ends
        ]
