"""Decide, for one output, which model of it deserves trust.

The supervisor is the same whichever method is published, and shares nothing with it but the data.
That is why `converged` means the same for all of them.
"""

import math
from dataclasses import replace

import numpy as np

from ..data.record import make_record
from ..data.window import Window
from ..models.coverage import Point
from ..models.polynomial import Fit
from ..nonlinear.local import local, operating_point
from ..numerics.resumable import Resumable
from ..pem.limits import Limits
from ..validation.excitation import awakening
from ..validation.feedback import only_answers_outputs
from ..validation.validated_fit import ValidatedFit
from .adoption import beats, change_between, has_strayed, is_near, is_trusted, pace, says_nothing
from .calibration import calibrated
from .change_test import ChangeEstimate
from .identification import IdentificationRun
from .monitor import InnovationMonitor
from .schedule import FIRST_RUN, LESS_HURRIED, Schedule
from .verdict import Alarm, verdict

TRIAL_HORIZONS = 5  # Tuned. For so long after an alarm, a poor fit of all the rows is excused.
NARROW = 0.5  # Tuned. A bound is narrow under this share of the tolerance.
UPSET_HORIZONS = 10  # Tuned. An upset is held against an alarm that follows within so many.
# Tuned. An alarm takes out the readings since twice its warning, and so many more.
TAKEN_OUT = 10
# Tuned. It is first examined after so many rows, and again after at least the second figure or
# one of so many parts of its age.
FIRST_LOOK, NEXT_LOOK, LOOK_PARTS = 20, 10, 6
# Tuned. Rest calls for a run if the last one missed one of so many parts of the response.
UNSEEN_PARTS = 3
ALL_AT_ONCE = 10**9  # An effort.


