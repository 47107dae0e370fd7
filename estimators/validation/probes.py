"""Regress a fit's prediction errors on probes for the ways in which it may be wrong."""

import math
from typing import NamedTuple

import numpy as np

from ..data.record import Record
from ..models.polynomial import Fit
from ..numerics.arrays import Array
from ..numerics.moments import mean, variance
from .excitation import jumps
from .model_error import delayed, differences, low_pass, reshapings, response, sensitivities

BLOCKS = 16  # Tuned. The record is divided into so many, which are compared.
FAST = (1, 2, 3)  # Tuned. The differences of the response that probe for quick lags.
# Tuned. Further lags are probed for at one of so many parts of the horizon, down to so many rows.
LAG_PARTS, SHORTEST_LAG = (3, 12, 48), 0.5
DECAYED = 200  # Derived. A smaller power of e would be slow to compute with.
# Tuned. Inputs that were still for so long have no answer left to come, even down a conveyor.
RESTED_HORIZONS = 8
# Tuned. The flag needs so many moves, and more under a controller, since a load may come with one.
OPEN_MOVES, CONTROLLED_MOVES = 2, 3
# Tuned. A move counts if it has this share of the largest's energy, or so many noise variances.
FURTHER_MOVE, CLEAR_MOVE = 0.1, 200.0
# Tuned. So many jumps count as one move. Each has this share of the largest's size, and they are
# one of so many parts of the horizon apart.
QUICK_MOVES, LARGE_JUMP, APART_PARTS = 2, 0.5, 16


class Probing(NamedTuple):
    """All that is kept of the `sensitivities`, which are too large to hold between samples."""

    gram: Array
    columns: dict[str, list[int]]  # Of each group of probes, after the parameters' own.
    pulls: Array  # At the parameters, by each block of the record.
    lags: list[float]  # Of the probes for dynamics.
    moves: float  # How many equally strong responses would weigh as those in the record do.
    few_moves: bool  # Too few to rule out a coincidence.


def probe(record: Record, fit: Fit, horizon: int) -> Probing:
    lags = [horizon / share for share in LAG_PARTS if horizon / share > SHORTEST_LAG]
    u = {i: delayed(record, fit, i) for i in np.flatnonzero(record.movement).tolist()}
    responses = [response(fit, i, each) for i, each in u.items()]
    w, time = np.sum(responses, axis=0), np.arange(len(record.y))
    ramp = time / (len(w) - 1) - 0.5
    # The extra lags' own start would otherwise pass for information about them.
    transients = (
        [] if record.at_rest else [np.exp(np.fmax(time / -lag, -DECAYED)) for lag in lags[:2]]
    )
    groups = {
        "dynamics": [*transients, *(low_pass(each, lag) for each in u.values() for lag in lags)],
        "fast": [differences(each, n) for each in responses for n in FAST],
        "bend": _bends(fit, u, w),
        "trend": [ramp * each for each in reshapings(w - mean(w), horizon, 2)],
        "gain": [w],
    }
    table = sensitivities(record, fit, np.array([p for group in groups.values() for p in group]))
    size = start = fit.structure.size
    columns = {}
    for name, group in groups.items():
        columns[name] = [*range(size), *range(start, start + len(group))]
        start += len(group)
    edges = np.arange(BLOCKS) * table.shape[1] // BLOCKS
    pulls = np.add.reduceat(table[:size] * table[-1], edges, axis=1).T
    energies = np.add.reduceat(table[-2] ** 2, np.arange(0, table.shape[1], 2 * horizon))
    moves = float(energies.sum() ** 2 / (energies @ energies))
    least = min(FURTHER_MOVE * energies.max(), CLEAR_MOVE * fit.variance)
    needed = _moves_needed(record, horizon)
    rises = _rises(w[record.rows], horizon, fit.variance, needed)
    clear = min(int(np.count_nonzero(energies >= least)), rises)
    few = clear < needed and _large_jumps(record, horizon) < QUICK_MOVES * max(needed, OPEN_MOVES)
    return Probing(table @ table.T, columns, pulls, lags, moves, bool(few))


def _rises(w: Array, horizon: int, noise: float, most: int) -> int:
    """The clear moves of the response `w` that are apart, up to `most`. Its level is no move."""
    span = max(min(horizon, len(w)) // 2, 1)
    sizes = (w[span:] - w[:-span]) ** 2
    least = min(FURTHER_MOVE * sizes.max(initial=0.0), CLEAR_MOVE * noise / span)
    for found in range(most):
        if not sizes.max(initial=0.0) > least:
            return found
        peak = int(sizes.argmax())
        sizes[max(peak - span, 0) : peak + horizon] = 0.0
    return most


def _large_jumps(record: Record, horizon: int) -> int:
    """A test signal makes many within one response."""
    inputs, apart = record.inputs[:, record.rows], horizon // APART_PARTS + 2
    return max(len(jumps(u, apart, LARGE_JUMP * np.abs(np.diff(u)).max())) for u in inputs)


def _moves_needed(record: Record, horizon: int) -> int:
    """One will do after a long rest. Otherwise the output may be answering an earlier one."""
    if record.excited:
        return CONTROLLED_MOVES
    inputs = record.inputs[record.movement > 0]
    rested = not np.ptp(inputs[:, : RESTED_HORIZONS * horizon], axis=1).any()
    return 1 if record.at_rest or rested else OPEN_MOVES


def _bends(fit: Fit, u: dict[int, Array], w: Array) -> list[Array]:
    """Squares and cubes before the dynamics, and a square after them if the plant settles."""
    probes = []
    for i, signal in u.items():
        z = (signal - mean(signal)) / (math.sqrt(variance(signal)) or 1.0)
        probes += [response(fit, i, power - power[0]) for power in (z * z, z * z * z)]
    if fit.structure.order == fit.structure.nf:
        probes.append((w - mean(w)) ** 2 / (math.sqrt(variance(w)) or 1.0))
    return probes
