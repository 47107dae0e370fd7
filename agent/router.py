"""Hands each message from the broker to the channels that read its topic."""

import logging
from collections.abc import Callable, Iterable, Mapping

from ..config import ChannelSettings, Settings, Signal
from ..config.patterns import NameTemplate, is_pattern, topic_template
from ..config.wiring import published_by
from .channel import Channel
from .enable import reader_for
from .filters import without_overlap
from .ingest.formats import parse, topics_of
from .ingest.payload import DecodeError
from .ingest.reader import Reader, Reading
from .log_limit import LogLimit
from .messages import Outlet
from .patterns import MAX_NAME_BYTES, Pattern, PatternReport, bind
from .shared import SharedSignal

MAX_STRANGERS = 30_000  # Topics that nobody reads, remembered so as not to match them again.
_LONGEST_STRANGER = 256

Listener = Channel | SharedSignal
Route = dict[Listener, list[tuple[str, Reader]]]  # Each reader with its format.
Refusals = tuple[tuple[Pattern, str], ...]

log = logging.getLogger(__name__)


class Router:
    """All the live channels. `now` is monotonic time and `wall` Unix time. No method raises."""

    def __init__(self, settings: Settings, outlet: Outlet) -> None:
        self.channels: dict[str, Channel] = {}
        self._settings, self._outlet = settings, outlet
        self._report = PatternReport(settings, outlet)
        self._routes: dict[str, Route] = {}
        self._settled: dict[str, Route] = {}  # Those in which no pattern has anything left to do.
        self._strangers: dict[str, Refusals] = {}
        self._makers: dict[str, Pattern] = {}  # By channel.
        self._shared: dict[tuple[Pattern, int, str], SharedSignal] = {}
        self._wall_offset = 0.0
        self._log_limit = LogLimit()
        for written, table in settings.channels.items():
            if not is_pattern(written):
                self._add(NameTemplate(written).fill({}), bind(table, {}), None)
        wide = [each for pattern in self._report.patterns for each in pattern.filters]
        self.topics = without_overlap([*self._routes, *wide])  # To subscribe to.

    def start(self, now: float, wall: float) -> None:
        self._set_clock(now, wall)
        self._call(Channel.start, self.channels.values(), now)

    def receive(self, topic: str, payload: bytes, retained: bool, now: float) -> None:
        route = self._settled.get(topic) or self._meet(topic, payload, now)
        if not route:
            return
        parsed: dict[str, object] = {}
        for listener, readers in route.items():
            listener.tally.now = now
            readings: list[Reading] = []
            try:
                for form, reader in readers:
                    if form not in parsed:
                        parsed[form] = _parse(form, topic, payload, retained)
                    if isinstance(message := parsed[form], DecodeError):
                        reader.refuse(message, payload)
                    else:
                        reader.read(message, payload, readings)
                if readings:
                    listener.receive(readings, retained, now)
            except Exception:
                self._log_fault(listener.name, now)

    def tick(self, now: float, wall: float) -> None:
        """Call it only once every message that arrived before `now` has been received."""
        self._set_clock(now, wall)
        self._call(Channel.tick, [each for each in self.channels.values() if now >= each.due], now)
        self._report.tick(now)

    def interrupt(self, now: float) -> None:
        """The link to the broker was lost."""
        for listener in self._listeners():
            listener.interrupt()
        self._report.interrupt()

    def republish(self, now: float) -> None:
        self._call(Channel.republish, self.channels.values(), now)
        self._report.listen(now)

    def close(self, now: float) -> None:
        self._call(Channel.close, self.channels.values(), now)
        self._report.publish(now)

    def _meet(self, topic: str, payload: bytes, now: float) -> Route | None:
        """The route of a topic that the patterns have not seen yet, or have refused."""
        refusals = self._strangers.get(topic)
        if refusals is None:
            if not payload:  # A retained message is being cleared, which is no sign of a device.
                return self._routes.get(topic)
            refusals = self._offer(topic, now)
            if topic in self._routes and not refusals:
                self._settled[topic] = self._routes[topic]
            elif len(topic) <= _LONGEST_STRANGER:
                if len(self._strangers) >= MAX_STRANGERS:
                    self._strangers.clear()
                self._strangers[topic] = refusals
        for pattern, cause in refusals:
            pattern.refuse(cause, topic)
        return self._routes.get(topic)

    def _offer(self, topic: str, now: float) -> Refusals:
        if published_by(topic, self._settings.publish.prefix) is not None:
            return ()
        refusals = {}
        for pattern in self._report.patterns:
            for values in pattern.devices(topic):
                pattern.matched = True
                if cause := self._admit(pattern, values, now):
                    refusals[pattern] = cause
            for number, signal in pattern.shared_signals(topic):
                self._follow(pattern, number, signal)
        return tuple(refusals.items())

    def _admit(self, pattern: Pattern, values: Mapping[str, str], now: float) -> str | None:
        """Make the device's channel if it has none, or give the cause for which it gets none."""
        if sum(map(len, values.values())) > MAX_NAME_BYTES:
            return "name_too_long"
        name = pattern.name.fill(values)
        if name in self.channels:  # One that is written out in the settings wins, as is meant.
            return None if self._makers.get(name, pattern) is pattern else "name_taken"
        if len(name.encode()) > MAX_NAME_BYTES:
            return "name_too_long"
        if len(self.channels) >= self._settings.agent.max_channels:
            return "max_channels"
        self._makers[name] = pattern
        pattern.channels += 1
        channel = self._add(name, bind(pattern.table, values), pattern)
        self._call(Channel.start, [channel], now)
        shared = [
            self._shared.get((pattern, number, signal.topic))
            for number, (_, _, signal) in enumerate(channel.settings.signals())
        ]
        if levels := [each.level for each in shared if each and each.level]:
            self._call(lambda new, now: new.receive(levels, True, now), [channel], now)
        return None

    def _add(self, name: str, table: ChannelSettings, pattern: Pattern | None) -> Channel:
        publish, agent = self._settings.publish, self._settings.agent.name
        limit = pattern.log_limit if pattern else None
        channel = self.channels[name] = Channel(name, table, publish, self._outlet, agent, limit)
        channel.tally.wall_offset = self._wall_offset
        for number, (_, _, signal) in enumerate(table.signals()):
            if pattern and (shared := self._shared.get((pattern, number, signal.topic))):
                reader = shared.reader_with(channel.tally)
            else:
                reader = reader_for(number, signal, channel.tally)
            wild = pattern is not None and bool(topic_template(pattern.signals[number].topic).names)
            if not wild or published_by(signal.topic, publish.prefix) is None:
                self._connect(channel, signal, reader)
        return channel

    def _follow(self, pattern: Pattern, number: int, signal: Signal) -> None:
        key = pattern, number, signal.topic
        if key not in self._shared and pattern.followed[number] < self._settings.agent.max_channels:
            pattern.followed[number] += 1
            shared = self._shared[key] = SharedSignal(number, signal)
            shared.tally.wall_offset = self._wall_offset
            self._connect(shared, signal, shared.reader)

    def _connect(self, listener: Listener, signal: Signal, reader: Reader) -> None:
        for topic in topics_of(signal):
            readers = self._routes.setdefault(topic, {}).setdefault(listener, [])
            readers.append((signal.format, reader))

    def _listeners(self) -> list[Listener]:
        return [*self.channels.values(), *self._shared.values()]

    def _set_clock(self, now: float, wall: float) -> None:
        # The two clocks are never read at quite the same instant.
        if abs(wall - now - self._wall_offset) > 0.01:
            self._wall_offset = wall - now
            for listener in self._listeners():
                listener.tally.wall_offset = self._wall_offset

    def _call(
        self, method: Callable[[Channel, float], None], channels: Iterable[Channel], now: float
    ) -> None:
        for channel in channels:
            try:
                method(channel, now)
            except Exception:
                self._log_fault(channel.name, now)

    def _log_fault(self, name: str, now: float) -> None:
        """A channel recovers by itself, so this is for a fault in its recovery or in the outlet."""
        if self._log_limit.allows("fault", now):
            log.exception("%s: a message was lost to an internal error", name)


def _parse(form: str, topic: str, payload: bytes, retained: bool) -> object:
    try:
        return parse(form, topic, payload, retained)
    except DecodeError as error:
        return error
