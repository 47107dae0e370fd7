"""Decide, for one output, which model of it deserves trust.

The referee is the same whichever method is published, and shares nothing with it but the data.
That is why `converged` means the same for all of them.
"""

import math
from dataclasses import replace

import numpy as np

from ..core.stored import Stored
from ..fitting.limits import Limits
from ..fitting.record import Record, cleaned, make_record
from ..fitting.window import Window
from .claim import Claim
from .doubt import Finding, examine
from .excitation import awakening
from .monitor import Monitor
from .study import Study
from .verdict import Verdict

FIRST_STUDY = 40
CALIBRATION_ROWS = 1500


class Referee(Stored):
    """Moves between four phases.

    - learning: no verdict has met the tolerance yet.
    - watching: a monitor tests each sample against `verdict`.
    - doubting: the monitor has tripped, and the data since then has yet to say why.
    - relearning: the plant has changed. `verdict` is the old one until a new one is better.

    `latest` is the newest verdict, adopted or not.
    """

    def __init__(
        self, window: Window, output: int, limits: Limits, offset: bool, tolerance: float
    ) -> None:
        self.window, self.output = window, output
        self.limits, self.offset, self.tolerance = limits, offset, tolerance
        self.phase = "learning"
        self.verdict: Verdict | None = None
        self.latest: Verdict | None = None
        self.monitor: Monitor | None = None
        self.study: Study | None = None
        self.change: Finding | None = None  # For the owner to announce and clear.
        self.suspect = False  # An alarm is still unexplained.
        self.coasting = False  # Newer data is too poor to confirm or to replace the verdict.
        # On the window's clock of fresh rows:
        self.due = FIRST_STUDY
        self.studied_at = self.searched_at = self.tripped_at = self.proven_at = 0

    @property
    def sound(self) -> bool:
        """Whether the verdict is about the plant as it is now."""
        return self.phase in ("learning", "watching")

    def update(self, claim: Claim) -> Claim | None:
        """The claim as it stands against the plant as it is now, if that is known."""
        if self.sound:
            return claim
        latest = self.latest if self.phase == "relearning" else None
        return Claim.of(claim.plant, latest) if latest else None

    def attend(self) -> bool:
        """Do whatever is due. True if the phase or a verdict changed."""
        window, monitor = self.window, self.monitor
        if monitor and monitor.tripped:
            return self._alarm(monitor)
        if self.study:
            if not self.study.advance():
                return False
            verdict, self.study = self.study.verdict, None
            self._weigh(verdict)
            return True
        if monitor and monitor.restless:
            monitor.restless = False
            self.due = min(self.due, self.studied_at + max(window.count // 10, FIRST_STUDY))
        if window.idle and window.fresh > self.studied_at and self.phase.endswith("learning"):
            self.due = window.fresh  # No more is coming for now.
        if window.fresh < self.due:
            return False
        if self.phase == "doubting":
            with np.errstate(all="ignore"):
                return self._examine()
        self._begin_study()
        return self.study is None

    def _record(self, longest_delay: int, least_delay: int, since: int = 0) -> Record | None:
        return make_record(self.window, self.output, self.offset, longest_delay, least_delay, since)

    def _begin_study(self) -> None:
        window, before = self.window, self.latest
        self.studied_at = window.fresh
        record = self._record(self.limits.longest_delay, max(self.limits.delay or (0,)))
        if not record or not record.movement().any() or not record.spread():
            self._weigh(None)
            return
        if before and before.bound >= 1 and not self.monitor and (row := awakening(record)):
            window.keep(window.count - row)
            self.latest = None
            return self._begin_study()
        # The share of the window that no search has seen.
        novel = (window.fresh - self.searched_at) / min(window.count, window.fresh)
        growing = window.count < 0.9 * window.capacity
        if not before or (growing and novel > (0.4 if self.monitor else 0.15)):
            depth = "full"
        elif not self.monitor or before.misfit or before.bound > self.tolerance:
            depth = "full" if novel > 0.7 else "refit"
        else:
            depth = "local" if novel > 20 else "refit"
        if depth != "refit":
            self.searched_at = window.fresh
        self.study = Study(record, self.limits, self.tolerance, before, depth)

    def _weigh(self, new: Verdict | None) -> None:
        """Adopt a new verdict if it is the best there is, and plan the next study."""
        old = self.verdict
        self.latest = new
        self.coasting = bool(old and self.phase == "watching" and self._says_nothing(new, old))
        if new and not self.coasting:
            trusted = new.usable and new.bound <= self.tolerance
            near = self.phase == "watching" and new.bound <= 3 * self.tolerance
            if self.phase == "learning":
                if not (old and old.mature and old.bound < 1 <= new.bound > 3 * old.bound):
                    self._adopt(new, watch=trusted)
            elif near or self._beats(new, old):
                self._adopt(new, watch=trusted or near)
            else:
                self.phase, self.monitor = "relearning", None
        self._plan(new)

    def _plan(self, new: Verdict | None) -> None:
        """The next study is due once the window has grown by a share, or sooner if that pays."""
        window, share = self.window, 0.2
        if not new or new.bound > 5 * self.tolerance:
            share = 0.4 if window.count < 300 else 0.25
        elif not self.monitor and self.tolerance < new.bound < 1.6 * self.tolerance:
            share = 0.08
        if new and new.lag > max(new.chance, 0.25 * self.tolerance):
            # Old data now costs more in lag than it saves in noise.
            window.keep(max(window.count * (3 if new.lag < 0.5 else 2) // 4, 3 * new.rows_needed))
            share = 0.2
        elif self.monitor and new and not new.lag:
            share = 0.3 if window.count < 0.9 * window.capacity else 1.0
        rows = min(window.count, window.fresh)
        wait = share * rows
        if new and not new.mature and new.bound <= self.tolerance:
            wait = min(1.3 * (new.rows_needed - new.rows), rows / 2)
        self.due = self.studied_at + max(int(wait), 20)

    def _adopt(self, new: Verdict, watch: bool) -> None:
        if self.suspect and self.verdict:
            distance = self.verdict.distances(new.best.plant)[0]
            if distance > max(self.verdict.bound + new.bound, self.tolerance):
                self.change = Finding(distance, new.bound / 2)
        era = self.verdict.era + (self.phase == "relearning") if self.verdict else 0
        self.verdict, self.suspect = replace(new, era=era), False
        self.monitor = self._monitor(new) if watch else None
        if self.phase != "watching":
            self.proven_at = self.studied_at + new.horizon
            if self.monitor and self.monitor.tripped:  # By the data that came during the study.
                self.monitor = None
        self.phase = "watching" if self.monitor else "learning"

    def _says_nothing(self, new: Verdict | None, old: Verdict) -> bool:
        if new is None:
            return True
        wider = new.chance > max(1.5 * old.chance, 0.7 * self.tolerance) or not new.mature
        # A wider bound on inputs as lively as before means a worse fit, which does say something.
        calmer = (new.weights < 0.7 * old.weights).any() or new.blind > 0.7 * new.chance
        agrees = old.distances(new.best.plant)[0] <= new.chance + old.bound
        starved = calmer or new.chance == math.inf
        return bool(wider and starved and agrees and new.bias <= new.chance)

    def _beats(self, new: Verdict, old: Verdict | None) -> bool:
        """Whether a verdict on the changed plant is surely nearer to it than the old one."""
        if not (old and new.mature):
            return not old
        return new.bound <= max(self.tolerance, min(new.distances(old.best.plant)[0] / 2, 0.5))

    def _monitor(self, verdict: Verdict, unseen: int | None = None) -> Monitor:
        """Calibrated on the rows that the verdict saw. The newest `unseen` are tested at once."""
        window, horizon = self.window, verdict.horizon
        u, outputs = cleaned(window, max(CALIBRATION_ROWS, 3 * horizon))
        y, rows = outputs[self.output], np.ascontiguousarray(u.T)
        unseen = window.fresh - self.studied_at if unseen is None else unseen
        seen, first = max(len(y) - unseen, 0), window.count - len(y)
        known = np.isfinite(rows).all(axis=1)
        u0 = rows[known.argmax()] if self.offset and known.any() else np.zeros(len(u))
        monitor = Monitor(
            verdict, np.nan_to_num(u0), self.offset, max(self.tolerance, verdict.bound)
        )
        monitor.predictor.settle(0.0, float(np.nan_to_num(y[np.isfinite(y).argmax()])))
        start = 0
        for cut in [cut - first for cut in window.cuts if first < cut < first + seen] + [seen]:
            monitor.hush(horizon)
            monitor.replay(rows, y, start, cut)
            start = cut
        monitor.arm()
        monitor.replay(rows, y, seen, len(y))
        return monitor

    def _alarm(self, monitor: Monitor) -> bool:
        window = self.window
        assert self.verdict
        if (np.asarray(window.last_move)[self.verdict.weights == 0] >= 0).any():
            self.phase, self.monitor = "learning", None  # An input has moved for the first time.
            self.verdict = replace(self.verdict, chance=math.inf)
            self.due, self.latest = window.fresh + FIRST_STUDY, None
            return True
        window.cut(self.output, discard=2 * monitor.uneasy + 10)
        if window.still > monitor.horizon + monitor.uneasy:
            monitor.hush(monitor.horizon // 2)  # With the inputs at rest it can only be the load.
            return False
        if window.fresh < self.proven_at:  # It failed its first test, so it was trusted too soon.
            self.phase, self.monitor = "learning", None
            return True
        window.pin = window.count
        self.phase, self.monitor, self.study = "doubting", None, None
        self.tripped_at = window.fresh
        self.due = window.fresh + 20
        return True

    def _examine(self) -> bool:
        window, trusted = self.window, self.verdict
        assert trusted
        delay, waited = max(trusted.best.fit.structure.delay), window.fresh - self.tripped_at
        record = self._record(delay, delay, since=window.pin)
        found = examine(record, trusted) if record else None
        self.due = window.fresh + max(10, waited // 6)
        least = max(self.tolerance, trusted.bound)
        small = found and found.distance + 2 * found.sd < 1.5 * least
        if found and found.significant and (found.surely > least or (found.excess > 0 and small)):
            # A change within the tolerance is no alarm, but the old bound is gone all the same.
            self.change = found if found.surely > least else None
            self.suspect = not self.change
            window.keep(window.count - window.pin)
            self.phase, self.latest = "relearning", None
            self.due = window.fresh
        elif found and math.hypot(found.distance, found.sd) <= least:
            self.phase, self.monitor = "watching", self._monitor(trusted, unseen=0)
            self.due = window.fresh + waited
        elif found and waited > max(4 * trusted.horizon, 600):
            # Still unclear, so all the data is kept and studied afresh.
            self.phase, self.latest, self.suspect = "relearning", None, True
        else:
            return False
        return True
