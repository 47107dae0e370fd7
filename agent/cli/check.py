"""`edgeid check`: validate the settings, and say what they would do."""

from collections.abc import Iterator
from dataclasses import asdict

from ...config import ChannelSettings, Settings, Signal, load
from ...config.settings import PUBLISHED_KINDS
from ...config.toml_file import find_file
from ...estimators import Options
from .common import ConfigOption, SetOption, exit_on_mistake, printable


def check(config: ConfigOption = None, overrides: SetOption = None) -> None:
    """Validate the settings, and list what would be read and published.

    Nothing is sent to the broker.
    """
    with exit_on_mistake():
        settings = load(config, overrides or ())
    file = find_file(config)
    print(printable(f"The settings in {file} are valid." if file else "The settings are valid."))
    for line in _describe(settings):
        print(printable(line))


def _describe(settings: Settings) -> Iterator[str]:
    broker, prefix = settings.broker, settings.publish.prefix
    login = f" as {broker.username}" if broker.username else ""
    login += " with a password" if broker.password is not None else ""
    yield ""
    yield f"Agent {settings.agent.name}"
    yield f"  connects to  {broker.url}{login}, QoS {broker.qos}"
    yield f"  publishes    {prefix}/_agent/{settings.agent.name}"
    kinds = [kind for kind in PUBLISHED_KINDS if kind != "state" or settings.publish.state]
    for name, channel in settings.channels.items():
        yield ""
        yield f"Channel {name}"
        for side, signal_name, signal in channel.signals():
            yield f"  subscribes   {signal.topic} for {side[:-1]} {signal_name}: {_reading(signal)}"
        yield f"  samples      {_sampling(channel)}"
        yield f"  estimates    with {_method(channel.estimator)}"
        for kind in kinds:
            yield f"  publishes    {prefix}/{name}/{kind}"


def _reading(signal: Signal) -> str:
    parts = [
        f"value at {'.'.join(signal.value)}" if signal.value else "a bare value",
        signal.each and f"in each of {signal.each}",
        signal.valid and f"valid if {signal.valid}",
        signal.range and "from {:g} to {:g}".format(*signal.range),
        signal.unit and f"in {signal.unit}",
        f"time at {'.'.join(signal.time)}" if signal.time else "timed on arrival",
        signal.timezone and f"zone {signal.timezone}",
        "sent on change" if signal.on_change else None,
    ]
    return ", ".join(part for part in parts if part)


def _sampling(channel: ChannelSettings) -> str:
    period = f"every {channel.period:g} s" if channel.period else "at the outputs' spacing"
    lateness = "a few periods" if channel.lateness is None else f"{channel.lateness:g} s"
    return f"{period}, waiting {lateness} for late readings"


def _method(options: Options) -> str:
    defaults = asdict(Options())
    return ", ".join(
        f"{key} {str(list(value) if isinstance(value, tuple) else value).lower()}"
        for key, value in asdict(options).items()
        if key == "method" or value != defaults[key]
    )
