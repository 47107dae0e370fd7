"""SenML in JSON (RFC 8428). A record is resolved to `name`, `n`, `value`, `unit` and `time`."""

import math
from typing import Any

from ..payload import DecodeError, parse_payload
from .records import Batch, BatchReader, Record, check_count, check_prefix

_VERSION = 10
_FIRST_ABSOLUTE_TIME = 2**28
_BASE_FIELDS = ("bn", "bt", "bu", "bv", "bs")


def parse_senml(payload: bytes, retained: bool) -> Batch:
    pack = parse_payload(payload)
    if not isinstance(pack, list):
        raise DecodeError("it is not a JSON array")
    check_count(len(pack))
    base: dict[str, Any] = {}
    records, fault = [], None
    for entry in pack:
        _check_understood(entry)
        base.update((field, entry[field]) for field in _BASE_FIELDS if field in entry)
        prefix = base.get("bn", "")
        if not isinstance(prefix, str):
            raise DecodeError("its `bn` is not text")
        check_prefix(prefix)
        try:
            records += _resolve(entry, prefix, base)
        except DecodeError as error:
            fault = fault or error
    return Batch(records, retained, fault)


def _check_understood(entry: object) -> None:
    """The RFC forbids using a pack whose meaning may have been changed by an extension."""
    if not isinstance(entry, dict):
        raise DecodeError("an element of it is not a record")
    if _number(entry, "bver") > _VERSION:
        raise DecodeError(f"its `bver` is newer than {_VERSION}")
    if any(field.endswith("_") for field in entry):
        raise DecodeError("it has a mandatory extension, a field that ends in _")


def _resolve(entry: Record, prefix: str, base: Record) -> list[Record]:
    value: object
    if "v" in entry:
        value = None if entry["v"] is None else _number(base, "bv") + _number(entry, "v")
    elif "vb" in entry or "vs" in entry:
        value = entry.get("vb", entry.get("vs"))
    elif "s" in entry:
        value = _number(base, "bs") + _number(entry, "s")
    elif "bv" in base and "vd" not in entry and ("n" in entry or "t" in entry):
        value = _number(base, "bv")
    else:
        return []
    name, time = entry.get("n", ""), _number(base, "bt") + _number(entry, "t")
    if not isinstance(name, str):
        raise DecodeError("a record's `n` is not text")
    if not math.isfinite(time):
        raise DecodeError("a record's time is not finite", "bad_time")
    unit = entry.get("u", base.get("bu"))
    return [{"name": prefix + name, "n": name, "value": value, "unit": unit, "time": time}]


def _number(fields: Record, field: str) -> float:
    number = fields.get(field, 0)
    if not isinstance(number, bool):
        try:
            return float(number)
        except (TypeError, ValueError, OverflowError):
            pass
    raise DecodeError(f"a record's `{field}` is not a number")


class SenmlReader(BatchReader):
    title = "SenML"
    how_to_choose = "set `value` to a full name, `bn` and `n` together, or filter with `each`"

    def _pick(self, record: Record) -> list[object]:
        wanted = not self.name or self.name in (record["name"], record["n"])
        return [record["value"]] if wanted else []

    def _series(self, record: Record) -> object:
        return record["name"], record["unit"]

    def _offset(self, record: Record) -> float | None:
        return record["time"] if record["time"] < _FIRST_ABSOLUTE_TIME else None
