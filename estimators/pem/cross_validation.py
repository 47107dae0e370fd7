"""Choose among fits by how they simulate data that they did not see.

Where no structure is right, the one that predicts best one step ahead may simulate badly.
"""

from dataclasses import replace

import numpy as np

from ..data.record import Record
from ..models.polynomial import Fit
from ..numerics.filters import lfilter
from ..numerics.moments import mean, readings, variance
from .fitting import Work, refine
from .limits import Limits
from .neighbours import shifted, without_noise
from .predictor import NO_PROBES, Predictor
from .search import search

SHORTLIST = 4  # Tuned. So many of the best simulators are tried on data that they did not see.
# Tuned. The first choice stands unless another leaves less than this share of its squared error.
CLEARLY_BETTER = 0.7
# Tuned. Shares of the output's variance that a simulation leaves. With more than the first it is of
# no use, with less than the second the load is small, and less than the third is as good as none.
MOST_LEFT, SMALL_LOAD, NEGLIGIBLE = 0.5, 0.05, 0.0025
AS_GOOD = 1.1  # Tuned. A simpler fit may leave this many times the least squared error.
# Tuned. A plant had settled if, over so many readings before the first move, its output went at
# under this share of the pace that would cross its range once in the record.
FEWEST_SETTLED, SETTLED = 3, 0.5
PLAIN_ORDER = 2  # Tuned. On rough data, further lags only follow the load.


def plain_fit(record: Record, limits: Limits, ranked: list[Fit]) -> Work[Fit | None]:
    """One lag or two with a dead time, by output error, unless the first fit simulates better.

    With few moves, a noise model can take the plant's slow lag for a load. These fits have none.
    """
    plain = replace(limits, highest_order=PLAIN_ORDER, noise_order=0, tied=True, settles=True)
    record = as_at_rest(record)
    known = {
        fit.structure.order: without_noise(fit)
        for fit in reversed(ranked)
        if fit.structure.order == fit.structure.nf <= PLAIN_ORDER
    }.values()
    starts = [*known, *(shifted(fit, [-d for d in fit.structure.delay]) for fit in known)]
    found = yield from search(record, plain, starts, afresh=False)
    simplest = {fit.structure.order: fit for fit in reversed(found)}
    errors = yield from _errors(record, [ranked[0], *(simplest[n] for n in sorted(simplest))])
    power = record.output_sd() ** 2
    enough = max(min(errors.values(), default=0.0) * AS_GOOD, NEGLIGIBLE * power)
    enough = min(enough, MOST_LEFT * power)
    if enough > SMALL_LOAD * power:  # Feedback or a schedule may then bias a fit by output error.
        enough = min(enough, CLEARLY_BETTER * errors.get(ranked[0], np.inf))
    return next((fit for fit in errors if errors[fit] <= enough and fit is not ranked[0]), None)


def as_at_rest(record: Record) -> Record:
    """If it begins settled. Two slow lags with a free state could draw almost any load."""
    start, moved = record.stretches[0][0], (record.inputs != record.inputs[:, :1]).any(axis=0)
    lead_in, y = readings(record.y[start : int(moved.argmax())]), readings(record.y)
    if len(lead_in) < FEWEST_SETTLED or not record.offset:
        return record
    settled = np.ptp(lead_in) / len(lead_in) < SETTLED * np.ptp(y) / len(y)
    return replace(record, u=record.u - record.u[:, :1], at_rest=True) if settled else record


def best_simulator(record: Record, ranked: list[Fit]) -> Work[Fit]:
    """`ranked` is in order of BIC."""
    first, edge = ranked[0], _last_quarter(record)
    errors = yield from _errors(record, ranked)
    least = min(errors.values(), default=np.inf)
    explains_much = least < MOST_LEFT * record.output_sd() ** 2
    if not (explains_much and least < CLEARLY_BETTER * errors.get(first, np.inf)):
        return first
    simplest = {fit.structure.order: fit for fit in reversed(errors)}
    shortlist = [*simplest.values(), *sorted(errors, key=errors.__getitem__)[:SHORTLIST]]
    earlier = tuple((a, min(b, edge)) for a, b in record.stretches if a < edge - 10)
    training, scores = replace(record, stretches=earlier), {}
    for fit in dict.fromkeys(shortlist):
        trained = yield from refine(training, fit, 6)
        scores[fit] = errors[fit] + _late_error(record, trained, edge)
    winner = min(scores, key=scores.__getitem__)
    return winner if scores[winner] < CLEARLY_BETTER * scores.get(first, np.inf) else first


def _last_quarter(record: Record) -> int:
    rows = record.rows
    return int(rows[len(rows) * 3 // 4])


def _errors(record: Record, fits: list[Fit]) -> Work[dict[Fit, float]]:
    """The variance that each fit's simulation leaves, for those that may stand in for the first."""
    first, edge = fits[0], _last_quarter(record)
    errors, plant = {}, first.transfer(1)
    steps = plant.steps(min(plant.horizon, record.count))
    weights = record.movement[:, None] ** 2
    for fit in fits:
        # Under feedback the controller's inverse simulates best, and it has the other sign.
        if np.vdot(weights * fit.transfer(1).steps(steps.shape[1]), steps) <= 0:
            continue
        # An integrator is given a free drift, which would flatter it here.
        if not fit.structure.na and (fit is first or not fit.structure.integrating):
            errors[fit] = (simulation_error(record, fit) + _late_error(record, fit, edge)) / 2
            yield 45 + record.count * (fit.structure.size + 6) // 250
    return errors


def _late_error(record: Record, fit: Fit, edge: int) -> float:
    """The variance of what a simulation from rest leaves of y, from row `edge` on."""
    parts, left = fit.polynomials, np.array(record.y)
    den = fit.whole_denominator()
    for u, b, delay in zip(record.u, parts.B, fit.structure.delay, strict=True):
        left -= lfilter(b, den, u[record.pad - delay :][: len(left)])
    pieces = [left[max(a, edge) : b] for a, b in record.stretches if b > edge]
    return variance(np.concatenate([piece - mean(piece) for piece in pieces]))


def simulation_error(record: Record, fit: Fit) -> float:
    """The variance of what the inputs leave of y, given each stretch's level and first state."""
    structure = replace(fit.structure, nc=0, nd=0)
    predictor = Predictor(structure, record.offset, record.day)
    predictor.load(fit.theta[: structure.size])
    pieces = []
    for a, b in record.stretches:
        e = predictor.rows(
            record.u, record.pad + a, record.y[a:b], record.rests_before(a), NO_PROBES
        )[-1]
        pieces.append(np.cumsum(e) - np.cumsum(e).mean() if structure.integrating else e)
    left = np.concatenate(pieces)
    return float(left @ left) / len(left)
