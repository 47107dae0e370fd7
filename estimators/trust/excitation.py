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
    """Inputs that a controller computes from the outputs alone, as under a fixed set point.

    The outputs explain nearly all of such an input that its own past does not. A step of the set
    point shows as a rare, large remainder.
    """
    rows = record.rows()
    rows = rows[rows > (0 if record.at_rest else LAGS)]
    earlier = np.maximum(rows - np.arange(1, LAGS + 1)[:, None], 0)
    others = [y - np.nanmean(y) for y in record.other_outputs if np.isfinite(y).mean() > 0.8]
    past_y = np.vstack([y[earlier] for y in (record.y, *others)])
    known = np.isfinite(past_y).all(axis=0)
    if known.sum() < 3 * (len(past_y) + LAGS + 1):
        return ()
    rows, past_y, found = rows[known], past_y[:, known], []
    for i in np.flatnonzero(record.movement()).tolist():
        u = record.inputs[i]
        own = np.vstack((u[earlier[:, known]], np.ones(len(rows))))
        novel = _unexplained(u[rows], own).var()
        rest = _unexplained(u[rows], np.vstack((own, past_y)))
        if rest.var() < 0.1 * novel > 1e-9 * u.var() and (rest**2).max() < 9 * novel:
            found.append(i)
    return tuple(found)


def repetition(record: Record, longest: int) -> dict[int, int]:
    """For each input that repeats itself or its mirror image, after how many samples it does.

    Dead times that differ by so much fit alike, one of them perhaps with the gain's sign reversed.
    """
    found = {}
    for i, u in enumerate(record.u if record.at_rest else record.inputs[:, 2:]):
        steps = np.diff(u)
        lags = np.arange(1, min(longest, len(steps) // 2) + 1)
        likeness = np.abs(np.correlate(steps, steps[: len(steps) - len(lags)])[1:]) / (
            steps @ steps
        )
        # A smooth input is like itself at short lags too, without having come round.
        for lag in lags[(likeness > 0.4) & (np.minimum.accumulate(likeness) < 0.2)].tolist():
            apart = min(np.abs(steps[lag:] - sign * steps[:-lag]).max() for sign in (1, -1))
            if apart < 0.3 * np.abs(steps).max():
                found[i] = lag
                break
    return found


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
