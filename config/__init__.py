"""The settings, and how they are loaded."""

from .broker import BrokerSettings
from .errors import SettingsError
from .loading import load
from .settings import (
    AgentSettings,
    ChannelSettings,
    Enable,
    PublishSettings,
    Settings,
    Signal,
)
from .shard import Shard

__all__ = [
    "AgentSettings",
    "BrokerSettings",
    "ChannelSettings",
    "Enable",
    "PublishSettings",
    "Settings",
    "SettingsError",
    "Shard",
    "Signal",
    "load",
]
