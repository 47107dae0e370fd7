"""Test signals for the ways in which a fit may be wrong, and regression on them.

A probe is a signal that might be added to a model's response. If the model is right, no probe
explains any of its prediction errors.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.filters import lfilter
from ..core.polynomials import ONE
from ..core.transfer import Transfer
from ..fitting.predictor import Predictor
from ..fitting.record import Record
from ..fitting.structure import Fit


def low_pass(signal: Array, time_constant: float) -> Array:
    pole = math.exp(-1 / time_constant)
    return lfilter(np.array([1 - pole]), np.array([1.0, -pole]), signal)


def reshapings(response: Array, horizon: int) -> list[Array]:
    """A response and what would change its gain, its slow and fast lags, and its dead time."""
    quicker = [response - low_pass(response, horizon / share) for share in (4, 16)]
    return [response, *quicker, np.diff(response, prepend=0.0)]


def delayed(record: Record, fit: Fit, i: int) -> Array:
    """Input i as it comes out of the dead time, from its first value."""
    start = record.pad - fit.structure.delay[i]
    return np.asarray(record.u[i, start : start + len(record.y)] - record.u[i, 0])


def response(fit: Fit, i: int, u: Array) -> Array:
    parts = fit.polynomials()
    return lfilter(parts.B[i], parts.F, u)


def sensitivities(record: Record, fit: Fit, probes: Array) -> Array:
    """Rows of de/dtheta, then of de/dprobe, then e, with levels and transients projected out."""
    predictor = Predictor(fit.structure, record.offset)
    predictor.load(fit.theta)
    pieces = []
    for a, b in record.stretches:
        rests, part = record.rests_before(a), np.ascontiguousarray(probes[:, a:b])
        table = predictor.rows(record.u, record.pad + a, record.y[a:b], rests, part)
        pieces.append(projected(table[predictor.nuisances :], table[: predictor.nuisances]))
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=1)


def projected(rows: Array, nuisances: Array) -> Array:
    """What is left of each row once the nuisances have explained all that they can."""
    basis = inverse_root(nuisances @ nuisances.T) @ nuisances
    return rows - (rows @ basis.T) @ basis


def inverse_root(gram: Array) -> Array:
    """Lower triangular W with W gram W' = I. A direction that the data lacks gets a huge row."""
    scale = np.sqrt(np.diag(gram))
    scale[scale == 0] = 1e-50
    normalised = gram / np.outer(scale, scale)
    np.fill_diagonal(normalised, 1 + 1e-12)
    return np.asarray(np.linalg.inv(np.linalg.cholesky(normalised)) / scale)


@dataclass(frozen=True)
class Regression:
    """Least squares of e on some rows of `sensitivities`, made orthonormal in their order.

    Each row of `spread` is an independent error of the coefficients, of one standard deviation,
    and `scores` says how many of each the data asks for. Leading rows are those of the smaller
    regression on the leading columns alone.
    """

    spread: Array
    scores: Array

    @classmethod
    def of(cls, gram: Array, columns: list[int], variance: float) -> "Regression":
        root = inverse_root(gram[np.ix_(columns, columns)])
        sd = math.sqrt(variance)
        return cls(sd * root, -root @ gram[columns, -1] / sd)


def step_effects(fit: Fit, plant: Transfer, probes: list[list[Array]], horizon: int) -> Array:
    """[probe, input, time]: how each probe, given as its answer to a step, moves the step."""
    a, total = fit.whole_a(), sum(len(each) for each in probes)
    effects, row = np.zeros((total, len(plant.num), horizon)), 0
    for i, each in enumerate(probes):
        for probe in each:
            effects[row, i] = lfilter(ONE, a, probe)
            row += 1
    return effects
