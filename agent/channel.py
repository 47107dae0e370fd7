"""One plant: its readings go through the aligner and the estimator, and come out as messages."""

import logging
import math

from ..config import ChannelSettings, PublishSettings
from ..estimators import Estimator, Reason
from .checkpoints import likeness
from .checkpoints.format import Checkpoint, Learnt
from .diagnosis import Diagnosis
from .enable import Gate, for_alignment
from .ingest.aligner import Aligner
from .ingest.reader import Reading, is_timed
from .ingest.tally import Tally
from .log_limit import LogLimit
from .messages import Outlet, Phase
from .publisher import VALID_FOR, Publisher
from .resumption import Absence
from .rows import RowReader
from .trouble_log import TroubleLog

STATUS_EVERY = 5.0  # Seconds.
REVIEW_EVERY = 1.0
REPUBLISH_EVERY = VALID_FOR / 3
_CHECK_EVERY = 32  # Samples.
_SETTLE_AFTER_PAUSE = 128  # Samples until the outputs' spacing is that of the running plant.

COMMANDS = ("reset", "pause", "resume", "rebaseline")
_HELD = Reason("paused", "A `pause` command holds the channel until `resume`. The model is kept.")

log = logging.getLogger(__name__)


class Channel:
    """Pure: `now` is monotonic time, given by the caller. A replay has no `agent` and ignores it.

    `take`, `skip` and `clock_stepped` are for the aligner to call.
    """

    def __init__(
        self,
        name: str,
        settings: ChannelSettings,
        publish: PublishSettings,
        outlet: Outlet,
        agent: str | None,
        log_limit: LogLimit | None = None,
    ) -> None:
        self.name, self.settings, self.publish = name, settings, publish
        self.live = agent is not None
        self.publisher = Publisher(f"{publish.prefix}/{name}", outlet, agent)
        self.timed = [not self.live or is_timed(signal) for _, _, signal in settings.signals()]
        self.tally = Tally(len(self.timed))
        self._rows = RowReader(settings, self.tally)
        self.phase: Phase = "waiting"
        self.reasons: list[Reason] = []
        self.notices: list[Reason] = []  # The owner's, shown among the reasons.
        self.due = -math.inf  # When `tick` next has something to do.
        self.readings_learnt = 0  # Moves whenever there is something new to save.
        self.save_soon = False  # Something is worth a checkpoint ahead of the interval.
        self._drifted = self._stopped = self._held = False
        self._status_at = self._parameters_at = self._reviewed_at = -math.inf
        self._withheld: int  # Samples of the pause under way.
        self._missed_in_pauses: int
        self._absence: Absence | None
        self._afresh: Reason | None  # Why an earlier run's model was not taken up.
        self._state_due: float = 0  # A sample number, or never.
        self._log = TroubleLog(name, log_limit or LogLimit())
        self._begin()

    @property
    def counts(self) -> dict[str, int]:
        """Readings used, and refused by cause."""
        counts = dict(self.tally.counts)
        for cause, count in self.estimator.counts.items() if self.estimator else ():
            if count := count - (self._missed_in_pauses if cause == "missing" else 0):
                counts[cause] = counts.get(cause, 0) + count
        return counts

    def start(self, now: float) -> None:
        self.tally.now = self._log.started_at = now
        self._review()

    def checkpoint(self) -> Checkpoint:
        """A copy of all that a later run needs, which shares nothing with the channel."""
        estimator, publisher, learnt = self.estimator, self.publisher, None
        if estimator is not None and publisher.time is not None:
            learnt = Learnt(
                settings=likeness.describe(self.settings),
                period=estimator.signals.period,
                epoch=publisher.epoch,
                time=publisher.time,
                dates=dict(publisher.dates),
                counts=dict(self.tally.counts),
                withheld=self._withheld,
                missed_in_pauses=self._missed_in_pauses,
                check_from=self._check_from,
                disabled=self._gate is not None and self._gate.shut,
                has_converged=self._has_converged,
                place=self.aligner.whereabouts(),
                estimator=estimator.snapshot(),
            )
        return Checkpoint(channel=self.name, paused=self._held, learnt=learnt)

    def restore(self, checkpoint: Checkpoint, now: float) -> None:
        """Before `start`. Raises ValueError, and is as new, if the checkpoint makes no sense."""
        self.tally.now, learnt = now, checkpoint.learnt
        if learnt is not None:
            if change := likeness.obstacle(learnt, self.settings):
                self.explain_fresh_start(f"The settings have changed: {change}.")
            else:
                try:
                    self._take_up(learnt, now)
                except Exception as error:
                    self._begin()
                    raise ValueError(f"its contents do not fit together: {error}") from error
                text = f"The channel goes on from sample {self.publisher.sample} of a checkpoint."
                self.publisher.event("restored", text)
        self._held = checkpoint.paused

    def explain_fresh_start(self, why: str) -> None:
        """What an earlier run learnt is of no use. The status says so until there is a flag."""
        self._afresh = Reason("afresh", f"{why} The channel starts afresh.")
        self.publisher.event("restart", self._afresh.text)
        log.warning("%s: %s", self.name, self._afresh.text)

    def command(self, name: str, now: float) -> None:
        """Obey one of `COMMANDS`, and answer with an event of the same name."""
        if name not in COMMANDS:
            raise ValueError(f"{name!r} is not a command")
        self.tally.now, self.save_soon = now, True
        if name == "reset":
            self._start_afresh("A command has discarded the model and the baseline.", name)
            return
        self.publisher.event(name, self._rebaseline() if name == "rebaseline" else self._hold(name))
        self._review(everything=True)

    def receive(self, readings: list[Reading], retained: bool, now: float) -> None:
        """The readings of one message."""
        self.tally.now = now
        try:
            if self._absence:
                self._absence.hear(readings, retained, self.aligner)
            if self._gate:
                self._gate.hear(readings, now)
            self.aligner.feed(readings, now, retained)
        except Exception as error:
            self._recover(error)
        if self._period_is_wrong:
            self._start_afresh("The first output has changed its rate, so the period has too.")

    def row(self, time: float, values: list[float]) -> None:
        """One row of a table, in the order of `settings.signals()`. An empty cell is NaN."""
        self.receive(self._rows.read(time, values), False, time)

    def interrupt(self) -> None:
        """The link to the broker was lost."""
        self.aligner.interrupt()

    def tick(self, now: float) -> None:
        if not self.live:
            return
        self.tally.now = now
        try:
            self.aligner.tick(now)
            if now >= self._reviewed_at + REVIEW_EVERY:
                self._reviewed_at = now
                self._keep_watch(now)
        except Exception as error:
            self._recover(error)
        self.due = min(self._reviewed_at + REVIEW_EVERY, now + self.aligner.tick_interval)

    def republish(self, now: float) -> None:
        """The retained messages again, for a broker that may have lost them."""
        self.tally.now = now
        try:
            self._keep_watch(now, everything=True)
        except Exception as error:
            self._recover(error)

    def close(self, now: float) -> None:
        if self.live:
            self.tally.now = now
        try:
            self.aligner.close()
            self._stopped = self.live
            self._review(everything=True)
        except Exception as error:
            self._recover(error)

    def take(
        self, time: float, applied: list[float], y: list[float], u: list[float] | None
    ) -> None:
        estimator = self.estimator or self._make_estimator(time)
        disabled = self._gate and not self._gate.admits(applied, u)
        if self._absence and self._come_back(self._absence, estimator, time, y):
            applied = [math.nan] * len(applied)
        if disabled or self._held:
            self._pause(estimator, time, 1)
            return
        if self._withheld:
            self._resume(estimator)
        estimator.apply(applied)
        news = estimator.observe(y) if u is None else estimator.observe(y, u)
        measured = not math.isnan(y[0])
        self.readings_learnt += measured
        sample = self._after_sample(estimator, time, news, measured)
        if sample >= self._state_due:
            self._state_due = sample + self._state_every
            outputs = y[: len(self.settings.outputs)]  # Measured states follow them.
            self.publisher.state(estimator, outputs, self.phase == "converged")

    def skip(self, time: float, samples: int) -> None:
        if self.estimator is not None and self._paused:
            self._pause(self.estimator, time, samples)
        elif self.estimator is not None:
            self._resume(self.estimator)
            self.estimator.skip(samples)
            self._after_sample(self.estimator, time, True, False)

    def clock_stepped(self, seconds: float) -> None:
        self.publisher.event("clock", f"The timestamps went back by about {seconds:.0f} s.")

    @property
    def _paused(self) -> bool:
        return self._held or (self._gate is not None and self._gate.shut)

    def _hold(self, name: str) -> str:
        was, self._held = self._held, name == "pause"
        if was == self._held:
            return "The channel was paused already." if was else "No command had paused it."
        if self._held:
            return "Learning is paused until `resume`, and the model is kept."
        if self.estimator is not None and self._absence is None:
            self._absence = Absence(Reason("starting", "Waiting for a sample after the pause."))
        return "The pause is lifted."

    def _rebaseline(self) -> str:
        if self.estimator is not None:
            self.estimator.rebaseline()
            if (model := self.estimator.model) and model.baseline:
                return "Drift is now measured from the present model."
        return "Drift will be measured from the next model that converges."

    def _take_up(self, learnt: Learnt, now: float) -> None:
        estimator, publisher = likeness.estimator_for(learnt, self.settings), self.publisher
        place = learnt.place if likeness.aligned_alike(learnt, self.settings) else None
        self.aligner.given_period = learnt.period
        if place is not None:
            self.aligner.return_to(place, learnt.period, now)
        if self._gate:
            self._gate.carry_on(learnt.disabled, now)
        self._absence = Absence.since(learnt.time, place)
        self._use(estimator)
        self._withheld, self._missed_in_pauses = learnt.withheld, learnt.missed_in_pauses
        self._check_from, self._has_converged = learnt.check_from, learnt.has_converged
        self.tally.counts.update(learnt.counts)
        publisher.epoch, publisher.dates = learnt.epoch, dict(learnt.dates)
        publisher.time, publisher.sample = learnt.time, estimator.sample + learnt.withheld

    def _come_back(
        self, absence: Absence, estimator: Estimator, time: float, y: list[float]
    ) -> bool:
        """Whether this is the first sample on a new grid, so that the input before is unknown."""
        missed = absence.samples_missed(self.aligner.unix_time(time), self.aligner.period)
        if missed and (self._withheld or self._paused):
            self._withheld += missed
        elif missed:
            estimator.skip(missed)
        if absence.is_fresh(time) and not (math.isnan(y[0]) or self.aligner.any_silent()):
            self._absence = None
        return missed is not None

    def _pause(self, estimator: Estimator, time: float, samples: int) -> None:
        """Samples pass that the estimator is not to see. It is told of them when they end."""
        self._withheld += samples
        self._stale = self._stalled = False
        self._sampled_at = self.tally.now
        self.publisher.time = self.aligner.unix_time(time)
        self.publisher.sample = estimator.sample + self._withheld
        if self.phase != "paused" or (not self.live and self._withheld == samples):
            self._review()

    def _resume(self, estimator: Estimator) -> None:
        if self._withheld:
            missing = estimator.missing
            estimator.skip(self._withheld)
            self._missed_in_pauses += estimator.missing - missing
            self._withheld, self._check_from = 0, estimator.sample + _SETTLE_AFTER_PAUSE

    def _begin(self) -> None:
        self.aligner = Aligner(for_alignment(self.settings), self.timed, self.tally, self)
        self.diagnosis = Diagnosis(self.settings, self.aligner, self.live)
        self._gate = Gate(self.aligner) if self.settings.enable else None
        self._withheld = self._missed_in_pauses = self._check_from = 0
        self.estimator: Estimator | None = None
        self.publisher.sample = None
        self._absence = self._afresh = None
        self._has_converged = False
        self._stale = self._stalled = self._period_is_wrong = False
        self._sampled_at = math.inf
        self._parameters_due = self._parameters_every = self._state_every = 0
        self._state_due = 0 if self.publish.state else math.inf

    def _make_estimator(self, time: float) -> Estimator:
        settings = self.settings
        estimator = Estimator(
            inputs=list(settings.inputs),
            outputs=list(settings.outputs),
            period=self.aligner.period,
            options=settings.estimator,
            states=list(settings.states),
        )
        self._use(estimator)
        self.publisher.begin_epoch(self.aligner.unix_time(time))
        return estimator

    def _use(self, estimator: Estimator) -> None:
        self.estimator, period = estimator, estimator.signals.period
        self._parameters_every = int(self.publish.parameters_interval / period + 1e-6)
        self._state_every = math.ceil(self.publish.state_interval / period - 1e-6)

    def _after_sample(self, estimator: Estimator, time: float, news: bool, measured: bool) -> int:
        aligner, publisher, sample = self.aligner, self.publisher, estimator.sample
        publisher.time, publisher.sample = aligner.unix_time(time), sample
        self._sampled_at = self.tally.now
        stale = aligner.any_silent() or (self._stale and not measured)
        if stale != self._stale or (self._stalled and measured):
            self._stale, self._stalled, news = stale, self._stalled and not measured, True
        if sample % _CHECK_EVERY == 0:
            if sample >= self._check_from:
                self._period_is_wrong = aligner.period_is_wrong(self.phase == "converged")
            news = news or sample == 0 or not self.live  # A replay has no ticks to review on.
        if news or self.phase in ("paused", "waiting"):
            self._review()
        if sample >= self._parameters_due:
            self._publish_parameters()
        return sample

    def _keep_watch(self, now: float, everything: bool = False) -> None:
        """What the gateway's clock decides."""
        if self._gate:
            self._gate.watch(now, self._sampled_at)
        if now - self._sampled_at > self.aligner.patience() and not self._paused:
            self._stale = self._stalled = True
        self._review(everything)
        if now >= self._parameters_at + REPUBLISH_EVERY:
            self._publish_parameters()
        if now >= self._status_at + STATUS_EVERY:
            self._publish_status()

    def _review(self, everything: bool = False) -> None:
        """Publish whatever has changed."""
        estimator, publisher = self.estimator, self.publisher
        was, before = self.phase, (self.phase, self._drifted, self.reasons)
        self.phase = phase = self._phase()
        self._drifted = estimator is not None and estimator.drifted
        if phase == "converged":
            self.save_soon |= not self._has_converged
            self._has_converged, self._afresh = True, None
        trouble = self._trouble()
        self.reasons = trouble + (estimator.reasons if estimator and phase != "paused" else [])
        self.reasons += [self._afresh, *self.notices] if self._afresh else self.notices
        if estimator is not None:
            if everything or phase != was or estimator.revision != publisher.revision:
                self._publish_parameters()
            for event in estimator.take_events():
                publisher.event(event.type, event.text)
        if phase == "stale" and was != "stale" and not self._stopped:
            publisher.event("stale", f"The data has stopped. {trouble[0].text}")
        if everything or before != (phase, self._drifted, self.reasons):
            self._publish_status()

    def _phase(self) -> Phase:
        if self._stopped:
            return "stale"
        if self._paused:
            return "paused"
        if self.estimator is None:
            return "waiting"
        if self._absence:
            return "stale" if self._stalled else "waiting"
        if self.phase in ("waiting", "paused") and any(
            math.isnan(heard) for heard in self.tally.heard
        ):
            return "waiting"
        if self._stale:
            return "stale"
        return "converged" if self.estimator.converged else "learning"

    def _trouble(self) -> list[Reason]:
        """What is wrong on the way to the estimator."""
        if self._stopped:
            return [Reason("stopped", "The agent has stopped.")]
        if self._held:
            return [_HELD]
        trouble = self.diagnosis.trouble(self.phase, self._stalled, self._gate)
        crossing_gap = self._absence and self._sampled_at == self.tally.now  # No device's fault.
        if self.live and not crossing_gap:
            self._log.tell(trouble, self.phase, self.tally.now)
        if self._absence and self.phase == "waiting":
            return [*trouble, self._absence.reason]
        return trouble

    def _publish_parameters(self) -> None:
        estimator, now = self.estimator, self.tally.now
        fresh = not (self._stale or self._stopped or self._paused or self._absence)
        wall = now + self.tally.wall_offset
        if estimator is not None and (model := estimator.model) is not None:
            converged = self.phase == "converged"
            self.publisher.parameters(model, estimator.verified_sample, converged, fresh, wall)
            self._parameters_at = now
            self._parameters_due = estimator.sample + max(1, self._parameters_every)

    def _publish_status(self) -> None:
        self._status_at = self.tally.now
        self.publisher.status(self.phase, self._drifted, self.counts, self.reasons)

    def _recover(self, error: Exception) -> None:
        self._start_afresh(f"An internal error occurred: {error!r}.")
        self._log.error(error, self.tally.now)

    def _start_afresh(self, why: str, event: str = "restart") -> None:
        now, levels = self.tally.now, self.aligner.levels
        self.publisher.repeat_parameters(False, now + self.tally.wall_offset)
        self.publisher.event(event, f"{why} The channel starts afresh.")
        self._begin()
        readings = [(math.nan, signal, level) for signal, level in levels.items()]
        if self._gate:
            self._gate.hear(readings, now)
        self.aligner.feed(readings, now)
        self._review(everything=True)
