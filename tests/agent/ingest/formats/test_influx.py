import pytest
from decoding import ARRIVAL, Listener

from edgeid.agent.ingest.formats import parse

T = 1_780_000_000


def hear(text, **signal):
    listener = Listener(format="influx", **signal)
    return listener.hear(text), listener


def test_escapes():
    line = rb'a\ b\,c,k\=1=x\ y\,z,p=C:\d f\ 1="say \"x=1, y\" \\",g=2 5'
    assert parse("influx", "t", line).records == [
        {
            "measurement": "a b,c",
            "tags": {"k=1": "x y,z", "p": "C:\\d"},
            "fields": {"f 1": 'say "x=1, y" \\', "g": 2},
            "time": 5,
        }
    ]


@pytest.mark.parametrize(
    ("text", "value"),
    [("-1.5e2", -150), ("-3i", -3), ("3u", 3), ("T", 1), ("FALSE", 0), ('"on"', 1), ("1_0", None)],
)
def test_types(text, value):
    assert hear(f"m f={text} {T}", value="m.f")[0] == [(T, value)]


@pytest.mark.parametrize("zeros", [0, 3, 6, 9])
def test_precisions(zeros):
    assert hear(f"m f=1 {T}{'0' * zeros}")[0] == [(T, 1)]


def test_a_line_without_a_time_is_of_its_arrival():
    assert hear("m f=1")[0] == [(ARRIVAL, 1)]


LINES = f"""# comment\r
oven,line=1 temp=1,duty=2 {T}\r
oven,line=2.5 temp=3 {T}

room value=4,battery=5 {T}
door open=t {T}
"""


@pytest.mark.parametrize(
    ("signal", "value"),
    [
        ({"value": "oven.line=1.temp"}, 1),
        ({"value": ["line=2.5", "temp"]}, 3),
        ({"value": "duty"}, 2),
        ({"value": "room"}, 4),
        ({"value": "door"}, 1),
        ({"value": "oven.temp", "each": "[?tags.line!='1']"}, 3),
        ({"value": "room", "valid": "fields.battery > `10`"}, None),
    ],
)
def test_ways_to_choose(signal, value):
    assert hear(LINES, **signal)[0] == [(T, value)]


@pytest.mark.parametrize(
    ("value", "advice"),
    [("oven.temp", "several series"), ("oven", "several fields"), ("oven.x", "no such value")],
)
def test_a_choice_that_does_not_give_one_series_is_explained(value, advice):
    readings, listener = hear(LINES, value=value)
    assert readings == [] and advice in listener.said


def test_a_broken_line_costs_only_itself():
    readings, listener = hear(f'm f=1 {T}\nm f="cut\nm f=2 {T + 1}')
    assert (readings, listener.refused) == ([(T, 1), (T + 1, 2)], {"undecodable": 1})
    assert "line 2" in listener.said
