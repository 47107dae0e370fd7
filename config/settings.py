"""Every setting, with its type, default and description."""

import os
import socket
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, PydanticBaseSettingsSource, SettingsConfigDict

from ..estimators import OptionError, Options, Prior
from . import checks
from .broker import BrokerSettings
from .errors import Mistake
from .shard import Shard
from .table import Label, Place, Seconds, Table, Whole
from .wiring import check_count, check_wiring

UNKNOWN_KEY = "is not a setting"

KeyPath = Annotated[tuple[str, ...], BeforeValidator(checks.key_path)]
Selector = Annotated[str, AfterValidator(checks.selector)]


def _options(table: object, defaults: Options | None = None) -> Options:
    """`Options` validates itself, so a new option needs no change here."""
    if isinstance(table, Options):
        return table
    if not isinstance(table, dict):
        raise ValueError("must be a table of settings")
    known = {field.name for field in fields(Options)}
    for key in table:
        if key not in known:
            raise Mistake([key], UNKNOWN_KEY)
    if isinstance(prior := table.get("prior"), dict):
        for field in fields(Prior):
            if field.name not in prior:
                raise Mistake(["prior", field.name], "is missing")
    try:
        if isinstance(prior, dict):
            table = {**table, "prior": Prior(prior["values"], prior["variance"])}
        return replace(defaults or Options(), **table)
    except OptionError as error:
        if "method" in table and error.key in known - table.keys():
            # The default belongs to another method, and TOML has no way to unset it.
            return _options({**table, error.key: getattr(Options(), error.key)}, defaults)
        raise Mistake(error.key.split("."), error.problem) from None


EstimatorTable = Annotated[Options, PlainValidator(lambda table: _options(table))]


def _state_folder() -> Path:
    if given := os.environ.get("STATE_DIRECTORY"):
        return Path(given.partition(":")[0])  # systemd joins several with colons.
    states = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    return Path(states, "edgeid")


class AgentSettings(Table):
    name: Annotated[str, AfterValidator(checks.topic_level)] = Field(
        default_factory=socket.gethostname,
        description="Its name in topics and messages. Default: the host name, and the shard",
    )
    shard: Annotated[Shard, PlainValidator(Shard.parse)] = Field(
        default=Shard(),
        description='The share of the channels to serve: "2/4" is the second of four',
    )
    max_channels: Whole = Field(
        default=5000, ge=1, le=100_000, description="The most channels, written or made by patterns"
    )
    state_dir: Place = Field(
        default_factory=_state_folder,
        description="The checkpoints' folder. Default: $STATE_DIRECTORY, else the user's own",
    )
    checkpoint_interval: Seconds = Field(
        default=900.0, gt=0, description="Seconds between the checkpoints of a channel"
    )
    commands: bool = Field(default=False, description="Whether to obey <prefix>/<channel>/command")

    @model_validator(mode="before")
    @classmethod
    def _name_after_shard(cls, table: Any) -> Any:
        if isinstance(table, dict) and "shard" in table and "name" not in table:
            with suppress(ValueError):  # The field itself reports a bad shard.
                if (shard := Shard.parse(table["shard"])).count > 1:
                    return {**table, "name": f"{socket.gethostname()}-{shard.label}"}
        return table


class PublishSettings(Table):
    prefix: Annotated[str, AfterValidator(checks.prefix)] = Field(
        default="edgeid", description="The start of every published topic"
    )
    state: bool = Field(default=True, description="Whether to publish the state estimate")
    state_interval: Seconds = Field(
        default=0.0, ge=0, description="Seconds of data time between states; 0 is every sample"
    )
    parameters_interval: Seconds = Field(
        default=1.0, ge=0, description="Seconds of data time between models; 0 is every sample"
    )


