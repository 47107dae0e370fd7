"""Find the steps of a load that a controller has answered, and cut the record there.

A new level and a new state take up such a step exactly. Left in, it makes the input move while the
output stays, which looks like a plant with less gain.
"""

from dataclasses import replace

import numpy as np

from ..data.record import SHORTEST_STRETCH, Record
from ..data.terms import NO_TERMS, Terms
from ..models.nonlinearity import reverses
from ..models.polynomial import Fit
from ..numerics.filters import lfilter
from ..numerics.moments import robust_sd
from ..numerics.polynomials import ONE
from ..pem.predictor import NO_PROBES
from .excitation import jumps
from .model_error import sensitivities

# Derived. A Gaussian statistic passes this once in 2 million independent places.
SIGNIFICANT = 5.0
# Tuned. The statistic looks over this share of the horizon, and the step may be off by the second.
SPAN, SLACK = 0.5, 0.06
LEAST_JUMP = 0.01  # Tuned. Of an input's range.
# Tuned. A step may be placed this share of the horizon before the move that caused it.
NEAR = 0.2
# Tuned. Levels are alike within this share of the range, and a load meets no more than the second
# share of their moves by chance.
ALIKE, RARE = 0.2, 0.34
# Tuned. A record with more steps than one in so many horizons has a load that wanders.
HORIZONS_APART = 4


def without_load_steps(read: Record, fit: Fit, horizon: int, terms: Terms = NO_TERMS) -> Record:
    """The generalised likelihood ratio test for a jump (Willsky and Jones 1976):

        z(t) = sum over k of e(t + k) s(k),

    where e are the prediction errors, and s is what a step at the plant's input adds to them.
    """
    record, rows = terms.applied(read), read.rows
    span, slack = max(int(SPAN * horizon), 4), int(SLACK * horizon) + 1
    if len(rows) < HORIZONS_APART * horizon:
        return read
    parts = fit.polynomials
    signature = lfilter(parts.D, parts.C, lfilter(ONE, parts.F, np.ones(span)))
    errors = sensitivities(record, fit, NO_PROBES)[-1]
    z = np.correlate(np.append(errors, np.zeros(span - 1)), signature)
    limit, z = SIGNIFICANT * robust_sd(z), np.abs(z)
    steps: list[int] = []
    while limit and z.max() > limit and len(steps) < len(rows) // (HORIZONS_APART * horizon):
        peak = int(z.argmax())
        z[max(peak - span, 0) : peak + 2 * span] = 0.0
        steps.append(int(rows[peak]))
    y = record.last_outputs(0)[record.pad :]
    top = np.abs(y).max()
    # Dry friction steps whenever the plant reverses.
    steps = [k for k in steps if not reverses(y[max(k - span, 0) : k + span], top)]
    # Where a curve is steep its noise would hide the moves, so they are taken as they were read.
    steps = _not_answers(steps, read, fit, horizon)
    return _cut(read, sorted(steps), slack) if steps else read


def _not_answers(steps: list[int], record: Record, fit: Fit, horizon: int) -> list[int]:
    """After a move, a wrong gain looks like a step. But it shows after most moves at that level."""
    rows, doubtful = np.array(steps, dtype=int)[:, None], np.zeros(len(steps), dtype=bool)
    for u, delay in zip(record.inputs, fit.structure.delay, strict=True):
        moves = jumps(u, horizon, LEAST_JUMP * float(np.ptp(u)))
        follows = (moves + delay - NEAR * horizon <= rows) & (rows < moves + delay + horizon)
        # A move ends at a level, and is judged among those that end near it.
        levels = u[np.minimum(moves + horizon // 2, len(u) - 1)]
        alike = np.abs(levels - levels[:, None]) <= ALIKE * np.ptp(u)
        rare = alike @ follows.any(axis=0).astype(float) <= RARE * alike.sum(axis=1)
        there = np.abs(u[rows] - levels) <= ALIKE / 2 * np.ptp(u)  # A slow loop answers for long.
        doubtful |= ((follows | there & follows.any(axis=0)) & ~rare).any(axis=1)
    return [step for step, unsure in zip(steps, doubtful, strict=True) if not unsure]


def _cut(record: Record, steps: list[int], slack: int) -> Record:
    stretches, earliest = [], []
    for (start, stop), known in zip(record.stretches, record.earliest, strict=True):
        inside = [step for step in steps if start <= step < stop]
        starts = [start, *(step + slack for step in inside)]
        for a, b in zip(starts, [*(step - slack for step in inside), stop], strict=True):
            read = a + np.flatnonzero(np.isfinite(record.y[a : max(a, b)]))
            if len(read) >= SHORTEST_STRETCH:
                stretches.append((int(read[0]), int(read[-1]) + 1))
                earliest.append(known if a == start else int(read[0]))
    if not stretches:
        return record
    at_rest = record.at_rest and stretches[0][0] == record.stretches[0][0]
    return replace(record, stretches=tuple(stretches), earliest=tuple(earliest), at_rest=at_rest)
