"""How often a signal is sent, judged from stamps with jitter and holes."""

import math
from itertools import pairwise
from statistics import median

_LONGEST_HOLE = 8  # In spacings. How many readings a longer hole lacks is a guess.


def usual_spacing(stamps: list[float]) -> float:
    """The time between readings when none is lost. Needs two or more rising stamps."""
    return _fit(stamps)[0]


def round_spacing(stamps: list[float]) -> float:
    """The roundest spacing that the stamps allow, since people choose round periods."""
    spacing, error = _fit(stamps)
    allowed = max(2 * error, 0.002 * spacing)
    for digits in (1, 2):
        rounded = float(f"{spacing:.{digits}g}")
        if abs(rounded - spacing) <= allowed:
            return rounded
    return float(f"{spacing:.4g}")


def _fit(stamps: list[float]) -> tuple[float, float]:
    """The spacing and its standard error."""
    gaps = sorted([later - earlier for earlier, later in pairwise(stamps)])
    if gaps[-1] <= 1.2 * gaps[0]:
        return (stamps[-1] - stamps[0]) / len(gaps), (gaps[-1] - gaps[0]) / (4 * len(gaps))
    # Loss only lengthens gaps, so a short one is a single spacing. Jitter made it too short,
    # which the mean of those like it puts right.
    single = gaps[(len(gaps) - 1) // 4]
    for _ in range(2):
        alike = [gap for gap in gaps if 0.5 * single <= gap <= 1.6 * single]
        single = sum(alike) / len(alike)
    gaps = [gap for gap in gaps if gap <= _LONGEST_HOLE * single]
    # A gap that ends off the beat, as after a restart, says nothing about the beat.
    single = median(alike)
    odd = 8 * median([abs(math.remainder(gap, single)) for gap in gaps]) + 0.01 * single
    gaps = [gap for gap in gaps if abs(math.remainder(gap, single)) <= odd]
    steps = [round(gap / single) for gap in gaps]
    spacing = sum(gaps) / sum(steps)
    misfit = [gap - count * spacing for gap, count in zip(gaps, steps, strict=True)]
    return spacing, math.hypot(*misfit) / math.sqrt(len(gaps)) / sum(steps)