class Signal(Table):
    """Where the readings of one signal are found. A bare topic is short for the table."""

    topic: Annotated[str, AfterValidator(checks.topic)] = Field(
        description="The topic that carries the readings. {name} stands for any device"
    )
    format: Literal["auto", "senml", "influx", "sparkplug"] = Field(
        default="auto", description="How the payload is written. auto: a bare value or JSON"
    )
    each: Selector | None = Field(
        default=None,
        description="JMESPath to the records. Default: the message, or an array's elements",
    )
    value: KeyPath | None = Field(
        default=None,
        description="Dotted path or list of keys to the value. Default: the record itself",
    )
    time: KeyPath | None = Field(
        default=None,
        description="Path to the timestamp in the record or message. Default: arrival time",
    )
    valid: Selector | None = Field(
        default=None, description="JMESPath on the record; a false result makes the reading invalid"
    )
    on_change: bool = Field(
        default=False, description="The device reports only changes, so silence means unchanged"
    )
    range: Annotated[tuple[float, float], BeforeValidator(checks.limits)] | None = Field(
        default=None, description="The lowest and highest plausible value; others are refused"
    )
    unit: Label | None = Field(default=None, description="The signal's unit, as a label for people")
    timezone: Annotated[str, AfterValidator(checks.timezone)] | None = Field(
        default=None, description="The IANA zone of timestamps that name none"
    )

    @model_validator(mode="before")
    @classmethod
    def _expand_bare_topic(cls, signal: Any) -> Any:
        if not isinstance(signal, str | dict | Signal):
            raise ValueError("must be a topic in quotes, or a table with a topic")
        return {"topic": signal} if isinstance(signal, str) else signal

    @model_validator(mode="after")
    def _check_format(self) -> Self:
        for key in ("time", "timezone") if self.format != "auto" else ():
            if getattr(self, key) is not None:
                raise Mistake([key], f"is not for format {self.format}, which has its own times")
        if self.format == "sparkplug":
            if self.value is None:
                raise Mistake(["value"], "is missing: give the name of the Sparkplug metric")
            if self.each is not None:
                raise Mistake(["each"], "is not for format sparkplug; `value` names the metric")
            checks.sparkplug(self.topic)
        return self


class Enable(Signal):
    """The signal that says whether the plant is fit to learn from."""

    on_change: bool = Field(
        default=True, description="Silence means unchanged. If false, it means unknown"
    )
    equals: Annotated[tuple[str, ...], BeforeValidator(checks.modes)] | None = Field(
        default=None, description="The values that mean enabled. Default: on, true, or not 0"
    )


class ChannelSettings(Table):
    period: Annotated[Seconds, AfterValidator(checks.period)] | None = Field(
        default=None, description="Seconds between samples. Default: the outputs' spacing"
    )
    lateness: Seconds | None = Field(
        default=None, ge=0, description="Seconds to wait for a late reading. Default: a few periods"
    )
    inputs: dict[Label, Signal] = Field(description="The signals that drive the plant, by name")
    outputs: dict[Label, Signal] = Field(description="The signals that it answers with, by name")
    states: dict[Label, Signal] = Field(
        default_factory=dict, description="Its measured states, by name, for method measured-state"
    )
    enable: Enable | None = Field(
        default=None, description="A signal that pauses learning while it is off or unknown"
    )
    estimator: EstimatorTable = Field(
        default_factory=Options, description="Where this channel departs from [estimator]"
    )

    def signals(self) -> list[tuple[str, str, Signal]]:
        """(side, name, signal) for the "inputs", "enable", "outputs" and "states", in order."""
        sides: dict[str, Mapping[str, Signal]] = {
            "inputs": self.inputs,
            "enable": {"enable": self.enable} if self.enable else {},
            "outputs": self.outputs,
            "states": self.states,
        }
        return [(side, name, signal) for side in sides for name, signal in sides[side].items()]

    @model_validator(mode="after")
    def _check_signals(self) -> Self:
        try:
            self.estimator.check_signals(len(self.inputs), len(self.outputs), len(self.states))
        except OptionError as error:
            own = error.key in type(self).model_fields
            raise Mistake([error.key] if own else ["estimator", error.key], error.problem) from None
        for side, name, _ in self.signals():
            if side in ("outputs", "states") and name in self.inputs:
                raise Mistake([side, name], "an input has the same name")
        return self


class Settings(BaseSettings):
    """Made directly, it holds only its arguments and the defaults; `load` reads the sources."""

    model_config = SettingsConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)

    broker: BrokerSettings = Field(default_factory=BrokerSettings, description="The MQTT link")
    agent: AgentSettings = Field(default_factory=AgentSettings, description="This process")
    publish: PublishSettings = Field(default_factory=PublishSettings, description="What goes out")
    estimator: EstimatorTable = Field(
        default_factory=Options, description="How to estimate: the defaults for all channels"
    )
    channels: dict[Annotated[str, AfterValidator(checks.channel_name)], ChannelSettings] = Field(
        default_factory=dict, description="One table for each plant, by name"
    )

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return (init_settings,)

    @field_validator("channels", mode="before")
    @classmethod
    def _inherit_estimator(cls, channels: Any, info: ValidationInfo) -> Any:
        if not isinstance(channels, dict):
            return channels
        # Before the tables are looked at, so that the refusal is quick.
        if agent := info.data.get("agent"):
            check_count(map(str, channels), agent.shard, agent.max_channels)
        merged = dict(channels)
        for name, table in channels.items():
            if isinstance(table, dict) and isinstance(own := table.get("estimator", {}), dict):
                try:
                    merged[name] = {**table, "estimator": _options(own, info.data.get("estimator"))}
                except Mistake as mistake:
                    raise Mistake([name, "estimator", *mistake.keys], mistake.problem) from None
        return merged

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        check_wiring(self)
        return self
