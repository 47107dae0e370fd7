"""Builds one channel's messages and hands them to the outlet. The channel decides when."""

import math
from dataclasses import replace
from typing import Any

from ..estimators import Estimator, Model, Reason
from . import messages
from .messages import Outlet, Phase, encode

VALID_FOR = 30.0  # Seconds for which a consumer may act on a model.

Dates = dict[str, tuple[int, float]]  # Samples with their times, by what happened at them.


def date(dates: Dates, what: str, sample: int, period: float, latest: tuple[int, float]) -> float:
    """A sample's time, worked out once while it is recent, because clocks drift and step."""
    if what not in dates or dates[what][0] != sample:
        dates[what] = sample, latest[1] - (latest[0] - sample) * period
    return dates[what][1]


class Publisher:
    """`time` and `sample` are those of the last sample. `agent` is None in a replay."""

    def __init__(self, topic: str, outlet: Outlet, agent: str | None) -> None:
        self.outlet, self.agent = outlet, agent
        self.topics = {kind: f"{topic}/{kind}" for kind in messages.PAYLOADS}
        self.time: float | None = None
        self.sample: int | None = None
        self.epoch = math.nan
        self.revision = 0  # Of the last model published.
        self._parameters: dict[str, Any] = {}
        self.dates: Dates = {}

    def begin_epoch(self, time: float) -> None:
        self.epoch, self.revision = time, 0
        self.dates.clear()

    def state(self, estimator: Estimator, y: list[float], converged: bool) -> None:
        # Lists with NaN in them stand for lists with null, which is how they are encoded.
        lists: Any = (
            estimator.x,
            estimator.u,
            y,
            estimator.y_filtered,
            estimator.disturbance,
            estimator.innovation,
        )
        head = (self.epoch, estimator.revision, converged)
        self._send("state", messages.State(1, self.time, self.sample, *head, *lists))

    def parameters(
        self, model: Model, verified_sample: int | None, converged: bool, fresh: bool, wall: float
    ) -> None:
        self.revision = model.revision
        self._parameters = fields = {name: getattr(model, name) for name in messages.MODEL_FIELDS}
        fields.update(schema=1, time=self.time, sample=self.sample, epoch=self.epoch)
        fields.update(agent=self.agent, converged=converged, verified_at=None)
        if verified_sample is not None:
            fields["verified_at"] = self._date("verified", verified_sample, model.period)
        if (baseline := model.baseline) is not None:
            time = self._date("baseline", baseline.sample, model.period)
            fields["baseline"] = messages.Baseline(
                time, baseline.period, baseline.error_bound, baseline.paths
            )
        self.repeat_parameters(fresh, wall)

    def repeat_parameters(self, fresh: bool, wall: float) -> None:
        """The last model again, if there was one. Unless it is `fresh`, every flag is lowered."""
        fields = self._parameters
        if not fields:
            return
        if not fresh:
            paths = [replace(path, converged=False) for path in fields["paths"]]
            fields.update(converged=False, paths=paths)
        live = self.agent is not None
        fields["published_at"], fields["valid_for"] = (wall, VALID_FOR) if live else (None, None)
        self._send("parameters", messages.Parameters(**fields))

    def status(
        self, phase: Phase, drifted: bool, counts: dict[str, int], reasons: list[Reason]
    ) -> None:
        converged = phase == "converged"
        body = (self.agent, phase, converged, drifted, counts, reasons)
        self._send("status", messages.Status(1, self.time, self.sample, *body))

    def event(self, kind: str, text: str) -> None:
        self._send("events", messages.Event(1, self.time, self.sample, kind, text))

    def _date(self, what: str, sample: int, period: float) -> float:
        if self.time is None or self.sample is None:
            return math.nan
        return date(self.dates, what, sample, period, (self.sample, self.time))

    def _send(self, kind: str, payload: object) -> None:
        self.outlet(kind, self.topics[kind], encode(payload))
