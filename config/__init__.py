"""The settings, and how they are loaded."""

from .errors import SettingsError
from .loading import load
from .settings import (
    AgentSettings,
    BrokerSettings,
    ChannelSettings,
    PublishSettings,
    Settings,
    Signal,
)

__all__ = [
    "AgentSettings",
    "BrokerSettings",
    "ChannelSettings",
    "PublishSettings",
    "Settings",
    "SettingsError",
    "Signal",
    "load",
]
