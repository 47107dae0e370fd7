"""`edgeid replay`: identify a plant from a logged table."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from ...config import checks
from ...config.loading import merge
from ..ingest.table import DateOrder, DecimalMark, Request, TableError, TimeUnit
from .common import BAD_INPUT, SetOption, as_typed, complain, exit_on_mistake, fail

Value = TypeVar("Value")


def replay(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE", help="Tables of text. Each is one channel.")
    ],
    inputs: Annotated[
        list[str], typer.Option("--input", metavar="COL", help="An input's column. Repeatable.")
    ],
    outputs: Annotated[
        list[str], typer.Option("--output", metavar="COL", help="An output's column. Repeatable.")
    ],
    states: Annotated[
        list[str] | None,
        typer.Option("--state", metavar="COL", help="A measured state's column. Repeatable."),
    ] = None,
    enable: Annotated[
        str | None, typer.Option(metavar="COL", help="Learn only while this column is not 0.")
    ] = None,
    time: Annotated[
        str | None, typer.Option(metavar="COL", help="The column of dates or times.")
    ] = None,
    period: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="The time between samples. Needed without --time."),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print each message as a JSON line, not a summary.")
    ] = False,
    config: Annotated[
        Path | None,
        typer.Option("--config", "-c", metavar="FILE", help="Settings to estimate with."),
    ] = None,
    overrides: SetOption = None,
    time_unit: Annotated[
        TimeUnit | None, typer.Option(help="What the time column counts, if it does not say.")
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="The zone of the dates. Default: UTC.")
    ] = None,
    dates: Annotated[DateOrder | None, typer.Option(help="How to read 03/04/2026.")] = None,
    decimal: Annotated[DecimalMark | None, typer.Option(help="The decimal mark.")] = None,
) -> None:
    """Identify a plant from a logged table, with the same code as the daemon.

    COL is a name in the header, or a position counted from 1.
    """
    from ..replay.names import channel_names
    from ..replay.playback import Playback
    from .replay_output import print_messages, print_summary

    _check_option("--period", period, checks.period)
    _check_option("--timezone", timezone, checks.timezone)
    states = states or []
    reading = (time and as_typed(time), period, decimal, dates, time_unit, timezone)
    driving = inputs if enable is None else [*inputs, enable]
    columns = tuple(map(as_typed, (*driving, *outputs, *states)))
    request = Request(columns, *reading, len(driving), len(states), enable is not None)
    show = print_messages if as_json else print_summary
    failed = False
    with exit_on_mistake():
        settings = merge(config, overrides or ())
        for file, name in zip(files, channel_names(files), strict=True):
            try:
                show(Playback(file, name, request, settings))
            except TableError as error:  # One bad file does not stop the others.
                complain(f"{file}: {error}")
                failed = True
    if failed:
        raise typer.Exit(BAD_INPUT)


def _check_option(flag: str, value: Value | None, rule: Callable[[Value], Value]) -> None:
    try:
        if value is not None:
            rule(value)
    except ValueError as error:
        fail(f"{flag}: {error}")
