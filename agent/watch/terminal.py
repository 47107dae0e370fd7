"""The fleet as a table of text."""

from collections.abc import Iterator

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from ..printing import printable
from ..view.overview import Overview
from ..view.row import NOTHING, Cells, Row

_HEADINGS = ("Channel", "Phase", "Gain, at 95 %", "Time const.", "Dead time", "Drift")
_STYLES = {"converged": "green", "waiting": "yellow", "learning": "yellow"}
_STYLES |= {"offline": "bold red", "stale": "red", "drifted": "bold red"}
_NARROWEST_NAME = 12
_GAP = "  "

Line = list[Text]  # A cell for each heading.


def picture(view: Overview, console: Console, height: int | None = None) -> list[Text]:
    """The lines, within the console's width. Channels that do not fit the `height` are counted."""
    counts = [Text(f"{n:,} {phase}", _STYLES.get(phase, "")) for phase, n in view.counts]
    lines = [Text(printable(view.source), "bold"), Text(", ").join(counts)]
    lines += (
        Text(printable(view.notice), "bold red").wrap(console, console.width) if view.notice else []
    )
    blocks = [list(_lines(row, units=console.width >= 100)) for row in view.rows]
    headings = [Text(heading, "bold") for heading in _HEADINGS]
    table = [headings, *(line for block in blocks for line in block)]
    widths = [max(cell_len(cell.plain) for cell in column) for column in zip(*table, strict=True)]
    room = console.width - sum(width + len(_GAP) for width in widths[1:])
    widths[0] = min(widths[0], max(room, _NARROWEST_NAME))
    lines += [Text(), _joined(headings, widths)] * bool(blocks)
    total = sum(n for phase, n in view.counts if phase != "drifted")
    for number, (row, block) in enumerate(zip(view.rows, blocks, strict=True)):
        own = [_joined(line, widths) for line in block]
        reason = Text(printable(row.reason), "dim").wrap(console, max(console.width - 4, 10))
        own += [Text("    ") + part for part in reason if row.reason]
        if height is not None and number and len(lines) + len(own) >= height:
            return [*lines, Text(f"{total - number:,} more, with no worse trouble.")]
        lines += own
    return lines + [Text(view.rest)] * bool(view.rest)


def _lines(row: Row, units: bool) -> Iterator[Line]:
    """One line, and with several paths a line for each below it."""
    name, phase = Text(printable(row.name)), Text(row.phase, _STYLES.get(row.phase, ""))
    drift = Text(f"{row.drift} drifted", _STYLES["drifted"]) if row.drifted else Text(row.drift)
    if len(row.paths) == 1:
        yield [name, phase, *_figures(row.paths[0], units), drift]
        return
    yield [name, phase, *(Text("" if row.paths else NOTHING) for _ in range(3)), drift]
    for path in row.paths:
        lags = row.phase == "converged" and not path.converged
        own = Text(f"  {printable(path.name)}"), Text("learning" * lags, _STYLES["learning"])
        yield [*own, *_figures(path, units), Text()]


def _figures(path: Cells, units: bool) -> Line:
    gain = f"{path.gain} {printable(path.unit)[:24] * units}".strip()
    style = "" if path.converged else "dim"
    return [Text(each, style) for each in (gain, path.time_constant, path.dead_time)]


def _joined(line: Line, widths: list[int]) -> Text:
    cells = [cell.copy() for cell in line]
    for cell, width in zip(cells, widths, strict=True):
        cell.truncate(width, overflow="ellipsis", pad=True)
    joined = Text(_GAP).join(cells)
    joined.rstrip()
    return joined
