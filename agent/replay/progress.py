"""A progress bar on standard error, for terminals and long files only."""

import sys
import time
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

PATIENCE = 0.5  # Seconds before the bar appears.


class ProgressBar:
    def __init__(self, label: str, wanted: bool) -> None:
        self._label = label
        self._wanted = wanted and sys.stderr.isatty()
        self._began = time.monotonic()
        self._bar: Progress | None = None

    def update(self, share: float) -> None:
        if self._bar is None:
            if not self._wanted or time.monotonic() - self._began < PATIENCE:
                return
            self._bar = self._open()
        self._bar.update(self._bar.task_ids[0], completed=share)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()

    def _open(self) -> "Progress":
        from rich import progress
        from rich.console import Console

        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        bar.add_task(self._label, total=1.0)
        bar.start()
        return bar
