"""Finds the table in the first lines of a file: its delimiter, its width and its first row."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

from .dates import is_moment
from .numbers import is_nothing, is_number, tidy
from .request import TableError
from .text import SPACES, Row, split_rows

_DELIMITERS = ("\t", ";", "|", ",", SPACES)  # The earlier wins a tie.
_TRIAL_ROWS = 30

# A comment, or a spreadsheet's row of totals. #N/A and its like are cells.
REMARK = re.compile(
    r"\s*(#(?![A-Z/0]+[!?]?\s*$)|%|//|(grand )?(totals?|sum|average|mean|min|max)\W*$)", re.I
)


class Kind(Enum):
    VALUE = auto()
    NOTHING = auto()
    TEXT = auto()


@dataclass(frozen=True)
class Layout:
    """`above` has the rows before the data, and `sample` the first rows of the data."""

    delimiter: str
    width: int
    above: list[Row]
    sample: list[Row]

    @property
    def first_line(self) -> int:
        return self.sample[0][0]

    def column(self, index: int) -> list[str]:
        return [cell_at(cells, index) for _, cells in self.sample]


def cell_at(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def filled_width(cells: list[str]) -> int:
    """The number of cells, less the empty ones at the end."""
    return max((size for size, cell in enumerate(cells, 1) if tidy(cell)), default=0)


@lru_cache(maxsize=1024)
def kind_of(cell: str) -> Kind:
    text = tidy(cell)
    if is_nothing(text):
        return Kind.NOTHING
    return Kind.VALUE if is_number(text) or is_moment(text) else Kind.TEXT


def find_delimiter(lines: list[str]) -> str:
    """The one that turns most of the text into numbers and times."""

    def coverage(delimiter: str) -> int:
        covered = 0
        for line in lines[-_TRIAL_ROWS:]:
            with suppress(TableError):
                _, cells = next(split_rows([line], delimiter))
                values = [cell for cell in cells if kind_of(cell) is Kind.VALUE]
                covered += len("".join("".join(values).split())) if len(values) > 1 else 0
        return covered

    best = max(_DELIMITERS, key=coverage)
    # With no row of two values, as when signals take turns, the commonest mark will do.
    return best if coverage(best) else max(_DELIMITERS[:-1], key="".join(lines).count)


def find_layout(rows: list[Row], delimiter: str, after_line: int) -> Layout:
    """The data is taken to be like the last of `rows`, and to start below `after_line`."""
    below = [row for row in rows if row[0] > after_line and _has_values(row[1])]
    if not below:
        raise TableError("there are no rows of numbers")
    typical = [cells for _, cells in below[-_TRIAL_ROWS:]]
    width = Counter(map(len, typical)).most_common(1)[0][0]
    lead = next((index for index in range(width) if _holds_values(typical, index)), 0)

    def is_data(cells: list[str]) -> bool:
        fits = len(cells) == width or (delimiter != SPACES and len(cells) > 1)
        return fits and kind_of(cell_at(cells, lead)) is not Kind.TEXT

    first = next((line for line, cells in below if is_data(cells)), None)
    if first is None:
        raise TableError("there are no rows of numbers")
    above = [row for row in rows if row[0] < first and filled_width(row[1])]
    return Layout(delimiter, width, above, [row for row in below if row[0] >= first])


def _has_values(cells: list[str]) -> bool:
    if not cells or REMARK.match(cells[0]):
        return False
    return any(kind_of(cell) is Kind.VALUE for cell in cells)


def _holds_values(rows: list[list[str]], index: int) -> bool:
    kinds = Counter(kind_of(cell_at(cells, index)) for cells in rows)
    return kinds[Kind.VALUE] > kinds[Kind.TEXT]
