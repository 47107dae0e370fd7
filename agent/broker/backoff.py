"""How long to wait before the next attempt to connect."""

import random

FIRST_DELAY = 0.25
LONGEST_DELAY = 15.0
# Longer than any delay, so that two clients which throw each other out never look settled.
SETTLED_AFTER = 60.0


class Backoff:
    """The delay doubles with each setback in a row, and is jittered so that a fleet spreads out.

    An accepted connection is not yet a success: `evictions` counts those in a row that the broker
    soon closed, although it stayed up.
    """

    def __init__(self) -> None:
        self.evictions = 0
        self._failures = 0

    def after_failure(self) -> float:
        self.evictions = 0
        self._failures += 1
        return _delay(self._failures)

    def after_loss(self, lasted: float, *, hung_up: bool) -> float:
        self._failures = 0
        self.evictions = self.evictions + 1 if hung_up and lasted < SETTLED_AFTER else 0
        return _delay(max(self.evictions, 1))


def _delay(setbacks: int) -> float:
    ceiling = min(FIRST_DELAY * 2.0 ** min(setbacks - 1, 16), LONGEST_DELAY)
    return random.uniform(ceiling / 2, ceiling)
