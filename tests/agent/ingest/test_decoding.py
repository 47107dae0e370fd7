import json
import math
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from decoding import ARRIVAL, Listener
from hypothesis import given, settings
from hypothesis import strategies as st

from edgeid.agent.ingest.payload import (
    MAX_NESTING,
    MAX_PAYLOAD,
    DecodeError,
    excerpt,
    parse_payload,
)
from edgeid.agent.ingest.stamps import parse_stamp
from edgeid.agent.ingest.values import parse_value

seeded = settings(derandomize=True, deadline=None, max_examples=200)
MOMENT = 1772619330.25

# For each device, the settings that its user would write beside the path to the value.
RECIPES = {
    "ESPHome": {},
    "Shelly gen1": {"valid": "@ != 'overpower'"},
    "Homie 5": {},
    "HA statestream": {},
    "Victron": {},
    "Tasmota": {"time": "Time", "timezone": "Europe/Berlin"},
    "Zigbee2MQTT": {"time": "last_seen"},
    "Shelly gen2": {"time": "params.ts"},
    "Kepware": {"each": "values[?id=='Line1.Oven.Temp']", "time": "t", "valid": "q"},
    "Neuron values": {"time": "timestamp"},
    "Neuron tags": {"each": "tags[?name=='valve']", "time": "timestamp", "valid": "!error"},
    "Siemens IE": {"each": "vals[?id=='207']", "time": "ts", "valid": "qc == `3`"},
    "OPC UA PubSub": {
        "each": "Messages[?DataSetWriterId==`3`].Payload.Speed",
        "time": "SourceTimestamp",
        "valid": "!StatusCode",
    },
    "OPC Publisher samples": {"each": "[?DisplayName=='Speed'].Value", "time": "SourceTimestamp"},
    "Telegraf JSON": {"each": "metrics || @", "value": "fields.temp", "time": "timestamp"},
    "ThingsBoard": {"each": '"Tank A" || @', "value": "values.level", "time": "ts"},
    "thin-edge.io": {"time": "time"},
    "The Things Stack": {"time": "received_at"},
}


def read(payload, **signal):
    listener = Listener(**signal)
    return listener.hear(payload), listener.tally


def cases_of(shared_data, *devices):
    cases = json.loads((shared_data / "payloads.json").read_text())
    return [case for case in cases if case["device"] in devices]


def moment_of(case):
    time = case["time"] and datetime.fromisoformat(case["time"]).timestamp()
    return time and pytest.approx(time, abs=1e-6, rel=0)


def test_every_real_message_is_tried(shared_data):
    tried = cases_of(shared_data, *RECIPES, "SenML", "Influx line", "Sparkplug B")
    assert tried == json.loads((shared_data / "payloads.json").read_text())


@pytest.mark.parametrize("device", RECIPES)
def test_messages_of_real_products(shared_data, device):
    cases = cases_of(shared_data, device)
    assert cases
    for case in cases:
        signal = dict(RECIPES[device])
        if case["where"]:
            signal.setdefault("value", case["where"][-1:] if "each" in signal else case["where"])
        if case["time"] is None and "Time" not in case["payload"]:
            signal.pop("time", None)
        readings, tally = read(case["payload"], **signal)
        assert "undecodable" not in tally.counts
        if "time" in signal and case["time"] is None:
            assert (readings, tally.counts["bad_time"]) == ([], 1)
        elif "unchanged" in case["note"]:
            assert (readings, tally.counts) == ([], {"used": 0})
        else:
            assert readings[-1] == (moment_of(case), case["value"])
            assert len(readings) == (2 if "both" in case["note"] else 1)


def test_real_senml_and_line_protocol(shared_data):
    absolute, relative, lines = cases_of(shared_data, "SenML", "Influx line")
    senml = Listener(format="senml", value="bath1:temp")
    assert senml.hear(absolute["payload"]) == [(moment_of(absolute), absolute["value"])]
    assert senml.hear(relative["payload"]) == [(ARRIVAL - 5, relative["value"])]
    influx = Listener(format="influx", value="dryer.line=north 2.duty")
    assert influx.hear(lines["payload"]) == [(moment_of(lines), lines["value"])]


def test_a_real_sparkplug_session(shared_data):
    signal = {"topic": "spBv1.0/plant/NDATA/edge1", "format": "sparkplug"}
    listeners = {name: Listener(**signal, value=name) for name in ("Oven/Temp", "Oven/Trim")}
    *session, death = cases_of(shared_data, "Sparkplug B")
    for case in session:
        payload = bytes.fromhex(case["payload"])
        heard = {name: each.hear(payload, case["topic"]) for name, each in listeners.items()}
        assert heard[case["where"][1]["name"]] == [(moment_of(case), case["value"])]
    trim = listeners["Oven/Trim"]
    assert trim.hear(bytes.fromhex(death["payload"]), death["topic"]) == []
    assert trim.refused == {"invalid": 1} and "offline" in trim.said


