"""What a persistent session leaves on the broker: subscriptions, and messages that waited."""

from collections.abc import Sequence
from typing import Any

from paho.mqtt.matcher import MQTTMatcher

EXPIRY = 86_400  # Seconds. With MQTT 3.1.1 the broker decides.


class Session:
    """No broker lists a session's subscriptions, so one from an earlier run shows only by the
    messages that it brings. It cannot be named, and goes only if the whole session does.
    """

    def __init__(self, topics: Sequence[str]) -> None:
        self.filters: set[str] = set()  # All that this run has asked for, now or before.
        self.stale = False
        self._renewed = False
        self._matcher: Any = MQTTMatcher()  # type: ignore[no-untyped-call]
        self.add(topics)

    def add(self, topics: Sequence[str]) -> None:
        self.filters.update(topics)
        for topic in topics:
            self._matcher[topic] = True

    def notice(self, topic: str) -> None:
        # Once is enough: strange topics after that are the broker's own doing.
        if not self._renewed and topic not in self.filters:
            self.stale |= not any(self._matcher.iter_match(topic))

    def renew(self) -> None:
        self.stale, self._renewed = False, True


class Backlog:
    """Finds where the queued messages end, for which MQTT has no mark.

    A broker sends a window of them, and more as they are acknowledged. So between the answers to
    successive pings comes a full window, until the queue has run dry.
    """

    def __init__(self) -> None:
        self.arrived = 0  # At QoS 1, since the last answer.
        self._window = 1

    def is_over(self) -> bool:
        """Call it at each answer."""
        arrived, self.arrived = self.arrived, 0
        self._window = max(self._window, arrived)
        return arrived < self._window
