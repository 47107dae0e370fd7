"""`edgeid run`: the daemon."""

import logging

from ...config import load
from .common import ConfigOption, SetOption, exit_on_mistake, set_up_logging
from .signals import on_signals

log = logging.getLogger(__name__)


def run(config: ConfigOption = None, overrides: SetOption = None) -> None:
    """Serve the channels over MQTT until SIGTERM or Ctrl-C.

    A broker that is down, or that refuses the agent, is tried again for as long as it takes.
    """
    set_up_logging()
    with exit_on_mistake():
        settings = load(config, overrides or ())
    from ..daemon import Daemon

    daemon = Daemon(settings)
    with on_signals(daemon.stop, "SIGTERM", "SIGINT"), on_signals(daemon.reload, "SIGHUP"):
        count = len(settings.channels)
        log.info("Agent %r serves %d channel%s", settings.agent.name, count, "s" * (count > 1))
        daemon.run()
        log.info("Stopped")
