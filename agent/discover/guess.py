"""Names for the signals, and a guess from those names at what drives what."""

import re
from dataclasses import dataclass
from itertools import takewhile

from .trace import Trace

_DRIVES = re.compile(r"duty|demand|valve|pwm|throttle|command|cmd|setpoint|^(u|mv|op|sp|input)$")
_MAY_DRIVE = re.compile(r"heat|burner|relay|switch|pump|fan|power|drive|motor")
_ANSWERS = re.compile(
    r"temp|level|pressure|flow|speed|humid|force|position|volt|^(y|pv|ph|output)$"
)
_FILLER = re.compile(r"state|values?|val|v|fields|params|payload|decoded_payload|data|\d*")
_MAX_NAME = 40


@dataclass(frozen=True)
class Candidate:
    """`drive` is above 0 for what sounds like an input, and below for an output."""

    trace: Trace
    name: str
    drive: int


def candidates(traces: list[Trace]) -> list[Candidate]:
    """Each has a name of its own, so that all may be used in one channel."""
    found: dict[str, Candidate] = {}
    for trace in traces:
        parts = [*trace.topic.split("/"), *trace.sighting.label]
        words = [re.sub(r"[^a-z0-9]+", "_", part.lower()).strip("_") for part in parts]
        while words and _FILLER.fullmatch(words[-1]) and not words[-1].isdigit():
            words.pop()
        name = _free_name([word for word in words if word] or ["signal"], found)
        found[name] = Candidate(trace, name, _drive(words, trace))
    return list(found.values())


def guess(found: list[Candidate]) -> tuple[Candidate | None, Candidate]:
    """An input, if there is a second signal, and an output from as near to it as can be."""
    inputs = sorted(found, key=lambda c: (c.drive > 0, c.trace.moved, c.drive), reverse=True)[:20]
    outputs = sorted(found, key=_as_output, reverse=True)[:50]
    pairs = [(u, y) for u in inputs for y in outputs if u is not y]
    return max(pairs, key=lambda pair: _as_pair(*pair)) if pairs else (None, found[0])


def _free_name(words: list[str], taken: dict[str, Candidate]) -> str:
    for count in range(1, min(len(words), 4) + 1):
        name = "_".join(words[-count:])[-_MAX_NAME:]
        if name not in taken and not _FILLER.fullmatch(name):
            return name
    name = f"{name}_{len(taken)}"
    while name in taken:
        name += "_"
    return name


def _drive(words: list[str], trace: Trace) -> int:
    """The last word that says anything decides: heater/temperature is a temperature."""
    for word in reversed("_".join(words[-3:]).split("_")):
        for pattern, drive in ((_DRIVES, 2), (_ANSWERS, -1), (_MAY_DRIVE, 1)):
            if pattern.search(word):
                return drive
    return int(trace.is_switch)


def _as_output(candidate: Candidate) -> float:
    trace = candidate.trace
    return 2 * bool(trace.live) + 2 * trace.moved - trace.on_change - 2 * candidate.drive


def _as_pair(u: Candidate, y: Candidate) -> float:
    levels = zip(u.trace.topic.split("/"), y.trace.topic.split("/"), strict=False)
    shared = list(takewhile(lambda pair: pair[0] == pair[1], levels))
    nearness = 3 if u.trace.topic == y.trace.topic else min(len(shared), 3)
    return 2 * u.drive + 2 * u.trace.moved + _as_output(y) + 1.5 * nearness
