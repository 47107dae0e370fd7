"""Fit the nonlinear terms and the linear model in turn, each by Gauss-Newton steps."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.record import Record
from ..data.terms import Terms
from ..models.coverage import Coverage
from ..models.nonlinearity import Actuator, Nonlinearity
from ..models.polynomial import Fit
from ..numerics.moments import variance
from ..pem.cross_validation import MOST_LEFT, simulation_error
from ..pem.fitting import Work, refit
from ..pem.neighbours import as_leaking, with_wandering_load
from ..validation.error_bound import FEEDBACK_ALLOWANCE
from .candidates import Linearisation, corners, linearise
from .levels import coverage, swing
from .selection import LIKELIEST, Selection, assembled, no_terms, select

MOST_ROUNDS = 5  # Tuned. The next run goes on from where this one ends.
# Derived. Chi-square with one degree of freedom passes this once in 60,000 tests, and a channel
# tries some tens of terms in each run.
CHANCE = 18.5
# Tuned. The noise model hides some of what a first term explains, so one is fitted in full once it
# promises this share of the limit.
WORTH_TRYING = 0.5
# Tuned. Regressions on a signal that wanders pass a limit far too often (Granger and Newbold 1974),
# so a first term of the output needs so many times that for chance.
SPURIOUS = 2.0
BETTER = 0.9  # Tuned. A first term must leave no more than this share of the simulation's error.
# Tuned. Rounds end once the score falls by less than the price of so many terms.
SETTLED = 1.0
# Tuned. Where a curve is flat, its slope may seem to be this share of the mean below 0.
FLAT = 0.25
# Tuned. A recovery that gives back more than this share, in over the second share of the rows, is a
# slow lag that the linear model lacks.
MOST_LOOP_GAIN, SELDOM = 0.8, 0.1
# Tuned. A record shows a nonlinearity only with so many readings.
FEWEST_READINGS = 150


class NonlinearFit(NamedTuple):
    """`fall` is that of the squared errors by the new terms alone, in prices of a term."""

    terms: Terms
    fit: Fit
    coverage: Coverage
    fall: float = 0.0


class _Look(NamedTuple):
    """One regression on the candidates. `price` is that of a term, in units of a fit's score."""

    fit: Fit
    had_terms: bool
    present: Nonlinearity
    linear: Linearisation
    selection: Selection
    price: float


def fit_nonlinearity(read: Record, fit: Fit, terms: Terms) -> Work[NonlinearFit]:
    """`fit` is the best for `read` with `terms`. A linear plant costs one regression."""
    plain = replace(terms, nonlinearity=None).applied(read)
    if not read.offset or (read.count < FEWEST_READINGS and not read.excited):
        return NonlinearFit(terms, fit, Coverage(*corners(read)))
    first = look = yield from _look(read, plain, fit, terms)
    # Terms that an earlier run found are as many as now, for all that is known.
    size, fallen = max(look.selection.size, 1) * bool(terms.nonlinearity), 0.0
    for done in range(MOST_ROUNDS):
        new = not terms.nonlinearity
        if not (step := (yield from _step(read, plain, look, terms))):
            break
        if not done:
            fit = yield from refit(terms.applied(read), fit)
            first = first._replace(fit=fit)
        added = (look.selection.size - size) * (LIKELIEST if new else 1.0)
        fall = (fit.score - step[1].score) / look.price - added
        # An old curve may not reach the newest levels, so one that is about as good replaces it.
        if not fall > (0.0 if new or done else -SETTLED):
            break
        (terms, fit), size = step, look.selection.size
        fallen += look.selection.fall / look.fit.variance / look.price
        if fall < SETTLED and size and not new:
            break
        look = yield from _look(read, plain, fit, terms)
    if (found := terms.nonlinearity) and not first.had_terms:
        shaped = terms.applied(read)
        proved = _simulates_better(shaped, fit, plain, first.fit) and (
            yield from _beats_linear_rivals(found, shaped, fit, plain, first.fit)
        )
        if not proved:
            terms, fit, look, fallen = replace(terms, nonlinearity=None), first.fit, first, 0.0
    # What was tried and left out must still show as a doubt.
    selection = look.selection if terms.nonlinearity else no_terms(look.linear)
    seen = coverage(plain, fit, _present(plain, fit, terms), look.linear, selection)
    return NonlinearFit(terms, fit, seen, fallen)


