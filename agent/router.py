"""Hands the channels their messages, the time, and news of the link and the settings."""

from collections.abc import Callable

from ..config import Settings
from .admission import Admission
from .channel import Channel
from .checkpoints import Checkpoints
from .effort import SHARE_EVERY, share_effort
from .filters import without_overlap
from .messages import Outlet
from .patterns import PatternReport, written_channels
from .reloading import Changes
from .roster import Roster
from .routes import Listener, deliver


class Router:
    """All the live channels. `now` is monotonic time and `wall` Unix time. No method raises."""

    def __init__(
        self, settings: Settings, outlet: Outlet, store: Checkpoints | None = None
    ) -> None:
        self._roster = roster = Roster(settings, outlet, store)
        self.channels, self.routes = roster.channels, roster.routes
        self.report = PatternReport(settings, outlet)
        self._admission = Admission(roster, self.report.patterns)
        # Looked up once, since every message needs them.
        self._settled, self._meet = self._admission.settled, self._admission.meet
        self._students, self._log_fault = roster.students, roster.log_fault
        self._up_to_date: set[Listener] = set()  # They have had the retained messages.
        self._sharing_due = 0.0
        for name, table in written_channels(settings).items():
            roster.add(name, table, None)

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
        self._roster.set_clock(now, wall)
        self._roster.start(self.channels.values(), now)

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
        roster = self._roster
        roster.set_clock(now, wall)
        roster.set_behind(behind)
        roster.call(Channel.tick, [each for each in self.channels.values() if now >= each.due], now)
        self.report.tick(now)
        if now >= self._sharing_due:
            self._sharing_due = now + SHARE_EVERY
            share_effort(self.channels.values())
            roster.forget_superseded()

    def interrupt(self, now: float) -> None:
        """The link to the broker was lost, or is yet to be made. `republish` ends that."""
        self._roster.link_down = True
        for listener in self._roster.listeners():
            listener.interrupt()
        self.report.interrupt()

    def republish(self, now: float) -> None:
        self._roster.link_down = False
        self._up_to_date.clear()
        self._roster.republish(now)
        self.report.listen(now)

    def close(self, now: float) -> None:
        self._roster.call(Channel.close, self.channels.values(), now)
        self.report.publish(now)

    def reload(
        self, settings: Settings, now: float, subscribed: bool, progress: Callable[[], None]
    ) -> Changes:
        """Follow new settings, which have the same prefix, shard and agent's name.

        If the link is `subscribed`, retained messages that follow are for the new channels alone.
        `progress` is called for each channel, since thousands can outlast a watchdog.
        """
        roster = self._roster
        roster.settings, before = settings, set(roster.listeners())
        self.report.reload(settings, now)
        wanted = self._admission.reload(self.report.patterns)
        changes = Changes(removed=[name for name in self.channels if name not in wanted])
        for name in changes.removed:
            progress()
            roster.remove(name, now)
        for name, table in wanted.items():
            progress()
            old, pattern = self.channels.get(name), self._admission.maker(name)
            if old is None:
                changes.added.append(name)
                roster.start([roster.add(name, table, pattern)], now)
            elif (old.settings, old.publish) != (table, settings.publish):
                changes.changed.append(name)
                roster.replace(old, table, pattern, now)
        roster.prune(set(self.report.patterns))
        self._up_to_date = before.intersection(roster.listeners()) if subscribed else set()
        return changes
