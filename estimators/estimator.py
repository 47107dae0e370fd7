"""The estimator that the daemon and the library's users drive."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from . import description
from .core.snapshot import capture, rebuild
from .description import Signals, Standing
from .drift import Drift
from .follower import Follower
from .model import Baseline, Event, Model, Reason
from .options import OptionError, Options
from .realisation import shift_states
from .reasons import explain, no_data
from .stream import DISTURBANCE, FILTERED, INNOVATION, Stream
from .trust.claim import Claim
from .trust.panel import Panel
from .trust.study import USUAL_EFFORT

# Samples between two looks at a model that moves with every sample, or is not converged.
ASSESS_EVERY = 25
# A signal is silent after a horizon without a reading, and at least this many samples.
LEAST_SILENCE = 30
MOST_EVENTS = 100
NEVER = 2**50


class Estimator(Stream):
    """Estimates a plant's parameters and states, one sample at a time.

    Call `observe(y)` and then `apply(u)` once for each period, or `update(u, y)` for both.
    `inputs` and `outputs` are the signals' names, or how many there are. `period` is in seconds.
    Measured `states`, for the one method that uses them, follow the outputs in y.
    """

    def __init__(
        self,
        inputs: Sequence[str] | int = 1,
        outputs: Sequence[str] | int = 1,
        period: float = 1.0,
        options: Options | None = None,
        *,
        states: Sequence[str] | int = 0,
    ) -> None:
        self.options = options = options or Options()
        if not isinstance(period, int | float) or not 0 < period < math.inf:
            raise OptionError("period", f"must be a number of seconds above 0, not {period!r}")
        self.signals = signals = Signals(
            _names(inputs, "u", "inputs"),
            _names(outputs, "y", "outputs"),
            _names(states, "x", "states"),
            float(period),
        )
        counts = len(signals.inputs), len(signals.outputs), len(signals.states)
        options.check_signals(*counts)
        self.follower = Follower(options, signals.period, signals.states)
        self.panel = Panel(options, signals.period, counts, not self.follower.method.seeded)
        super().__init__(self.panel.window, len(signals.outputs), options.feedthrough)
        self.always_learning = self.follower.never_forgets
        self.watch = Drift(options.drift_threshold, signals.period)
        self.effort = USUAL_EFFORT
        self.revision = 0
        self.converged = False
        self.silent: list[str] = []
        self.events: list[Event] = []
        self.reasons = [Reason("too_little_data", "No samples have been taken yet.")]
        self.restored()

    def restored(self) -> None:
        self._model: Model | None = None
        self._model_sample = -1

    @property
    def model(self) -> Model | None:
        """The best model there is, or None before the first. It is never changed in place."""
        if self.blocks and (not self._model or self._model_sample < self.learnt):
            with np.errstate(all="ignore"):
                parts = self.signals, self.follower, self.watch, self.converged
                self._model = description.model(self._standings(), *parts)
            self._model_sample = self.sample
        return self._model

    @property
    def x(self) -> list[float]:
        """The estimate of x(k) given y(k), in the coordinates of `model.state_space`."""
        return self._states()

    @property
    def u(self) -> list[float]:
        """The latest inputs that were used."""
        return self._inputs()

    @property
    def y_filtered(self) -> list[float]:
        """The outputs without the sensors' noise."""
        return self._outputs(FILTERED)

    @property
    def disturbance(self) -> list[float]:
        """y_filtered - y0 - C x - D w."""
        return self._outputs(DISTURBANCE)

    @property
    def innovation(self) -> list[float]:
        """The outputs less their prediction."""
        return self._outputs(INNOVATION)

    @property
    def drifted(self) -> bool:
        return self.watch.drifted

    @property
    def baseline(self) -> Baseline | None:
        return self.watch.baseline

    @property
    def verified_sample(self) -> int | None:
        """The last sample that could have spoken against the model."""
        return self.verified if self.verified >= 0 else None

    @property
    def counts(self) -> dict[str, int]:
        """Readings that were not used, by cause."""
        return {"missing": self.missing, "wild": self.wild, "invalid": self.invalid}

    def work_ahead(self) -> bool:
        """Use idle time for a small step of the next sample's work. False once there is none.

        No result depends on whether it is called. Only a `studying` estimator has such work.
        """
        with np.errstate(all="ignore"):
            return self.panel.work_ahead(self.effort)

    def take_events(self) -> list[Event]:
        events, self.events = self.events, []
        return events

    def rebaseline(self) -> None:
        """Measure drift from the present model, or if that is not converged from the next."""
        self.watch = Drift(self.options.drift_threshold, self.signals.period)
        self._model = None
        with np.errstate(all="ignore"):
            self._watch_drift(self._standings())

    def baseline_snapshot(self) -> dict[str, Any] | None:
        """The baseline and its alarm, if there is one, as data for `inherit_baseline`."""
        return self.watch.bequeath(self.sample) if self.baseline else None

    def inherit_baseline(self, snapshot: dict[str, Any]) -> None:
        """Measure drift from an earlier estimator's baseline. Only the signals must be the same."""
        signals, threshold = self.signals, self.options.drift_threshold
        ends = [(u, y) for y in signals.outputs for u in signals.inputs]
        self.watch, self._model = Drift.inherit(snapshot, ends, threshold, signals.period), None

    def set_thresholds(self, tolerance: float, drift_threshold: float) -> None:
        """Change the two options that judge a model, and keep all that has been learnt."""
        options = replace(self.options, tolerance=tolerance, drift_threshold=drift_threshold)
        if tolerance != self.options.tolerance:
            self.converged, self.due_sample, self._model = False, 0, None  # It is earned again.
        self.options = self.follower.options = options
        self.watch.threshold = drift_threshold
        for referee in self.panel.referees:  # A study under way ends as it began.
            referee.tolerance = referee.schedule.tolerance = tolerance

    def snapshot(self) -> dict[str, Any]:
        """All that the estimator knows, as data that JSON can carry."""
        return capture(self)

    @staticmethod
    def restore(snapshot: dict[str, Any]) -> "Estimator":
        """An estimator that goes on exactly as the snapshot's would have."""
        estimator = rebuild(snapshot)
        if not isinstance(estimator, Estimator):
            raise ValueError("the snapshot is not of an estimator")
        return estimator

    def _attend(self) -> bool:
        window, news = self.window, False
        with np.errstate(all="ignore"):
            cuts = window.cuts
            judged = self.panel.attend(self.effort)
            if window.cuts != cuts and window.count in window.cuts:
                for block in self.blocks:
                    block.relevel()
            if judged:
                self._follow()
            if judged or self.sample >= self.due_sample:
                news = self._assess(judged)
        self.due_fresh = self.panel.due
        self.studying = not self.due_fresh
        return news

    def _follow(self) -> None:
        """Bring the work of each sample into line with the referees."""
        panel, follower = self.panel, self.follower
        for referee, output in zip(panel.referees, self.signals.outputs, strict=True):
            if referee.change:
                self._tell("change", referee.change.told(self.signals.inputs, output))
                referee.change = None
        follower.follow(panel)
        self.monitors = [referee.monitor for referee in panel.referees]
        self.verifying = panel.horizon if panel.watching and not panel.coasting else 0
        self.learning = follower.method.learns and panel.sound and not panel.coasting
        if follower.blocks is not self.blocks and follower.blocks:
            self.blocks, self.shifts = follower.blocks, shift_states(follower.blocks)
            self.revision, self.y0 = follower.revision, np.array(follower.y0)

    def _standings(self) -> list[Standing]:
        standings = []
        for claim, referee in zip(self.follower.claims(), self.panel.referees, strict=False):
            misplaced = self.options.delay != "auto" and claim.wrong_delays()
            usable = referee.phase == "watching" and claim.verdict.usable and not self.silent
            within = self.options.tolerance if usable and not misplaced else -math.inf
            standings.append(Standing(claim, referee.update(claim), within))
        return standings

    def _assess(self, judged: bool) -> bool:
        """Set the flag and the reasons. True if there is news."""
        before = (self.converged, self.silent, self.reasons)
        self._find_silent()
        moving = self.learning or self.always_learning
        heard = judged or self.silent != before[1]
        if heard or not (self.silent or (self.converged and not moving)):
            standings = self._standings()
            # A model that moves with every sample needs some room, or its flag would flutter.
            room = 0.9 if moving and not self.converged else 1.0
            self.converged = all(s.claim.bound <= room * s.within for s in standings) and bool(
                standings
            )
            claims = [standing.claim for standing in standings]
            self.reasons = no_data(self.silent) or explain(
                self.panel, claims, self.signals, self.options, self.converged
            )
            if self.converged and not before[0]:
                bound = 100 * max(claim.bound for claim in claims)
                self._tell("converged", f"The model has converged, to within {bound:.1f} %.")
            if heard or self.converged != before[0]:
                self._model = None
                self._watch_drift(standings)
        steady = self.converged and not moving
        self.due_sample = self.sample + (1 if self.silent else NEVER if steady else ASSESS_EVERY)
        return judged or before != (self.converged, self.silent, self.reasons)

    def _find_silent(self) -> None:
        signals, last_read = self.signals, np.asarray(self.last_read).tolist()
        self.silence = max(LEAST_SILENCE, *(v.horizon for v in self.follower.verdicts), 0)
        oldest = self.sample - self.silence
        names = signals.inputs + signals.outputs + signals.states
        self.silent = [name for name, read in zip(names, last_read, strict=True) if read < oldest]

    def _watch_drift(self, standings: list[Standing]) -> None:
        claims = [standing.claim for standing in standings]
        usable = self.panel.sound and all(claim.verdict.usable for claim in claims)
        if not (claims and usable and (self.converged or self.baseline)):
            return
        if not (self.converged or self.watch.settled):
            # The method may be far off or biased, so only a trusted free fit can speak for now.
            if not self.panel.watching:
                return
            claims = [Claim.of(claim.verdict.best.plant, claim.verdict) for claim in claims]
            standings = [Standing(claim, claim, -math.inf) for claim in claims]
        paths = description.paths(standings, self.signals)
        if self.converged:
            self.watch.sharpen(claims, paths, self.sample, self.panel.memory)
        if event := self.watch.check(claims, paths):
            self._tell(*event)

    def _tell(self, kind: str, text: str) -> None:
        self.events = [*self.events[1 - MOST_EVENTS :], Event(kind, text, self.sample)]


def _names(signals: Sequence[str] | int, letter: str, key: str) -> list[str]:
    if isinstance(signals, int):
        return [letter] if signals == 1 else [f"{letter}{i + 1}" for i in range(signals)]
    names = [signals] if isinstance(signals, str) else list(signals)
    if len(set(names)) < len(names):
        raise OptionError(key, f"each needs a name of its own: {names}")
    return names
