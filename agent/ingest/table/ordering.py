"""Whether a table's rows are in order of time, and putting them in order if not."""

import math
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import filterfalse, groupby, pairwise
from operator import itemgetter

import numpy as np

from .columns import Column
from .dates import is_moment
from .layout import Layout
from .numbers import tidy
from .times import Times, runs_backwards

TimedRow = tuple[float, list[float]]

_TIME_TITLE = re.compile(r"t|(elapsed|date|unix|epoch)?[ _]?time(stamp|[ _]\w+)?|ts|date", re.I)
_MOST_DISORDER = 0.05  # The channel copes with this share of steps back by itself.


def each_time(times: Times, cells: Iterable[str]) -> Iterator[float]:
    """The times that can be read."""
    for cell in cells:
        with suppress(ValueError):
            yield times.read(cell)


def needs_sorting(times: Sequence[float]) -> bool:
    steps_back = sum(b < a for a, b in pairwise(times))
    return runs_backwards(times) or steps_back > max(1, _MOST_DISORDER * len(times))


def in_order(rows: Iterable[TimedRow], signals: int, backwards: bool) -> Iterator[TimedRow]:
    """Holds the whole table, at 8 bytes a cell. Rows of one time keep their order of writing."""
    cells = array("d")
    for time, values in rows:
        cells.append(time)
        cells.extend(values)
    table = np.frombuffer(cells).reshape(-1, 1 + signals)[:: -1 if backwards else 1]
    for index in np.argsort(table[:, 0], kind="stable"):
        time, *values = table[index].tolist()
        yield time, values


def joined(rows: Iterable[TimedRow]) -> Iterator[TimedRow]:
    """Rows of one time become one, which has the first reading of each signal."""
    for time, same in groupby(rows, itemgetter(0)):
        columns = zip(*(values for _, values in same), strict=True)
        yield time, [next(filterfalse(math.isnan, column), math.nan) for column in columns]


def likely_time_column(columns: Iterable[Column], layout: Layout) -> Column | None:
    """For advice only: a time column is never used unasked."""
    for column in columns:
        first = tidy(layout.column(column.index)[0])
        if is_moment(first) or (_TIME_TITLE.fullmatch(column.name) and column.name != "T"):
            return column
    return None
