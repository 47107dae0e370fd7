"""Where a replay's messages go: out as JSON lines, or into memory for the summary."""

from typing import Any, BinaryIO

import msgspec


class JsonLines:
    """One line for each message. Payloads are JSON already, so they are not encoded again.

    Only `flush` writes, so that a closed pipe is never taken for a fault in the channel.
    """

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._openings: dict[str, bytes] = {}
        self._pending: list[bytes] = []

    def __call__(self, kind: str, topic: str, payload: bytes) -> None:
        opening = self._openings.get(topic)
        if opening is None:
            opening = self._openings[topic] = b'{"topic":%b,"payload":' % msgspec.json.encode(topic)
        self._pending += (opening, payload, b"}\n")

    def flush(self) -> None:
        self._stream.writelines(self._pending)
        self._pending.clear()


class Outcome:
    """Keeps the latest message of each kind, and the first and latest events."""

    KEPT_EVENTS = 12

    def __init__(self) -> None:
        self._latest: dict[str, bytes] = {}
        self.events: list[dict[str, Any]] = []
        self.events_left_out = 0

    def __call__(self, kind: str, topic: str, payload: bytes) -> None:
        self._latest[kind] = payload
        if kind == "events":
            self.events.append(msgspec.json.decode(payload))
            if len(self.events) > self.KEPT_EVENTS:
                del self.events[self.KEPT_EVENTS // 2]
                self.events_left_out += 1

    def latest(self, kind: str) -> dict[str, Any]:
        """Empty if there was none."""
        return msgspec.json.decode(self._latest.get(kind, b"{}"), type=dict[str, Any])
