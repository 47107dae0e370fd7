"""Records whose inputs cannot reveal the plant, however well a model fits them."""

import numpy as np

from ..core.arrays import Array
from ..core.gram import minimise
from ..core.moments import mean, variance
from ..fitting.record import Record

LAGS = 4


def alike_inputs(record: Record) -> tuple[int, ...]:
    """Moving inputs that are a mere mix of the others."""
    moving = np.flatnonzero(record.movement).tolist()
    if len(moving) < 2:
        return ()
    u = record.inputs - record.inputs.mean(axis=1, keepdims=True)
    return tuple(
        i
        for i in moving
        if variance(_unexplained(u[[*(k for k in moving if k != i), i]])) < 0.005 * variance(u[i])
    )


def fed_back_inputs(record: Record) -> tuple[int, ...]:
    """Inputs that a controller computes from the outputs alone, as under a fixed set point.

    The outputs explain nearly all of such an input that its own past does not. A step of the set
    point shows as a rare, large remainder.
    """
    rows = record.rows
    rows = rows[rows > (0 if record.at_rest else LAGS)]
    earlier = np.maximum(rows - np.arange(1, LAGS + 1)[:, None], 0)
    others = [y - mean(y) for y in record.other_outputs if np.isfinite(y).mean() > 0.8]
    past_y = np.concatenate([y.take(earlier) for y in (record.y, *others)])
    if not (known := np.isfinite(past_y.sum(axis=0))).all():
        rows, earlier, past_y = rows[known], earlier[:, known], past_y[:, known]
    if len(rows) < 3 * (len(past_y) + LAGS + 1):
        return ()
    found = []
    for i in np.flatnonzero(record.movement).tolist():
        u = record.inputs[i]
        table = np.concatenate((past_y, u.take(earlier), np.ones((1, len(rows))), u[None, rows]))
        novel, rest = variance(_unexplained(table[len(past_y) :])), _unexplained(table)
        if variance(rest) < 0.1 * novel > 1e-9 * variance(u) and (rest**2).max() < 9 * novel:
            found.append(i)
    return tuple(found)


def repetition(record: Record, longest: int) -> dict[int, int]:
    """For each input that repeats itself or its mirror image, after how many samples it does.

    Dead times that differ by so much fit alike, one of them perhaps with the gain's sign reversed.
    Neither a lost reading nor a shift across a long gap tells them apart.
    """
    found = {}
    first = 0 if record.at_rest else record.pad + 2
    inputs, gaps_before = record.as_read()
    spans = gaps_before[first + 1 :]
    for i, u in enumerate(inputs[:, first:]):
        known = np.isfinite(steps := u[1:] - u[:-1])
        steps[~known] = 0.0
        lags = np.arange(1, min(longest, len(steps) // 2) + 1)
        likeness = np.abs(np.correlate(steps, steps[: len(steps) - len(lags)])[1:]) / (
            steps @ steps
        )
        # A smooth input is like itself at short lags too, without having come round.
        for lag in lags[(likeness > 0.4) & (np.minimum.accumulate(likeness) < 0.2)].tolist():
            seen = known[lag:] & known[:-lag] & (spans[lag:] == spans[:-lag])
            now, before = steps[lag:][seen], steps[:-lag][seen]
            apart = min(np.abs(now - sign * before).max(initial=0.0) for sign in (1, -1))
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


def _unexplained(table: Array) -> Array:
    """What least squares on the other rows leaves of the last."""
    weights = np.ones(len(table))
    minimise(table @ table.T, len(table) - 1, weights)
    return weights @ table
