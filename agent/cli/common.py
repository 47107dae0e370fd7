"""What the commands share: options, logging and exit statuses."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from ...config import SettingsError

FAILED = 1
BAD_INPUT = 2

ConfigOption = Annotated[
    Path | None,
    typer.Option(
        "--config",
        "-c",
        metavar="FILE",
        help="The settings. Default: edgeid.toml here, in ~/.config/edgeid or in /etc/edgeid.",
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a setting by its dotted name."),
]


def printable(text: str) -> str:
    """Users' text, with whatever could steer a terminal or split a line spelled out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def as_typed(argument: str) -> str:
    """In an ASCII locale, as under cron, Python leaves the UTF-8 of an argument undecoded."""
    try:
        return argument.encode(errors="surrogateescape").decode()
    except UnicodeError:
        return argument


def complain(message: str) -> None:
    print(f"edgeid: {printable(message)}", file=sys.stderr)


def fail(message: str, status: int = BAD_INPUT) -> NoReturn:
    complain(message)
    raise typer.Exit(status)


@contextmanager
def exit_on_mistake() -> Iterator[None]:
    """Turn a SettingsError into one line and exit status 2."""
    try:
        yield
    except SettingsError as error:
        fail(str(error))


def set_up_logging(level: int = logging.INFO) -> None:
    """Log to standard error. The journal adds the time by itself."""
    time = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "
    logging.basicConfig(level=level, format=f"{time}%(levelname)s %(message)s", stream=sys.stderr)
