"""The outcome of a replay in a plant engineer's words."""

import math
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

from ..ingest.table import Refusal
from .outlets import Outcome
from .playback import Playback

Line = tuple[str, str]  # A label and its text. A heading has only the label.

_Z95 = 1.96
_PEAKS_BELOW = math.sqrt(0.5)  # With more damping, the frequency response has no peak.
_EARLIEST_DATE = datetime(1990, 1, 1, tzinfo=UTC).timestamp()  # Less is an elapsed time.


def summary(played: Playback, outcome: Outcome) -> Iterator[Line]:
    model, status = outcome.latest("parameters"), outcome.latest("status")
    verdict = "converged" if model.get("converged") else "not converged" if model else "no model"
    name = played.name if played.name == played.file.stem else f"{played.name} ({played.file})"
    yield f"{name}: {verdict}{', and drifted' if status['drifted'] else ''}", ""
    for reason in status["reasons"]:
        yield "Note" if model.get("converged") else "Why not", reason["text"]
    spacing = f", a sample every {_duration(model['period'])}" if model else ""
    yield "Data", f"{played.rows:,} rows over {_duration(played.duration)}{spacing}"
    if model:
        yield "Accuracy", _accuracy(model)
        yield "Method", model["method"]
    counts = [f"{n:,} {cause.replace('_', ' ')}" for cause, n in status["counts"].items() if n]
    yield "Readings", ", ".join(counts) or "none"
    for text in refusals(played.refused):
        yield "Refused", text
    for path in model.get("paths", ()):
        doubt = " (not converged)" if model["converged"] and not path["converged"] else ""
        yield f"{path['input']} -> {path['output']}{doubt}", ""
        yield from _path(path, played.units)
    if outcome.events:
        yield "Events", ""
    for index, event in enumerate(outcome.events):
        if outcome.events_left_out and index == outcome.KEPT_EVENTS // 2:
            yield "...", f"{outcome.events_left_out:,} more; --json prints them all"
        yield _moment(event["time"]), event["text"]


def refusals(refused: Mapping[str, Refusal]) -> Iterator[str]:
    for what, refusal in refused.items():
        yield f'{what}: {refusal.count:,}, first on line {refusal.line}: "{refusal.text}"'


def _accuracy(model: dict[str, Any]) -> str:
    if model["error_bound"] is None:
        return "not known yet"
    if model["error_bound"] >= 1:
        return "the model may be wholly wrong"
    return (
        f"the step response is within {_figure(100 * model['error_bound'], 2)} % of the plant's "
        f"over {_duration(model['horizon'])}, at 95 % confidence"
    )


def _path(path: dict[str, Any], units: Mapping[str, str]) -> Iterator[Line]:
    above, below = units[path["output"]], units[path["input"]]
    ratio = f" {above or 'units'} per {below or 'unit'}" if above or below else ""
    if path["gain"] is not None:
        yield "Gain", _estimate(path["gain"], path["gain_sd"], ratio)
    elif path["slope"] is not None:
        yield "Slope", f"{_figure(path['slope'])}{ratio} each second: the output integrates"
    elif path["stable"]:
        yield "Gain", "not known"
    if not path["stable"] and path["slope"] is None:
        yield "Unstable", "the output runs away without control"
    for seconds, sd in zip(path["time_constants"], path["time_constants_sd"], strict=True):
        scale, unit = _time_unit(seconds)
        yield "Time constant", _estimate(seconds / scale, sd and sd / scale, f" {unit}", least=0.0)
    for resonance in path["resonances"]:
        hertz, damping = resonance["frequency"], _figure(resonance["damping"], 2)
        label = "Resonance" if resonance["damping"] < _PEAKS_BELOW else "Damped mode"
        yield label, f"{_figure(hertz)} Hz (period {_duration(1 / hertz)}), damping {damping}"
    shortest, longest = map(_duration, path["dead_time_range"])
    spread = "" if shortest == longest else f" (could be {shortest} to {longest})"
    yield "Dead time", _duration(path["dead_time"]) + spread
    if path["trusted_bandwidth"]:
        yield "Trusted up to", f"{_figure(path['trusted_bandwidth'], 2)} Hz"


def _estimate(value: float, sd: float | None, unit: str, least: float = -math.inf) -> str:
    if not sd or not value:
        return _figure(value) + unit
    digits = min(6, max(3, math.ceil(math.log10(abs(value) / sd))))  # So that the ends differ.
    low, high = max(least, value - _Z95 * sd), value + _Z95 * sd
    return "{}{unit} (95 %: {} to {})".format(
        *(_figure(figure, digits) for figure in (value, low, high)), unit=unit
    )


def _figure(value: float, digits: int = 3) -> str:
    """Rounded to significant digits, and without an exponent at everyday sizes."""
    return f"{float(f'{value:.{digits}g}'):g}"


def _time_unit(seconds: float) -> tuple[float, str]:
    return (3600.0, "h") if seconds >= 7200 else (60.0, "min") if seconds >= 600 else (1.0, "s")


def _duration(seconds: float) -> str:
    scale, unit = _time_unit(seconds)
    return f"{_figure(seconds / scale)} {unit}"


def _moment(time: float | None) -> str:
    """As the log has it: elapsed seconds, or a date."""
    if time is None:
        return "at the start"
    if not _EARLIEST_DATE < time < 10 * _EARLIEST_DATE:
        return f"at {round(time, 3):.10g} s"
    return f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M:%S}"
