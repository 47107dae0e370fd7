"""Subscribes for a while, and publishes nothing: no presence and no will."""

import secrets
import time

from ...config import Settings
from ..broker import Link
from .census import Census

_POLL = 0.1


class Unreachable(Exception):
    """One line that names the broker and the cause."""


class Listening:
    def __init__(self, settings: Settings, topic_filter: str) -> None:
        self.census = Census(settings.publish.prefix)
        self.seconds = 0.0
        self._stopping = False
        # With the id of a running agent, the broker would throw that agent out.
        client_id = f"{settings.broker.client_id or 'edgeid'}-discover-{secrets.token_hex(3)}"
        self._link = Link(settings.broker, client_id, [topic_filter], self.census)
        self.url = " or ".join(settings.broker.shown_urls)

    def connect(self) -> None:
        """One attempt for each node: someone is waiting for the answer."""
        link = self._link
        while not (link.ready or link.problem or self._stopping):
            link.poll(_POLL)
        if not link.ready:
            raise Unreachable(f"cannot connect to {self.url}: {link.problem or 'interrupted'}")
        self.url = link.url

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
