"""Many channels at a glance, with trouble first."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import msgspec

from .history import History
from .row import STANDINGS, Row, Standing, rank, row

Entry = tuple[str, History, Standing]  # With the channel's name.


class Overview(msgspec.Struct):
    """`notice` is trouble that concerns all channels, and `rest` says what has no row."""

    source: str
    notice: str
    counts: list[tuple[str, int]]
    rows: list[Row]
    rest: str
    found: int  # Channels that have a row, or are among the rest.


def overview(
    source: str,
    notice: str,
    entries: Iterable[Entry],
    most: int | None = None,
    find: Sequence[str] = (),
) -> Overview:
    """All channels are counted. At most so many get a row, of those named in part by `find`."""
    counts: Counter[str] = Counter()
    found, parts = [], [part.casefold() for part in find]
    for name, history, standing in entries:
        counts[standing.phase] += 1
        counts["drifted"] += history.status is not None and history.status.drifted
        if not parts or any(part in name.casefold() for part in parts):
            found.append((name, history, standing))
    found.sort(key=lambda entry: (rank(*entry[1:]), _natural(entry[0])))
    rows = [row(*entry) for entry in found[:most]]
    rest = f"{len(found) - len(rows):,} more, with no worse trouble." * (len(found) > len(rows))
    if not found:
        rest = "No channel has such a name." if counts else "No channel has been heard yet."
    standings = [(each, counts[each]) for each in STANDINGS if counts[each]]
    return Overview(source, notice, standings, rows, rest, len(found))


def _natural(name: str) -> str:
    """So that press-2 comes before press-10."""
    return re.sub(r"[0-9]+", lambda number: number[0].zfill(20), name.casefold())
