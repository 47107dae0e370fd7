"""The estimates beside the truth, as text for either view."""

import math
from datetime import timedelta
from typing import NamedTuple

from .oven import DEAD_TIME, PERIOD, TIME_CONSTANTS
from .story import Story

UNKNOWN = "-"


class Figure(NamedTuple):
    name: str
    estimate: str
    truth: str


def figures(story: Story) -> list[Figure]:
    path = story.path or {}
    lags = ", ".join(f"{lag:.0f}" for lag in path.get("time_constants", [])[:2])
    dead_time = "-".join(f"{end:g}" for end in sorted(set(path.get("dead_time_range", []))))
    return [
        Figure("gain", _number(story.gain, "{:.2f}"), f"{story.oven.gain:.2f}"),
        Figure("lags", f"{lags} s" if lags else UNKNOWN, "{:g}, {:g} s".format(*TIME_CONSTANTS)),
        Figure("dead time", f"{dead_time} s" if dead_time else UNKNOWN, f"{DEAD_TIME:g} s"),
        Figure("error", _share(path.get("error_bound"), "< "), _share(story.actual_error())),
    ]


def oven_time(sample: int) -> str:
    return str(timedelta(seconds=max(sample, 0) * PERIOD))


def _number(value: float | None, form: str) -> str:
    return form.format(value) if value is not None and math.isfinite(value) else UNKNOWN


def _share(value: float | None, relation: str = "") -> str:
    return "large" if value is not None and value > 1 else _number(value, relation + "{:.1%}")
