"""Bring a new monitor up to the present."""

import numpy as np

from ..core.moments import readings
from ..fitting.spikes import despiked
from ..fitting.window import Window
from .monitor import Monitor
from .verdict import Verdict

CALIBRATION_ROWS = 1500


def calibrated(
    verdict: Verdict, window: Window, output: int, offset: bool, floor: float, unseen: int
) -> Monitor:
    """Its limits come from rows that the verdict saw. The newest `unseen` are tested at once."""
    horizon = verdict.horizon
    u, outputs = despiked(window, max(CALIBRATION_ROWS, 3 * horizon))
    y, rows = outputs[output], np.ascontiguousarray(u.T)
    seen, first = max(len(y) - unseen, 0), window.count - len(y)
    known = np.isfinite(rows).all(axis=1)
    u0 = rows[known.argmax()] if offset and known.any() else np.zeros(len(u))
    monitor = Monitor(verdict, u0, offset, floor)
    monitor.predictor.settle(0.0, float(next(iter(readings(y)), 0.0)))
    start = 0
    for cut in [cut - first for cut in window.cuts if first < cut < first + seen] + [seen]:
        monitor.hush(horizon)
        monitor.replay(rows, y, start, cut)
        start = cut
    monitor.arm(verdict.bound)
    monitor.replay(rows, y, seen, len(y))
    return monitor
