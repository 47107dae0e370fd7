"""Records whose inputs cannot reveal the plant, however well a model fits them."""

import numpy as np

from ..core.arrays import Array
from ..fitting.record import Record

LAGS = 4


def alike_inputs(record: Record) -> tuple[int, ...]:
    """Moving inputs that are a mere mix of the others."""
    moving = np.flatnonzero(record.movement()).tolist()
    u = record.inputs - record.inputs.mean(axis=1, keepdims=True)
    return tuple(
        i
        for i in moving
        if len(moving) > 1
        and _unexplained(u[i], u[[k for k in moving if k != i]]).var() < 0.005 * u[i].var()
    )


def fed_back_inputs(record: Record) -> tuple[int, ...]:
    """Inputs that a controller computes from the output alone, as under a fixed set point.

    The output explains nearly all of such an input that its own past does not. A step of the set
    point shows as a rare, large remainder.
    """
    rows = record.rows()
    rows = rows[rows > LAGS]
    past_y = record.y[rows - np.arange(1, LAGS + 1)[:, None]]
    known = np.isfinite(past_y).all(axis=0)
    if known.sum() < 10 * LAGS:
        return ()
    rows, past_y, found = rows[known], past_y[:, known], []
    for i in np.flatnonzero(record.movement()).tolist():
        u = record.inputs[i]
        own = np.vstack((u[rows - np.arange(1, LAGS + 1)[:, None]], np.ones(len(rows))))
        novel = _unexplained(u[rows], own).var()
        rest = _unexplained(u[rows], np.vstack((own, past_y)))
        if rest.var() < 0.1 * novel > 1e-9 * u.var() and (rest**2).max() < 9 * novel:
            found.append(i)
    return tuple(found)


def awakening(record: Record) -> int:
    """The row at which an output that ignored its moving inputs came alive, or else 0."""
    half = len(record.y) // 2
    early = record.y[:half][np.isfinite(record.y[:half])]
    if len(early) < 50 or not np.ptp(record.inputs[:, : half // 2], axis=1).any():
        return 0
    wide = np.abs(record.y - early.mean()) > 3 * np.ptp(early)
    return int(wide.argmax()) if wide.sum() > 20 else 0


def _unexplained(signal: Array, regressors: Array) -> Array:
    gram = regressors @ regressors.T
    np.fill_diagonal(gram, np.diag(gram) * (1 + 1e-12) + 1e-200)
    return np.asarray(signal - np.linalg.solve(gram, regressors @ signal) @ regressors)
