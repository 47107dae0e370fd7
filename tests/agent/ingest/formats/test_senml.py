import json

import pytest
from decoding import ARRIVAL, Listener

T = 1_780_000_000


def hear(pack, retained=False, **signal):
    listener = Listener(format="senml", **signal)
    return listener.hear(json.dumps(pack), retained=retained), listener


def test_base_fields_hold_until_they_are_replaced():
    pack = [
        {"bn": "a/", "bt": T, "bv": 10},
        {"n": "x", "v": 1},
        {"n": "x", "t": -2, "v": 2},
        {"bn": "b/", "n": "x", "t": 1, "v": 3},
        {"bn": "a/", "bt": T + 9, "bv": 0, "n": "x", "v": 4},
    ]
    assert hear(pack, value="a/x")[0] == [(T, 11), (T - 2, 12), (T + 9, 4)]
    assert hear(pack, value="b/x")[0] == [(T + 1, 13)]


def test_small_times_count_from_the_arrival_unless_that_is_unknown():
    pack = [{"n": "x", "t": -5, "v": 1}, {"n": "x", "v": 2}, {"n": "x", "t": 2**28, "v": 3}]
    assert hear(pack)[0] == [(ARRIVAL - 5, 1), (ARRIVAL, 2), (2**28, 3)]
    assert hear(pack, retained=True)[0] == [(None, 1), (None, 2), (2**28, 3)]


@pytest.mark.parametrize(
    ("fields", "value"),
    [
        ({"vb": True, "bv": 5}, 1),
        ({"vs": "OFF"}, 0),
        ({"s": 2, "bs": 5}, 7),
        ({"v": 1, "s": 2}, 1),
        ({"bv": 5}, 5),
        ({"v": None}, None),
    ],
)
def test_kinds_of_value(fields, value):
    assert hear([{"n": "10.0.0.1:x", "t": T, **fields}], value="10.0.0.1:x")[0] == [(T, value)]


def test_two_series_are_not_mixed():
    pack = [{"bn": "s", "bt": T, "u": "Cel", "v": 20}, {"u": "%RH", "v": 60}]
    readings, listener = hear(pack, value="s")
    assert readings == [] and "several series" in listener.said
    assert hear(pack, each="[?unit=='%RH']")[0] == [(T, 60)]
    assert "only filter" in hear(pack, each="[].value")[1].said


def test_a_bad_record_costs_only_itself():
    readings, listener = hear([{"n": "x", "v": []}, {"n": "x", "t": T, "v": 2}])
    assert (readings, listener.refused) == ([(T, 2)], {"undecodable": 1})


@pytest.mark.parametrize("first", [{"bver": 11}, {"scale_": 2}, {"bn": 3}, 7])
def test_a_pack_that_is_not_understood_is_not_used(first):
    readings, listener = hear([first, {"n": "x", "v": 1}])
    assert (readings, listener.refused) == ([], {"undecodable": 1})
