"""The steps of one identification: prepare the record, search, add terms, and validate."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..data.record import Record
from ..data.terms import NO_TERMS
from ..models.nonlinearity import CELLS
from ..models.polynomial import Fit
from ..models.transfer import distances
from ..nonlinear.candidates import corners
from ..nonlinear.fitting import CHANCE, FEWEST_READINGS, fit_nonlinearity
from ..nonlinear.hidden_play import rival_with_play
from ..nonlinear.hidden_terms import from_one_lag
from ..nonlinear.local import STEP
from ..pem.cross_validation import as_at_rest, best_simulator, plain_fit
from ..pem.fitting import Work, refine, refit
from ..pem.limits import OVERREACH, Limits
from ..pem.search import search
from ..validation.error_bound import FEEDBACK_ALLOWANCE, estimate, validate
from ..validation.excitation import repetition
from ..validation.load_steps import without_load_steps
from ..validation.structure_uncertainty import CLOSE, joined, structure_uncertainty
from ..validation.terms import needed_terms, possible_terms
from ..validation.validated_fit import ROUGH, Estimate, StructureUncertainty, ValidatedFit

SEARCH_AGAIN = 3.0  # Tuned. New nonlinear terms that are worth so many call for another search.
SOON_OUTGROWN = 150  # Tuned. A fit of fewer rows is soon replaced, so it gets no stand-in.
RULED_OUT = 2.0  # Tuned. A stand-in may be so many bounds from the best fit.
PLAY_COST = 14.0  # Tuned. What a band adds to a rival's score, since several are tried.
CLEAR_BOUND = 0.025  # Tuned. With a narrower bound, a play that matters cannot hide.
ROWS_A_PARAMETER = 10  # Tuned. No structure may have more parameters than that allows.


class Procedure:
    """`read` is the record without the `terms`. A search leaves the free fits in `ranked`, and
    those that were asked for in `allowed`, each with the best first.
    """

    def __init__(
        self,
        read: Record,
        limits: Limits,
        before: ValidatedFit | None,
        depth: str,
        start: Fit | None,
    ) -> None:
        self.read, self.limits, self.before, self.depth = read, limits, before, depth
        self.from_scratch = depth in ("full", "final")
        self.repeats = repetition(read, limits.longest_delay)
        longest = read.longest_delay
        if not limits.delay:
            longest = min([longest, *(lag - 1 for lag in self.repeats.values())])
        self.asked = replace(
            limits, longest_delay=longest, most_parameters=read.count / ROWS_A_PARAMETER
        )
        self.lead = int(not limits.feedthrough)
        self.terms = possible_terms(read, before.terms if before else NO_TERMS, limits.day)
        self.coverage = before.coverage if before else None
        self.starts = list(dict.fromkeys((before.best.fit, before.chosen.fit))) if before else []
        self.starts += [start] if start else []
        self.ranked: list[Fit] = []
        self.allowed: list[Fit] = []

    @property
    def record(self) -> Record:
        return self.terms.applied(self.read)

    def run(self, tolerance: float) -> Work[ValidatedFit | None]:
        last = self.before if self.before and self._can_refit(self.before) else None
        if last and last.shows_sign and self.read.excited:
            self.read = without_load_steps(self.read, last.best.fit, last.horizon, self.terms)
            yield self.read.count * (last.best.fit.structure.size + 6) // 100
        best = (yield from self._refitted(last)) if last and self.depth == "refit" else None
        best = best or (yield from self._searched(last))
        if not best:
            return None
        if last and not self.ranked:
            self.allowed, alternatives = [last.chosen.fit], last.structure_uncertainty
        else:
            alternatives = structure_uncertainty(self.ranked, self.lead, self.read.count)
            yield 650
        validated = yield from self._validated(best, alternatives)
        if validated and self._may_hide_play(validated, last, tolerance):
            validated = yield from self._against_play(best, validated)
        if not validated:
            return None
        best = validated.best.fit
        chosen, plain = best if self.asked.allows(best.structure) else self.allowed[0], False
        if validated.bound > tolerance and last and not self.ranked:
            chosen, plain = self.allowed[0], last.plain
        elif validated.bound > tolerance and (
            self.depth == "final" or self._widened(best).count > SOON_OUTGROWN
        ):
            chosen, plain = yield from _stand_in(self.record, self.asked, self.allowed, validated)
        if chosen.structure != best.structure:
            record = as_at_rest(self._widened(best)) if plain else self._widened(best)
            chosen = yield from refit(record, chosen)
            if chosen.score == math.inf:
                return None
            found = estimate(record, chosen, self.lead)
            if self.asked.allows(best.structure) and _rules_out(validated, found):
                plain = False
            else:
                validated = replace(validated, chosen=found)
        doubts = self._doubts_about_delays(validated)
        return replace(validated, terms=self.terms, coverage=self.coverage, plain=plain, **doubts)

    def _widened(self, best: Fit) -> Record:
        return self.record.widened(max(best.structure.delay + self.allowed[0].structure.delay))

    def _validated(self, start: Fit, rivals: StructureUncertainty) -> Work[ValidatedFit | None]:
        """On all the rows that its dead times leave."""
        record = self._widened(start)
        best = yield from refit(record, start)
        if best.score == math.inf:  # The further steps took a pole out of the data's reach.
            best = yield from refine(record, start, 0)
        if best.score == math.inf:
            return None
        validated = yield from validate(record, best, rivals, self.lead, self.read)
        return _blurred(validated) if self.limits.stride > 1 else validated

    def _may_hide_play(self, new: ValidatedFit, last: ValidatedFit | None, limit: float) -> bool:
        """It is asked of each new structure, and of each fit that comes within the `limit`."""
        terms = self.terms.nonlinearity
        if not self.read.excited or (terms and any(each.band for each in terms.actuators)):
            return False
        fresh = bool(self.ranked) or not (last and last.bound <= limit)
        return fresh and CLEAR_BOUND < new.bound <= limit and self.read.count >= FEWEST_READINGS

    def _against_play(self, best: Fit, validated: ValidatedFit) -> Work[ValidatedFit | None]:
        """A rival with backlash takes over if it is clearly better, and else widens the bound."""
        rival = yield from rival_with_play(self.read, self.terms, best, self._free())
        ahead = best.score - rival.fit.score if rival else 0.0
        if not rival or ahead < PLAY_COST - CLOSE:
            return validated
        if ahead > CHANCE * FEEDBACK_ALLOWANCE:
            self.terms, self.from_scratch = rival.terms, False
            self.starts.append(rival.fit)
            if not (found := (yield from self._searched(None))):
                return None
            rivals = structure_uncertainty(self.ranked, self.lead, self.read.count)
            return (yield from self._validated(found, rivals))
        charged = replace(rival.fit, score=max(rival.fit.score + PLAY_COST, best.score))
        doubt = structure_uncertainty([best, charged], self.lead, self.read.count)
        return (yield from self._validated(best, joined(validated.structure_uncertainty, doubt)))

    def _refitted(self, last: ValidatedFit) -> Work[Fit | None]:
        """The last structure again. None if it fails, or the terms have changed so much that a
        search is due."""
        best = yield from refine(self.record, last.best.fit, 0)
        if best.score == math.inf or self.terms != last.terms:
            return None
        bent = last.nonlinear or (self.terms.nonlinearity and not last.curved)
        if not last.fed_back and (bent or self._at_new_levels()):
            self.terms, best, self.coverage, fall = yield from fit_nonlinearity(
                self.read, best, self.terms
            )
            if fall > SEARCH_AGAIN:
                self.starts.append(best)
                return None
        best, terms = (yield from refit(self.record, best)), self.terms
        if best.score == math.inf:
            return None
        self.terms = yield from needed_terms(self.read, best, terms, self.limits.day, refit)
        return best if self.terms == terms else None

    def _searched(self, last: ValidatedFit | None) -> Work[Fit | None]:
        if (
            last
            and last.shows_sign
            and self.depth != "refit"
            and (self.terms.nonlinearity or self._at_new_levels())
        ):
            # First, or the search would let the noise model make up for a curve.
            start = yield from refine(self.record, last.best.fit, 0)
            if start.score < math.inf:
                self.terms, start, *_ = yield from fit_nonlinearity(self.read, start, self.terms)
                self.starts.append(start)
        if not (yield from self._search()):
            return None
        found = yield from needed_terms(
            self.read, self.ranked[0], self.terms, self.limits.day, self._rival
        )
        if found != self.terms:
            self.terms = found
            if not (yield from self._search()):
                return None
        fitted = yield from fit_nonlinearity(self.read, self.ranked[0], self.terms)
        if not (last and last.fed_back):
            fitted = yield from from_one_lag(self.read, fitted, self._free())
        self.terms, best, self.coverage, fall = fitted
        if fall > SEARCH_AGAIN:
            self.starts.append(best)
            if not (yield from self._search()):
                return None
            self.terms, best, self.coverage, _ = yield from fit_nonlinearity(
                self.read, self.ranked[0], self.terms
            )
        return best

    def _search(self) -> Work[bool]:
        """False if nothing fits."""
        record, asked, afresh = self.record, self.asked, self.from_scratch
        free = self._free()
        within = [] if asked == free else (yield from search(record, asked, self.starts, afresh))
        self.ranked = yield from search(record, free, self.starts + within[:1], afresh)
        if self.ranked and asked.allows(self.ranked[0].structure):
            within = [fit for fit in self.ranked if asked.allows(fit.structure)]
        self.allowed = within if self.ranked else []
        return bool(self.allowed)

    def _rival(self, record: Record, start: Fit) -> Work[Fit | None]:
        """The best free fit with other terms."""
        ranked = yield from search(record, self._free(), [start, *self.starts], self.from_scratch)
        self.starts += ranked[:1]
        return ranked[0] if ranked else None

    def _free(self) -> Limits:
        delay = self.asked.delay if self.repeats else None
        return replace(self.asked, order=None, delay=delay, noise_order=None, tied=False)

    def _can_refit(self, before: ValidatedFit) -> bool:
        same_inputs = np.array_equal(before.weights > 0, self.read.movement > 0)
        delays = before.best.fit.structure.delay + before.chosen.fit.structure.delay
        return same_inputs and max(delays) <= self.read.longest_delay

    def _at_new_levels(self) -> bool:
        """Whether the inputs have been at levels that the last fit did not know."""
        if not (seen := self.coverage):
            return True
        (low, high), cell = corners(self.read), (seen.high - seen.low) / CELLS
        beyond = np.array([seen.low - low, high - seen.high])
        # A curve's table must span the data. A line still holds where the inputs no longer go.
        moved = (np.abs(beyond) if self.terms.nonlinearity else beyond).max(axis=0) > cell
        now = (*(self.read.inputs[:, -1] + self.read.centres[:-1]).tolist(), float(seen.low[-1]))
        return bool(moved[:-1].any()) or any(seen.error(i, now) > STEP for i in range(len(now) - 1))

    def _doubts_about_delays(self, validated: ValidatedFit) -> dict[str, Any]:
        delays, allowed = validated.best.fit.structure.delay, self.limits.longest_delay - OVERREACH
        coarse = self.limits.stride > 1 and self.limits.capped
        shown = np.flatnonzero(validated.path_errors < ROUGH).tolist()
        aliased = [(i, lag) for i, lag in self.repeats.items() if delays[i] + lag <= allowed]
        return {
            "unproven": () if self.limits.delay else validated.unproven,
            "repeating": () if self.limits.delay else tuple(aliased),
            # A coarse fit is held against `max_delay` once it is resampled.
            "too_late": tuple(
                i for i in shown if delays[i] > allowed + OVERREACH // 2 and not coarse
            ),
        }


def _stand_in(
    record: Record, asked: Limits, allowed: list[Fit], best: ValidatedFit
) -> Work[tuple[Fit, bool]]:
    """What to publish in place of a best fit that misses the tolerance, and whether it is plain."""
    # Under feedback, what simulates best is biased.
    if best.fed_back or (record.excited and not best.vague):
        return allowed[0], False
    simulator = yield from best_simulator(record, allowed)
    rough = not best.bound < ROUGH and not (best.alike or asked.asks)
    if rough and (plain := (yield from plain_fit(record, asked, [simulator, *allowed]))):
        return plain, True
    return simulator, False


def _rules_out(best: ValidatedFit, stand_in: Estimate) -> bool:
    """Under a thermostat, what simulates best can be the controller's inverse."""
    far = max(RULED_OUT * best.bound, ROUGH)
    return best.best.plant.settles and not best.vague and best.distances(stand_in.plant)[0] > far


def _blurred(validated: ValidatedFit) -> ValidatedFit:
    """Block means place a step response no better than a quarter of a row, which is an error."""
    steps = validated.best.plant.steps(validated.horizon)
    blur, each = distances(steps + np.diff(steps, prepend=0.0) / 4, steps, validated.weights)
    return replace(
        validated,
        random_error=math.hypot(validated.random_error, blur),
        path_errors=np.hypot(validated.path_errors, each),
    )
