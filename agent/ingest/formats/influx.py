"""Influx line protocol. A line becomes a record of `measurement`, `tags`, `fields` and `time`."""

import re

from ....config import Signal
from ..payload import DecodeError, check_size, decode_text
from ..tally import Tally
from .records import Batch, BatchReader, Record, check_count

# No text can match these in two ways, so a long line that fails does so in linear time.
_MEASUREMENT = r"(?:[^\\, ]|\\.)+"
_KEY = r"(?:[^\\,= ]|\\.)+"
_VALUE = r'"(?:[^\\"]|\\.)*"|[^", ]+'
_LINE = re.compile(
    rf"({_MEASUREMENT})((?:,{_KEY}={_MEASUREMENT})*)"
    rf" +({_KEY}=(?:{_VALUE})(?:,{_KEY}=(?:{_VALUE}))*)(?: +(-?[0-9]{{1,19}}))?"
)
_TAG = re.compile(rf",({_KEY})=({_MEASUREMENT})")
_FIELD = re.compile(rf"({_KEY})=({_VALUE}),?")
_ESCAPE_IN_NAME = re.compile(r"\\([,= \\])")
_ESCAPE_IN_STRING = re.compile(r'\\(["\\])')
_INTEGER = re.compile(r"-?[0-9]{1,19}i|[0-9]{1,20}u")
_BOOLEANS = {"t": True, "true": True, "f": False, "false": False}


def parse_influx(payload: bytes, retained: bool) -> Batch:
    check_size(payload)
    text = decode_text(payload)
    check_count(text.count("\n") + 1)
    records, fault = [], None
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line or line.startswith("#"):
            continue
        if parts := _LINE.fullmatch(line):
            records.append(_record(*parts.groups()))
        elif fault is None:
            fault = DecodeError(f"line {number} is not `measurement,tag=text field=value time`")
    if fault and not records:
        raise fault
    return Batch(records, retained, fault)


def _record(measurement: str, tags: str, fields: str, time: str | None) -> Record:
    return {
        "measurement": _name(measurement),
        "tags": {_name(key): _name(text) for key, text in _TAG.findall(tags)},
        "fields": {_name(key): _field(text) for key, text in _FIELD.findall(fields)},
        "time": None if time is None else int(time),
    }


def _name(text: str) -> str:
    return _ESCAPE_IN_NAME.sub(r"\1", text) if "\\" in text else text


def _field(text: str) -> object:
    """A value of no known type stays text, to be refused only by a signal that wants it."""
    if text.startswith('"'):
        return _ESCAPE_IN_STRING.sub(r"\1", text[1:-1])
    if _INTEGER.fullmatch(text):
        return int(text[:-1])
    try:
        return text if "_" in text else float(text)
    except ValueError:
        return _BOOLEANS.get(text.lower(), text)


class InfluxReader(BatchReader):
    """`value` is the measurement, any `tag=text`, and the field. Either end may be left out."""

    title = "Influx line protocol"
    how_to_choose = 'name the measurement and its tags in `value`, like "oven.line=2.temp"'

    def __init__(self, number: int, signal: Signal, tally: Tally) -> None:
        super().__init__(number, signal, tally)
        self.tags = [key.partition("=")[::2] for key in self.value_path if "=" in key]
        self.names = [key for key in self.value_path if "=" not in key]
        self.field = ".".join(self.names[1:])

    def _pick(self, record: Record) -> list[object]:
        if any(record["tags"].get(tag) != text for tag, text in self.tags):
            return []
        fields = record["fields"]
        measured = not self.names or record["measurement"] == self.names[0]
        if self.field:
            return [fields[self.field]] if measured and self.field in fields else []
        if self.names and self.names[0] in fields:
            return [fields[self.names[0]]]
        if not measured:
            return []
        if "value" in fields:
            return [fields["value"]]
        if len(fields) > 1:
            raise DecodeError('it has several fields; name one in `value`, like "oven.temp"')
        return list(fields.values())

    def _series(self, record: Record) -> object:
        return record["measurement"], record["tags"]

    def _offset(self, record: Record) -> float | None:
        return 0.0 if record["time"] is None else None
