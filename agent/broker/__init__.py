"""A link to an MQTT broker that outlasts outages, driven by its owner's loop on one thread."""

from .link import Link, Listener
from .visit import Unreachable, connect_once, passing_id

__all__ = ["Link", "Listener", "Unreachable", "connect_once", "passing_id"]
