"""Keeps trouble that recurs from flooding the log."""

import math

LOG_EVERY = 300.0  # Seconds.


class LogLimit:
    """Allows `lines` of each kind in every LOG_EVERY seconds."""

    def __init__(self, lines: int = 1) -> None:
        self._lines = lines
        self._spent: dict[str, tuple[float, int]] = {}

    def allows(self, kind: str, now: float) -> bool:
        since, lines = self._spent.get(kind, (-math.inf, 0))
        if now >= since + LOG_EVERY:
            since, lines = now, 0
        self._spent[kind] = since, lines + 1
        return lines < self._lines