class OutputSupervisor(Resumable):
    """Moves between four phases.

    - learning: no validated fit has met the tolerance yet.
    - watching: a monitor tests each sample against `validated`.
    - doubting: the monitor has tripped, and the data since then has yet to say why.
    - relearning: the plant has changed. `validated` is the old one until a new one is better.

    `latest` is the newest validated fit, adopted or not.
    """

    def __init__(
        self, window: Window, output: int, limits: Limits, offset: bool, tolerance: float
    ) -> None:
        self.window, self.output = window, output
        self.limits, self.offset, self.tolerance = limits, offset, tolerance
        self.parked = False  # Another time scale serves this output.
        self.deadband = 0.0
        self.guide: ValidatedFit | None = None  # The next coarser time scale's fit,
        self.start: Fit | None = None  # and the same at this one.
        self.schedule = Schedule(window, tolerance)
        self.phase = "learning"
        self.validated: ValidatedFit | None = None
        self.latest: ValidatedFit | None = None
        self.monitor: InnovationMonitor | None = None
        self.run: IdentificationRun | None = None
        self.change: ChangeEstimate | None = None  # For the owner to announce and clear.
        self.suspect = False  # An alarm is still unexplained.
        self.mixed = False  # The rows from before the last alarm are kept on trial.
        self.coasting = False  # Newer data is too poor to confirm or to replace the validated fit.
        self.taken_out = np.zeros(0)  # The readings that led to the last alarm.
        self.upset_at = -1  # When the output last left its model with the inputs at rest.
        self.tripped_at = self.proven_at = 0  # On the schedule's clock.

    @property
    def sound(self) -> bool:
        """Whether the validated fit is about the plant as it is now."""
        return self.phase in ("learning", "watching")

    @property
    def blind(self) -> bool:
        """Whether gaps in the inputs keep the monitor from testing the validated fit."""
        return bool(self.monitor and self.monitor.blind())

    @property
    def point(self) -> Point:
        fit = self.validated or self.latest
        return operating_point(self.window, self.output, fit) if fit else ()

    def set_tolerance(self, tolerance: float) -> None:
        """A run under way ends as it began."""
        self.tolerance = self.schedule.tolerance = tolerance
        if self.monitor and self.validated:
            self.monitor.set_floor(max(tolerance, self.validated.bound), self.validated.bound)

    def set_deadband(self, deadband: float) -> None:
        self.deadband = deadband
        if self.monitor:
            self.monitor.deadband = deadband

    def restart(self) -> None:
        """Forget the models, and search the window again soon."""
        self.phase, self.parked, self.suspect, self.coasting = "learning", False, False, False
        self.validated = self.latest = self.guide = self.start = self.monitor = self.run = None
        self.mixed, self.schedule.futile = False, 0
        self.schedule.wait(max(FIRST_RUN - self.window.count, 1))

    def park(self, parked: bool) -> None:
        if parked and not self.parked:
            self.restart()
        self.parked = parked

    def keep_in_reserve(self, reserve: bool) -> None:
        if reserve != self.schedule.reserve:
            self.schedule.reserve = reserve
            if self.phase == "learning" and not (self.run or self.parked):
                self.schedule.put_off(self.latest, watched=False)

    def follow(self, guide: ValidatedFit, start: Fit, longest_delay: int) -> None:
        """Let the next search start from a coarser time scale's fit, and reach its dead times."""
        self.guide, self.start = guide, start
        if longest_delay > self.limits.longest_delay:
            self.limits = replace(self.limits, longest_delay=longest_delay)
            self.schedule.search_now()

    def finish(self) -> None:
        """Complete the run under way, and then one on all the rows."""
        if self.phase == "doubting":
            self._examine()
        for again in (False, True):
            if again and self.phase != "doubting":
                if self.phase != "watching":
                    self.schedule.search_now()
                self._begin_run(last=True)
            while self.run:
                self.attend(ALL_AT_ONCE)

    def attend(self, effort: int) -> bool:
        """Do whatever is due. True if the phase or a validated fit changed."""
        window, monitor, schedule = self.window, self.monitor, self.schedule
        if monitor and monitor.tripped:
            return self._alarm(monitor)
        if self.run:
            if not self.run.advance(effort):
                return False
            validated, run, self.run = self.run.validated, self.run, None
            validated = validated and replace(validated, spans=run.record.spans)
            schedule.ran(run.depth, run.before, validated)
            self._consider(validated)
            if run.depth != "full" and schedule.outgrown(run.before, validated):
                schedule.search_now()
            return True
        if monitor and monitor.refit_wanted:
            monitor.refit_wanted = False
            schedule.hurry()
        if window.idle and self._has_unseen_move() and self.waits_for_rest():
            schedule.wait(0)  # No more is coming for now.
        if window.fresh < schedule.due:
            return False
        if self.phase == "doubting":
            return self._examine()
        latest = self.latest
        self._begin_run()
        return self.run is None and not (latest and self.latest is latest)

    def _has_unseen_move(self) -> bool:
        """The end of a response adds little to a fit that had rows enough."""
        new, fit = self.window.fresh - self.schedule.run_at, self.latest
        if new <= 0 or self.schedule.reserve:
            return False
        least = self.window.patience // UNSEEN_PARTS if fit and fit.mature else 0
        if self.phase == "watching" and fit and local(fit, self.point).bound < self.tolerance:
            least = max(least, int(LESS_HURRIED * self.window.count))
        return new > least

    def waits_for_rest(self) -> bool:
        """Whether a run is due as soon as the inputs have come to rest."""
        fit, point = self.validated, self.point
        if self.phase != "watching" or not fit:
            return self.phase.endswith("learning")
        # Under a controller each move counts, until the bound is narrow at this level too.
        return self.window.controlled() and local(fit, point).bound > NARROW * self.tolerance

    def _begin_run(self, last: bool = False) -> None:
        window, before = self.window, self.validated if self.coasting else self.latest
        self.schedule.run_at = window.fresh
        delays = self.limits.longest_delay, max(self.limits.delay or (0,))
        record = make_record(window, self.output, self.offset, *delays)
        if not record or not record.movement.any() or not record.output_sd():
            self._consider(None)
            return
        if before and before.bound >= 1 and not self.monitor and (row := awakening(record)):
            window.keep(window.count - row)
            self.latest = None
            return self._begin_run(last)
        if before and before.fed_back and not last and only_answers_outputs(record):
            self.schedule.put_off(before, watched=False)  # No fit could say more.
            return
        depth = self.schedule.depth(before, watched=bool(self.monitor))
        depth = "final" if last and depth == "full" else depth
        # A plant that has changed most often keeps its structure.
        old = self.validated if self.phase == "relearning" else None
        start = old.best.fit if old else self.start
        if old and old.terms.nonlinearity and self.mixed:  # A search may not find them again.
            before = before or old
        self.run = IdentificationRun(record, self.limits, self.tolerance, before, depth, start)

    def _consider(self, new: ValidatedFit | None) -> None:
        """Adopt a new validated fit if it is the best there is, and plan the next run."""
        old, point = self.validated, self.point
        if self.mixed and old and self._two_plants(new, old):
            return self._drop_old_plant(old)
        self.latest = new
        # Two fits of a curved plant can be compared only at one operating point.
        then, now = (local(fit, point) if fit else None for fit in (old, new))
        moved = bool(old and old.coverage and point and old.coverage.is_new(point))
        watched = self.phase == "watching" and not (moved and new and not new.vague)
        self.coasting = bool(
            then and watched and says_nothing(now, then, self.tolerance, self.window.controlled())
        )
        if new and now and not self.coasting:
            trusted = is_trusted(new, self.tolerance)
            near = self.phase == "watching" and is_near(new, self.tolerance)
            now = replace(now, nonlinear=new.nonlinear)  # Wide moves on a bend blur every fit.
            if self.phase == "learning":
                if not has_strayed(new, old):
                    self._adopt(new, watch=trusted)
            elif near or (moved and self.phase == "watching") or beats(now, then, self.tolerance):
                self._adopt(new, watch=trusted or near)
            else:
                self.phase, self.monitor = "relearning", None
        if self.latest is new:  # Or else its rows have been dropped, and a run is due.
            self.schedule.plan(new, watched=bool(self.monitor))

    def _two_plants(self, new: ValidatedFit | None, old: ValidatedFit) -> bool:
        """More rows of one plant cannot make its fit far worse, if they have had time to tell."""
        return self._has_had_time(old) and not is_near(new, self.tolerance)

    def _has_had_time(self, fit: ValidatedFit) -> bool:
        return self.window.count - self.window.pin > TRIAL_HORIZONS * fit.horizon

    def _drop_old_plant(self, old: ValidatedFit) -> None:
        """The next fit that is sure of itself says whether to announce a change."""
        self.window.keep(self.window.count - self.window.pin)
        if old.unseen:
            self.validated = replace(old, unseen=(), random_error=self.tolerance)
        self.phase, self.latest, self.suspect, self.mixed = "relearning", None, True, False
        self.coasting, self.monitor = False, None
        self.schedule.wait(0)

    def _adopt(self, new: ValidatedFit, watch: bool) -> None:
        window, old, watched = self.window, self.validated, self.phase == "watching"
        if self.suspect and old:
            then, now = local(old, self.point), local(new, self.point)
            self.change = change_between(then, now, self.tolerance) or self.change
        era = old.era + (self.phase == "relearning") if old else 0
        trend = pace(new, old) if self.phase != "relearning" or self.suspect else 0.0
        self.validated, self.suspect = replace(new, era=era, pace=trend), False
        unseen = window.fresh - self.schedule.run_at + window.idle
        if self.mixed and not watched:  # It must pass the rows that the old fit failed.
            unseen = max(unseen, window.count - window.pin)
        self.monitor = self._monitor(new, unseen) if watch else None
        if not watched:
            self.proven_at = self.schedule.run_at + new.horizon
            if self.monitor and self.monitor.tripped:  # By the rows that came during the run.
                self.monitor, self.phase = None, "learning"
                sure = local(new, self.point).bound <= self.tolerance
                if self.mixed and sure and self._has_had_time(new):
                    self._drop_old_plant(new)  # It knows the old plant well, and not the new rows.
                return
        self.phase = "watching" if self.monitor else "learning"
        self.mixed &= window.count - window.pin < 2 * TRIAL_HORIZONS * new.horizon

    def _monitor(self, validated: ValidatedFit, unseen: int) -> InnovationMonitor:
        floor = max(self.tolerance, validated.bound)
        monitor = calibrated(validated, self.window, self.output, self.offset, floor, unseen)
        monitor.deadband = self.deadband
        if self.monitor:
            monitor.take_over(self.monitor)
        return monitor

    def _alarm(self, monitor: InnovationMonitor) -> bool:
        window, self.schedule.futile = self.window, 0
        assert self.validated
        if (np.asarray(window.last_move)[self.validated.weights == 0] >= 0).any():
            self.phase, self.monitor = "learning", None  # An input has moved for the first time.
            self.validated = replace(self.validated, random_error=math.inf)
            self.latest = None
            self.schedule.wait(FIRST_RUN)
            return True
        self.taken_out = window.cut(self.output, discard=2 * monitor.warning_run + TAKEN_OUT)
        if window.still > monitor.horizon + monitor.warning_run:
            # With the inputs at rest it is a load, or a change that only the next move can show.
            monitor.hold_off(monitor.horizon // 2)
            self.upset_at = window.fresh
            return False
        window.pin = window.count
        if window.fresh < self.proven_at:  # It failed its first test, so it was trusted too soon.
            self.phase, self.monitor = "learning", None
            window.mend(self.output, self.taken_out)
            return True
        self.phase, self.monitor, self.run = "doubting", None, None
        self.tripped_at = window.fresh
        self.schedule.wait(FIRST_LOOK)
        return True

    def _examine(self) -> bool:
        window, trusted = self.window, self.validated
        assert trusted
        waited = window.fresh - self.tripped_at
        upset = 0 <= self.upset_at > self.tripped_at - UPSET_HORIZONS * trusted.horizon
        alarm = Alarm(window, self.output, self.offset, self.taken_out, waited, upset)
        cause, change = verdict(alarm, trusted, self.tolerance)
        self.schedule.wait(max(NEXT_LOOK, waited // LOOK_PARTS))
        if cause == "level":
            self._learn_new_level(trusted)
        elif cause == "load":
            self.phase, self.monitor = "watching", self._monitor(trusted, unseen=0)
            self.schedule.wait(waited)
            if not trusted.best.fit.structure.nd:  # Its noise model lacks such a load.
                self.schedule.search_now()
        elif cause == "unclear":  # A fit of all the rows has to decide.
            self.coasting, self.mixed = False, True
            self.phase, self.latest, self.suspect = "relearning", None, True
        elif cause:
            # A change within the tolerance is no alarm, but the old bound is gone all the same.
            self._drop_old_plant(trusted)
            self.change, self.suspect = change, not change
        return bool(cause)

    def _learn_new_level(self, trusted: ValidatedFit) -> None:
        """The old plant at a new operating point explains the alarm, so all the data is kept."""
        self.phase, self.coasting, self.latest = "learning", False, trusted
        self.window.mend(self.output, self.taken_out)
        self.mixed = True
        inputs = tuple(np.flatnonzero(trusted.weights).tolist())
        self.validated = replace(trusted, random_error=math.inf, unseen=inputs)
        if not trusted.curved:  # Or else the refit calls for a search, if the curve changes much.
            self.schedule.search_now()
        self.schedule.wait(max(trusted.horizon - self.window.fresh + self.tripped_at, 0))
