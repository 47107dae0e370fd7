"""Logs with one reading a row (time, tag, value), as historians export, turned into columns."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache

from ....config.errors import nearest
from .columns import Column
from .dates import is_moment
from .layout import Kind, Layout, cell_at, kind_of
from .numbers import tidy
from .request import Request, TableError
from .text import Row, folded

_TAG_TITLE = re.compile(
    r"(tag|point|item|signal|sensor|entity|variable|metric)[ _]?(name|id|path)?|name|topic|_field",
    re.IGNORECASE,
)
_VALUE_TITLE = re.compile(r"_?(value|val|v)|state|reading|payload", re.IGNORECASE)
_QUALITY_TITLE = re.compile(r"quality|status|q", re.IGNORECASE)
_SAMPLE_OF_EACH = 100
_MAX_TAGS = 1000  # To suggest from.
_MAX_LISTED = 20


def tag_column(columns: list[Column], layout: Layout, request: Request) -> Column | None:
    """The column that names the signals, if the header does not."""
    wanted = set(map(folded, request.signals))
    titles = {folded(title) for column in columns for title in (column.title, column.name)}
    if wanted & titles or any(map(str.isdecimal, wanted)):
        return None
    texts = [column for column in columns if _mostly(Kind.TEXT, column, layout)]
    named = (c for c in texts if wanted & set(map(folded, layout.column(c.index))))
    return next(named, None) or next((c for c in texts if _TAG_TITLE.fullmatch(c.name)), None)


def refuse_mixed_values(columns: list[Column], layout: Layout, signals: list[Column]) -> None:
    """A column that holds the values of several tags is not one signal."""
    if not any(_VALUE_TITLE.fullmatch(column.name) for column in signals):
        return
    for column in columns:
        tags = list(dict.fromkeys(layout.column(column.index)))
        if _TAG_TITLE.fullmatch(column.name) and len(tags) > 1 and len(columns) <= 4:
            raise TableError(
                f"each row holds one reading of the tag in column {column.index + 1}; give tags "
                f'such as "{tags[0]}" to --input and --output'
            )


class Pivot:
    """Gives each wanted tag a column, after the file's own. Rows of one time become one row."""

    def __init__(
        self, tag: Column, time: Column, columns: list[Column], layout: Layout, request: Request
    ) -> None:
        self._tag, self._width = tag.index, len(columns)
        others = [column for column in columns if column not in (tag, time)]
        self._value = _value_column(others, layout).index
        self._quality = [c.index for c in others if _QUALITY_TITLE.fullmatch(c.name)]
        # A time of day may stand beside its date.
        beside = [c for c in others if abs(c.index - time.index) == 1 and _is_dated(c, layout)]
        self._when = [column.index for column in (time, *beside)]
        self._wanted = list(dict.fromkeys(map(folded, request.signals)))
        self._titles: dict[int, str] = {}
        self._slot: Callable[[str], int | None] = lru_cache(_MAX_TAGS)(self._find_slot)
        self._request, self._layout = request, layout

    def survey(self, rows: Iterable[Row]) -> tuple[list[Column], Layout]:
        """The signals' columns and the new layout. A tag may first appear far down the file."""
        seen: dict[str, None] = {}
        counts = [0] * len(self._wanted)
        first: list[Row] = []
        for line, cells in rows:
            tag = cell_at(cells, self._tag).strip()
            if len(seen) < _MAX_TAGS and tag:
                seen[tag] = None
            if (slot := self._slot(tag)) is not None and counts[slot] < _SAMPLE_OF_EACH:
                if self._titles.setdefault(slot, tag) != tag:
                    raise TableError(f'tags "{self._titles[slot]}" and "{tag}" differ only in case')
                counts[slot] += 1
                first.append((line, cells))
                if min(counts) == _SAMPLE_OF_EACH:
                    break
        signals = [self._column(name, list(seen)) for name in self._request.signals]
        width = self._width + len(self._wanted)
        if not (sample := list(self.rows(first))):
            raise TableError("the first readings of the chosen tags are all of bad quality")
        return signals, replace(self._layout, width=width, sample=sample)

    def rows(self, rows: Iterable[Row]) -> Iterator[Row]:
        held: Row | None = None
        for line, cells in rows:
            slot = self._slot(cell_at(cells, self._tag).strip())
            if slot is None or self._is_bad(cells):
                continue
            at = self._width + slot
            if (
                held is None
                or held[1][at]
                or any(held[1][i] != cell_at(cells, i) for i in self._when)
            ):
                if held is not None:
                    yield held
                held = line, [""] * (self._width + len(self._wanted))
                for index in self._when:
                    held[1][index] = cell_at(cells, index)
            held[1][at] = cell_at(cells, self._value)
            if any(kind_of(cell) is Kind.VALUE for cell in cells[self._width :]):
                raise TableError(f"line {line}: the row has too many cells")
        if held is not None:
            yield held

    def _find_slot(self, tag: str) -> int | None:
        return self._wanted.index(folded(tag)) if folded(tag) in self._wanted else None

    def _is_bad(self, cells: list[str]) -> bool:
        return any(cell_at(cells, at).strip().lower().startswith("bad") for at in self._quality)

    def _column(self, name: str, tags: list[str]) -> Column:
        slot = self._wanted.index(folded(name))
        if slot in self._titles:
            return Column(self._width + slot, self._titles[slot], "")
        near = nearest(name, tags)
        hint = f'; did you mean "{near}"?' if near else "."
        listed = ", ".join(tags[:_MAX_LISTED])
        raise TableError(
            f'there is no column "{name}", nor such a tag in column {self._tag + 1}{hint} '
            f"The tags are: {listed}"
        )


def _mostly(kind: Kind, column: Column, layout: Layout) -> bool:
    cells = layout.column(column.index)
    return sum(kind_of(cell) is kind for cell in cells) > len(cells) / 2


def _is_dated(column: Column, layout: Layout) -> bool:
    return is_moment(tidy(layout.column(column.index)[0]))


def _value_column(columns: list[Column], layout: Layout) -> Column:
    titled = [column for column in columns if _VALUE_TITLE.fullmatch(column.name)]
    undated = (c for c in columns if not _is_dated(c, layout))
    found = titled or [column for column in undated if _mostly(Kind.VALUE, column, layout)]
    if len(found) != 1:
        raise TableError(
            "each row holds one reading of a tag, but which column has the value is not clear; "
            'name it "value" in the header'
        )
    return found[0]
