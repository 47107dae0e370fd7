"""Runs a playback, and prints either every message or the summary."""

import shutil
import sys
import textwrap
from contextlib import closing

from ..replay.outlets import JsonLines, Outcome
from ..replay.playback import Playback
from ..replay.progress import ProgressBar
from ..replay.summary import refusals, summary
from .common import complain, printable

_LABEL_WIDTH = 14


def print_messages(playback: Playback) -> None:
    lines = JsonLines(sys.stdout.buffer)
    with closing(ProgressBar(playback.name, wanted=not sys.stdout.isatty())) as bar:
        for share in playback.run(playback.settings.publish, lines):
            lines.flush()
            bar.update(share)
    for text in refusals(playback.refused):
        complain(f"{playback.file}: refused {text}")


def print_summary(playback: Playback) -> None:
    # Only the last model is needed, and that is always published.
    rarely = {"state": False, "parameters_interval": 1e9}
    outcome = Outcome()
    with closing(ProgressBar(playback.name, wanted=True)) as bar:
        for share in playback.run(playback.settings.publish.model_copy(update=rarely), outcome):
            bar.update(share)
    # In a pipe each stays one line, for grep.
    width = max(60, shutil.get_terminal_size().columns) if sys.stdout.isatty() else sys.maxsize
    for label, text in summary(playback, outcome):
        lead = f"  {label:{_LABEL_WIDTH}}  "
        wrapper = textwrap.TextWrapper(width, lead, " " * len(lead))
        print(wrapper.fill(printable(text)) if text else printable(label))
    print(flush=True)
