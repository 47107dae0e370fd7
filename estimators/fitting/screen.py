"""Cheap starts for the search: filtered least squares at every dead time.

ARX on raw data is biased by output noise, and much less so once both signals have passed a filter
like the plant's own 1 / F (Steiglitz and McBride). That is unknown, so a ladder is tried.
"""

import math

import numpy as np

from ..core.arrays import Array, Indices
from ..core.filters import divide
from ..core.polynomials import mirrored, monic, radius
from .limits import Limits
from .moves import assemble
from .polish import Work
from .record import Record
from .structure import Fit

# The filter's time constant in samples, and the orders that are well conditioned behind it.
LADDER = {0: (1, 2, 3, 4, 6), 3: (1, 2, 3, 4, 6), 12: (1, 2, 3), 50: (1, 2), 200: (1, 2)}
MOST_EQUATIONS = 600


def screen(record: Record, limits: Limits) -> Work[list[Fit]]:
    moving = np.flatnonzero(record.movement())
    rows = record.rows()
    rows = rows[:: 1 + len(rows) // MOST_EQUATIONS]
    dy, du = _differences(record)
    starts: list[Fit] = []
    for time_constant, ladder in LADDER.items():
        if 4 * time_constant > record.count:
            break
        affordable = max((limits.most_parameters - 1) / (1 + len(moving)), 1)
        orders = [limits.order] if limits.order else [n for n in ladder if n <= affordable]
        y_lags = max(orders) + 1
        u_lags = limits.longest_delay + max(orders) + limits.feedthrough
        y, *u = (_band_pass(signal, time_constant) for signal in (dy, *du[moving]))
        lagged = [y[record.pad + rows - np.arange(y_lags)[:, None]]]
        lagged += [each[record.pad + rows - np.arange(u_lags)[:, None]] for each in u]
        table = np.concatenate(lagged)
        gram = table @ table.T
        yield 100 + len(rows) * len(table) * (100 + len(table)) // 20_000
        firsts = y_lags + u_lags * np.arange(len(moving))
        for order in orders:
            terms = order + limits.feedthrough
            if limits.delay:
                delays = np.array(limits.delay)[moving]
            elif order > 4:  # So many terms could mimic any dead time on a smooth input.
                delays = _best_delays(gram, order, terms, firsts, min(limits.longest_delay, 1))
            else:
                delays = _best_delays(gram, order, terms, firsts, limits.longest_delay)
            theta = _solve(gram, order, terms, (firsts + delays)[None])[0][0]
            b, delay = [np.zeros(0)] * len(du), list(limits.delay or [0] * len(du))
            for place, i in enumerate(moving):
                b[i] = theta[order + place * terms :][:terms]
                delay[i] = int(delays[place])
            if np.isfinite(theta).all():
                starts += _forms(monic(-theta[:order]), b, tuple(delay))
            yield 150 * len(moving) ** 2
    return starts


def _differences(record: Record) -> tuple[Array, Array]:
    """The steps of y and u within stretches, both padded. They know nothing of levels."""
    dy = np.zeros(record.u.shape[1])
    du = np.diff(record.u, prepend=record.u[:, :1])
    for a, b in record.stretches:
        read = np.flatnonzero(np.isfinite(record.y[a:b]))
        y = np.interp(np.arange(b - a), read, record.y[a:b][read])
        dy[record.pad + a + 1 : record.pad + b] = np.diff(y)
    return dy, du


def _band_pass(steps: Array, time_constant: int) -> Array:
    signal = np.array(steps)
    for lag in (time_constant, time_constant, 4 * time_constant + 10):
        if lag:
            divide(signal, np.array([1.0, -math.exp(-1 / lag)]))
    return signal


def _best_delays(gram: Array, order: int, terms: int, firsts: Indices, longest: int) -> Indices:
    """One dead time for all inputs first, and then each input's in turn."""
    tried = np.repeat(np.arange(longest + 1)[:, None], len(firsts), axis=1)
    best = tried[_solve(gram, order, terms, firsts + tried)[1].argmin()]
    for i in range(len(firsts) if len(firsts) > 1 else 0):
        tried = np.tile(best, (longest + 1, 1))
        tried[:, i] = np.arange(longest + 1)
        best = tried[_solve(gram, order, terms, firsts + tried)[1].argmin()]
    return np.asarray(best)


def _solve(gram: Array, order: int, terms: int, firsts: Indices) -> tuple[Array, Array]:
    """Parameters and cost for each row of `firsts`, the inputs' first columns."""
    inputs = (firsts[:, :, None] + np.arange(terms)).reshape(len(firsts), -1)
    columns = np.concatenate((np.tile(np.arange(1, order + 1), (len(firsts), 1)), inputs), axis=1)
    normal = gram[columns[:, :, None], columns[:, None, :]]
    diagonal = np.arange(columns.shape[1])
    normal[:, diagonal, diagonal] = normal[:, diagonal, diagonal] * (1 + 1e-11) + 1e-200
    theta = np.linalg.solve(normal, gram[0, columns][:, :, None])[:, :, 0]
    return theta, gram[0, 0] - (theta * gram[0, columns]).sum(axis=1)


def _forms(den: Array, b: list[Array], delay: tuple[int, ...]) -> list[Fit]:
    """The ARX model as a stable plant, and if it is not stable also as it stands."""
    stable = mirrored(den, 5e-4)
    forms = [assemble(b, delay, F=stable, D=monic(np.zeros(1 if len(den) <= 4 else 2)))]
    if stable is not den and radius(den) > 1.001:
        forms.append(assemble(b, delay, A=den, C=stable * 0.5 ** np.arange(len(den))))
    return forms
