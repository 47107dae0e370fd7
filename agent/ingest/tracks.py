"""One signal's readings in order of time, and the value that they give to each sample.

A value depends only on the stamps, never on the order of arrival. `ready` merely tells when it is
safe to stop waiting, so where it errs, it errs towards waiting.
"""

import math
from bisect import bisect_left, bisect_right

from .spacing import usual_spacing
from .tally import Tally

MAX_PENDING = 100_000  # Readings of one signal that wait for their sample.
HISTORY = 32  # Used readings that are kept, to measure the spacing and to recognise copies.


class Track:
    """Readings before `cursor` have been used. One stamped before `closed` has come too late."""

    def __init__(self, signal: int, period: float, tally: Tally) -> None:
        self.signal, self.period, self.tally = signal, period, tally
        self.stamps: list[float] = []
        self.values: list[float] = []
        self.cursor = 0
        self.closed = -math.inf
        self.missing = 0  # Samples in a row to which it gave no value.
        self.spacing = period  # Between readings; exactly the period if it is anywhere near.
        self.measured = math.nan  # The same as measured, once there is a full history.
        self.steady_for = 0  # Measurements in a row that agreed with the one before.
        self._measure_at = 5

    def add(self, stamp: float, value: float) -> bool:
        """Whether the reading is new and in time."""
        stamps = self.stamps
        at = len(stamps)
        if at and stamp <= stamps[-1]:
            at = bisect_left(stamps, stamp)
            if stamps[at] == stamp:
                self.tally.count("duplicate")
                self._repeated(at, value)
                return False
        if stamp < self.closed or at < self.cursor:
            self._late(at, stamp, value)
            return False
        if len(stamps) - self.cursor >= MAX_PENDING:
            self.tally.refuse("overflow", self.signal)
            return False
        stamps.insert(at, stamp)
        self.values.insert(at, value)
        return True

    def has(self, stamp: float, value: float) -> bool:
        at = bisect_left(self.stamps, stamp)
        return at < len(self.stamps) and self.stamps[at] == stamp and self.values[at] == value

    def next_stamp(self) -> float:
        return self.stamps[self.cursor] if self.cursor < len(self.stamps) else math.inf

    def guess_spacing(self, until: float) -> None:
        """Before the first sample, see whether the signal is much faster than the grid."""
        stamps = self.stamps[: bisect_right(self.stamps, until)][-HISTORY:]
        if len(stamps) > 1 and (spacing := usual_spacing(stamps)) <= 0.55 * self.period:
            self.spacing = spacing

    def _repeated(self, at: int, value: float) -> None:
        raise NotImplementedError

    def _late(self, at: int, stamp: float, value: float) -> None:
        raise NotImplementedError

    def _used_up_to(self, cursor: int) -> None:
        if cursor >= self._measure_at:
            self._measure(self.stamps[max(0, cursor - HISTORY - 1) : cursor])
            spent = max(0, cursor - HISTORY)
            del self.stamps[:spent], self.values[:spent]
            cursor -= spent
            self._measure_at = 2 * cursor
        self.cursor = cursor

    def _measure(self, stamps: list[float]) -> None:
        spacing, near = usual_spacing(stamps), 1.5
        if len(stamps) > HISTORY:
            agrees = abs(spacing - self.measured) < 0.1 * spacing
            self.steady_for = self.steady_for + 1 if agrees else 0
            self.measured, near = spacing, 1.25
        self.spacing = self.period if 1 / near < spacing / self.period < near else spacing


class OutputTrack(Track):
    """A sample's value is the valid reading nearest to it, within half a period."""

    def __init__(self, signal: int, period: float, tally: Tally) -> None:
        super().__init__(signal, period, tally)
        self.offset = 0.0  # Where its readings fall, from the grid.
        self._followed = 1
        self._chosen = -1

    def ready(self, time: float) -> bool:
        stamps, centre = self.stamps, time + self.offset
        at = bisect_left(stamps, centre, self.cursor)
        reach = 0.5 * self.period if self.spacing >= self.period else 0.4 * self.spacing
        if at < len(stamps) and stamps[at] < centre + reach:
            return self._settles(at)
        if at > self.cursor and stamps[at - 1] >= max(centre - reach, self.closed):
            return self._settles(at - 1)
        # Between two readings that follow each other, no nearer one will come.
        between = 0 < at < len(stamps) and stamps[at] - stamps[at - 1] <= 1.25 * self.spacing
        return between and self._settles(at) and self._settles(at - 1)

    def choose(self, time: float) -> float:
        """Pick the reading that `take` will use. Returns its stamp, or `time` if there is none."""
        stamps, centre = self.stamps, time + self.offset
        end, nearest = centre + 0.5 * self.period, math.inf
        self._chosen = -1
        for at in range(self.cursor, len(stamps)):
            stamp = stamps[at]
            if stamp >= end or stamp - centre >= nearest:
                break
            if stamp >= self.closed and not math.isnan(self.values[at]):
                self._chosen, nearest = at, abs(stamp - centre)
        return stamps[self._chosen] if self._chosen >= 0 else time

    def take(self, time: float) -> float:
        chosen, centre = self._chosen, time + self.offset
        self.closed = centre + 0.5 * self.period
        end = chosen + 1 if chosen >= 0 else bisect_left(self.stamps, self.closed, self.cursor)
        for at in range(self.cursor, end):
            if at != chosen and not math.isnan(self.values[at]):
                self.tally.count("surplus")
        if chosen >= 0:
            value = self.values[chosen]
            self.tally.counts["used"] += 1
            self._follow(self.stamps[chosen] - centre)
            self.missing = 0
        else:
            value = math.nan
            self.missing += 1
        self._used_up_to(end)
        return value

    def _settles(self, at: int) -> bool:
        """A fast signal's invalid reading does not, as its neighbours may stand in for it."""
        return self.spacing >= self.period or not math.isnan(self.values[at])

    def _follow(self, error: float) -> None:
        """Lock on to the device's clock, which drifts: briskly at first and after a gap."""
        if self.spacing < self.period:
            return
        self._followed = 2 if self.missing > HISTORY else min(self._followed + 1, 8)
        self.offset += error / self._followed
        if abs(self.offset) > 0.75 * self.period:
            self.offset -= math.copysign(self.period, self.offset)

    def _repeated(self, at: int, value: float) -> None:
        if math.isnan(self.values[at]):
            self.values[at] = value

    def _late(self, at: int, stamp: float, value: float) -> None:
        if self.missing or (self.spacing >= self.period and stamp < self.closed - self.period):
            self.tally.refuse("late", self.signal)
            return
        # Its sample has a value already. It is kept only to show how often the signal comes.
        if at >= self.cursor and len(self.stamps) - self.cursor < MAX_PENDING:
            self.stamps.insert(at, stamp)
            self.values.insert(at, value)
        else:
            self.tally.count("surplus")


