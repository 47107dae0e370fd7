"""The methods by name."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Method:
    options: tuple[str, ...] = ()


METHODS = {"auto": Method(), "rpem": Method(("noise_order",)), "arx": Method(("window",))}
