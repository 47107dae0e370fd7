"""One plant: its readings go through the aligner and the estimator, and come out as messages."""

import logging
import math
import sys

from ..config import ChannelSettings, PublishSettings
from ..estimators import Estimator, Reason
from .diagnosis import Diagnosis
from .ingest.aligner import Aligner
from .ingest.reader import Reading
from .ingest.tally import Tally
from .messages import Outlet, Phase
from .publisher import VALID_FOR, Publisher

STATUS_EVERY = 5.0  # Seconds.
REVIEW_EVERY = 1.0
REPUBLISH_EVERY = VALID_FOR / 3
LOG_EVERY = 300.0  # For each kind of trouble.
_TROUBLE_LASTS = 30.0  # Seconds for which a refused reading stays among the reasons, at the least.
_CHECK_EVERY = 32  # Samples.
_FINITE = (-sys.float_info.max, sys.float_info.max)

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
    ) -> None:
        self.name, self.settings, self.publish = name, settings, publish
        self.live = agent is not None
        self.publisher = Publisher(f"{publish.prefix}/{name}", outlet, agent)
        self.timed = [not self.live or bool(signal.time) for _, _, signal in settings.signals()]
        self._ranges = [signal.range or _FINITE for _, _, signal in settings.signals()]
        self.tally = Tally(len(self.timed))
        self.phase: Phase = "waiting"
        self.reasons: list[Reason] = []
        self.due = -math.inf  # When `tick` next has something to do.
        self._drifted = self._stopped = False
        self._started_at = self._status_at = self._parameters_at = self._reviewed_at = -math.inf
        self._state_due: float = 0  # A sample number, or never.
        self._logged_at: dict[str, float] = {}
        self._begin()

    @property
    def counts(self) -> dict[str, int]:
        """Readings used, and refused by cause."""
        counts = dict(self.tally.counts)
        for cause, count in self.estimator.counts.items() if self.estimator else ():
            if count:
                counts[cause] = counts.get(cause, 0) + count
        return counts

    def start(self, now: float) -> None:
        self.tally.now = self._started_at = now
        self._review()

    def receive(self, readings: list[Reading], retained: bool, now: float) -> None:
        """The readings of one message."""
        self.tally.now = now
        try:
            self.aligner.feed(readings, now, retained)
        except Exception as error:
            self._recover(error)
        if self._period_is_wrong:
            self._start_afresh("The first output has changed its rate, so the period has too.")

    def row(self, time: float, values: list[float]) -> None:
        """One row of a table: inputs, outputs and states, with NaN for an empty cell."""
        # An empty cell may only mean that its column is slower than the rows. Where the period is
        # known, an output's still marks a sample.
        marks = len(values) if self.settings.period is None else self.aligner.lead
        readings = []
        for signal, value in enumerate(values):
            lowest, highest = self._ranges[signal]
            if lowest <= value <= highest:
                readings.append((time, signal, value))
            elif not math.isnan(value):
                self.tally.refuse("out_of_range", signal, f"{value:g} is outside its `range`")
                readings.append((time, signal, math.nan))
            elif signal >= marks:
                readings.append((time, signal, value))
        self.receive(readings, False, time)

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
        estimator.apply(applied)
        news = estimator.observe(y) if u is None else estimator.observe(y, u)
        sample = self._after_sample(estimator, time, news, not math.isnan(y[0]))
        if sample >= self._state_due:
            self._state_due = sample + self._state_every
            outputs = y[: len(self.settings.outputs)]  # Measured states follow them.
            self.publisher.state(estimator, outputs, self.phase == "converged")

    def skip(self, time: float, samples: int) -> None:
        if self.estimator is not None:
            self.estimator.skip(samples)
            self._after_sample(self.estimator, time, True, False)

    def clock_stepped(self, seconds: float) -> None:
        self.publisher.event("clock", f"The timestamps went back by about {seconds:.0f} s.")

    def _begin(self) -> None:
        self.aligner = Aligner(self.settings, self.timed, self.tally, self)
        self.diagnosis = Diagnosis(self.aligner, self.live)
        self.estimator: Estimator | None = None
        self.publisher.sample = None
        self._stale = self._stalled = self._period_is_wrong = False
        self._sampled_at = math.inf
        self._parameters_due = self._parameters_every = self._state_every = 0
        self._state_due = 0 if self.publish.state else math.inf

    def _make_estimator(self, time: float) -> Estimator:
        settings, period = self.settings, self.aligner.period
        self.estimator = Estimator(
            inputs=list(settings.inputs),
            outputs=list(settings.outputs),
            period=period,
            options=settings.estimator,
            states=list(settings.states),
        )
        self._parameters_every = int(self.publish.parameters_interval / period + 1e-6)
        self._state_every = math.ceil(self.publish.state_interval / period - 1e-6)
        self.publisher.begin_epoch(self.aligner.unix_time(time))
        return self.estimator

    def _after_sample(self, estimator: Estimator, time: float, news: bool, measured: bool) -> int:
        aligner, publisher, sample = self.aligner, self.publisher, estimator.sample
        publisher.time, publisher.sample = aligner.unix_time(time), sample
        self._sampled_at = self.tally.now
        stale = aligner.any_silent() or (self._stale and not measured)
        if stale != self._stale or (self._stalled and measured):
            self._stale, self._stalled, news = stale, self._stalled and not measured, True
        if sample % _CHECK_EVERY == 0:
            self._period_is_wrong = aligner.period_is_wrong(self.phase == "converged")
            news = news or sample == 0 or not self.live  # A replay has no ticks to review on.
        if news:
            self._review()
        if sample >= self._parameters_due:
            self._publish_parameters()
        return sample

    def _keep_watch(self, now: float, everything: bool = False) -> None:
        """What the gateway's clock decides."""
        if now - self._sampled_at > self.aligner.patience():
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
        trouble = self._trouble()
        self.reasons = trouble + (estimator.reasons if estimator else [])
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
        if self.estimator is None:
            return "waiting"
        if self.phase == "waiting" and any(math.isnan(heard) for heard in self.tally.heard):
            return "waiting"
        if self._stale:
            return "stale"
        return "converged" if self.estimator.converged else "learning"

    def _trouble(self) -> list[Reason]:
        """What is wrong on the way to the estimator."""
        if self._stopped:
            return [Reason("stopped", "The agent has stopped.")]
        if self.tally.notes:
            self.tally.forget(max(_TROUBLE_LASTS, self.aligner.patience()))
        trouble = self.diagnosis.reasons(self._stalled, self.phase == "converged")
        if self.phase == "stale" and not trouble:
            trouble.append(Reason("silent", "No reading of the first output has been usable."))
        # At the start, topics that have not spoken yet are no news.
        settled = self.tally.now > self._started_at + _TROUBLE_LASTS or self.phase != "waiting"
        for reason in trouble if self.live else ():
            routine = reason.code == "starting" or (reason.code == "silent" and not settled)
            if not routine and self.may_log(reason.code):
                log.warning("%s: %s", self.name, reason.text)
        return trouble

    def _publish_parameters(self) -> None:
        estimator, now = self.estimator, self.tally.now
        fresh, wall = not (self._stale or self._stopped), now + self.tally.wall_offset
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
        if self.may_log("error"):
            log.error("%s: starting afresh after an internal error", self.name, exc_info=error)

    def _start_afresh(self, why: str) -> None:
        now, levels = self.tally.now, self.aligner.levels
        self.publisher.repeat_parameters(False, now + self.tally.wall_offset)
        self.publisher.event("restart", f"{why} The channel starts afresh.")
        self._begin()
        self.aligner.feed([(math.nan, signal, level) for signal, level in levels.items()], now)
        self._review(everything=True)

    def may_log(self, kind: str) -> bool:
        if self.tally.now < self._logged_at.get(kind, -math.inf) + LOG_EVERY:
            return False
        self._logged_at[kind] = self.tally.now
        return True
