"""The work that is rarer than a sample: identification, the flag, the reasons and the events."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.range_check import RangeCheck
from ..data.signals import Signals
from ..methods.base import RecursiveMethod
from ..nonlinear.local import RECENT
from ..numerics.resumable import Resumable
from ..options import Options, resolved
from ..report import build
from ..report.reasons import explain, no_data, untested, valve_sticks
from ..report.situation import Assessment, LoopSituation, OutputSituation
from ..report.wording import error_figure
from ..results import Event, Model, Reason
from ..validation.bounded_model import BoundedModel
from .drift import Drift
from .identification import usual_effort
from .like_with_like import at_baseline, choose_baseline
from .outputs import longest_horizon
from .scales import TimeScales
from .signal_checks import SignalChecks
from .time_scale import TimeScale
from .tracker import Tracker

# Tuned. The most rows between two looks at a model that moves, or is not converged.
ASSESS_EVERY = 25
# Tuned. A linear model's operating point is looked at so many times less often, since its monitor
# would notice a curve. That of a curved one is looked at no more often than the second figure.
LEVEL_CHECKS, LEAST_WAIT = 10, 5
CALM_CHECKS = 20  # Tuned. So are reasons that have stood for long.
# Tuned. A signal is silent after a horizon without a reading, and at least this many samples.
LEAST_SILENCE = 30
# Tuned. Far readings that vary are refused for so many horizons, and at least so many samples.
FAULT_HORIZONS, LEAST_FAULT = 3, 300
# Tuned. A moving model earns the flag at this share of the tolerance, so that it does not flutter.
HYSTERESIS = 0.9
MOST_EVENTS = 100


class LoopConfig(NamedTuple):
    """What the sample loop does until it next needs the supervisor."""

    scales: list[TimeScale]
    recursions: list[RecursiveMethod]
    y0: list[float]
    variances: list[float]  # Of each output's innovations.
    learning: bool  # While the inputs move.
    always_learning: bool
    studying: bool
    due_sample: int  # The next review, unless a time scale asks for one sooner.
    news: bool  # The flags, the revision or the reasons may have changed.


class Supervisor(Resumable):
    """Runs the identification, keeps the method in line with it, and judges the method's model."""

    def __init__(self, signals: Signals, options: Options) -> None:
        self.signals, self.options = signals, options
        counts = len(signals.inputs), len(signals.outputs), len(signals.states)
        options.check_signals(*counts)
        self.ranges = RangeCheck(counts[0], sum(counts))
        self.checks = SignalChecks(*counts)
        self.tracker = Tracker(options, signals.period, signals.states)
        self.scales = TimeScales(options, signals, not self.tracker.method.seeded)
        self.drift = Drift(options.drift_threshold, signals.period)
        self.effort = usual_effort(signals.period)
        self.converged = self.learning = False
        self.lacking: list[Reason] = []  # Why the model cannot be tested just now.
        self.calm = 0  # Assessments in a row with no news.
        self.events: list[Event] = []
        self.reasons = [Reason("too_little_data", "No samples have been taken yet.")]
        self._restored()

    def _restored(self) -> None:
        self._model: Model | None = None
        self._model_sample = -1

    def review(self, sample: int, due_sample: int, finish: bool = False) -> LoopConfig:
        """Do what is due. With `finish`, search on all the data at once."""
        window, news = self.scales.slowest.window, False
        with np.errstate(all="ignore"):
            cuts, judged = window.cuts, False
            if finish or sample >= self.checks.due:
                bands = self.checks.bands
                judged = self.checks.check(self.scales, sample, self.options.feedthrough)
                judged |= self.checks.bands != bands
            judged |= self.scales.finish() if finish else self.scales.attend(self.effort)
            if window.cuts != cuts and window.count in window.cuts:
                for recursion in self.tracker.recursions:
                    recursion.relevel()
            if judged or finish or sample >= due_sample:
                moved = self.scales.follow_operating_points()
                moved |= self.tracker.stop_straying(self.scales)
                if judged or moved:
                    self._follow(sample)
                news, wait = self._assess(sample, judged, moved)
                due_sample = min(sample + wait, max(self.checks.due, sample + 1))
        return self.config(due_sample, news)

    def config(self, due_sample: int = 0, news: bool = False) -> LoopConfig:
        tracker = self.tracker
        return LoopConfig(
            [group.scale for group in self.scales.groups],
            tracker.recursions,
            tracker.y0,
            [fit.best.fit.variance for fit in tracker.validated_fits],
            self.learning,
            tracker.never_forgets,
            self.scales.studying,
            due_sample,
            news,
        )

    def model(self, sample: int, learnt: int) -> Model | None:
        """`learnt` is the last sample that moved the method's parameters."""
        tracker, drift = self.tracker, self.drift
        if tracker.recursions and (not self._model or self._model_sample < learnt):
            with np.errstate(all="ignore"):
                assessments = self._assessments()
                models = at_baseline(drift, self.scales, [each.bounded for each in assessments])
                self._model = build.model(
                    assessments,
                    self.signals,
                    self.options,
                    build.Realisation(tracker.recursions, tracker.revision, tracker.y0),
                    self.converged,
                    drift.distance(models)
                    if drift.settled and drift.baseline and models
                    else math.inf,
                    drift.baseline,
                    self.scales.learnt_from(sample),
                )
            self._model_sample = sample
        return self._model

    def measure_drift_from(self, drift: Drift) -> None:
        self.drift, self._model = drift, None

    def rebaseline(self, sample: int) -> None:
        self.measure_drift_from(Drift(self.options.drift_threshold, self.signals.period))
        with np.errstate(all="ignore"):
            self._watch_drift(self._assessments(), sample)

    def set_thresholds(self, tolerance: float, drift_threshold: float) -> bool:
        """True if the model has to be judged again."""
        options = replace(self.options, tolerance=tolerance, drift_threshold=drift_threshold)
        if changed := tolerance != self.options.tolerance:
            self.converged, self._model = False, None
            text = "The tolerance has changed, and the model is judged again at the next sample."
            self.reasons = self.reasons or [Reason("checking", text)]
            self.scales.set_tolerance(tolerance)
        self.options, self.drift.threshold = options, drift_threshold
        self.scales.options = options
        self.tracker.options = resolved(options, bool(self.tracker.options.feedthrough))
        return changed

    def set_adaptive(self, feedthrough: bool, max_delay: bool) -> None:
        if feedthrough and not self.options.feedthrough:
            self.options = replace(self.options, feedthrough="auto")
        if max_delay:
            self.options = replace(self.options, max_delay="auto")
        self.scales.set_options(self.options)

    def _follow(self, sample: int) -> None:
        """Bring the work of each sample into line with the outputs' supervisors."""
        scales, tracker = self.scales, self.tracker
        for output, name in zip(scales.outputs, self.signals.outputs, strict=True):
            if change := output.supervisor.change:
                self._tell("change", change.told(self.signals.inputs, name), sample)
                output.supervisor.change = None
        tracker.follow(scales)
        doubting = any(output.supervisor.phase == "doubting" for output in scales.outputs)
        learns = tracker.method.learns and scales.sound and not scales.coasting
        self.learning = learns or (tracker.tracking and not doubting)
        horizon = longest_horizon(tracker.validated_fits)
        self.ranges.patience = max(FAULT_HORIZONS * horizon, LEAST_FAULT) if horizon else 0

    def _assessments(self) -> list[Assessment]:
        assessments = []
        testable = not (self.lacking or self.checks.still_loop(self.scales))
        for bounded, output in zip(
            self.tracker.bounded_models(), self.scales.outputs, strict=False
        ):
            misplaced = self.options.delay != "auto" and bounded.wrong_delays()
            usable = output.supervisor.phase == "watching" and bounded.validated.usable
            within = self.options.tolerance if usable and testable and not misplaced else -math.inf
            assessments.append(Assessment(bounded, output.as_of_now(bounded), within))
        return assessments

    def _assess(self, sample: int, judged: bool, moved: bool) -> tuple[bool, int]:
        """Set the flag and the reasons. Returns whether there is news, and the samples to wait."""
        was_converged, old_reasons, lacked = self.converged, self.reasons, self.lacking
        moving = self.learning or self.tracker.never_forgets
        absent = self._find_lacking(sample)
        heard = judged or self.lacking != lacked
        wait = ASSESS_EVERY * self.scales.slowest.stride
        if heard or moved or not (absent or (self.converged and not moving)):
            assessments = self._assessments()
            room = HYSTERESIS if moving and not self.converged else 1.0
            within = [each.bounded.bound <= room * each.within for each in assessments]
            self.converged = bool(within) and all(within)
            self.reasons = self.lacking or self._explain(assessments)
            if self.converged and moving:
                wait = max(1, round(wait * min(map(_room_left, assessments)) ** 3))
            if self.converged and not was_converged:
                bound = error_figure(max(each.bounded.bound for each in assessments))
                again = " again" * bool(self.drift.baseline)
                text = f"The model has converged{again}, to within {bound}."
                self._tell("converged", text, sample)
            if moved:
                self._model = None
            if heard or self.converged != was_converged:
                self._model = None
                self._watch_drift(assessments, sample)
        news = judged or moved or self.converged != was_converged or self.reasons != old_reasons
        if not moving:  # Only the reasons can change, and the longer they stand the less likely.
            self.calm = 0 if news else self.calm + 1
            wait *= LEVEL_CHECKS if self.converged else min(1 + self.calm**2, CALM_CHECKS)
        # After a gap the plant may stand anywhere, and its monitor is not yet testing.
        monitors = (output.supervisor.monitor for output in self.scales.outputs)
        held_off = any(monitor and monitor.held_off for monitor in monitors)
        for fit in self.tracker.validated_fits:
            level_matters = fit.depends_on_level or fit.level_error > fit.random_error / 2
            if (fit.point and level_matters) or held_off:
                wait = min(wait, max(int(RECENT * fit.horizon), LEAST_WAIT))
        return news, 1 if absent else wait

    def _find_lacking(self, sample: int) -> bool:
        """Set `lacking`. True if a signal is silent or far out of its range."""
        signals, ranges = self.signals, self.ranges
        ranges.silence = max(LEAST_SILENCE, *(v.horizon for v in self.tracker.validated_fits), 0)
        names = signals.inputs + signals.outputs + signals.states
        for j, on_change in enumerate(self.checks.on_change, len(signals.inputs)):
            if on_change and ranges.last_read[j] >= 0:  # Its silence is a reading too.
                ranges.last_read[j] = sample
        reads = zip(names, np.asarray(ranges.last_read).tolist(), strict=True)
        silent = [name for name, read in reads if read < sample - ranges.silence]
        faulty = {names[signal]: ranges.first_refused[signal] for signal in ranges.faulty()}
        states = zip(signals.outputs, self.scales.outputs, strict=True)
        blind = [name for name, output in states if output.supervisor.blind]
        lacking = no_data(silent, faulty) or untested(blind, signals.inputs)
        for reason in lacking:
            if reason.code == "bad_readings" and reason not in self.lacking:
                self._tell(reason.code, reason.text, sample)
        self.lacking = lacking
        return bool(silent or faulty)

    def _explain(self, assessments: list[Assessment]) -> list[Reason]:
        checks, scales = self.checks, self.scales
        setpoint = "still" if checks.setpoint_still(scales) else "moved"
        setpoint = setpoint if checks.moves.has_setpoint() else "none"
        controlled = checks.moves.controlled or any(checks.governed)
        outputs = [
            OutputSituation(
                name,
                output.supervisor.phase,
                output.supervisor.window,
                None if output.supervisor.coasting else output.latest,
                assessments[j] if assessments else None,
            )
            for j, (name, output) in enumerate(
                zip(self.signals.outputs, scales.outputs, strict=True)
            )
        ]
        loop = LoopSituation(scales.finest.window, setpoint, controlled)
        fits = self.tracker.validated_fits if scales.sound else []
        bands = enumerate(zip(self.signals.inputs, checks.bands, strict=True))
        sizes = {
            name: band or max((fit.backlash(i) for fit in fits), default=0.0)
            for i, (name, band) in bands
        }
        sticking = [valve_sticks(name, size) for name, size in sizes.items() if size]
        return sticking + explain(loop, outputs, self.signals, self.options, self.converged)

    def _watch_drift(self, assessments: list[Assessment], sample: int) -> None:
        models = [each.bounded for each in assessments]
        usable = self.scales.sound and all(model.validated.usable for model in models)
        if not (models and usable and (self.converged or self.drift.baseline)):
            return
        if not (self.converged or self.drift.settled):
            # The method may be far off or biased, so only a trusted free fit can speak for now.
            if not self.scales.watching:
                return
            models = [BoundedModel.of(m.validated.best.plant, m.validated) for m in models]
            assessments = [Assessment(model, model, -math.inf) for model in models]
        choose_baseline(self.drift, models, self.converged)
        if not (there := at_baseline(self.drift, self.scales, models)):
            return
        self.drift.drop_outgrown(there, sample)
        pairs = zip(there, assessments, strict=True)
        assessments = [a if m is a.bounded else Assessment(m, m, a.within) for m, a in pairs]
        models, paths = there, build.paths(assessments, self.signals)
        if self.converged:
            self.drift.sharpen(models, paths, sample, self.scales.slowest.memory)
        if event := self.drift.check(models, paths):
            self._tell(*event, sample)

    def _tell(self, kind: str, text: str, sample: int) -> None:
        self.events = [*self.events[1 - MOST_EVENTS :], Event(kind, text, sample)]


def _room_left(assessment: Assessment) -> float:
    """The share of the way to the tolerance that a moving model has not used up."""
    bounded, within = assessment.bounded, assessment.within
    if bounded.bound >= within:
        return 0.0
    return (within - bounded.bound) / (within - bounded.validated.bound)
