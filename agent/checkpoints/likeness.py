"""Whether what was learnt under one set of settings still holds under another."""

import json
import math
from dataclasses import asdict
from typing import Any

from ...config import ChannelSettings, Signal
from ...estimators import Options
from .format import Learnt, LearntUnder

_SOURCE = {"topic", "format", "each", "value"}
_TIMING = {"format", "time", "timezone", "on_change"}
# These judge a model, and have no part in what it is.
_THRESHOLDS = ("tolerance", "drift_threshold")
_DEFAULTS = asdict(Options())


def describe(settings: ChannelSettings) -> LearntUnder:
    signals = {f"{side}.{name}": signal for side, name, signal in settings.signals()}
    options = asdict(settings.estimator)
    return LearntUnder(
        sources={
            key: _keys(signal, _SOURCE) for key, signal in signals.items() if key != "enable.enable"
        },
        timing={
            key: _keys(signal, _TIMING | _SOURCE if signal is settings.enable else _TIMING)
            for key, signal in signals.items()
        },
        estimator=_plain({key: value for key, value in options.items() if value != _DEFAULTS[key]}),
    )


def other_signals(sources: dict[str, dict[str, Any]], settings: ChannelSettings) -> str | None:
    """The first change that makes the baseline useless, in words."""
    new = describe(settings).sources
    if list(sources) != list(new):
        return f"the signals were {', '.join(sources)}, and are {', '.join(new)}"
    for name, source in new.items():
        if change := _change(name, sources[name], source):
            return change
    return None


def obstacle(learnt: Learnt, settings: ChannelSettings) -> str | None:
    """The first change that makes the model useless, in words."""
    old, new = learnt.settings, describe(settings)
    if change := other_signals(old.sources, settings):
        return change
    if settings.period is not None and not math.isclose(settings.period, learnt.period):
        return f"period was {learnt.period:g}, and is {settings.period:g}"
    return _change("estimator", old.estimator, new.estimator)


def aligned_alike(learnt: Learnt, settings: ChannelSettings) -> bool:
    """Whether the place on the grid can be kept, as well as the model."""
    return learnt.settings.timing == describe(settings).timing


def _change(table: str, old: dict[str, Any], new: dict[str, Any]) -> str | None:
    for key in {**old, **new}:
        if key not in _THRESHOLDS and old.get(key) != new.get(key):
            return f"{table}.{key} was {_shown(old.get(key))}, and is {_shown(new.get(key))}"
    return None


def _shown(value: object) -> str:
    return "the default" if value is None else json.dumps(value, ensure_ascii=False)


def _keys(signal: Signal, keys: set[str]) -> dict[str, Any]:
    return _plain(signal.model_dump(include=keys, exclude_defaults=True))


def _plain(table: dict[str, Any]) -> dict[str, Any]:
    """As it will be when it is read back: tuples become lists."""
    plain: dict[str, Any] = json.loads(json.dumps(table))
    return plain
