"""How well the local gain is known at each level of an input.

The covariance of the chosen terms alone would vouch for levels that were never visited. So each
level is also given a slope of its own, over the cells round it, as a probe.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..data.record import Record
from ..models.coverage import FAR, OUTSIDE, Coverage
from ..models.nonlinearity import CELLS, Nonlinearity
from ..models.polynomial import Fit
from ..numerics.arrays import Array, Indices
from ..numerics.gram import inverse_root
from ..numerics.moments import robust_sd
from ..numerics.ranks import median
from ..validation.error_bound import FEEDBACK_ALLOWANCE, Z95
from ..validation.excitation import jumps
from ..validation.load_steps import LEAST_JUMP
from ..validation.model_error import low_pass
from .candidates import POWERS, Linearisation
from .local import RECENT
from .selection import Selection

# Tuned. A level's own slope holds for so many cells on each side, and its noise counts at this
# share, since it is an error only if the curve needs that slope.
OWN_CELLS, OWN_NOISE = 2, 0.5
# Tuned. Where the plant seems linear, a level may be known so much less well than most.
BELIEVED = 0.1
# Tuned. A bend that the data cannot rule out counts as far as it passes these, for the input and
# for the output.
BELIEVED_CURVE, BELIEVED_RECOVERY = 0.06, 0.09
# Derived. A lag whose gain and time constant grow alike moves its step response by this share.
RECOVERY_DISTANCE = 0.75
# Tuned. A level's own slope counts as far as it passes so many standard deviations, and a bend
# of a plant that seems linear as far as it passes the second figure.
SHOWS, HINTS = 2.5, 1.5
# Tuned. A level has been visited if the input was within a cell of it for this share of a horizon.
VISIT = 0.5
LAST_MOVE = 8  # Tuned. In so many horizons after a jump, the input may have moved on smoothly.
# Tuned. Up to this change of the slope from one cell to the next, one linear model serves for both.
SMOOTH = 0.2


def coverage(
    read: Record, fit: Fit, terms: Nonlinearity, linear: Linearisation, selection: Selection
) -> Coverage:
    """Where nothing speaks for a curve, only a large doubt about a level counts."""
    plant, rows = fit.transfer(1), read.rows
    variance = linear.variance * (FEEDBACK_ALLOWANCE if read.excited else 1.0)
    errors, outputs, bends = np.zeros((3, len(read.u), CELLS + 1))
    visited = np.ones_like(errors)
    y = read.last_outputs(min(plant.horizon // 2, len(rows)))[read.pad + rows]
    for position in linear.rows("position"):
        i = linear.candidates[position].input
        levels = np.linspace(linear.low[i], linear.high[i], CELLS + 1)
        cell, actuator = float(levels[1] - levels[0]), terms.actuators[i]
        near = np.abs(read.inputs[i, rows] + read.centres[i] - levels[:, None]) <= cell
        visits = near.sum(axis=1)
        outputs[i] = np.interp(
            levels, levels[visits > 0], (near @ y)[visits > 0] / visits[visits > 0]
        )
        slopes = np.array([actuator.slope(level) for level in levels])
        loops, gain = np.ones(CELLS + 1), 0.0
        if i == terms.through and linear.rows("recovery") and (terms.recovery or not terms.curved):
            gain = plant.num[i].sum() / plant.den.sum()
            loops -= gain * np.array([terms.recovery_slope(each) for each in outputs[i]])
        reach = swing(read.inputs[i], rows, plant.horizon)
        swings = np.abs(levels - levels[:, None]) <= reach
        means = swings / swings.sum(axis=1, keepdims=True)
        effects = _effects(linear, position, outputs[i], slopes, gain / loops, means)
        chosen, own, shown = _errors(
            linear,
            selection,
            effects,
            _own_slopes(linear, position, max(OWN_CELLS, round(reach / cell))),
            variance,
            SHOWS,
        )
        if not terms.curved:
            unseen, hinted = _bends(linear, selection, effects, i, variance)
            # A controller's answer to a large move or two fits a line as well as it fits a curve.
            unseen *= read.excited
            own = np.maximum(OWN_NOISE * (own - median(own)) - BELIEVED, 0.0)
            own, shown = own * (visits > 0), np.maximum(shown, hinted) * (visits > 0)
            errors[i] = np.hypot(np.maximum(own, unseen), shown)
            continue
        turns = np.abs(np.diff(slopes, prepend=slopes[0], append=slopes[-1]))
        kinks = np.maximum(np.maximum(turns[1:], turns[:-1]) / np.abs(slopes) - SMOOTH, 0.0)
        errors[i] = np.sqrt((Z95 * chosen) ** 2 + (OWN_NOISE * own) ** 2 + shown**2)
        if curve := actuator.curve:
            bends[i] = np.fmax(kinks, curve.lines(actuator.swing)[1][::2])
        errors[i, ~(loops > 0)] = math.inf
        arrived = _only_arrived(read.inputs[i] + read.centres[i], levels, plant.horizon)
        visited[i] = (visits >= VISIT * plant.horizon) & ~arrived
    margin = 1 / CELLS if terms.curved else FAR
    return Coverage(
        linear.low,
        linear.high,
        np.nan_to_num(errors, nan=math.inf, posinf=math.inf),
        outputs,
        visited,
        np.fmin(bends, 1.0),
        margin,
    )


def _bends(
    linear: Linearisation, selection: Selection, effects: Array, i: int, variance: float
) -> tuple[Array, Array]:
    """At each level, what a square of the input or the output could hide, and what it hints at."""
    unseen, hinted = np.zeros((2, CELLS + 1))
    kinds = (
        (linear.rows("curve", i), BELIEVED_CURVE, 1.0),
        (linear.rows("recovery"), BELIEVED_RECOVERY, RECOVERY_DISTANCE),
    )
    for rows, believed, distance in kinds:
        square = np.zeros_like(effects)
        square[:, rows[:1]] = 1.0
        _, sd, size = _errors(linear, selection, distance * effects, square, variance, HINTS)
        unseen, hinted = np.maximum(unseen, sd - believed), np.maximum(hinted, size)
    return unseen, hinted


def _only_arrived(u: Array, levels: Array, horizon: int) -> NDArray[np.bool_]:
    """The levels far from all earlier ones, to which the last move has brought the input.

    That move's tail alone cannot tell the slope there from the dynamics.
    """
    moves = jumps(u, horizon, LEAST_JUMP * float(np.ptp(u)))
    if not len(moves) or len(u) - moves[-1] > LAST_MOVE * horizon:
        return np.zeros(len(levels), dtype=bool)
    before = u[: moves[-1]]
    beyond = np.maximum(before.min() - levels, levels - before.max())
    return np.asarray(beyond > OUTSIDE * (levels[-1] - levels[0]))


def swing(signal: Array, rows: Indices, horizon: int) -> float:
    """Half the width of an even spread that is as wide as the signal's round its recent mean."""
    x = signal - signal[0]
    return math.sqrt(3) * robust_sd((x - low_pass(x, max(RECENT * horizon, 1.0)))[rows])


