"""`resume`: every attribute of every `Resumable` object, for the same build to go on exactly.

Unlike a pickle, it names no code to run: only subclasses of `Resumable` can come out of it.
Cached properties are left out. So are attributes whose names start with `_`, which
`Resumable._restored` rebuilds, unless their class lists them in `_STORED_PRIVATE`: those are stored
without the underscore. An array that `learnt` holds too is stored as its number there.
"""

import hashlib
import math
import os
from functools import cache, cached_property
from pathlib import Path
from types import GetSetDescriptorType
from typing import Any

import numpy as np

from ..data.window import Window
from ..methods import import_all
from ..numerics.resumable import CompiledResumable, Resumable
from .envelope import FORMAT as FORMAT
from .values import pack, unpack

Storable = Resumable | CompiledResumable


def source_hash(package: Path) -> str:
    """Of the package's Python files. Without them no two processes count as the same build."""
    sources = sorted(package.rglob("*.py"))
    digest = hashlib.sha256(b"" if sources else os.urandom(16))
    for source in sources:
        digest.update(source.name.encode() + source.read_bytes())
    return digest.hexdigest()[:16]


# Taken at import, since an upgrade replaces the files under a daemon that has yet to save.
BUILD = source_hash(Path(__file__).parents[1])


def capture(root: Storable, learnt: Any = None) -> Any:
    numbers: dict[int, int] = {}
    shared = {text: number for number, text in enumerate(_packed_arrays(learnt, []))}

    def array(value: Any) -> dict[str, Any]:
        packed = pack(value)
        packed["array"] = shared.get(packed["array"], packed["array"])
        return packed

    def filled_rows(window: Window) -> dict[str, Any]:
        rows = np.asarray(window.rows)
        return {"columns": [array(row[: window.count]) for row in rows], "room": rows.shape[1]}

    def plain(value: Any) -> Any:
        kind = type(value)
        if value is None or kind is int or kind is bool or kind is str:
            return value
        if isinstance(value, float):
            return float(value) if math.isfinite(value) else {"float": repr(float(value))}
        if kind is np.ndarray:
            return array(value)
        if isinstance(value, np.generic):
            return plain(value.item())
        if isinstance(value, int | str):
            return value
        if isinstance(value, list):
            return [plain(item) for item in value]
        if isinstance(value, tuple):
            return {"tuple": [plain(item) for item in value]}
        if isinstance(value, dict):
            return {"dict": [[plain(key), plain(item)] for key, item in value.items()]}
        if isinstance(value, Storable):
            if id(value) in numbers:
                return {"same": numbers[id(value)]}
            number = numbers[id(value)] = len(numbers)
            fields = {
                key: filled_rows(value)
                if key == "rows" and isinstance(value, Window)
                else plain(getattr(value, name))
                for key, name in _attributes(value).items()
            }
            return {"class": kind.__name__, "number": number, "fields": fields}
        return array(value)

    return plain(root)


def rebuild(root: Any, learnt: Any = None) -> Any:
    """The inverse of `capture`. It checks no sizes, so both must have passed their checksums."""
    objects: dict[int, Storable] = {}
    shared = _packed_arrays(learnt, [])

    def live(value: Any) -> Any:
        if isinstance(value, list):
            return [live(item) for item in value]
        if not isinstance(value, dict):
            return value
        if "float" in value:
            return float(value["float"])
        if "tuple" in value:
            return tuple(live(value["tuple"]))
        if "dict" in value:
            return dict(live(value["dict"]))
        if "same" in value:
            return objects[value["same"]]
        if "array" in value:
            text = value["array"]
            return unpack(value | {"array": shared[text] if isinstance(text, int) else text})
        if "columns" in value:
            rows = np.array(live(value["columns"]))
            return np.pad(rows, ((0, 0), (0, value["room"] - rows.shape[1])))
        kind = _class_named(value["class"])
        made = objects[value["number"]] = kind.__new__(kind)
        private = getattr(kind, "_STORED_PRIVATE", ())
        # In the order of writing, so that an object comes before the references to it.
        for key, item in sorted(value["fields"].items()):
            object.__setattr__(made, f"_{key}" if key in private else key, live(item))
        _check_complete(made, value["fields"])
        made._restored()
        return made

    return live(root)


def _packed_arrays(node: Any, found: list[str]) -> list[str]:
    """In an order that does not depend on that of the keys."""
    if isinstance(node, dict):
        if isinstance(node.get("array"), str):
            found.append(node["array"])
            return found
        node = [node[key] for key in sorted(node)]
    for child in node or ():
        if type(child) in (dict, list):
            _packed_arrays(child, found)
    return found


def _attributes(value: Storable) -> dict[str, str]:
    """Their names by their keys in a snapshot, the same whether compiled or interpreted."""
    kind: type = type(value)
    return _stored_names(kind, tuple(getattr(value, "__dict__", ())))


@cache
def _stored_names(kind: type, own: tuple[str, ...]) -> dict[str, str]:
    compiled, cached = _declared(kind)
    names = compiled.union(own) - cached
    public = {name: name for name in names if name[0] != "_"}
    private = {key: f"_{key}" for key in getattr(kind, "_STORED_PRIVATE", ())}
    return dict(sorted((public | private).items()))


def _declared(kind: type) -> tuple[set[str], set[str]]:
    """A class's compiled attributes, and its cached properties."""
    members = [member for base in kind.__mro__ for member in vars(base).items()]
    return (
        {name for name, member in members if isinstance(member, GetSetDescriptorType)},
        {name for name, member in members if isinstance(member, cached_property)},
    )


def _check_complete(made: Storable, fields: dict[str, Any]) -> None:
    """Compiled code would not notice one that is absent."""
    if absent := set(_attributes(made)) - set(fields):
        raise LookupError(f"{type(made).__name__} lacks {', '.join(sorted(absent))}")


@cache
def _class_named(name: str) -> type[Storable]:
    def known() -> dict[str, type[Storable]]:
        kinds = _descendants(Resumable) + _descendants(CompiledResumable)
        return {kind.__name__: kind for kind in kinds}

    if name not in known():  # It is of a method that this process has yet to use.
        import_all()
    return known()[name]


def _descendants(kind: type[Storable]) -> list[type[Storable]]:
    return [found for child in kind.__subclasses__() for found in (child, *_descendants(child))]
