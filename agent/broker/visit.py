"""For commands that someone waits on, which look at a broker beside its agents."""

import secrets
from collections.abc import Callable

from ...config import BrokerSettings
from .link import Link

_POLL = 0.1


class Unreachable(Exception):
    """One line that names the broker and the cause."""


def passing_id(settings: BrokerSettings, command: str) -> str:
    """With the id of a running agent, the broker would throw that agent out."""
    return f"{settings.client_id or 'edgeid'}-{command}-{secrets.token_hex(3)}"


def connect_once(link: Link, interrupted: Callable[[], bool]) -> None:
    """One attempt for each node."""
    while not (link.ready or link.problem or interrupted()):
        link.poll(_POLL)
    if not link.ready:
        urls = " or ".join(link.settings.shown_urls)
        raise Unreachable(f"cannot connect to {urls}: {link.problem or 'interrupted'}")
