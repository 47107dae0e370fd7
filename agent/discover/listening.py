"""Subscribes for a while, and publishes nothing: no presence and no will."""

import time

from ...config import Settings
from ..broker import Link, connect_once, passing_id
from .census import Census

_POLL = 0.1


class Listening:
    def __init__(self, settings: Settings, topic_filter: str) -> None:
        self.census = Census(settings.publish.prefix)
        self.seconds = 0.0
        self._stopping = False
        client_id = passing_id(settings.broker, "discover")
        self._link = Link(settings.broker, client_id, [topic_filter], self.census)
        self.url = ""

    def connect(self) -> None:
        connect_once(self._link, lambda: self._stopping)
        self.url = self._link.url

    def listen(self, seconds: float) -> None:
        start = time.monotonic()
        while not self._stopping and (left := start + seconds - time.monotonic()) > 0:
            self._link.poll(min(left, _POLL))
        self.seconds = time.monotonic() - start
        if self._link.ready:
            self._link.close()

    def stop(self) -> None:
        """Safe in a signal handler."""
        self._stopping = True
