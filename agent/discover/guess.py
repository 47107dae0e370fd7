"""A guess from the signals' names at what drives what."""

import re
from dataclasses import dataclass, replace
from itertools import takewhile

from ..support.signal_words import SET_POINT
from .names import names, words_of
from .trace import Trace

_DRIVES = re.compile(r"duty|demand|valve|pwm|throttle|command|cmd|^(u|mv|op|input)$")
_MAY_DRIVE = re.compile(r"heat|burner|relay|switch|pump|fan|power|drive|motor")
_ANSWERS = re.compile(
    r"temp|level|pressure|flow|speed|humid|force|position|volt|^(y|pv|ph|output)$"
)
_MOVER = re.compile(r"pump|fan|blower|compressor|vfd|conveyor|feeder")  # Driven by their speed.
_SPEED = re.compile(r"speed|^(rpm|hz|freq|frequency)$")
_UPKEEP = re.compile(r"amps?|amperes?|current|energy|kwh|hours|runtime|fault|alarm")


@dataclass(frozen=True)
class Candidate:
    """`drive` is above 0 for what sounds like an input, and below for an output."""

    trace: Trace
    name: str
    drive: int
    is_set_point: bool

    @property
    def place(self) -> str:
        """Signals whose topics differ only in the last level may well be of one plant."""
        return self.trace.topic.rpartition("/")[0]


def candidates(traces: list[Trace]) -> list[Candidate]:
    """Each has a name of its own, so that all may be used in one channel."""
    found = []
    for trace, name in zip(traces, names(traces), strict=True):
        words = words_of(trace)
        is_set_point = bool(SET_POINT.search(words[-1]))
        drive = 2 if is_set_point else _drive("_".join(words[-3:]).split("_"), trace)
        found.append(Candidate(trace, name, drive, is_set_point))
    commanded = {_mover(each.trace) for each in found if each.drive == 2}
    return [
        replace(each, drive=2) if _is_speed(each) and _mover(each.trace) not in commanded else each
        for each in found
    ]


def guess(found: list[Candidate]) -> tuple[Candidate | None, Candidate]:
    """An input, if there is a second signal, and an output from as near to it as can be."""
    controlled = {each.place for each in found if each.drive == 2 and not each.is_set_point}
    usable = [each for each in found if not (each.is_set_point and each.place in controlled)]
    inputs = sorted(usable, key=lambda c: (c.drive > 0, c.trace.moved, c.drive), reverse=True)[:20]
    outputs = sorted(found, key=_as_output, reverse=True)[:50]
    pairs = [(u, y) for u in inputs for y in outputs if u is not y]
    return max(pairs, key=lambda pair: _as_pair(*pair)) if pairs else (None, found[0])


def set_point_of(u: Candidate | None, y: Candidate, others: list[Candidate]) -> Candidate | None:
    """The output's, if the input is a controller's output and no other pair is in its place."""
    near = [each for each in others if each.place == y.place]
    wanted = [each for each in near if each.is_set_point]
    alone = len(wanted) == 1 and all(each.drive >= 0 for each in near)
    return wanted[0] if u and not u.is_set_point and alone else None


def _drive(words: list[str], trace: Trace) -> int:
    """The last word that says anything decides: heater/temperature is a temperature."""
    upkeep = False  # What an actuator says of itself does not drive the plant.
    for word in reversed(words):
        for pattern, drive in ((_DRIVES, 2), (_ANSWERS, -1), (_MAY_DRIVE, 1)):
            if pattern.search(word):
                return 0 if upkeep and drive > 0 else drive
        upkeep = upkeep or bool(_UPKEEP.fullmatch(word))
    return int(trace.is_switch)


def _mover(trace: Trace) -> tuple[str, ...]:
    """The words up to the pump or the like that the signal belongs to, if any."""
    words = "_".join(words_of(trace)).split("_")
    ends = [k for k, word in enumerate(words, 1) if _MOVER.search(word)]
    return tuple(words[: max(ends, default=0)])


def _is_speed(candidate: Candidate) -> bool:
    """Of a pump or the like. It is the command, unless the pump has another."""
    last = words_of(candidate.trace)[-1].split("_")
    return any(map(_SPEED.search, last)) and bool(_mover(candidate.trace))


def _as_output(candidate: Candidate) -> float:
    trace = candidate.trace
    return 2 * bool(trace.live) + 2 * trace.moved - trace.on_change - 2 * candidate.drive


def _as_pair(u: Candidate, y: Candidate) -> float:
    levels = zip(u.trace.topic.split("/"), y.trace.topic.split("/"), strict=False)
    shared = list(takewhile(lambda pair: pair[0] == pair[1], levels))
    nearness = 3 if u.trace.topic == y.trace.topic else min(len(shared), 3)
    return 2 * u.drive + 2 * u.trace.moved + _as_output(y) + 1.5 * nearness