def _look(read: Record, plain: Record, fit: Fit, terms: Terms) -> Work[_Look]:
    present, had_terms = _present(plain, fit, terms), bool(terms.nonlinearity)
    linear = linearise(plain, terms.applied(read), fit, present, fine=had_terms)
    chance = CHANCE * (FEEDBACK_ALLOWANCE if read.excited else 1.0) * linear.variance
    selection = select(linear, present, chance * (1.0 if had_terms else WORTH_TRYING))
    yield 400 + len(linear.gram) * read.count // 50
    return _Look(fit, had_terms, present, linear, selection, chance / fit.variance)


def _step(read: Record, plain: Record, look: _Look, terms: Terms) -> Work[tuple[Terms, Fit] | None]:
    """The terms that were selected, and the linear model for them."""
    if not (look.had_terms or look.selection.size):
        return None
    found, factors = assembled(look.linear, look.selection, look.present)
    parts = look.fit.polynomials
    scaled = parts._replace(B=tuple(b * factor for b, factor in zip(parts.B, factors, strict=True)))
    start = Fit(look.fit.structure, scaled.theta())
    if not _is_physical(found, plain, start):
        return None
    terms = replace(terms, nonlinearity=found if look.selection.size else None)
    return terms, (yield from refit(terms.applied(read), start))


def _simulates_better(shaped: Record, fit: Fit, record: Record, linear: Fit) -> bool:
    """A term that helps only one step ahead is standing in for a load, or for the controller."""
    if fit.structure.na:  # It cannot be simulated.
        return True
    limit = min(BETTER * simulation_error(record, linear), MOST_LEFT * record.output_sd() ** 2)
    return simulation_error(shaped, fit) < limit


def _beats_linear_rivals(
    terms: Nonlinearity, shaped: Record, fit: Fit, plain: Record, linear: Fit
) -> Work[bool]:
    """Terms can draw a load that wanders, or give an integrator its missing leak.

    So both sides get such a load, even one too faint to be worth its parameters.
    """
    pairs = [(fit.score, linear.score)]
    for start in as_leaking(linear):
        pairs.append((fit.score, (yield from refit(plain, start)).score))
    for own, rival in zip(with_wandering_load(fit), with_wandering_load(linear), strict=True):
        pairs.append(
            ((yield from refit(shaped, own)).score, (yield from refit(plain, rival)).score)
        )
    price = CHANCE * (SPURIOUS if terms.recovery or terms.friction else LIKELIEST)
    return all(score + price < rival_score for score, rival_score in pairs)


def _is_physical(terms: Nonlinearity, read: Record, fit: Fit) -> bool:
    """An actuator does not turn round, and friction opposes the motion. The output's own terms are
    weaker than the input, or the output would be explaining itself.
    """
    curves = (each.curve for each in terms.actuators if each.curve)
    if not all(2 * np.diff(curve.values).min() / curve.cell > -FLAT for curve in curves):
        return False
    i = terms.through
    if recovery := terms.recovery:
        gain = fit.polynomials.B[i].sum() / fit.polynomials.F.sum()
        slopes = np.interp(read.last_outputs(0), recovery.knots, recovery.lines(0.0)[0])
        if np.mean(gain * slopes > MOST_LOOP_GAIN) > SELDOM:
            return False
    drive = terms.actuators[i].effect(read.u[i] + read.centres[i])
    opposes = terms.friction * fit.polynomials.B[i].sum() <= 0
    return bool(opposes and variance(terms.fed_back(read.last_outputs(0))) < variance(drive))


def _present(read: Record, fit: Fit, terms: Terms) -> Nonlinearity:
    """The output's terms go through the input that moves it most."""
    plant = fit.transfer(1)
    sizes = np.abs(plant.steps(min(plant.horizon, read.count))[:, -1]) * read.movement
    through = int(sizes.argmax())
    present = terms.nonlinearity or Nonlinearity((Actuator(),) * len(read.u))
    rows, y = read.rows, read.last_outputs(0)[read.pad :]
    *swings, own = (swing(signal, rows, plant.horizon) for signal in (*read.inputs, y))
    actuators = (replace(a, swing=s) for a, s in zip(present.actuators, swings, strict=True))
    delay = fit.structure.delay[through]
    return replace(present, actuators=tuple(actuators), through=through, delay=delay, swing=own)
