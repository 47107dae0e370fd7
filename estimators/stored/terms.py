"""What a fit has round its linear model, and the levels at which it has seen the plant."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..data.terms import Terms
from ..models.coverage import Coverage, Point
from ..models.nonlinearity import CELLS, POINTS, Actuator, Curve, Nonlinearity
from .keys import Key, added, number, read_keys, whole, write_keys
from .values import Stored


def some_inputs(stored: Stored, inputs: int) -> tuple[int, ...]:
    return stored.wholes(most=inputs - 1)


def read_point(stored: Stored, inputs: int) -> Point:
    point = tuple(stored.numbers())
    stored.require(len(point) in (0, inputs + 1) and np.isfinite(point).all(), "an operating point")
    return point


def _part(name: str, kind: Callable[..., Any], keys: Sequence[Key]) -> Key:
    """An object of its own, or null."""
    return Key(
        name,
        lambda stored, inputs: None if stored.null else kind(**read_keys(stored, keys, inputs)),
        write=lambda part: part and write_keys(part, keys),
    )


def _curve(low: float, high: float, values: Any) -> Curve:
    if not -np.inf < low < high < np.inf:
        raise ValueError(f"a curve must have a range, not {low} to {high}")
    return Curve(low, high, values)


def _table(stored: Stored, inputs: int) -> Any:
    table = stored.array(None, CELLS + 1)
    stored.require(len(table) in (0, inputs), "a row for each input")
    return table


# These readers get the number of inputs.
CURVE = [
    number("low"),
    number("high"),
    Key("values", lambda stored, _: stored.array(POINTS, finite=True)),
]
ACTUATOR = [_part("curve", _curve, CURVE), number("band", 0), number("slip", 0), number("swing", 0)]
NONLINEARITY = [
    Key(
        "actuators",
        lambda stored, inputs: tuple(
            Actuator(**read_keys(each, ACTUATOR, inputs)) for each in stored.each(inputs)
        ),
        write=lambda actuators: [write_keys(each, ACTUATOR) for each in actuators],
    ),
    _part("recovery", _curve, CURVE),
    number("friction"),
    Key("creep", lambda stored, _: stored.positive()),
    Key("through", lambda stored, inputs: stored.whole(0, inputs - 1)),
    whole("delay"),
    *added(number("swing", 0)),
]
TERMS = added(
    number("day", 0),
    Key("slow_inputs", some_inputs),
    _part("nonlinearity", Nonlinearity, NONLINEARITY),
)
COVERAGE = [
    Key("low", lambda stored, inputs: stored.array(inputs + 1, finite=True)),
    Key("high", lambda stored, inputs: stored.array(inputs + 1, finite=True)),
    Key("errors", _table),
    Key("outputs", _table),
    Key("visited", _table),
    Key("bends", _table),
    number("margin", 0),
]
ROUND_THE_FIT = added(
    Key(
        "terms",
        lambda stored, inputs: Terms(**read_keys(stored, TERMS, inputs)),
        write=lambda terms: write_keys(terms, TERMS),
    ),
    _part("coverage", Coverage, COVERAGE),
    Key("point", read_point),
    Key("unseen", some_inputs),
    number("level_error", 0),
)