@pytest.mark.parametrize(
    ("payload", "value"),
    [
        (b" 21.5\r\n", 21.5),
        (b"+021.5", 21.5),
        (b'"21.5"', 21.5),
        (b"\xef\xbb\xbf21.5", 21.5),
        (b"21.5\0", 21.5),
        (b"On", 1),
        (b'"OFF"', 0),
        (b"False", 0),
        (b"null", None),
        (b"-inf", None),
        (b"1e999", None),
        (b"9" * 5000, None),
    ],
)
def test_bare_values(payload, value):
    assert read(payload)[0] == [(None, value)]


@pytest.mark.parametrize("raw", ["1_2", "21,5", "21.5 C", [1], {}])
def test_what_is_not_a_value_is_not_guessed_at(raw):
    with pytest.raises(ValueError, match="not a number"):
        parse_value(raw)


def test_nan_inside_json_spoils_only_its_own_value():
    payload = '{"a": NaN, "b": 2}'
    assert read(payload, value="a")[0] == [(None, None)]
    assert read(payload, value="b")[0] == [(None, 2)]


def test_a_value_out_of_range_is_invalid():
    readings, tally = read("-127", range=[-55, 125])
    assert (readings, tally.counts["out_of_range"]) == ([(None, None)], 1)


def test_a_quality_test_says_nothing_of_messages_about_other_things():
    assert read('{"other": 1}', value="v", valid="q == 'good'", on_change=True)[0] == []


def test_a_change_survives_the_loss_of_its_stamp():
    assert read('{"v": 1}', value="v", time="t", on_change=True)[0] == [(None, 1)]
    assert read('{"v": 1}', value="v", time="t")[0] == []


def test_a_path_may_index_a_list():
    assert read("[1772619330250, 7]", each="[@]", time="0", value="1")[0] == [(MOMENT, 7)]


def test_of_a_batch_without_stamps_only_the_last_is_used():
    readings, tally = read("[1, 2, 3]")
    assert (readings, tally.counts["surplus"]) == ([(None, 3)], 2)


@pytest.mark.parametrize(
    "raw",
    [
        MOMENT,
        "1772619330.25",
        1772619330250,
        1772619330250000,
        1772619330250000000,
        "2026-03-04T10:15:30.250000000Z",
        "2026-03-04 11:15:30,25+0100",
        "2026-03-04t10:15:30.25",
    ],
)
def test_spellings_of_one_moment(raw):
    assert parse_stamp(raw) == pytest.approx(MOMENT, abs=1e-6)


@pytest.mark.parametrize("raw", [None, True, "soon", "nan", math.inf, 10**400, "1970-01-01T00:01"])
def test_unusable_stamps(raw):
    with pytest.raises(ValueError):
        parse_stamp(raw)


def test_local_time_runs_on_through_the_repeated_hour():
    berlin, stamp = ZoneInfo("Europe/Berlin"), math.nan
    for moment in range(1792884600, 1792897200, 600):
        local = datetime.fromtimestamp(moment, berlin).replace(tzinfo=None)
        stamp = parse_stamp(local.isoformat(), berlin, stamp)
        assert stamp == moment


def test_limits_are_exact():
    assert parse_payload(b"[" * MAX_NESTING + b"]" * MAX_NESTING)
    assert parse_payload(b"1".ljust(MAX_PAYLOAD)) == 1
    for payload in (b"[" * (MAX_NESTING + 1) + b"]" * (MAX_NESTING + 1), b" " * (MAX_PAYLOAD + 1)):
        with pytest.raises(DecodeError) as refusal:
            parse_payload(payload)
        assert refusal.value.cause == "too_large"


def test_brackets_in_text_are_not_nesting():
    message = [{"note": '\\"[{' * 50 + "\\"}] * 50
    assert parse_payload(json.dumps(message).encode()) == message


def test_an_excerpt_is_short_and_printable():
    text = excerpt(b"\x1b[2J\n\xff" + b"x" * 1000)
    assert text.isprintable()
    assert len(text) < 100


KEYS = st.sampled_from(["v", "t", "q", "0"])
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.datetimes().map(str),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner),
    max_leaves=8,
).map(lambda value: json.dumps(value).encode())


@seeded
@given(st.binary() | JSON | st.tuples(JSON, st.integers(0, 30)).map(lambda cut: cut[0][: cut[1]]))
def test_no_bytes_raise_anything_but_the_decoders_own_error(payload):
    try:
        parse_payload(payload)
    except DecodeError:
        return
    for signal in (
        {},
        {"value": "v", "time": "t", "timezone": "Pacific/Auckland"},
        {"value": "v.0", "each": "[?v > `1`]", "valid": "abs(q) > t"},
    ):
        for stamp, value in read(payload, **signal)[0]:
            assert math.isfinite(stamp or 0) and math.isfinite(value or 0)


@pytest.mark.parametrize("depth", range(MAX_NESTING - 2, MAX_NESTING + 3))
@pytest.mark.parametrize("text", ["", "a", "[{", "}]", '"', '\\"[', "\\"])
@pytest.mark.parametrize("records", [1, 40])
def test_nesting_is_counted_exactly_whatever_the_strings_hold(depth, text, records):
    message = [{text: text}] * records
    for level in range(depth - 2):
        message = [text, message] if level % 2 else {text: message}
    payload = json.dumps(message).encode()
    if depth <= MAX_NESTING:
        assert parse_payload(payload) == message
    else:
        with pytest.raises(DecodeError, match="nested deeper"):
            parse_payload(payload)
