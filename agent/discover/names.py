"""A name for each signal, from its topic and its keys."""

import re
from collections import defaultdict

from .trace import Trace

_FILLER = re.compile(r"state|values?|val|v|fields|params|payload|decoded_payload|data|\d*")
_KINDS_OF_MESSAGE = ("tele", "telemetry", "stat", "status", "sensor", "ndata", "ddata")
_MAX_NAME = 40


def words_of(trace: Trace) -> list[str]:
    """Up to the last that says anything."""
    words = _plain([*trace.topic.split("/"), *trace.sighting.label])
    while words and _is_filler(words[-1]):
        words.pop()
    return words or ["signal"]


def names(traces: list[Trace]) -> list[str]:
    """All differ. Each has what it measures, and before that what sets its device apart."""
    topics = [_plain(trace.topic.split("/")) for trace in traces]
    common = _shared(topics)
    words = [words_of(trace) for trace in traces]
    devices = [_device(topic, common) for topic in topics]
    found = [_name(each, {device}) for each, device in zip(words, devices, strict=True)]
    alike = defaultdict(list)
    for number, name in enumerate(found):
        alike[name].append(number)
    for group in alike.values():
        shared = _shared([words[number] for number in group])
        for number in group:
            found[number] = _name(words[number], {devices[number], *set(words[number]) - shared})
    taken: dict[str, None] = {}
    for name in found:
        if name in taken or _FILLER.fullmatch(name):
            name = f"{name}_{len(taken)}"
        while name in taken:
            name += "_"
        taken[name] = None
    return list(taken)


def _device(topic: list[str], common: set[str]) -> str:
    """The last level of a topic often names a part of the device, so it is the last choice."""
    for level in (*reversed(topic[:-1]), *topic[-1:]):
        if not (level in common or level in _KINDS_OF_MESSAGE or _is_filler(level)):
            return level
    return ""


def _name(words: list[str], wanted: set[str]) -> str:
    """The last word, or two if it is a number, after those of the others that are `wanted`."""
    count = 2 if words[-1].isdigit() else 1
    last = "_".join(words[-count:])
    before = [
        word
        for word in dict.fromkeys(words[:-count])
        if word in wanted and not _is_filler(word) and f"_{word}_" not in f"_{last}_"
    ]
    return "_".join([*before, last])[-_MAX_NAME:]


def _plain(parts: list[str]) -> list[str]:
    words = (re.sub(r"[^a-z0-9]+", "_", part.lower()).strip("_") for part in parts)
    return [word for word in words if word]


def _is_filler(word: str) -> bool:
    return bool(_FILLER.fullmatch(word)) and not word.isdigit()


def _shared(lists: list[list[str]]) -> set[str]:
    return set(lists[0]).intersection(*lists) if lists else set()
