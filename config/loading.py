"""Merges the sources into validated settings, or says in one line what is wrong."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import SecretStr, ValidationError
from pydantic_core import ErrorDetails

from . import checks
from .credentials import read_password, tls_context
from .errors import Mistake, SettingsError, dotted, without_credentials
from .schema import type_at
from .settings import Settings
from .sources import EnvironmentSource, FileSource, OverrideSource, SecretsSource, Source
from .toml_file import default_paths, find_file

_WANTED = {
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "finite_number": "a finite number",
    "float_parsing": "a number",
    "float_type": "a number",
    "greater_than": "more than {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "int_from_float": "a whole number",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "less_than_equal": "at most {le:g}",
    "literal_error": "{expected}",
    "string_type": "text in quotes",
}


def load(path: Path | None, overrides: Sequence[str] = ()) -> Settings:
    """The daemon's settings: from `path` or else a default file, and with at least one channel."""
    path = find_file(path)
    settings = merge(path, overrides)
    if not settings.channels:
        if path:
            advice = f"add a [channels.NAME] table with inputs and outputs to {path}"
        else:
            advice = f"give -c FILE, or write one of {', '.join(map(str, default_paths()))}"
        raise SettingsError(f"channels: there are none; {advice}")
    try:
        read_password(settings.broker)
        tls_context(settings.broker)
    except Mistake as mistake:
        raise SettingsError(str(mistake)) from None
    if endpoint := settings.metrics_endpoint:
        try:
            checks.extra("prometheus")
            checks.endpoint(str(endpoint))  # A shard's port may be past the last.
        except ValueError as error:
            raise SettingsError(f"publish.prometheus: {error}") from None
    return settings


def merge(path: Path | None, overrides: Sequence[str] = ()) -> Settings:
    """`overrides`, the environment, secret files, `path` if given, the defaults: the first wins."""
    try:
        return _validate(_sources(path, overrides))
    except SettingsError as error:
        raise SettingsError(without_credentials(str(error))) from None


def _sources(path: Path | None, overrides: Sequence[str]) -> tuple[Source, ...]:
    file, command_line = FileSource(path), OverrideSource(overrides)
    secrets = SecretsSource([file, command_line])
    return command_line, EnvironmentSource([file, command_line, secrets]), secrets, file


def _validate(sources: tuple[Source, ...]) -> Settings:
    class Merged(Settings):
        @classmethod
        def settings_customise_sources(cls, *_: Any, **__: Any) -> tuple[Source, ...]:
            return sources

    try:
        # As the base class, two loads of the same settings are equal.
        return Settings.model_construct(**dict(Merged()))
    except ValidationError as errors:
        keys, problem = _explain(errors.errors()[0])
    origin = next((f" ({s.origins[keys]})" for s in sources if keys in s.origins), "")
    raise SettingsError(f"{dotted(keys)}: {problem}{origin}")


def _explain(error: ErrorDetails) -> tuple[tuple[str, ...], str]:
    keys = tuple(str(key) for key in error["loc"] if key != "[key]")
    context = error.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, Mistake):
        return keys + cause.keys, cause.problem
    if cause:
        return keys, str(cause)
    if error["type"] == "missing":
        return keys, "is missing"
    if error["type"] not in _WANTED:
        return keys, error["msg"].lower()
    problem = f"must be {_WANTED[error['type']].format(**context)}"
    if type_at(keys) is SecretStr or isinstance(error["input"], list | dict):
        return keys, problem
    return keys, f"{problem}, not {json.dumps(error['input'], default=str, ensure_ascii=False)}"
