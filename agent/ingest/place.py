"""An aligner's place in stamped data, with the readings that still wait, as plain data.

These fields are part of the checkpoint format. No monotonic time is among them, since that means
nothing to the next process.
"""

from msgspec import Struct


class TrackPlace(Struct, kw_only=True):
    stamps: list[float]
    values: list[float]
    cursor: int
    closed: float
    missing: int
    spacing: float
    measured: float
    steady_for: int
    measure_at: int


class InputPlace(Struct, kw_only=True):
    track: TrackPlace
    level: float
    since: float
    start: float
    start_reach: float


class OutputPlace(Struct, kw_only=True):
    track: TrackPlace
    offset: float
    followed: int


class GridPlace(Struct, kw_only=True):
    time: float
    idle: int
    wary_until: float
    inputs: list[InputPlace]
    outputs: list[OutputPlace]


class Place(Struct, kw_only=True):
    grid: GridPlace
    front: float
    shift: float
    held: list[tuple[float, int, float]]
    levels: list[tuple[int, float]]
