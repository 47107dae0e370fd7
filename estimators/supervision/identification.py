"""One look at a record, spread over as many samples as it takes."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from ..data.record import Record
from ..models.polynomial import Fit
from ..numerics.resumable import Resumable
from ..pem.limits import Limits
from ..validation.validated_fit import ValidatedFit
from .procedure import Procedure

# Tuned. The effort for each sample, in about microseconds. A step that overruns it is paid off.
USUAL_EFFORT = 500
# Tuned. Past so many seconds a sample it grows with the period, up to so many times. A search
# would otherwise take a day of five-minute samples.
SLOW_PERIOD, MOST_EFFORTS = 10.0, 10.0
FINISHED = -1


def usual_effort(period: float) -> int:
    return round(USUAL_EFFORT * min(max(period / SLOW_PERIOD, 1.0), MOST_EFFORTS))


class IdentificationRun(Resumable):
    """`depth` is "refit" (the same structure), "local" (its neighbours too), "full", or
    "final", which is a full search of a record that will not grow.

    A snapshot holds only what the run began with and how far it has come. It is deterministic,
    so the same steps are simply done again.
    """

    def __init__(
        self,
        record: Record,
        limits: Limits,
        tolerance: float,
        before: ValidatedFit | None,
        depth: str,
        start: Fit | None = None,
    ) -> None:
        self.record, self.limits, self.before, self.depth = record, limits, before, depth
        self.tolerance, self.start = tolerance, start
        self.steps = self.spent = 0  # What is `spent` is not paid for yet.
        self._restored()

    def _restored(self) -> None:
        self._work: Iterator[int] | None = None
        self._validated: ValidatedFit | None = None
        self._ahead: deque[int] = deque()  # The efforts of steps that were done early.

    @property
    def validated(self) -> ValidatedFit | None:
        """Once finished. None if nothing fits."""
        return self._validated

    def advance(self, budget: int) -> bool:
        """Do one sample's share. True when finished."""
        while self.spent < budget:
            effort = self._ahead.popleft() if self._ahead else self._step()
            if effort == FINISHED:
                return True
            self.spent += effort
            self.steps += 1
        self.spent -= budget
        return False

    def work_ahead(self, budget: int) -> bool:
        """Do a step of the next share now, which changes no result. False if none was left."""
        if FINISHED in self._ahead or self.spent + sum(self._ahead) >= budget:
            return False
        self._ahead.append(self._step())
        return True

    def _step(self) -> int:
        if self._work is None:
            self._work = islice(self._efforts(), self.steps, None)
        return next(self._work, FINISHED)

    def _efforts(self) -> Iterator[int]:
        with suppress(ArithmeticError, np.linalg.LinAlgError):  # Data too degenerate to judge.
            self._validated = yield from Procedure(
                self.record, self.limits, self.before, self.depth, self.start
            ).run(self.tolerance)
