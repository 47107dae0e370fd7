"""Timestamps as devices write them, turned into Unix seconds. A bad one raises ValueError."""

import math
from datetime import UTC, datetime, tzinfo

# As seconds this is the year 5138 and as milliseconds 1973, so size alone tells the unit.
LARGEST_SECONDS = 1e11
_UNITS = [(per_second, LARGEST_SECONDS * per_second) for per_second in (1, 10**3, 10**6, 10**9)]
_CLOCK_IS_SET = datetime(2001, 1, 1, tzinfo=UTC).timestamp()


def from_number(number: float) -> float:
    """Seconds, or an epoch time in milli-, micro- or nanoseconds."""
    size = abs(number)
    for per_second, largest in _UNITS:
        if size < largest:
            return number / per_second
    raise ValueError("it is not a time in any unit")


def from_datetime(moment: datetime, zone: tzinfo | None = None, near: float = math.nan) -> float:
    """A moment without a zone is in `zone`, or else in UTC.

    When summer time ends, an hour is repeated. `near`, a recent stamp, says which one is meant.
    """
    if moment.tzinfo is not None:
        return moment.timestamp()
    first = moment.replace(tzinfo=zone or UTC).timestamp()
    if zone is None:
        return first
    second = moment.replace(tzinfo=zone, fold=1).timestamp()
    if first == second:
        return first
    if math.isnan(near):
        raise ValueError(f"it is ambiguous in {zone}, where the clocks change at that hour")
    return first if abs(first - near) <= abs(second - near) else second


def parse_stamp(raw: object, zone: tzinfo | None = None, near: float = math.nan) -> float:
    """A number, quoted or not, or ISO 8601 from a clock that has been set."""
    if isinstance(raw, (float, int)) and not isinstance(raw, bool):
        return from_number(raw)
    if not isinstance(raw, str):
        raise ValueError("it is neither a number nor text")
    try:
        number = float(raw)
    except ValueError:
        return _from_iso(raw, zone, near)
    return from_number(number)


def _from_iso(text: str, zone: tzinfo | None, near: float) -> float:
    try:
        moment = datetime.fromisoformat(text.strip().upper())
    except ValueError:
        raise ValueError("it is neither a number nor an ISO 8601 date and time") from None
    seconds = from_datetime(moment, zone, near)
    if seconds < _CLOCK_IS_SET:
        raise ValueError("the device's clock has not been set")
    return seconds
