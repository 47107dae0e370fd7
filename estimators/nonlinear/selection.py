"""Choose among the candidates by forward selection, as in Friedman 1991, Multivariate adaptive
regression splines. A term is taken if the fall of the squared errors that it gives,

    (p' e)^2 / (p' p),    with the terms so far projected out of p and e,

passes both a limit for chance and, for the first of its kind, a share of the response.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..models.nonlinearity import Curve, Nonlinearity
from ..numerics.arrays import Array
from ..numerics.gram import inverse_root
from .candidates import POWERS, Linearisation

MOST_TERMS = 7  # Tuned. More would follow the load.
SMOOTH_TERMS = len(POWERS)  # Derived. They come first among a curve's candidates.
# Tuned. A kind of term is taken up only if it explains this share of the response.
FIRST_EFFECT = 0.02
# Derived. The square is the likeliest term, and one test of it passes this share of the limit for
# chance once in a thousand.
LIKELIEST = 0.6


class Selection(NamedTuple):
    """`weights` has the coefficient of each candidate and then 1, for e."""

    rows: list[int]  # Those that were fitted.
    weights: Array
    size: int  # The terms that make it nonlinear.
    fall: float  # Of the squared errors, from those with the present terms.


def select(linear: Linearisation, present: Nonlinearity, chance: float) -> Selection:
    """`chance` is the fall of the squared errors that a term must pass."""
    gram, drives, kinds = linear.gram, linear.rows("present"), _kinds(present)
    first = max(chance, float(linear.whole[np.ix_(drives, drives)].sum()) * FIRST_EFFECT**2)
    plays = _plays(linear, present, chance if "play" in kinds else first)
    fixed = _without_present(linear)
    fixed[[row for row in plays if row is not None]] = 1.0
    bands = [
        actuator.band if row is None else linear.candidates[row].values[0]
        for actuator, row in zip(present.actuators, plays, strict=True)
    ]
    rows = linear.rows("position")
    free = [row for kind in ("curve", "recovery", "friction", "trend") for row in linear.rows(kind)]
    squares = [row for i in range(len(bands)) for row in linear.rows("curve", i)[:1]]
    # Hinges alone would leave a smooth curve straight at its ends, where its gain differs most.
    # So a curve that is fitted again gets its powers at no price.
    curved = [i for i, actuator in enumerate(present.actuators) if actuator.curve]
    smooth = {("curve", i): linear.rows("curve", i)[:SMOOTH_TERMS] for i in curved}
    if present.recovery:
        smooth["recovery", present.through] = linear.rows("recovery")[:SMOOTH_TERMS]
    given: list[int] = []
    for _ in range(MOST_TERMS):
        explained = inverse_root(gram[np.ix_(rows, rows)]) @ gram[rows]
        left = gram - explained.T @ explained
        gains = (left @ fixed) ** 2 / np.maximum(np.diag(left), 1e-9 * np.diag(linear.whole))
        gains[free] -= [chance if linear.candidates[row].kind in kinds else first for row in free]
        gains[squares] += (1 - LIKELIEST) * chance
        best = max(free, key=gains.__getitem__, default=None)
        if best is None or not gains[best] > 0:
            break
        kinds.add(kind := linear.candidates[best].kind)
        # Both are functions of the output, and a recovery would take on the turn of the friction.
        ousted = ("friction", "recovery") if kind == "friction" else ()
        free = [row for row in free if row != best and linear.candidates[row].kind not in ousted]
        rows = [row for row in rows if linear.candidates[row].kind not in ousted]
        powers = smooth.pop((kind, linear.candidates[best].input), [])
        # A hinge that beats them all is a kink, and they would only widen its bounds.
        if not (powers and _left(gram, rows + powers, fixed) < _left(gram, [*rows, best], fixed)):
            powers = _companions(linear, rows, best, fixed)
        more = [row for row in powers if row != best and row not in rows]
        free, rows, given = [r for r in free if r not in more], [*rows, *more, best], given + more
    size = len({*rows} - {*linear.rows("trend"), *given}) - len(drives) + np.count_nonzero(bands)
    return _solved(linear, rows, fixed, int(size))


def _companions(linear: Linearisation, rows: list[int], best: int, fixed: Array) -> list[int]:
    """Terms that come with `best` at no price, since without them its shape would be too sure.

    A kink lies between two hinges, and a polynomial has all its lower powers.
    """
    kind, i, *_ = linear.candidates[best]
    if kind == "recovery":
        return [row for row in linear.rows(kind) if row < best]
    hinges = linear.rows("curve", i)[SMOOTH_TERMS:]
    beside = [row for row in hinges if abs(row - best) == 1] if best in hinges else []
    return sorted(beside, key=lambda row: _left(linear.gram, [*rows, best, row], fixed))[:1]


def no_terms(linear: Linearisation) -> Selection:
    return _solved(linear, linear.rows("position"), _without_present(linear), 0)


def _without_present(linear: Linearisation) -> Array:
    """The weights that leave e as it would be with nothing driving the linear model."""
    weights = np.zeros(len(linear.gram))
    weights[-1], weights[linear.rows("present")] = 1.0, -1.0
    return weights


def _solved(linear: Linearisation, rows: list[int], weights: Array, size: int) -> Selection:
    gram = linear.gram
    root = inverse_root(gram[np.ix_(rows, rows)])
    weights[rows] = -root.T @ root @ gram[rows] @ weights
    now = _left(gram, linear.rows("present"), np.eye(len(gram))[-1])
    return Selection(rows, weights, size, max(now - float(weights @ gram @ weights), 0.0))


def _plays(linear: Linearisation, present: Nonlinearity, price: float) -> list[int | None]:
    """For each input, the candidate that beats its present play, under the present curve."""
    gram, drives, units = linear.gram, linear.rows("present"), np.eye(len(linear.gram))
    found = []
    for i, actuator in enumerate(present.actuators):
        # A play must also beat what looks like one: a lag that changes with the level, and at
        # first friction, which turns with the motion too.
        rivals = [linear.rows("recovery")[:SMOOTH_TERMS] + linear.rows("curve", i)[:SMOOTH_TERMS]]
        if not (actuator.band or present.friction):
            rivals += [[row] for row in linear.rows("friction")]
        bands = {row: linear.candidates[row].values[0] for row in linear.rows("play", i)}
        costs: dict[int | None, float] = {}
        for row, band in ({None: actuator.band} | bands).items():
            weights = units[-1] if row is None else units[-1] + units[row]
            costs[row] = _left(gram, drives, weights) + price * bool(band)
            for rows in () if band else rivals:
                costs[row] = min(costs[row], _left(gram, drives + rows, weights) + price)
        found.append(min(costs, key=costs.__getitem__))
    return found


def assembled(
    linear: Linearisation, selection: Selection, present: Nonlinearity
) -> tuple[Nonlinearity, Array]:
    """The terms, with each curve's mean slope at 1, and the factor that this puts on each B."""
    weights, candidates = selection.weights, linear.candidates
    actuators, factors = list(present.actuators), np.ones(len(present.actuators))

    def table(rows: list[int]) -> Array:
        return np.asarray(weights[rows] @ np.array([candidates[row].table for row in rows]))

    for position in linear.rows("position"):
        i = candidates[position].input
        bends = [row for row in linear.rows("curve", i) if weights[row]]
        rows, half = [position, *bends], (linear.high[i] - linear.low[i]) / 2
        mean_slope = weights[rows] @ linear.whole[rows, position] / linear.whole[position, position]
        factors[i] = mean_slope / half
        curve = Curve(linear.low[i], linear.high[i], table(rows) / factors[i]) if bends else None
        band, slip = next(
            (candidates[row].values for row in linear.rows("play", i) if weights[row]),
            (actuators[i].band, actuators[i].slip),
        )
        actuators[i] = replace(actuators[i], curve=curve, band=band, slip=slip)
    found = Nonlinearity(
        tuple(actuators), through=present.through, delay=present.delay, swing=present.swing
    )
    factor = factors[present.through]
    if bends := [row for row in linear.rows("recovery") if weights[row]]:
        found = replace(
            found, recovery=Curve(linear.low[-1], linear.high[-1], table(bends) / factor)
        )
    for row in linear.rows("friction"):
        if weights[row]:
            found = replace(found, friction=weights[row] / factor, creep=candidates[row].values[0])
    return found, factors


def _kinds(present: Nonlinearity) -> set[str]:
    has = {
        "curve": any(each.curve for each in present.actuators),
        "play": any(each.band for each in present.actuators),
        "recovery": present.recovery,
        "friction": present.friction,
    }
    return {kind for kind, there in has.items() if there}


def _left(gram: Array, rows: list[int], weights: Array) -> float:
    """The squared errors with these weights, once `rows` have explained what they can."""
    explained = inverse_root(gram[np.ix_(rows, rows)]) @ gram[rows] @ weights
    return float(weights @ gram @ weights - explained @ explained)
