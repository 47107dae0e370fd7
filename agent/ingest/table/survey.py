"""Works out how to read a table from its first lines, and refuses to guess what they leave open."""

import io
import shlex
import statistics
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import dropwhile, islice, pairwise

from .columns import Column, find_columns, header_line, pick
from .dates import CLOCK, is_bare_date
from .layout import Kind, cell_at, find_delimiter, find_layout, kind_of
from .numbers import Numbers, evident_mark, tidy
from .request import DecimalMark, Request, TableError
from .text import Row, read_lines, split_rows
from .timeline import likely_time_column, readable_times
from .times import Times, choose_times, runs_backwards

HEAD_LINES = 300


class TimeColumn:
    """A date and a time of day in neighbouring columns are read as one."""

    def __init__(self, column: Column, survey: "Survey") -> None:
        row = [tidy(cell) for cell in survey.layout.sample[0][1]]
        self._indexes = [column.index]
        for left in (column.index, column.index - 1):
            pair = [left, left + 1] if left >= 0 else []
            for date, clock in (pair, pair[::-1]) if pair else ():
                if is_bare_date(cell_at(row, date)) and CLOCK.fullmatch(cell_at(row, clock)):
                    self._indexes = [date, clock]
        sample = [self.cell(cells) for _, cells in survey.layout.sample]
        self.new_reader: Callable[[], Times] = choose_times(
            column,
            sample,
            lambda: (self.cell(cells) for _, cells in survey.rows()),
            survey.decimal_mark(column),
            survey.request,
        )
        self.first_times = readable_times(self.new_reader(), sample)

    def cell(self, cells: list[str]) -> str:
        if len(self._indexes) == 1:
            return cell_at(cells, self._indexes[0])
        return " ".join([cell_at(cells, index).strip() for index in self._indexes])


class Survey:
    def __init__(self, file: io.TextIOWrapper, request: Request) -> None:
        self._file, self.request = file, request
        head = list(islice(filter(str.strip, read_lines(file)), HEAD_LINES))
        if not head:
            raise TableError("the file is empty")
        delimiter = find_delimiter(head)
        filled = (row for row in split_rows(read_lines(file), delimiter) if row[1])
        rows = list(islice(filled, HEAD_LINES))
        self.layout = find_layout(rows, delimiter, header_line(rows, delimiter, request.names))
        self.columns = columns = find_columns(self.layout, request.names)
        self.signals = [pick(wanted, columns) for wanted in request.signals]
        timed = [pick(request.time, columns)] if request.time else []
        for index, uses in Counter(column.index for column in self.signals + timed).items():
            if uses > 1:
                raise TableError(f"column {index + 1} ({columns[index].name}) is given twice")
        self.numbers = [self._numbers(column) for column in self.signals]
        self.time = TimeColumn(timed[0], self) if timed else None
        if self.time:
            self._check_resolution(self.time)
        else:
            self._check_untimed([column for column in columns if column not in self.signals])

    def rows(self) -> Iterator[Row]:
        """Every row from the first of the data."""
        first = self.layout.first_line
        rows = split_rows(read_lines(self._file), self.layout.delimiter)
        return dropwhile(lambda row: row[0] < first, rows)

    def decimal_mark(self, column: Column) -> DecimalMark | None:
        """By the column itself, else by its neighbours, else by the custom of the delimiter."""
        own = self.layout.column(column.index)
        everywhere = (cell for _, cells in self.layout.sample for cell in cells)
        mark = self.request.decimal or evident_mark(own) or evident_mark(everywhere)
        if mark is None and self.layout.delimiter == ";" and "," in "".join(own):
            return DecimalMark.COMMA
        return mark

    def _numbers(self, column: Column) -> Numbers:
        cells = self.layout.column(column.index)
        numbers = Numbers(cells, self.decimal_mark(column))
        filled = [cell for cell in cells if kind_of(cell) is not Kind.NOTHING]
        if len(filled) > len(cells) / 2 and all(numbers.read(cell) is None for cell in filled):
            problem = f'column {column.index + 1} ({column.name}) has no numbers, but "{filled[0]}"'
            raise TableError(problem)
        return numbers

    def _check_resolution(self, time: TimeColumn) -> None:
        """A spreadsheet that hides the seconds also drops them when it saves."""
        steps = [abs(b - a) for a, b in pairwise(time.first_times)]
        ticks = [step for step in steps if step]
        last_signal = self.layout.column(self.signals[-1].index)
        readings = sum(kind_of(cell) is Kind.VALUE for cell in last_signal)
        if readings < 10 or readings < 2.5 * (len(ticks) + 1):
            return
        if not ticks or (self.request.period or 0) < 0.75 * statistics.median(ticks):
            raise TableError(
                "many rows share each time, so the times are too coarse to place them; "
                "leave out --time and give --period"
            )

    def _check_untimed(self, unused: list[Column]) -> None:
        column = likely_time_column(unused, self.layout)
        option = f"--time {shlex.quote(column.title or str(column.index + 1))}" if column else ""
        if self.request.period is None:
            raise TableError(
                f"the time between rows is not known; give {option or '--time COL'}, "
                "or --period in seconds"
            )
        backwards = False
        with suppress(TableError):
            backwards = column is not None and runs_backwards(TimeColumn(column, self).first_times)
        if backwards:
            raise TableError(f"the newest row seems to be first; give {option}")
