"""The work of every sample. Whatever is rarer is left to `Estimator`."""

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
        self.window = window
        self.feedthrough = feedthrough
        self.monitors: list[Monitor | None] = [None] * outputs
        self.blocks: list[Block] = []
        self.shifts: list[tuple[Block, int, int]] = []  # States that are a delayed input.
        shelf = Shelf()
        self.y0 = shelf.zeros(outputs)
        self.sample = -1
        self.raw_u, self.clean_u = shelf.full(inputs, MISSING), shelf.full(inputs, MISSING)
        self.raw_y = shelf.full(signals - inputs, MISSING)
        self.clean_y = shelf.full(signals - inputs, MISSING)
        self.low = shelf.full(signals, np.inf)
        self.high = shelf.full(signals, -np.inf)
        self.outside = np.zeros(signals, dtype=np.int64)
        self.last_read = np.full(signals, -1, dtype=np.int64)
        self.missing = self.wild = self.invalid = 0
        self.learning = self.always_learning = False
        self.verifying = 0  # For how many samples after a move the data can speak against a model.
        self.verified = self.learnt = -1  # The last samples that could, and that moved the model.
        self.due_fresh, self.due_sample = 0, 0  # When to call `_attend`.
        self.silence = 0  # A signal that is unread for more samples than this is silent.
        self.studying = False  # Whether `work_ahead` may have something to do.

    def apply(self, u: Values) -> None:
        """Give u(k), after y(k). Before the first `observe`, give the inputs' level until then."""
        self._read(u, self.raw_u, "u")

    def observe(self, y: Values, u: Values = None) -> bool:
        """Take y(k), and with feedthrough u(k) too. A missing value is NaN or None.

        True if the flags, the revision or the reasons may have changed, or events are waiting.
        """
        if self.feedthrough == (u is None):
            wanted = "needs u(k)" if self.feedthrough else "takes no u; call apply(u) after it"
            state = "on" if self.feedthrough else "off"
            raise ValueError(f"feedthrough is {state}, so observe {wanted}")
        self._read(y, self.raw_y, "y")
        if u is not None:
            if self.sample < 0 and self.window.at_rest:
                self.window.append(self.raw_u, self.clean_y)
            self._read(u, self.raw_u, "u")
        return self._take() and self._attend()

    def update(self, u: Values, y: Values) -> bool:
        """Take u(k) and y(k) together, as from a log. Returns what `observe` does."""
        if self.feedthrough:
            if self.sample < 0 and math.isnan(self.raw_u[0]):
                self.apply(u)
            return self.observe(y, u)
        self._read(y, self.raw_y, "y")
        news = self._take() and self._attend()
        self._read(u, self.raw_u, "u")
        return news

    def skip(self, count: int) -> None:
        """Let `count` samples pass of which nothing is known."""
        if count < 0:
            raise ValueError(f"count must be 0 or more, not {count}")
        for _ in range(min(count, 100)):
            for j in range(self.raw_y.shape[0]):
                self.raw_y[j] = MISSING
            self._take()
        self.sample += max(count - 100, 0)
        self.missing += max(count - 100, 0) * self.low.shape[0]
        self.due_sample = min(self.due_sample, int(np.min(self.last_read)) + self.silence + 1)
        self._attend()

    def _states(self) -> list[float]:
        x = []
        for block in self.blocks:
            for i in range(block.observer.states):
                x.append(
                    float((block.observer.x[i] - block.observer.rest[i]) * block.state_scale[i])
                )
        for block, i, lag in self.shifts:
            x.append(float(block.lines.at(i, lag) * block.lines.scale[i]))
        return x

    def _inputs(self) -> list[float]:
        return [float(self.clean_u[i]) for i in range(self.clean_u.shape[0])]

    def _outputs(self, kind: int) -> list[float]:
        if not self.blocks:
            return [MISSING] * self.y0.shape[0]
        values = []
        for block in self.blocks:
            for j in range(block.outputs):
                if kind == FILTERED:
                    value = block.filtered[j] * block.scale[j] + block.centre[j]
                elif kind == DISTURBANCE:
                    value = block.level(j) - self.y0[block.first + j]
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

    def _take(self) -> bool:
        """True if something needs attention."""
        window, inputs = self.window, self.raw_u.shape[0]
        self.sample += 1
        for i in range(inputs):
            self.clean_u[i] = self._admit(self.raw_u, i, i)
        alert, read = False, True
        for j in range(self.raw_y.shape[0]):
            self.clean_y[j] = self._admit(self.raw_y, j, inputs + j)
            monitor = self.monitors[j] if j < len(self.monitors) else None
            if monitor is not None:
                if monitor.take(self.clean_u, self.clean_y[j]):
                    self.wild += 1
                    self.raw_y[j] = self.clean_y[j] = MISSING
                alert = alert or monitor.tripped or monitor.restless
            read = read and not math.isnan(self.clean_y[j])
        gap = window.unknown
        window.append(self.raw_u, self.raw_y)
        if gap and not window.unknown and gap > SHORT_GAP:
            self._resume()
        learning = self.always_learning or (self.learning and not window.idle)
        if learning:
            self.learnt = self.sample
        for block in self.blocks:
            block.step(self.clean_u, self.clean_y, learning)
        if read and window.still < self.verifying:
            self.verified = self.sample
        for i in range(inputs):
            self.raw_u[i] = MISSING
        return alert or window.fresh >= self.due_fresh or self.sample >= self.due_sample

    def _admit(self, values: Array, index: int, signal: int) -> float:
        value: float = values[index]
        if not math.fabs(value) < LARGEST:
            # No input comes before the first sample.
            self.missing += math.isnan(value) and (self.sample > 0 or signal >= self.window.inputs)
            self.invalid += not math.isnan(value)
            values[index] = MISSING
            if self.sample - self.last_read[signal] > self.silence:
                self.due_sample = 0
            return MISSING
        self.last_read[signal] = self.sample
        low, high = self.low[signal], self.high[signal]
        if not low <= value <= high:
            far = high > low and max(low - value, value - high) > WILD_RANGES * (high - low)
            if far and self.sample > 20 and self.outside[signal] < WILD_RUN:
                self.outside[signal] += 1
                self.wild += 1
                return MISSING
            self.low[signal], self.high[signal] = min(low, value), max(high, value)
        self.outside[signal] = 0
        return value

    def _resume(self) -> None:
        """The inputs are known again after a gap, and the state no longer is."""
        for monitor in self.monitors:
            if monitor is not None:
                monitor.hush(monitor.horizon)
        for block in self.blocks:
            block.relevel()

    def _attend(self) -> bool:
        raise NotImplementedError
