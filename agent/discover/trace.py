"""What is known of one signal, in a fixed amount of memory."""

import math
import statistics
from collections import deque

from .sighting import Sighting

_GAPS_KEPT = 16
_ENOUGH_GAPS = 4
_ENOUGH_READINGS = 8


class Trace:
    """`sighting` gives the settings. A retained reading has no age, so it is not `live`."""

    def __init__(self, topic: str, sighting: Sighting) -> None:
        self.topic, self.sighting = topic, sighting
        self.lowest, self.highest = math.inf, -math.inf
        self.live = 0
        self.is_switch = True
        self.batch = 0.0  # The most seconds that one message has spanned.
        self._value = math.nan
        self._repeats = 0
        self._message, self._batch_start = -1, math.nan
        self._stamp = self._arrival = self._first_arrival = math.nan
        self._stamped = 0
        self._gaps: deque[float] = deque(maxlen=_GAPS_KEPT)

    def add(self, sighting: Sighting, message: int, retained: bool, now: float) -> None:
        if sighting.time and not self.sighting.time:  # The device's clock has been set since.
            self.sighting = sighting
        if not math.isnan(value := sighting.value):
            self.lowest, self.highest = min(self.lowest, value), max(self.highest, value)
            self.is_switch = self.is_switch and value in (0, 1)
            self._repeats += value == self._value
            self._value = value
        if not retained:
            self._time(sighting.stamp, message, now)

    def _time(self, stamp: float, message: int, now: float) -> None:
        self.live += 1
        if message != self._message:
            self._message, self._batch_start = message, stamp
        elif abs(stamp - self._batch_start) > self.batch:
            self.batch = abs(stamp - self._batch_start)
        if self.live == 1:
            self._first_arrival = now
        elif math.isnan(stamp - self._stamp):
            self._gaps.append(now - self._arrival)
        elif stamp != self._stamp:
            self._gaps.append(abs(stamp - self._stamp))
            self._stamped += 1
        self._stamp, self._arrival = stamp, now

    @property
    def coarse(self) -> bool:
        """Whether many readings share a stamp, so that the time of arrival is the better one."""
        enough = self.live >= _ENOUGH_READINGS and bool(self.sighting.time)
        return enough and not self.batch and self._stamped < 0.6 * self.live

    @property
    def spacing(self) -> float | None:
        """The usual seconds between readings, if they have shown it."""
        if self.coarse:
            return (self._arrival - self._first_arrival) / (self.live - 1) or None
        if not self._gaps:
            return None
        return statistics.median(self._gaps) or statistics.fmean(self._gaps) or None

    @property
    def on_change(self) -> bool:
        """Whether no value came twice in a row, from a switch or at uneven times."""
        if self._repeats or self.coarse:
            return False
        if self.is_switch or not self.live:
            return True
        spacing = self.spacing
        if spacing is None or len(self._gaps) < _ENOUGH_GAPS:
            return False
        uneven = sum(not 0.7 < gap / spacing < 1.4 for gap in self._gaps)
        return uneven >= len(self._gaps) / 2

    @property
    def moved(self) -> bool:
        return self.highest > self.lowest

    @property
    def label(self) -> str:
        return ".".join(self.sighting.label)

    def rate_text(self) -> str:
        if not self.live:
            return "retained only"
        if (spacing := self.spacing) is None:
            return "heard once" if self.live == 1 else "at one time"
        if self.on_change:
            return "on change"
        return f"every {float(f'{spacing:.2g}' if spacing < 10 else round(spacing)):g} s"

    def range_text(self) -> str:
        if self.lowest > self.highest:
            return "invalid"
        return f"{self.lowest:g} to {self.highest:g}" if self.moved else f"{self.lowest:g}"
