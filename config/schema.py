"""Which keys exist where, read from the settings' own type annotations."""

from collections.abc import Iterator, Sequence
from dataclasses import is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin, get_type_hints

from pydantic import BaseModel

from .errors import UNKNOWN_KEY, dotted, nearest
from .settings import Settings
from .shard import Shard


@cache
def fields_of(kind: Any) -> dict[str, Any]:
    """The type at each key of a table with fixed keys. Other types have none."""
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        return {key: _plain(field.annotation) for key, field in kind.model_fields.items()}
    if is_dataclass(kind) and kind is not Shard:  # A shard is written as one value.
        return {key: _plain(hint) for key, hint in get_type_hints(kind).items()}
    return {}


def has_names(kind: Any) -> bool:
    """Whether the user chooses the keys, as for channels and signals."""
    return get_origin(kind) is dict


def type_at(keys: Sequence[str]) -> Any:
    """None if there is no such setting."""
    kind: Any = Settings
    for key in keys:
        kind = get_args(kind)[1] if has_names(kind) else fields_of(kind).get(key)
    return kind


def unknown_key(keys: Sequence[str]) -> str:
    """What to say about the last of `keys`: the nearest key beside it, or its place elsewhere."""
    *table, key = keys
    beside = list(fields_of(type_at(table)))
    anywhere = [*_all_keys(type_at(table), tuple(table)), *_all_keys(Settings, ())]
    guesses = [  # The likeliest first.
        *([*table, name] for name in beside if nearest(key, beside, 0.75) == name),
        *([*table, name] for name in beside if len(key) > 2 and name.startswith(key.lower())),
        *(path for path in anywhere if path[-1] == key.lower()),
        *([*table, name] for name in beside if nearest(key, beside) == name),
        *(path for path in anywhere if nearest(key, [dotted(path)], 0.85)),
    ]
    if guesses:
        return f"{UNKNOWN_KEY}; did you mean {dotted(guesses[0])}?"
    return f"{UNKNOWN_KEY}; the keys here are {', '.join(beside)}"


def _all_keys(kind: Any, above: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    if has_names(kind):
        kind, above = get_args(kind)[1], (*above, "NAME")
    for key, below in fields_of(kind).items():
        yield (*above, key)
        yield from _all_keys(below, (*above, key))


def _plain(kind: Any) -> Any:
    """Without validators, and without the option of being None."""
    if get_origin(kind) is Annotated:
        return _plain(get_args(kind)[0])
    if get_origin(kind) in (Union, UnionType):
        choices = [choice for choice in get_args(kind) if choice is not NoneType]
        return _plain(choices[0]) if len(choices) == 1 else kind
    return kind
