"""Choose among fits by how they simulate data that they did not see.

Where no structure is right, the one that predicts best one step ahead may simulate badly.
"""

from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..core.filters import lfilter
from ..core.polynomials import ONE
from .polish import Work, polish
from .record import Record
from .structure import Fit

SHORTLIST = 4
# The first choice stands unless another leaves less than this share of its squared error.
CLEARLY_BETTER = 0.7


def best_simulator(record: Record, ranked: list[Fit]) -> Work[Fit]:
    """`ranked` is in order of BIC."""
    first = ranked[0]
    errors = {}
    for fit in ranked:
        if not fit.structure.na:
            errors[fit] = float(np.mean(_residual(record, fit) ** 2))
            yield 40 + record.count * fit.structure.size // 300
    least = min(errors.values(), default=np.inf)
    explains_much = least < 0.5 * record.spread() ** 2
    if not (explains_much and least < CLEARLY_BETTER * errors.get(first, np.inf)):
        return first
    simplest = {fit.structure.order: fit for fit in reversed(errors)}
    shortlist = [*simplest.values(), *sorted(errors, key=errors.__getitem__)[:SHORTLIST]]
    rows = record.rows()
    edge = int(rows[len(rows) * 3 // 4])
    earlier = tuple((a, min(b, edge)) for a, b in record.stretches if a < edge - 10)
    training, scores = replace(record, stretches=earlier), {}
    for fit in dict.fromkeys(shortlist):
        residual = _residual(record, (yield from polish(training, fit, 6)))
        scores[fit] = errors[fit] + float(np.var(residual[len(residual) * 3 // 4 :]))
    winner = min(scores, key=scores.__getitem__)
    return winner if scores[winner] < CLEARLY_BETTER * scores.get(first, np.inf) else first


def _residual(record: Record, fit: Fit) -> Array:
    """What the inputs alone leave of y, less each stretch's level and slowest transient."""
    parts, a = fit.polynomials(), fit.whole_a()
    den, length = np.convolve(parts.F, a), len(record.y)
    left = np.array(record.y)
    for u, b, delay in zip(record.u, parts.B, fit.structure.delay, strict=True):
        if len(b):
            left -= lfilter(b, den, u[record.pad - delay :][:length] - u[0])
    pieces = []
    for start, stop in record.stretches:
        read = np.isfinite(left[start:stop])
        piece, transient = left[start:stop][read], lfilter(ONE, den, np.ones(stop - start))[read]
        piece, transient = (
            piece - piece.sum() / len(piece),
            transient - transient.sum() / len(piece),
        )
        pieces.append(piece - transient * (transient @ piece) / (transient @ transient + 1e-12))
    return np.concatenate(pieces)
