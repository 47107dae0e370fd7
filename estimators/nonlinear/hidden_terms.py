"""Find the friction or the changing lag that a linear fit has taken for further poles.

A slow pole and zero, or further poles with a curve, can mimic the output's terms. No small step
removes them, so the terms are looked for again behind a single lag.
"""

import math
from dataclasses import replace

from ..data.record import Record
from ..data.terms import Terms
from ..numerics.polynomials import zeros_of
from ..pem.fitting import Work, refit
from ..pem.limits import Limits
from ..pem.neighbours import one_lag
from ..pem.search import search
from .fitting import CHANCE, SPURIOUS, NonlinearFit, fit_nonlinearity

SLOW_ZERO = 0.8  # Tuned. Sampling alone gives no such zero.


def from_one_lag(read: Record, fitted: NonlinearFit, limits: Limits) -> Work[NonlinearFit]:
    """The better of `fitted` and of what grows from one lag."""
    if not _may_mimic(fitted):
        return fitted
    terms = fitted.terms
    if found := terms.nonlinearity:
        straight = tuple(replace(each, curve=None) for each in found.actuators)
        terms = replace(terms, nonlinearity=replace(found, actuators=straight))
    simpler = yield from refit(terms.applied(read), one_lag(fitted.fit))
    if simpler.score == math.inf:
        return fitted
    other = yield from fit_nonlinearity(read, simpler, terms)
    if not _has_output_terms(other.terms):
        return fitted
    if other.fit.score >= fitted.fit.score:
        record = other.terms.applied(read)
        for grown in (yield from search(record, limits, [other.fit], afresh=False))[:1]:
            other = yield from fit_nonlinearity(read, grown, other.terms)
    rubs = other.terms.nonlinearity and other.terms.nonlinearity.friction
    margin = 0.0 if rubs or _has_output_terms(fitted.terms) else SPURIOUS * CHANCE
    return other._replace(fall=math.inf) if other.fit.score + margin < fitted.fit.score else fitted


def _may_mimic(fitted: NonlinearFit) -> bool:
    structure, numerators = fitted.fit.structure, fitted.fit.polynomials.B
    if not structure.order == structure.nf > 1:
        return False
    zeros = (zero for b in numerators if len(b) for zero in zeros_of(b))
    return _has_output_terms(fitted.terms) or any(zero.real > SLOW_ZERO for zero in zeros)


def _has_output_terms(terms: Terms) -> bool:
    return bool(terms.nonlinearity and (terms.nonlinearity.recovery or terms.nonlinearity.friction))
