"""A link to an MQTT broker that outlasts outages, driven by its owner's loop on one thread."""

from .link import Link, Listener

__all__ = ["Link", "Listener"]
