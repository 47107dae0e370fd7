"""The demo as a live picture. It fits 80 columns by 24 rows, and grows with the terminal."""

from collections import deque
from types import TracebackType
from typing import Self

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from .chart import plot, sparkline
from .figures import figures, oven_time
from .oven import NEW_GAIN, PERIOD, POWER_RANGE
from .story import NARRATION, USUAL_LENGTH, Chapter, Line, Story

TRUTH, MODEL, UP, DOWN = "magenta", "bold cyan", "green", "yellow"
TITLES = ("learning", "converged", "heater weakens", "noticed", "followed")
TOP = 1.2 * NEW_GAIN
STEP_SAMPLES = 80
MARGIN = 5  # For the labels of the gain's axis.
OTHER_ROWS = 18  # All but the charts' own, and one for the prompt.
MIN_WIDTH, MAX_WIDTH = 70, 120


def suits(console: Console) -> bool:
    capable = console.is_interactive and console.file.isatty() and not console.options.ascii_only
    return capable and console.width >= MIN_WIDTH and console.height >= OTHER_ROWS + 3


class Screen:
    def __init__(self, heading: str, console: Console) -> None:
        self._heading = heading
        self._console = console
        self._live = Live(console=console, auto_refresh=False)
        self._events: deque[Line] = deque(maxlen=2)

    def __enter__(self) -> Self:
        self._live.start()
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        self._live.stop()

    def show(self, story: Story) -> None:
        self._live.update(self.picture(story), refresh=True)

    def picture(self, story: Story) -> Group:
        self._events.extend(line for line in story.take_news() if line.speaker == "agent")
        width = min(max(self._console.width, MIN_WIDTH), MAX_WIDTH)
        rows = min(max(self._console.height - OTHER_ROWS, 3), 12)
        right = width * 3 // 8
        left = width - right - 2
        return Group(
            _row(Text(self._heading, "dim")),
            _row(_chapters(story)),
            _row(Text(NARRATION[story.chapter], "bold")),
            Text(),
            *_signals(story, width),
            Text(),
            _beside(_gain_chart(story, left, rows), left, _step_chart(story, right, rows), right),
            Text(),
            _beside(_verdict(story, left), left, _table(story), right),
            *(_event(line) for line in self._events),
        )


def _chapters(story: Story) -> Text:
    def title(chapter: Chapter) -> Text:
        style = "reverse" if chapter is story.chapter else "dim" * (chapter > story.chapter)
        return Text(f" {TITLES[chapter]} ", style)

    return Text(">", "dim").join(title(chapter) for chapter in Chapter)


def _signals(story: Story, width: int) -> list[Text]:
    room = width - 22
    recent = list(story.history)[-2 * room :][story.oven.sample % 2 :: 2]
    heats = [moment.temperature for moment in recent] or [0]
    power = sparkline([moment.power for moment in recent], *POWER_RANGE)
    heat = sparkline(heats, min(heats) - 1, max(heats) + 1)
    return [
        _row(Text.assemble(f"heater      {story.oven.power:5.0f} %   ", (power, "red"))),
        _row(Text.assemble(f"temperature {story.oven.temperature:5.1f} °C  ", (heat, "blue"))),
    ]


def _gain_chart(story: Story, width: int, rows: int) -> Group:
    history, dots = list(story.history), 2 * (width - MARGIN)
    span = max(len(history), USUAL_LENGTH)
    moments = [history[k] for x in range(dots) if (k := x * span // dots) < len(history)]
    curves = [([m.true_gain for m in moments], TRUTH), ([m.gain for m in moments], MODEL)]
    labels = [f"{TOP:.1f}", *[""] * (rows - 2), "0"]
    lines = zip(labels, plot(curves, TOP, rows), strict=True)
    flags = (("█", UP) if moment.converged else ("░", DOWN) for moment in moments[::2])
    return Group(
        Text.assemble("Gain in °C/%: ", ("estimate", MODEL), " and ", ("truth", TRUTH)),
        *(Text.assemble((f"{label:>3} │", "dim"), line) for label, line in lines),
        Text.assemble(("flag ", "dim"), *flags),
    )


def _step_chart(story: Story, width: int, rows: int) -> Group:
    truth, model = story.step_responses(STEP_SAMPLES)
    picks = [x * STEP_SAMPLES // (2 * width - 2) for x in range(2 * width - 2)]
    curves = [([truth[k] for k in picks], TRUTH), ([model[k] for k in picks if model], MODEL)]
    return Group(
        Text("Response to a step of 1 %"),
        *(Text.assemble(("│", "dim"), line) for line in plot(curves, TOP, rows)),
        Text("0" + f"{STEP_SAMPLES * PERIOD:g} s".rjust(width - 1), "dim"),
    )


def _verdict(story: Story, width: int) -> Group:
    flag, style = (" CONVERGED ", UP) if story.converged else (" NOT CONVERGED ", DOWN)
    progress = f"  sample {max(story.agent_sample, 0)}, oven time {oven_time(story.agent_sample)}"
    reason = Text("" if story.converged else story.reason)
    reason.truncate(3 * width, overflow="ellipsis")
    return Group(_row(Text.assemble((flag, f"bold reverse {style}"), (progress, "dim"))), reason)


def _table(story: Story) -> Table:
    table = Table(box=None, pad_edge=False, padding=(0, 0, 0, 1), expand=True)
    table.add_column(no_wrap=True)
    for heading, style in (("estimate", MODEL), ("truth", TRUTH)):
        table.add_column(heading, style=style, justify="right", no_wrap=True, width=9)
    for figure in figures(story):
        table.add_row(*figure)
    return table


def _event(line: Line) -> Text:
    return _row(Text.assemble((f"{oven_time(line.sample)} ", "dim"), line.text))


def _beside(left: RenderableType, left_width: int, right: RenderableType, width: int) -> Table:
    grid = Table.grid()
    for column_width in (left_width, 2, width):
        grid.add_column(width=column_width)
    grid.add_row(left, "", right)
    return grid


def _row(text: Text) -> Text:
    text.no_wrap, text.overflow = True, "ellipsis"
    return text