class InputTrack(Track):
    """A sample's value is the mean level over its period, if at least half of that is known.

    A reading sets the level until the next one is due, or for good if the signal is `on_change`.
    One stamped close to a sample counts as made at that sample, so jitter does not blur steps.
    """

    def __init__(
        self, signal: int, period: float, tally: Tally, on_change: bool, timed: bool
    ) -> None:
        super().__init__(signal, period, tally)
        self.on_change = on_change
        self.first_stamp, self.first_value = math.inf, math.nan
        self._change_snap = 1e-6 if timed else 0.05 * period
        self._level, self._since = math.nan, -math.inf
        self._start = self._start_reach = -math.inf  # Of the period under way.
        self._edge = self._before = self._after = 0.0  # Its end, and what counts as at its end.

    def add(self, stamp: float, value: float) -> bool:
        if stamp < self.first_stamp and not math.isnan(value):
            self.first_stamp, self.first_value = stamp, value
        return Track.add(self, stamp, value)

    def aim(self, time: float, stamp: float) -> None:
        """Set the end of the period, from the next sample's grid time and its output's stamp."""
        if self.on_change or self.spacing < self.period:
            snap = self._change_snap if self.on_change else 0.35 * self.spacing
            self._edge, self._before, self._after = stamp, stamp - snap, stamp + snap
        else:
            self._edge = time
            self._before = min(time - 0.35 * self.period, stamp - 0.1 * self.period)
            self._after = max(time + 0.35 * self.period, stamp + 0.1 * self.period)

    def ready(self, at_edge_too: bool) -> bool:
        """Whether the readings run unbroken to the edge, with no more due before it."""
        if self.on_change:
            return True
        limit, last = self._after if at_edge_too else self._before, self._since
        for at in range(self.cursor, len(self.stamps)):
            stamp = self.stamps[at]
            if stamp <= self._start_reach:
                stamp = self._start
            elif stamp - last > 1.5 * self.spacing:
                return False
            if stamp >= limit:
                return True
            last = stamp
        return last + self.spacing >= limit + 0.2 * min(self.spacing, self.period)

    def take(self) -> float:
        stamps, at, hold = self.stamps, self.cursor, self._hold()
        mean = known = 0.0
        while True:
            more = at < len(stamps) and stamps[at] < self._before
            until = stamps[at] if more else self._edge
            if more and until <= self._start_reach:
                until = self._start
            if not math.isnan(self._level):
                span = min(until, self._since + hold) - max(self._since, self._start)
                if span > 0:
                    known += span
                    mean += (self._level - mean) * (span / known)
            if not more:
                break
            self._level, self._since = self.values[at], until
            if not math.isnan(self._level):
                self.tally.counts["used"] += 1
            at += 1
        enough = known > 0.5 * (self._edge - self._start)
        self.missing = 0 if enough else self.missing + 1
        self.closed, self._start, self._start_reach = self._before, self._edge, self._after
        self._used_up_to(at)
        return mean if enough else math.nan

    def level_at_edge(self) -> float:
        """After `take`: the level at the instant of the sample, which feedthrough needs."""
        at = bisect_right(self.stamps, self._after, self.cursor)
        if at > self.cursor:
            return self.values[at - 1]
        return self._level if self._since + self._hold() > self._after else math.nan

    def forget_level(self) -> None:
        """Changes may have been missed. The next reading, even a copy, makes the level known."""
        if self.cursor < len(self.stamps):
            Track.add(self, math.nextafter(self.stamps[-1], math.inf), math.nan)
        else:
            self._level = math.nan

    def _hold(self) -> float:
        if self.on_change:
            return math.inf
        return self.spacing + 0.1 * max(0.0, self.spacing - self.period)  # Slack for jitter.

    def _measure(self, stamps: list[float]) -> None:
        if not self.on_change:
            Track._measure(self, stamps)

    def _repeated(self, at: int, value: float) -> None:
        """The later of two levels with one stamp is the one that lasted."""
        self.values[at] = value
        if at == self.cursor - 1:
            self._level = value

    def _late(self, at: int, stamp: float, value: float) -> None:
        """Too late for its own sample, the newest level still holds for those to come."""
        self.tally.refuse("late", self.signal)
        if at == self.cursor:
            self.stamps.insert(at, stamp)
            self.values.insert(at, value)
            self._level, self._since = value, stamp
            self._used_up_to(at + 1)
