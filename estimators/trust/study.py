"""One look at a record: fit, search and audit, spread over as many samples as it takes."""

import math
from dataclasses import replace

import numpy as np

from ..core.stored import Stored
from ..fitting.limits import Limits
from ..fitting.polish import Work, polish
from ..fitting.record import Record
from ..fitting.search import search
from ..fitting.structure import Fit
from ..fitting.validation import best_simulator
from .audit import audit, estimate
from .rivals import rivalry
from .verdict import Verdict

# The effort for each sample, in about microseconds. One step of the work may overrun it.
BUDGET = 400


class Study(Stored):
    """`depth` is "refit" (the same structure), "local" (its neighbours too) or "full".

    A snapshot holds only what the study began with and how far it has come. It is deterministic,
    so the same steps are simply done again.
    """

    def __init__(
        self, record: Record, limits: Limits, tolerance: float, before: Verdict | None, depth: str
    ) -> None:
        self.record, self.limits, self.before, self.depth = record, limits, before, depth
        self.tolerance = tolerance
        self.steps = 0
        self.verdict: Verdict | None = None
        self._work: Work[Verdict | None] | None = None

    def restored(self) -> None:
        self._work = None

    def advance(self) -> bool:
        """Do one sample's share. True when finished; `verdict` stays None if nothing fits."""
        with np.errstate(all="ignore"):
            try:
                if self._work is None:
                    self._work = self._run()
                    for _ in range(self.steps):
                        next(self._work)
                spent = 0
                while spent < BUDGET:
                    spent += next(self._work)
                    self.steps += 1
            except StopIteration as finished:
                self.verdict = finished.value
            except np.linalg.LinAlgError:  # Data too degenerate to judge.
                self.verdict = None
            else:
                return False
        return True

    def _run(self) -> Work[Verdict | None]:
        record, before = self.record, self.before
        asked = replace(
            self.limits, longest_delay=record.longest_delay, most_parameters=record.count / 10
        )
        lead = int(not asked.feedthrough)
        refit = before and self.depth == "refit" and self._can_refit(before)
        if before and refit:
            rivals = before.rivalry
            best = yield from polish(record, before.best.fit, 8)
            allowed = [best]
            if before.chosen.fit.structure != best.structure:
                allowed = [(yield from polish(record, before.chosen.fit, 8))]
        else:
            ranked, allowed = yield from self._search(asked)
            if not allowed:
                return None
            best, rivals = ranked[0], rivalry(ranked, lead, record.count)
            yield 1000
        if math.inf in (best.score, allowed[0].score):
            return None
        verdict = yield from audit(record, best, rivals, lead)
        chosen = best if asked.allows(best.structure) else allowed[0]
        if verdict.bound > self.tolerance:
            chosen = allowed[0] if refit else (yield from best_simulator(record, allowed))
        return (
            verdict if chosen is best else replace(verdict, chosen=estimate(record, chosen, lead))
        )

    def _search(self, asked: Limits) -> Work[tuple[list[Fit], list[Fit]]]:
        """The free fits and those that were asked for, each with the best first."""
        record, before, afresh = self.record, self.before, self.depth == "full"
        free = replace(asked, order=None, delay=None, noise_order=None, tied=False)
        known = list(dict.fromkeys((before.best.fit, before.chosen.fit))) if before else []
        within = [] if asked == free else (yield from search(record, asked, known, afresh))
        ranked = yield from search(record, free, known + within[:1], afresh)
        if ranked and asked.allows(ranked[0].structure):
            within = [fit for fit in ranked if asked.allows(fit.structure)]
        return ranked, within if ranked else []

    def _can_refit(self, before: Verdict) -> bool:
        same_inputs = np.array_equal(before.weights > 0, self.record.movement() > 0)
        delays = before.best.fit.structure.delay + before.chosen.fit.structure.delay
        return same_inputs and max(delays) <= self.record.longest_delay
