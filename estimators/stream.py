"""The work of every sample. Whatever is rarer is left to `Assessor`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .core.arrays import Array
from .core.shelf import Shelf
from .core.stored import CompiledStored
from .fitting.window import SHORT_GAP, Window
from .methods.block import Block
from .trust.monitor import Monitor

Values = float | Sequence[float | None] | Array | None

# Squares of larger readings would overflow.
LARGEST = 1e100
# A reading this many ranges outside the range so far is wild, unless more like it follow.
WILD_RANGES = 10.0
WILD_RUN = 2
MISSING = float("nan")
FILTERED, DISTURBANCE, INNOVATION = range(3)


class Stream(CompiledStored):
    """Passes each sample to the window, the monitors and the method's blocks.

    The window gets the readings as they came, since hindsight finds spikes better. The others
    get NaN in place of a wild one. Signals are numbered with the inputs first.
    """

    def __init__(self, window: Window, outputs: int, feedthrough: bool) -> None:
        inputs, signals = window.inputs, window.rows.shape[0]
        self._window = window
        self._feedthrough = feedthrough
        self._monitors: list[Monitor | None] = [None] * outputs
        self._blocks: list[Block] = []
        self._shifts: list[tuple[Block, int, int]] = []  # States that are a delayed input.
        shelf = Shelf()
        self._y0 = shelf.zeros(outputs)
        self.sample = -1
        self._raw_u, self._clean_u = shelf.full(inputs, MISSING), shelf.full(inputs, MISSING)
        self._raw_y = shelf.full(signals - inputs, MISSING)
        self._clean_y = shelf.full(signals - inputs, MISSING)
        self._low = shelf.full(signals, np.inf)
        self._high = shelf.full(signals, -np.inf)
        self._outside = np.zeros(signals, dtype=np.int64)
        self._last_read = np.full(signals, -1, dtype=np.int64)
        self._missing = self._wild = self._invalid = 0
        self._learning = self._always_learning = False
        self._verifying = 0  # For how many samples after a move the data can speak against a model.
        self._verified = self._learnt = -1  # The last samples that could, and that moved the model.
        self._due_fresh, self._due_sample = 0, 0  # When to call `_attend`.
        self._silence = 0  # A signal that is unread for more samples than this is silent.
        self.studying = False  # Whether `work_ahead` may have something to do.
        self._restored()

    def _restored(self) -> None:
        # u waits here, so that a wrong one is refused before anything is taken.
        self._next_u = np.zeros(self._raw_u.shape[0])

    def apply(self, u: Values) -> None:
        """Give u(k), after y(k). Before the first `observe`, give the inputs' level until then."""
        self._read(u, self._raw_u, "u")

    def observe(self, y: Values, u: Values = None) -> bool:
        """Take y(k), and with feedthrough u(k) too. A missing value is NaN or None.

        True if the flags, the revision or the reasons may have changed, or events are waiting.
        """
        if self._feedthrough == (u is None):
            wanted = "needs u(k)" if self._feedthrough else "takes no u; call apply(u) after it"
            state = "on" if self._feedthrough else "off"
            raise ValueError(f"feedthrough is {state}, so observe {wanted}")
        self._read(y, self._raw_y, "y")
        if u is not None:
            self._read(u, self._next_u, "u")
            if self.sample < 0 and self._window.at_rest:
                self._window.append(self._raw_u, self._clean_y)
            self._apply_next()
        return self._take() and self._attend()

    def update(self, u: Values, y: Values) -> bool:
        """Take u(k) and y(k) together, as from a log. Returns what `observe` does."""
        if self._feedthrough:
            if self.sample < 0 and math.isnan(self._raw_u[0]):
                self.apply(u)
            return self.observe(y, MISSING if u is None else u)
        self._read(y, self._raw_y, "y")
        self._read(u, self._next_u, "u")
        news = self._take() and self._attend()
        self._apply_next()
        return news

    def skip(self, count: int) -> None:
        """Let `count` samples pass of which nothing is known."""
        if count < 0:
            raise ValueError(f"count must be 0 or more, not {count}")
        for _ in range(min(count, 100)):
            for j in range(self._raw_y.shape[0]):
                self._raw_y[j] = MISSING
            self._take()
        self.sample += max(count - 100, 0)
        self._missing += max(count - 100, 0) * self._low.shape[0]
        self._due_sample = min(self._due_sample, int(np.min(self._last_read)) + self._silence + 1)
        self._attend()

    def _states(self) -> list[float]:
        x = []
        for block in self._blocks:
            for i in range(block.observer.states):
                x.append(
                    float((block.observer.x[i] - block.observer.rest[i]) * block.state_scale[i])
                )
        for block, i, lag in self._shifts:
            x.append(float(block.lines.at(i, lag) * block.lines.scale[i]))
        return x

    def _inputs(self) -> list[float]:
        return [float(self._clean_u[i]) for i in range(self._clean_u.shape[0])]

    def _outputs(self, kind: int) -> list[float]:
        if not self._blocks:
            return [MISSING] * self._y0.shape[0]
        values = []
        for block in self._blocks:
            for j in range(block.outputs):
                if kind == FILTERED:
                    value = block.filtered[j] * block.scale[j] + block.centre[j]
                elif kind == DISTURBANCE:
                    value = block.level(j) - self._y0[block.first + j]
                else:
                    value = block.innovation[j] * block.scale[j]
                values.append(float(value))
        return values

    def _read(self, values: Any, into: Array, name: str) -> None:
        count = into.shape[0]
        if count == 1 and isinstance(values, float):
            into[0] = values
            return
        try:
            listed = values if type(values) is list else np.ravel(values).tolist()
            if len(listed) == count:
                for i in range(count):
                    into[i] = MISSING if listed[i] is None else listed[i]
                return
        except (TypeError, ValueError):
            pass
        raise ValueError(f"{name} must be {count} number{'s' * (count > 1)}, not {values!r}")

    def _apply_next(self) -> None:
        for i in range(self._raw_u.shape[0]):
            self._raw_u[i] = self._next_u[i]

    def _take(self) -> bool:
        """True if something needs attention."""
        window, inputs = self._window, self._raw_u.shape[0]
        self.sample += 1
        for i in range(inputs):
            self._clean_u[i] = self._admit(self._raw_u, i, i)
        alert, tested = False, True
        for j in range(self._raw_y.shape[0]):
            self._clean_y[j] = self._admit(self._raw_y, j, inputs + j)
            monitor = self._monitors[j] if j < len(self._monitors) else None
            if monitor is not None:
                if monitor.take(self._clean_u, self._clean_y[j]):
                    self._wild += 1
                    self._raw_y[j] = self._clean_y[j] = MISSING
                alert = alert or monitor.tripped or monitor.restless
                tested = tested and monitor.tested()
                moving = window.still < monitor.horizon
                if moving and not math.isnan(self._clean_y[j]) and monitor.account():
                    self._due_sample = 0
            tested = tested and not math.isnan(self._clean_y[j])
        gap = window.unknown
        window.append(self._raw_u, self._raw_y)
        if gap and not window.unknown and gap > SHORT_GAP:
            self._resume()
        learning = self._always_learning or (self._learning and not window.idle)
        if learning:
            self._learnt = self.sample
        for block in self._blocks:
            block.step(self._clean_u, self._clean_y, learning)
        if tested and window.still < self._verifying:
            self._verified = self.sample
        for i in range(inputs):
            self._raw_u[i] = MISSING
        return alert or window.fresh >= self._due_fresh or self.sample >= self._due_sample

    def _admit(self, values: Array, index: int, signal: int) -> float:
        value: float = values[index]
        if not math.fabs(value) < LARGEST:
            # No input comes before the first sample.
            self._missing += math.isnan(value) and (
                self.sample > 0 or signal >= self._window.inputs
            )
            self._invalid += not math.isnan(value)
            values[index] = MISSING
            if self.sample - self._last_read[signal] > self._silence:
                self._due_sample = 0
            return MISSING
        self._last_read[signal] = self.sample
        low, high = self._low[signal], self._high[signal]
        if not low <= value <= high:
            far = high > low and max(low - value, value - high) > WILD_RANGES * (high - low)
            if far and self.sample > 20 and self._outside[signal] < WILD_RUN:
                self._outside[signal] += 1
                self._wild += 1
                return MISSING
            self._low[signal], self._high[signal] = min(low, value), max(high, value)
        self._outside[signal] = 0
        return value

    def _resume(self) -> None:
        """The inputs are known again after a gap, and the state no longer is."""
        for monitor in self._monitors:
            if monitor is not None:
                monitor.hush(monitor.horizon)
        for block in self._blocks:
            block.relevel()

    def _attend(self) -> bool:
        raise NotImplementedError
