"""The estimator that the daemon and the library's users drive."""

import math
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from . import description
from .assessor import Assessor
from .core.snapshot import capture, rebuild
from .description import Signals
from .drift import Drift
from .model import Baseline, Event, Model, Reason
from .options import OptionError, Options
from .stream import DISTURBANCE, FILTERED, INNOVATION


class Estimator(Assessor):
    """Estimates a plant's parameters and states, one sample at a time.

    Call `observe(y)` and then `apply(u)` once for each period, or `update(u, y)` for both.
    `inputs` and `outputs` are the signals' names, or how many there are. `period` is in seconds.
    Measured `states`, for the one method that uses them, follow the outputs in y.
    """

    # Attributes, here and in the bases, that a snapshot holds without their underscore.
    _STORED_PRIVATE = (
        "always_learning", "blocks", "clean_u", "clean_y", "due_fresh", "due_sample", "events",
        "feedthrough", "follower", "high", "invalid", "last_read", "learning", "learnt", "low",
        "missing", "monitors", "outside", "panel", "raw_u", "raw_y", "shifts", "signals", "silence",
        "silent", "verified", "verifying", "watch", "wild", "window", "y0",
    )  # fmt: skip

    def __init__(
        self,
        inputs: Sequence[str] | int = 1,
        outputs: Sequence[str] | int = 1,
        period: float = 1.0,
        options: Options | None = None,
        *,
        states: Sequence[str] | int = 0,
    ) -> None:
        options = Options() if options is None else options
        if not isinstance(options, Options):
            raise OptionError("options", f"must be an Options, not {options!r}")
        if isinstance(period, bool) or not isinstance(period, Real) or not 0 < period < math.inf:
            raise OptionError("period", f"must be a number of seconds above 0, not {period!r}")
        signals = Signals(
            _names(inputs, "u", "inputs"),
            _names(outputs, "y", "outputs"),
            _names(states, "x", "states"),
            float(period),
        )
        super().__init__(signals, options)

    @property
    def period(self) -> float:
        """In seconds."""
        return self._signals.period

    @property
    def model(self) -> Model | None:
        """The best model there is, or None before the first. It is never changed in place."""
        if self._blocks and (not self._model or self._model_sample < self._learnt):
            with np.errstate(all="ignore"):
                parts = self._signals, self._follower, self._watch, self.converged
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
        """Whether the plant has surely left its baseline, and not come back."""
        return self._watch.drifted

    @property
    def baseline(self) -> Baseline | None:
        """The model that drift is measured from, if there is one."""
        return self._watch.baseline

    @property
    def verified_sample(self) -> int | None:
        """The last sample that could have spoken against the model."""
        return self._verified if self._verified >= 0 else None

    @property
    def counts(self) -> dict[str, int]:
        """Readings that were not used, by cause."""
        return {"missing": self._missing, "wild": self._wild, "invalid": self._invalid}

    def work_ahead(self) -> bool:
        """Use idle time for a small step of the next sample's work. False once there is none.

        No result depends on whether it is called. Only a `studying` estimator has such work.
        """
        with np.errstate(all="ignore"):
            return self._panel.work_ahead(self.effort)

    def take_events(self) -> list[Event]:
        """Those since the last call, oldest first. Only the newest 100 are kept."""
        events, self._events = self._events, []
        return events

    def rebaseline(self) -> None:
        """Measure drift from the present model, or if that is not converged from the next."""
        self._watch = Drift(self.options.drift_threshold, self._signals.period)
        self._model = None
        with np.errstate(all="ignore"):
            self._watch_drift(self._standings())

    def baseline_snapshot(self) -> dict[str, Any] | None:
        """The baseline and its alarm, if there is one, as data for `inherit_baseline`."""
        return self._watch.bequeath(self.sample) if self.baseline else None

    def inherit_baseline(self, snapshot: dict[str, Any]) -> None:
        """Measure drift from an earlier estimator's baseline. Only the signals must be the same."""
        signals, threshold = self._signals, self.options.drift_threshold
        ends = [(u, y) for y in signals.outputs for u in signals.inputs]
        self._watch, self._model = Drift.inherit(snapshot, ends, threshold, signals.period), None

    def set_thresholds(self, tolerance: float, drift_threshold: float) -> None:
        """Change the two options that judge a model, and keep all that has been learnt."""
        options = replace(self.options, tolerance=tolerance, drift_threshold=drift_threshold)
        if tolerance != self.options.tolerance:
            self.converged, self._due_sample, self._model = False, 0, None  # It is earned again.
            text = "The tolerance has changed, and the model is judged again at the next sample."
            self.reasons = self.reasons or [Reason("checking", text)]
            for referee in self._panel.referees:
                referee.set_tolerance(tolerance)
        self.options = self._follower.options = options
        self._watch.threshold = drift_threshold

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


def _names(signals: Sequence[str] | int, letter: str, key: str) -> list[str]:
    if isinstance(signals, int | np.integer):
        return [letter] if signals == 1 else [f"{letter}{i + 1}" for i in range(signals)]
    names = [signals] if isinstance(signals, str) else list(signals)
    if len(set(names)) < len(names):
        raise OptionError(key, f"each needs a name of its own: {names}")
    return names
