"""The agent at work: the channels joined to the broker and to the clock, on one thread."""

import logging
import time

from ..config import Settings
from ..estimators.core import factor
from .broker import Link
from .router import Router

log = logging.getLogger(__name__)

TICK = 0.25
COMPILED = not factor.__file__.endswith(".py")


class Daemon:
    def __init__(self, settings: Settings) -> None:
        name = settings.agent.name
        self._stopping = self._reload_asked = False
        self._router = Router(settings, self._publish)
        self._link = Link(
            settings.broker,
            # The same at every start, so that the broker ends a dead predecessor's connection, and
            # publishes its will, before this one says `online`.
            settings.broker.client_id or f"edgeid-{name}",
            self._router.topics,
            self._router,
            presence=f"{settings.publish.prefix}/_agent/{name}",
        )

    def run(self) -> None:
        """Serve until `stop`. Whatever ends it, the models are withdrawn on the way out."""
        if not COMPILED:
            log.warning(
                "The numerics run interpreted, with the same results but much slower. To compile "
                "them, install a C compiler and Python's headers, then install edgeid again"
            )
        try:
            self._serve()
        finally:
            self._router.close(time.monotonic())
            if not self._link.close():
                log.warning(
                    "The broker did not confirm the last messages. A model that it retains may "
                    "still say converged, until its valid_for runs out"
                )

    def stop(self) -> None:
        """Make `run` finish within a tick. Safe in a signal handler, and from another thread."""
        self._stopping = True

    def reload(self) -> None:
        """As safe as `stop`. The answer is only a line in the log."""
        self._reload_asked = True

    def _serve(self) -> None:
        self._router.start(time.monotonic(), time.time())
        while not self._stopping:
            next_tick = time.monotonic() + TICK
            while (wait := next_tick - time.monotonic()) > 0:
                self._link.poll(wait)
            self._tick()

    def _tick(self) -> None:
        # Readings that still wait in the socket would count as late. A flood never runs dry.
        give_up = time.monotonic() + TICK
        while self._link.poll(0) and time.monotonic() < give_up:
            pass
        self._router.tick(time.monotonic(), time.time())
        if self._reload_asked:
            self._reload_asked = False
            log.warning("SIGHUP is ignored: restart the agent to apply new settings")

    def _publish(self, kind: str, topic: str, payload: bytes) -> None:
        if kind == "state":
            self._link.outbox.stream(topic, payload)
        elif kind == "events":
            self._link.outbox.announce(topic, payload)
        else:
            self._link.outbox.retain(topic, payload)
