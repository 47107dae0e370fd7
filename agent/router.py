"""Hands each message from the broker to the channels that read its topic."""

import logging
from collections.abc import Callable, Iterable

from ..config import Settings
from .channel import Channel
from .ingest.payload import DecodeError, parse_payload
from .ingest.reader import Reader, Reading
from .messages import Outlet

log = logging.getLogger(__name__)


class Router:
    """All the live channels. `now` is monotonic time and `wall` Unix time. No method raises."""

    def __init__(self, settings: Settings, outlet: Outlet) -> None:
        self.channels: dict[str, Channel] = {}
        self._routes: dict[str, dict[Channel, list[Reader]]] = {}
        self._wall_offset = 0.0
        for name, table in settings.channels.items():
            channel = Channel(name, table, settings.publish, outlet, settings.agent.name)
            self.channels[name] = channel
            for number, (_, _, signal) in enumerate(table.signals()):
                readers = self._routes.setdefault(signal.topic, {}).setdefault(channel, [])
                readers.append(Reader(number, signal, channel.tally))

    @property
    def topics(self) -> list[str]:
        return list(self._routes)

    def start(self, now: float, wall: float) -> None:
        self._set_clock(now, wall)
        _call(Channel.start, self.channels.values(), now)

    def receive(self, topic: str, payload: bytes, retained: bool, now: float) -> None:
        routes = self._routes.get(topic)
        if routes is None:
            return
        message = refusal = None
        try:
            message = parse_payload(payload)
        except DecodeError as error:
            refusal = error
        for channel, readers in routes.items():
            channel.tally.now = now
            readings: list[Reading] = []
            try:
                for reader in readers:
                    if refusal is None:
                        reader.read(message, payload, readings)
                    else:
                        reader.refuse(refusal, payload)
                if readings:
                    channel.receive(readings, retained, now)
            except Exception:
                _report(channel)

    def tick(self, now: float, wall: float) -> None:
        """Call it only once every message that arrived before `now` has been received."""
        self._set_clock(now, wall)
        _call(Channel.tick, [each for each in self.channels.values() if now >= each.due], now)

    def interrupt(self, now: float) -> None:
        """The link to the broker was lost."""
        for channel in self.channels.values():
            channel.aligner.interrupt()

    def republish(self, now: float) -> None:
        _call(Channel.republish, self.channels.values(), now)

    def close(self, now: float) -> None:
        _call(Channel.close, self.channels.values(), now)

    def _set_clock(self, now: float, wall: float) -> None:
        # The two clocks are never read at quite the same instant.
        if abs(wall - now - self._wall_offset) > 0.01:
            self._wall_offset = wall - now
            for channel in self.channels.values():
                channel.tally.wall_offset = self._wall_offset


def _call(
    method: Callable[[Channel, float], None], channels: Iterable[Channel], now: float
) -> None:
    for channel in channels:
        try:
            method(channel, now)
        except Exception:
            _report(channel)


def _report(channel: Channel) -> None:
    """A channel recovers by itself, so this is for a fault in its recovery or in the outlet."""
    if channel.may_log("fault"):
        log.exception("%s: a message was lost to an internal error", channel.name)
