"""Keeps the channels that the settings ask for, and hands each the messages that it reads."""

import logging
from collections import Counter, OrderedDict
from collections.abc import Callable, Iterable, Mapping

from ..config import ChannelSettings, Settings, Signal
from ..config.patterns import topic_template
from ..config.wiring import published_by
from .channel import Channel
from .checkpoints import Checkpoints
from .effort import SHARE_EVERY, share_effort
from .enable import reader_for
from .filters import without_overlap
from .ingest.reader import Reader
from .log_limit import LogLimit
from .messages import Outlet
from .patterns import MAX_NAME_BYTES, Pattern, PatternReport, bind, written_channels
from .reloading import Changes, hand_over, same_signals
from .routes import Listener, Route, Routes, deliver, inherit
from .shared import SharedSignal

MAX_STRANGERS = 30_000  # Topics that nobody reads, remembered so as not to match them again.
_LONGEST_STRANGER = 256

Refusals = tuple[tuple[Pattern, str], ...]

log = logging.getLogger(__name__)


class Router:
    """All the live channels. `now` is monotonic time and `wall` Unix time. No method raises."""

    def __init__(
        self, settings: Settings, outlet: Outlet, store: Checkpoints | None = None
    ) -> None:
        self.channels: dict[str, Channel] = {}
        self.routes = Routes()
        self.report = PatternReport(settings, outlet)
        self._settings, self._outlet, self._store = settings, outlet, store
        self._settled: dict[str, Route] = {}  # Those in which no pattern has anything left to do.
        self._strangers: dict[str, Refusals] = {}
        self._makers: dict[str, tuple[Pattern, Mapping[str, str]]] = {}  # By channel.
        self._readers: dict[str, list[Reader]] = {}  # By channel.
        self._shared: dict[tuple[Pattern, int, str], SharedSignal] = {}
        self._up_to_date: set[Listener] = set()  # They have had the retained messages.
        self._students: OrderedDict[Channel, None] = OrderedDict()  # The longest waiting first.
        self._wall_offset, self._behind = 0.0, False
        self._sharing_due = 0.0
        self._log_limit = LogLimit()
        for name, table in written_channels(settings).items():
            self._add(name, table, None)

    @property
    def topics(self) -> list[str]:
        """To subscribe to."""
        wide = [each for pattern in self.report.patterns for each in pattern.filters]
        return without_overlap([*self.routes, *wide])

    @property
    def studying(self) -> bool:
        """Whether `work_ahead` may have something to do."""
        return bool(self._students)

    def start(self, now: float, wall: float) -> None:
        self._set_clock(now, wall)
        self._call(self._start, self.channels.values(), now)

    def receive(self, topic: str, payload: bytes, retained: bool, now: float) -> None:
        route = self._settled.get(topic) or self._meet(topic, payload, now)
        if route:
            if retained and self._up_to_date:
                route = {each: route[each] for each in route if each not in self._up_to_date}
            deliver(route, topic, payload, retained, now, self._log_fault)

    def work_ahead(self) -> bool:
        """Use idle time for a small step of some channel's next sample. False if none has any."""
        while self._students:
            channel = next(iter(self._students))
            try:
                if channel.work_ahead():
                    return True
            except Exception:
                self._log_fault(channel.name, channel.tally.now)
            del self._students[channel]
        return False

    def tick(self, now: float, wall: float, behind: bool = False) -> None:
        """Call it once every message that arrived before `now` has been received, if it can be.

        If not, and for long, the agent is `behind`, and no channel's data is fresh.
        """
        self._set_clock(now, wall)
        if behind != self._behind:
            self._behind = behind
            for channel in self.channels.values():
                channel.behind = behind
        self._call(Channel.tick, [each for each in self.channels.values() if now >= each.due], now)
        self.report.tick(now)
        if now >= self._sharing_due:
            self._sharing_due = now + SHARE_EVERY
            share_effort(self.channels.values())

    def interrupt(self, now: float) -> None:
        """The link to the broker was lost."""
        for listener in self._listeners():
            listener.interrupt()
        self.report.interrupt()

    def republish(self, now: float) -> None:
        self._up_to_date.clear()
        self._call(Channel.republish, self.channels.values(), now)
        self.report.listen(now)

    def close(self, now: float) -> None:
        self._call(Channel.close, self.channels.values(), now)
        self.report.publish(now)

    def reload(
        self, settings: Settings, now: float, subscribed: bool, progress: Callable[[], None]
    ) -> Changes:
        """Follow new settings, which have the same prefix, shard and agent's name.

        If the link is `subscribed`, retained messages that follow are for the new channels alone.
        `progress` is called for each channel, since thousands can outlast a watchdog.
        """
        self._settings, before = settings, set(self._listeners())
        self.report.reload(settings, now)
        patterns = {pattern.written: pattern for pattern in self.report.patterns}
        self._shared = {k: each for k, each in self._shared.items() if k[0] in patterns.values()}
        wanted = written_channels(settings)
        self._makers = {
            name: (patterns[maker.written], values)
            for name, (maker, values) in self._makers.items()
            if maker.written in patterns and name not in wanted
        }
        wanted |= {name: bind(each.table, values) for name, (each, values) in self._makers.items()}
        changes = Changes(removed=[name for name in self.channels if name not in wanted])
        for name in changes.removed:
            progress()
            self._call(self._remove, [self.channels[name]], now)
        for name, table in wanted.items():
            progress()
            old, pattern = self.channels.get(name), self._maker(name)
            if old is None:
                changes.added.append(name)
                self._call(self._start, [self._add(name, table, pattern)], now)
            elif (old.settings, old.publish) != (table, settings.publish):
                changes.changed.append(name)
                self._replace(old, table, pattern, now)
        made = Counter(pattern for pattern, _ in self._makers.values())
        for pattern in patterns.values():
            pattern.channels, pattern.matched = made[pattern], pattern.matched or made[pattern] > 0
        self.routes.keep_only(set(self._listeners()))
        self._settled.clear()
        self._strangers.clear()
        self._up_to_date = before.intersection(self._listeners()) if subscribed else set()
        return changes

    def _meet(self, topic: str, payload: bytes, now: float) -> Route | None:
        """The route of a topic that the patterns have not seen yet, or have refused."""
        refusals = self._strangers.get(topic)
        if refusals is None:
            if not payload:  # A retained message is being cleared, which is no sign of a device.
                return self.routes.get(topic)
            refusals = self._offer(topic, now)
            if topic in self.routes and not refusals:
                self._settled[topic] = self.routes[topic]
            elif len(topic) <= _LONGEST_STRANGER:
                if len(self._strangers) >= MAX_STRANGERS:
                    self._strangers.clear()
                self._strangers[topic] = refusals
        for pattern, cause in refusals:
            pattern.refuse(cause, topic)
        return self.routes.get(topic)

    def _offer(self, topic: str, now: float) -> Refusals:
        if published_by(topic, self._settings.publish.prefix) is not None:
            return ()
        refusals = {}
        for pattern in self.report.patterns:
            for values in pattern.devices(topic):
                pattern.matched = True
                if cause := self._admit(pattern, values, now):
                    refusals[pattern] = cause
            for number, signal in pattern.shared_signals(topic):
                self._follow(pattern, number, signal)
        return tuple(refusals.items())

    def _admit(self, pattern: Pattern, values: Mapping[str, str], now: float) -> str | None:
        """Make the device's channel if it has none, or give the cause for which it gets none."""
        shard = self._settings.agent.shard
        if len(raw := "".join(values.values())) > MAX_NAME_BYTES:  # Too slow to make a name of.
            return "name_too_long" if shard.serves(raw) else None
        name = pattern.name.fill(values)
        if not shard.serves(name):
            return None
        if name in self.channels:  # One that is written out in the settings wins, as is meant.
            return None if self._maker(name) in (None, pattern) else "name_taken"
        if len(name.encode()) > MAX_NAME_BYTES:
            return "name_too_long"
        if len(self.channels) >= self._settings.agent.max_channels:
            return "max_channels"
        self._makers[name] = pattern, values
        pattern.channels += 1
        channel = self._add(name, bind(pattern.table, values), pattern)
        self._call(self._start, [channel], now)
        shared = [
            self._shared.get((pattern, number, signal.topic))
            for number, (_, _, signal) in enumerate(channel.settings.signals())
        ]
        if levels := [each.level for each in shared if each and each.level]:
            self._call(lambda new, now: new.receive(levels, True, now), [channel], now)
        return None

    def _maker(self, name: str) -> Pattern | None:
        return self._makers[name][0] if name in self._makers else None

    def _add(self, name: str, table: ChannelSettings, pattern: Pattern | None) -> Channel:
        """A channel of the same name is replaced, and leaves what its readers have learnt."""
        publish, agent = self._settings.publish, self._settings.agent.name
        old, limit = self.channels.get(name), pattern.log_limit if pattern else None
        kept = same_signals(old.settings, table) if old else []
        known = {number: self._readers[name][number] for number in kept}
        channel = self.channels[name] = Channel(name, table, publish, self._outlet, agent, limit)
        channel.tally.wall_offset, channel.behind = self._wall_offset, self._behind
        channel.students = self._students
        if old:
            self._students.pop(old, None)
        readers = self._readers[name] = []
        for number, (_, _, signal) in enumerate(table.signals()):
            if pattern and (shared := self._shared.get((pattern, number, signal.topic))):
                known[number] = shared.reader
            if number in known:
                readers.append(inherit(known[number], channel.tally))
            else:
                readers.append(reader_for(number, signal, channel.tally))
            wild = pattern is not None and bool(topic_template(pattern.signals[number].topic).names)
            if not wild or published_by(signal.topic, publish.prefix) is None:
                self.routes.connect(channel, signal, readers[-1])
        return channel

    def _start(self, channel: Channel, now: float) -> None:
        if self._store:
            self._store.restore(channel, now)
        channel.start(now)

    def _replace(
        self, old: Channel, table: ChannelSettings, pattern: Pattern | None, now: float
    ) -> None:
        new = self._add(old.name, table, pattern)
        self._call(lambda new, now: hand_over(old, new, now), [new], now)

    def _remove(self, channel: Channel, now: float) -> None:
        del self.channels[channel.name], self._readers[channel.name]
        self._students.pop(channel, None)
        if self._store:
            self._store.forget(channel.name)
        channel.publisher.repeat_parameters(False, now + self._wall_offset)
        channel.publisher.event("removed", "The channel is no longer in the settings.")

    def _follow(self, pattern: Pattern, number: int, signal: Signal) -> None:
        key = pattern, number, signal.topic
        if key not in self._shared and pattern.followed[number] < self._settings.agent.max_channels:
            pattern.followed[number] += 1
            shared = self._shared[key] = SharedSignal(number, signal)
            shared.tally.wall_offset = self._wall_offset
            self.routes.connect(shared, signal, shared.reader)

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