def _effects(
    linear: Linearisation, position: int, outputs: Array, slopes: Array, gains: Array, means: Array
) -> Array:
    """[level, candidate]: what a unit does to the local gain, beside the mean gain, as a share.

    Each row of `means` averages over the levels that the input swings through.
    """
    i, effects = linear.candidates[position].input, np.zeros((CELLS + 1, len(linear.gram)))
    (drive,) = linear.rows("present", i)

    def slope(row: int, signal: int) -> Array:
        cell = (linear.high[signal] - linear.low[signal]) / CELLS
        return np.asarray(2 * np.gradient(linear.candidates[row].table)[::2] / cell)

    for row in (position, *linear.rows("curve", i)):
        effects[:, row] = (
            means @ slope(row, i) / slopes - linear.whole[row, drive] / linear.whole[drive, drive]
        )
    levels = np.linspace(linear.low[-1], linear.high[-1], CELLS + 1)
    for row in linear.rows("recovery") if gains.any() else ():
        effects[:, row] = gains * np.interp(outputs, levels, slope(row, -1))
    return effects


def _own_slopes(linear: Linearisation, position: int, cells: int) -> Array:
    """[level, candidate]: the weights of the hinges that raise the slope round each level alone."""
    weights = np.zeros((CELLS + 1, len(linear.gram)))
    hinges = linear.rows("curve", linear.candidates[position].input)[len(POWERS) :]
    edges = {0: position} | {
        int(np.argmax(linear.candidates[row].table > 0)) // 2: row for row in hinges
    }
    for place, own in enumerate(weights):
        own[edges[max(edge for edge in edges if edge <= max(place - cells, 0))]] = 1.0
        if above := [edge for edge in edges if edge >= place + cells]:
            own[edges[min(above)]] = -1.0
    return weights


def _errors(
    linear: Linearisation,
    selection: Selection,
    effects: Array,
    own: Array,
    variance: float,
    limit: float,
) -> tuple[Array, Array, Array]:
    """For each level: the standard deviation from the chosen terms, that from its own slope, and
    the size of that slope where it is significant."""
    gram, rows, sd = linear.gram, selection.rows, math.sqrt(variance)
    root = inverse_root(gram[np.ix_(rows, rows)])
    # What the chosen terms cannot do of each level's own slope.
    rest = own.copy()
    rest[:, rows] -= own @ gram[:, rows] @ root.T @ root
    size = np.sqrt(np.maximum(((rest @ gram) * rest).sum(axis=1), 0.0))
    new = size**2 > 1e-7 * ((own @ linear.whole) * own).sum(axis=1)
    size[~new] = math.inf
    probe = sd * np.abs((rest * effects).sum(axis=1)) / size
    scores = np.abs(rest @ gram @ selection.weights) / (sd * size)
    chosen = sd * np.linalg.norm(effects[:, rows] @ root.T, axis=1)
    # The non-negative garrote (Breiman 1995) leaves a clear slope nearly whole.
    return chosen, probe, np.maximum(scores - limit**2 / np.fmax(scores, limit), 0.0) * probe
