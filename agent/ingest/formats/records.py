"""What the formats share: they name their own measurements, and say where the time is."""

import math
from typing import Any, NamedTuple

from ....config import Signal
from ..payload import DecodeError
from ..reader import Reader, Reading, search
from ..stamps import from_number
from ..tally import Tally

MAX_RECORDS = 50_000
MAX_PREFIX = 1024  # Characters of a name that is sent once and repeated for many records.

Record = dict[str, Any]


class Batch(NamedTuple):
    """`fault` tells of a record that was left out, so that it does not cost the others."""

    records: list[Record]
    retained: bool
    fault: DecodeError | None = None


def check_count(records: int) -> None:
    if records > MAX_RECORDS:
        raise DecodeError(f"it has more than the limit of {MAX_RECORDS} records", "too_large")


def check_prefix(name: str) -> None:
    if len(name) > MAX_PREFIX:
        raise DecodeError(f"a name is over the limit of {MAX_PREFIX} characters", "too_large")


class NamedReader(Reader):
    """Reads a format in which `value` is a name."""

    title = ""

    def __init__(self, number: int, signal: Signal, tally: Tally) -> None:
        super().__init__(number, signal, tally)
        self.name = ".".join(self.value_path)
        self.expected = self.title + (f" with a number named {self.name!r}" if self.name else "")

    def _is_sound(self, record: Record) -> bool:
        return self.valid is None or bool(search(self.valid, record))

    def _epoch_time(self, number: float, payload: bytes) -> float:
        try:
            return from_number(number)
        except ValueError as error:
            self._refuse_stamp(error, payload)
            return math.nan

    def _append_at_arrival(
        self, offset: float, value: float, retained: bool, readings: list[Reading]
    ) -> None:
        """There is no telling when a retained message was sent, so it gets no stamp."""
        arrival = math.nan if retained else self.tally.now + self.tally.wall_offset
        readings.append((arrival + offset, self.number, value))


class BatchReader(NamedReader):
    """`each` filters the list of records, and `valid` tests one."""

    how_to_choose = ""

    def read(self, message: object, payload: bytes, readings: list[Reading]) -> None:
        assert isinstance(message, Batch)
        if message.fault is not None:
            self.refuse(message.fault, payload)
        try:
            chosen = self._choose(message.records)
        except DecodeError as error:
            self.refuse(error, payload)
            return
        if not chosen:
            self._note_absence(payload)
        for record, raw in chosen:
            try:
                value = self._value(raw if self._is_sound(record) else None, payload)
            except DecodeError as error:
                self.refuse(error, payload)
                continue
            if (offset := self._offset(record)) is None:
                self._append(self._epoch_time(record["time"], payload), value, readings)
            else:
                self._append_at_arrival(offset, value, message.retained, readings)

    def _choose(self, records: list[Record]) -> list[tuple[Record, object]]:
        """This signal's records, each with its value."""
        kept = self._records(records)
        if self.each is not None and not {*map(id, kept)} <= {*map(id, records)}:
            raise DecodeError("`each` must only filter the records, like `[?...]`")
        chosen = [(record, raw) for record in kept for raw in self._pick(record)]
        series_at: dict[object, object] = {}
        for record, _ in chosen:
            series = self._series(record)
            if series_at.setdefault(record["time"], series) != series:
                raise DecodeError(f"several series match; {self.how_to_choose}")
        return chosen

    def _pick(self, record: Record) -> list[object]:
        """The record's value for this signal, if it has one."""
        raise NotImplementedError

    def _series(self, record: Record) -> object:
        """What tells the record's source from others."""
        raise NotImplementedError

    def _offset(self, record: Record) -> float | None:
        """Seconds from the message's arrival to the record's time, unless that is absolute."""
        raise NotImplementedError
