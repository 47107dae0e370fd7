"""Lists what a log holds, and suggests a command that replays it."""

import re
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..ingest.table import Contents, Series
from ..support.signal_words import SET_POINT

_MOST_LISTED = 40
_INPUT = re.compile(r"\b(u|op|mv|cv|co|input|heater|duty|power|valve|pwm|drive|command)\b")
_OUTPUT = re.compile(r"\b(y|pv|temp|temperature|level|pressure|flow|speed)\b")
_NEITHER = re.compile(rf"{SET_POINT.pattern}|\b(index|id|row|sample|no|status|mode)\b")


def listing(file: Path, held: Contents) -> Iterator[str]:
    yield f"{file} has these columns:"
    rows = [
        (f"{column.index + 1:>3}  {column.title}", example)
        for column, example in zip(held.columns, held.examples, strict=True)
    ]
    yield from _aligned(rows)
    if held.tag:
        yield f"Each row is one reading of a tag in column {held.tag.index + 1}:"
        yield from _aligned([(f"     {tag.name}", next(iter(tag.levels))) for tag in held.signals])


def _aligned(rows: list[tuple[str, str]]) -> Iterator[str]:
    width = max((len(label) for label, _ in rows[:_MOST_LISTED]), default=0)
    for label, example in rows[:_MOST_LISTED]:
        yield f"{label:{width}}  {example}".rstrip()
    if len(rows) > _MOST_LISTED:
        yield f"     and {len(rows) - _MOST_LISTED:,} more"


def suggestion(logs: Sequence[tuple[Path, Contents]], given: Sequence[str]) -> Iterator[str]:
    """`given` are the arguments so far, with the files."""
    options = []
    held = logs[0][1]
    signals = held.signals
    if len(logs) > 1 and all(len(each.signals) == 1 for _, each in logs):
        options = [] if "--join" in given else ["--join"]
        signals = [Series(f.stem, c.signals[0].column, c.signals[0].levels) for f, c in logs]
    if len(signals) < 2:
        yield "A replay needs an input and an output. If each has a file, give both, and --join."
        return
    driving = max(signals, key=lambda each: _rank(each, _INPUT, _OUTPUT, -len(each.levels)))
    others = [each for each in signals if each is not driving]
    driven = max(others, key=lambda each: _rank(each, _OUTPUT, _INPUT, len(each.levels)))
    options += ["--input", driving.name, "--output", driven.name]
    is_timed = any(argument.partition("=")[0] in ("--time", "--period") for argument in given)
    if not is_timed:
        options += ["--time", held.time] if held.time else ["--period", "1"]
    setpoints = [each for each in others if each is not driven and SET_POINT.search(_words(each))]
    if len(setpoints) == 1:  # Of several, any may be another loop's.
        options += ["--setpoint", setpoints[0].name]
    yield "The input is what drives the plant, and the output is what responds. Check this guess:"
    yield "  " + shlex.join(["edgeid", "replay", *given, *options])
    if not (is_timed or held.time):
        yield "No column of times was found, so set --period to the seconds between rows."


def _rank(
    series: Series, usual: re.Pattern[str], opposite: re.Pattern[str], tie: int
) -> tuple[bool, bool, int, int]:
    """By its name, and then by its levels: an input is set to few, and an output reads many."""
    words = _words(series)
    by_name = bool(usual.search(words)) - bool(opposite.search(words))
    return not _NEITHER.search(words), len(series.levels) > 1, by_name, tie


def _words(series: Series) -> str:
    return f"{series.column.words} {series.name.lower()}".replace("value y", "")
