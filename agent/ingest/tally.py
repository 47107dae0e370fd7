"""What became of a channel's readings: counts for the status, and notes for the reasons."""

import math


class Note:
    """One kind of trouble with one signal. `detail` is from its first case, so it holds still."""

    def __init__(self, detail: str) -> None:
        self.detail = detail
        self.last_seen = -math.inf


class Tally:
    """Signals are numbered, inputs first. The owner keeps the two clock fields up to date."""

    def __init__(self, signals: int) -> None:
        self.now = 0.0
        self.wall_offset = 0.0  # Unix time less `now`.
        self.counts = {"used": 0}
        self.notes: dict[tuple[str, int], Note] = {}
        self.heard = [math.nan] * signals  # When each signal last gave a number,
        self.stamps = [math.nan] * signals  # and the stamp that came with it.

    def all_heard(self) -> bool:
        return not math.isnan(sum(self.heard))

    def refuse(self, cause: str, signal: int, detail: str = "") -> None:
        self.count(cause)
        self.note(cause, signal, detail)

    def count(self, cause: str, readings: int = 1) -> None:
        self.counts[cause] = self.counts.get(cause, 0) + readings

    def note(self, cause: str, signal: int, detail: str = "") -> None:
        note = self.notes.get((cause, signal))
        if note is None:
            note = self.notes[cause, signal] = Note(detail)
        note.last_seen = self.now

    def forget(self, age: float) -> None:
        """Drop the notes of trouble that has not recurred for `age` seconds."""
        self.notes = {
            key: note for key, note in self.notes.items() if self.now - note.last_seen <= age
        }
