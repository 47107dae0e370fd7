"""Which of the broker's nodes to try next, and when."""

import math

from ...config import BrokerSettings
from .backoff import SETTLED_AFTER, Backoff

PATIENCE = 5.0  # Seconds from dialling to the greeting, if there are other nodes.


class Nodes:
    """A round tries each node once, in the list's order and with no delay between them.

    The back-off comes between rounds, so that nodes which accept and then hang up cause no spin.
    """

    def __init__(self, settings: BrokerSettings) -> None:
        self.backoff = Backoff()
        self._all = settings.nodes()
        self.current, *self._untried = self._all
        self._after_loss: float | None = None  # The delay, if this round has had a connection.
        self._patience = PATIENCE

    @property
    def patience(self) -> float:
        """It doubles with each round in vain, so that a slow network is not a dead one."""
        return self._patience if len(self._all) > 1 else math.inf

    def from_current(self) -> list[BrokerSettings]:
        """Every node once, the current one first."""
        return [self.current, *(node for node in self._all if node is not self.current)]

    def after_failure(self) -> float:
        """Move on, and return the delay: 0 within a round."""
        if self._untried:
            self.current = self._untried.pop(0)
            return 0.0
        delay, self._after_loss = self._after_loss, None
        self.current, *self._untried = self._all
        if delay is None:
            self._patience = min(2 * self._patience, self.current.keepalive + PATIENCE)
            return self.backoff.after_failure()
        return delay

    def after_loss(self, lasted: float, *, hung_up: bool) -> float:
        self._after_loss = self.backoff.after_loss(lasted, hung_up=hung_up)
        self._patience = PATIENCE
        if lasted >= SETTLED_AFTER:  # What this round found out about the others is out of date.
            self._untried = self.from_current()[1:]
        return self.after_failure()
