"""Say what lies behind an alarm, from the rows since the window's `pin`."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..data.record import make_record
from ..data.window import Window
from ..models.coverage import Point
from ..nonlinear.level_or_time import curve_explains, wear_by_level
from ..nonlinear.local import local, operating_point
from ..numerics.arrays import Array
from ..validation.load_steps import without_load_steps
from ..validation.validated_fit import ValidatedFit
from .change_test import SURE_SD, ChangeEstimate, examine

# Tuned. An alarm is examined for so many horizons or rows, and so many times as long while the rows
# since then say little.
DOUBT_HORIZONS, DOUBT_ROWS, UNTOLD = 4, 600, 3
SMALL = 1.5  # Tuned. A change that is surely under so many tolerances will not grow into an alarm.
ELSEWHERE = 1.0  # Tuned. An output so many ranges outside its range says nothing of wear.
KNOWN = 0.5  # Tuned. A curve is known where its error is under this share of the tolerance.


class Alarm(NamedTuple):
    """`waited` rows have come since it cut the readings `taken_out` from the window."""

    window: Window
    output: int
    offset: bool
    taken_out: Array
    waited: int
    after_upset: bool  # The output had just left its model with the inputs at rest.


class Verdict(NamedTuple):
    """`cause` is "level", "change", "load", "likely change", "unclear", or "" for now."""

    cause: str
    change: ChangeEstimate | None = None  # If it is past the tolerance.


def verdict(alarm: Alarm, trusted: ValidatedFit, tolerance: float) -> Verdict:
    window, delay = alarm.window, max(trusted.best.fit.structure.delay)
    point, least = operating_point(window, alarm.output, trusted), max(tolerance, trusted.bound)
    moved = bool(trusted.coverage and point and trusted.coverage.is_new(point))
    # A curve between the levels that were visited is a guess.
    moved |= trusted.curved and bool(local(trusted, point).unseen) and not alarm.after_upset
    # Sudden wear is an upset too, and its controller takes the input to a new level.
    held = not (trusted.coverage and point and trusted.coverage.has_moved(point, ELSEWHERE))
    wear = wear_by_level(trusted, point) if alarm.after_upset and held else 0.0
    if moved and wear <= least:
        return Verdict("level")
    record = make_record(window, alarm.output, alarm.offset, delay, delay, since=window.pin)
    try:
        if record and record.excited:
            record = without_load_steps(record, trusted.best.fit, trusted.horizon, trusted.terms)
        found = examine(trusted.terms.applied(record), trusted) if record else None
    except (ArithmeticError, np.linalg.LinAlgError):  # Too far from the model to measure.
        found = ChangeEstimate(math.inf, math.inf, significant=False)
    if not found:
        return Verdict("")
    small = found.excess > 0 and found.distance + SURE_SD * found.sd < SMALL * least
    if found.significant and (found.surely > least or small):
        worn = wear > least and abs(found.distance - wear) < least + found.sd
        if not worn and (moved or _terms_explain(alarm, trusted, point, tolerance)):
            return Verdict("level")
        return Verdict("change", found if found.surely > least else None)
    if math.hypot(found.distance, found.sd) <= least:
        return Verdict("load")
    patience = max(DOUBT_HORIZONS * trusted.horizon, DOUBT_ROWS)
    if alarm.waited <= (patience if found.sd < least else UNTOLD * patience):
        return Verdict("")
    return Verdict("likely change" if found.distance > least + found.sd else "unclear")


def _terms_explain(alarm: Alarm, trusted: ValidatedFit, point: Point, tolerance: float) -> bool:
    window, seen, fit = alarm.window, trusted.coverage, trusted.best.fit
    if trusted.curved and seen and point:
        errors = (seen.error(i, point, in_passing=True) for i in range(window.inputs))
        if max(errors) < KNOWN * tolerance:
            return False
    rows, cuts, delay = np.array(window.rows), window.cuts, max(fit.structure.delay)
    window.mend(alarm.output, alarm.taken_out)
    record = make_record(window, alarm.output, alarm.offset, delay, delay)
    window.rows, window.cuts = rows, cuts
    with suppress(ArithmeticError, np.linalg.LinAlgError):
        if record and record.offset:
            since = window.pin - len(alarm.taken_out)
            return curve_explains(record, trusted.terms, fit, trusted.horizon, since)
    return False
