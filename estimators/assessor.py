"""The work that is rarer than a sample: studies, the flag, the reasons and the events."""

import math

import numpy as np

from . import description
from .description import Signals, Standing
from .drift import Drift
from .follower import Follower
from .model import Event, Model, Reason
from .options import Options
from .realisation import shift_states
from .reasons import explain, no_data, untested
from .stream import Stream
from .trust.claim import Claim
from .trust.panel import Panel
from .trust.study import USUAL_EFFORT

# The most samples between two looks at a model that moves with every sample, or is not converged.
ASSESS_EVERY = 25
# A signal is silent after a horizon without a reading, and at least this many samples.
LEAST_SILENCE = 30
MOST_EVENTS = 100
NEVER = 2**50


class Assessor(Stream):
    """Lets the referees work, keeps the method in line with them, and judges its model."""

    def __init__(self, signals: Signals, options: Options) -> None:
        self._signals, self.options = signals, options
        counts = len(signals.inputs), len(signals.outputs), len(signals.states)
        options.check_signals(*counts)
        self._follower = Follower(options, signals.period, signals.states)
        self._panel = Panel(options, signals.period, counts, not self._follower.method.seeded)
        super().__init__(self._panel.window, len(signals.outputs), options.feedthrough)
        self._always_learning = self._follower.never_forgets
        self._watch = Drift(options.drift_threshold, signals.period)
        self.effort = USUAL_EFFORT
        self.revision = 0
        self.converged = False
        self._silent: list[str] = []
        self._events: list[Event] = []
        self.reasons = [Reason("too_little_data", "No samples have been taken yet.")]

    def _restored(self) -> None:
        super()._restored()
        self._model: Model | None = None
        self._model_sample = -1

    def _attend(self) -> bool:
        window, news = self._window, False
        with np.errstate(all="ignore"):
            cuts = window.cuts
            judged = self._panel.attend(self.effort)
            if window.cuts != cuts and window.count in window.cuts:
                for block in self._blocks:
                    block.relevel()
            if judged:
                self._follow()
            if judged or self.sample >= self._due_sample:
                news = self._assess(judged)
        self._due_fresh = self._panel.due
        self.studying = not self._due_fresh
        return news

    def _follow(self) -> None:
        """Bring the work of each sample into line with the referees."""
        panel, follower = self._panel, self._follower
        for referee, output in zip(panel.referees, self._signals.outputs, strict=True):
            if referee.change:
                self._tell("change", referee.change.told(self._signals.inputs, output))
                referee.change = None
        follower.follow(panel)
        self._monitors = [referee.monitor for referee in panel.referees]
        self._verifying = panel.horizon if panel.watching and not panel.coasting else 0
        self._learning = follower.method.learns and panel.sound and not panel.coasting
        if follower.blocks is not self._blocks and follower.blocks:
            self._blocks, self._shifts = follower.blocks, shift_states(follower.blocks)
            self.revision, self._y0 = follower.revision, np.array(follower.y0)

    def _standings(self) -> list[Standing]:
        standings = []
        for claim, referee in zip(self._follower.claims(), self._panel.referees, strict=False):
            misplaced = self.options.delay != "auto" and claim.wrong_delays()
            usable = referee.phase == "watching" and claim.verdict.usable and not self._silent
            trusted = usable and not (misplaced or referee.blind)
            within = self.options.tolerance if trusted else -math.inf
            standings.append(Standing(claim, referee.as_of_now(claim), within))
        return standings

    def _assess(self, judged: bool) -> bool:
        """Set the flag and the reasons. True if there is news."""
        was_converged, old_reasons = self.converged, self.reasons
        self._find_silent()
        moving = self._learning or self._always_learning
        lacking = no_data(self._silent) or untested(self._panel, self._signals)
        heard = judged or lacking != [reason for reason in old_reasons if reason.code == "no_data"]
        wait = ASSESS_EVERY
        if heard or not (self._silent or (self.converged and not moving)):
            standings = self._standings()
            # A model that moves with every sample needs some room, or its flag would flutter.
            room = 0.9 if moving and not self.converged else 1.0
            each = [standing.claim.bound <= room * standing.within for standing in standings]
            self.converged = bool(each) and all(each)
            claims = [standing.claim for standing in standings]
            self.reasons = lacking or explain(
                self._panel, claims, self._signals, self.options, self.converged
            )
            if self.converged:
                wait = min(map(_safe_for, standings))
            if self.converged and not was_converged:
                bound = 100 * max(claim.bound for claim in claims)
                again = " again" * bool(self._watch.baseline)
                self._tell("converged", f"The model has converged{again}, to within {bound:.1f} %.")
            if heard or self.converged != was_converged:
                self._model = None
                self._watch_drift(standings)
        steady = self.converged and not moving
        self._due_sample = self.sample + (1 if self._silent else NEVER if steady else wait)
        return judged or self.converged != was_converged or self.reasons != old_reasons

    def _find_silent(self) -> None:
        signals, last_read = self._signals, np.asarray(self._last_read).tolist()
        self._silence = max(LEAST_SILENCE, *(v.horizon for v in self._follower.verdicts), 0)
        oldest = self.sample - self._silence
        names = signals.inputs + signals.outputs + signals.states
        self._silent = [name for name, read in zip(names, last_read, strict=True) if read < oldest]

    def _watch_drift(self, standings: list[Standing]) -> None:
        claims = [standing.claim for standing in standings]
        usable = self._panel.sound and all(claim.verdict.usable for claim in claims)
        if not (claims and usable and (self.converged or self._watch.baseline)):
            return
        if not (self.converged or self._watch.settled):
            # The method may be far off or biased, so only a trusted free fit can speak for now.
            if not self._panel.watching:
                return
            claims = [Claim.of(claim.verdict.best.plant, claim.verdict) for claim in claims]
            standings = [Standing(claim, claim, -math.inf) for claim in claims]
        paths = description.paths(standings, self._signals)
        if self.converged:
            self._watch.sharpen(claims, paths, self.sample, self._panel.memory)
        if event := self._watch.check(claims, paths):
            self._tell(*event)

    def _tell(self, kind: str, text: str) -> None:
        self._events = [*self._events[1 - MOST_EVENTS :], Event(kind, text, self.sample)]


def _safe_for(standing: Standing) -> int:
    """Samples until the next look at a moving model that has the flag. Fewer, near its limit."""
    claim = standing.claim
    if claim.bound >= standing.within:
        return 1
    room_left = (standing.within - claim.bound) / (standing.within - claim.verdict.bound)
    return max(1, round(ASSESS_EVERY * room_left**3))
