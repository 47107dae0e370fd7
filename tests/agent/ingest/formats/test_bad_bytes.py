import json
import math

import pytest
from decoding import Listener, metric, sparkplug
from hypothesis import given, settings
from hypothesis import strategies as st

from edgeid.agent.ingest.formats.records import MAX_PREFIX, MAX_RECORDS
from edgeid.agent.ingest.payload import MAX_PAYLOAD

seeded = settings(derandomize=True, deadline=None, max_examples=200)
NDATA = "spBv1.0/g/NDATA/n"

SCALARS = st.none() | st.booleans() | st.floats() | st.sampled_from(["x", "", 1, 10**400, [], {}])
FIELDS = st.sampled_from(["bn", "bt", "bv", "bs", "bu", "n", "t", "u", "v", "vb", "vs", "s"])
PACKS = st.lists(st.dictionaries(FIELDS, SCALARS, max_size=4), max_size=4)
EDITS = st.lists(
    st.tuples(st.integers(0, 99), st.integers(0, 2), st.binary(max_size=2)), max_size=3
)


def edited(payload, edits):
    for at, length, insert in edits:
        at %= len(payload) + 1
        payload = payload[:at] + insert + payload[at + length :]
    return payload


def assert_sane(readings):
    assert all(math.isfinite(stamp or 0) and math.isfinite(value or 0) for stamp, value in readings)


@seeded
@given(PACKS, EDITS, st.binary())
def test_no_bytes_make_senml_raise(pack, edits, noise):
    good = json.dumps(pack).encode()
    for signal in ({}, {"value": "x", "each": "[?value > `0`]", "valid": "abs(unit)"}):
        for payload in (good, edited(good, edits), noise):
            assert_sane(Listener(format="senml", **signal).hear(payload))


@seeded
@given(EDITS, st.text('xi19e-,= "\\\n'), st.binary())
def test_no_bytes_make_influx_raise(edits, text, noise):
    good = b'x,a=b\\ c x=1i,s="q\\"",f=1e308 1780000000\nx x=t 9999999999999999999'
    for signal in ({}, {"value": "x.x", "valid": "abs(fields.s)"}, {"each": "[].tags"}):
        for payload in (edited(good, edits), text, "x x=" + text, noise):
            assert_sane(Listener(format="influx", **signal).hear(payload))


@seeded
@given(st.lists(st.tuples(st.sampled_from(["NBIRTH", "NDATA", "NDEATH"]), EDITS)), st.binary())
def test_no_bytes_make_sparkplug_raise(messages, noise):
    metrics = [metric("bdSeq", "Int64", 1), metric("x", "Int16", -2, 2**63, alias=1)]
    good = sparkplug(*metrics, metric(None, "Double", math.inf, alias=1), types=True)
    listener = Listener(NDATA, format="sparkplug", value="x", on_change=True)
    for kind, edits in messages:
        assert_sane(listener.hear(edited(good, edits), NDATA.replace("NDATA", kind)))
    assert_sane(listener.hear(noise))


TOO_LARGE = {
    "senml size": b" " * (MAX_PAYLOAD + 1),
    "senml nesting": b"[" * 100_000,
    "senml records": b"[" + b"{}," * MAX_RECORDS + b"{}]",
    "senml name": b'[{"bn": "' + b"x" * (MAX_PREFIX + 1) + b'"}]',
    "influx size": b"x" * (MAX_PAYLOAD + 1),
    "influx records": b"x x=1\n" * (MAX_RECORDS + 1),
    "sparkplug size": b"\0" * (MAX_PAYLOAD + 1),
    "sparkplug records": b"\x12\0" * (MAX_RECORDS + 1),
}


@pytest.mark.parametrize("case", TOO_LARGE)
def test_past_a_limit_a_message_is_refused_and_counted(case):
    listener = Listener(NDATA, format=case.split()[0], value="x")
    assert (listener.hear(TOO_LARGE[case]), listener.refused) == ([], {"too_large": 1})


@pytest.mark.parametrize("piece", ["\\", " ", ",a=b", ' a="', "=", "\\ "])
def test_a_long_broken_line_is_refused_without_backtracking_for_ever(piece):
    listener = Listener(format="influx")
    assert listener.hear("m" + piece * 100_000 + "!") == []
    assert listener.refused == {"undecodable": 1}
