"""Where a replay's messages go: out as JSON lines, or into a history."""

from typing import BinaryIO

import msgspec

from ..view.history import History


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


class Recorder:
    """Fills a history. In a long log it reads only as many models as a plot could show."""

    SHARE = 1000  # After n models, every (n / SHARE)-th is read.

    def __init__(self, history: History) -> None:
        self._history = history
        self._models = self._read = 0  # The numbers of the latest model, and of the latest read.
        self._latest = b""

    def __call__(self, kind: str, topic: str, payload: bytes) -> None:
        if kind == "parameters":
            self._models, self._latest = self._models + 1, payload
            if self._models - self._read >= self._read // self.SHARE:
                self._read_model()
            return
        # A status follows a change of the flag, and the end.
        if kind == "status" and self._read < self._models:
            self._read_model()
        self._history.take(kind, payload)

    def _read_model(self) -> None:
        self._history.take("parameters", self._latest, skipped=self._models - self._read - 1)
        self._read = self._models
