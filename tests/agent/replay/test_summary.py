"""The wording of the summary, from messages written by hand."""

import json
from pathlib import Path
from types import SimpleNamespace

from edgeid.agent.replay.outlets import Outcome
from edgeid.agent.replay.summary import summary

PATH = {
    "input": "valve",
    "output": "level",
    "converged": True,
    "stable": True,
    "gain": 1234.56,
    "gain_sd": 0.5,
    "slope": None,
    "dead_time": 2.0,
    "dead_time_range": [2.0, 2.0],
    "time_constants": [],
    "time_constants_sd": [],
    "resonances": [],
    "trusted_bandwidth": None,
}


def lines(events=(), **path):
    outcome = Outcome()
    model = {"converged": True, "period": 1, "method": "auto", "error_bound": 0.031, "horizon": 40}
    model["paths"] = [PATH | path]
    status = {"drifted": False, "reasons": [], "counts": {"used": 9, "late": 2}}
    for kind, payload in [("parameters", model), ("status", status), *events]:
        outcome(kind, "topic", json.dumps(payload).encode())
    played = SimpleNamespace(name="tank", file=Path("tank.csv"), rows=9, duration=8, refused={})
    played.units = {"valve": "%", "level": "mm"}
    return list(summary(played, outcome))


def test_an_interval_has_digits_enough_for_its_ends_to_differ():
    assert dict(lines())["Gain"] == "1235 mm per % (95 %: 1234 to 1236)"


def test_slow_time_constants_are_in_larger_units_and_never_negative():
    shown = lines(time_constants=[9000, 30, 2], time_constants_sd=[180, 20, None])
    assert [text for label, text in shown if label == "Time constant"] == [
        "2.5 h (95 %: 2.4 to 2.6)",
        "30 s (95 %: 0 to 69.2)",
        "2 s",
    ]


def test_an_integrator_has_a_slope_and_is_not_called_unstable():
    shown = dict(lines(gain=None, slope=0.25, stable=False))
    assert shown["Slope"].startswith("0.25 mm per % each second")
    assert not {"Gain", "Unstable"} & shown.keys()
    assert "Unstable" in dict(lines(gain=None, stable=False))


def test_a_resonance_and_an_uncertain_dead_time():
    shown = dict(lines(resonances=[{"frequency": 0.5, "damping": 0.123}], dead_time_range=[1, 4]))
    assert shown["Resonance"] == "0.5 Hz (period 2 s), damping 0.12"
    assert shown["Dead time"] == "2 s (could be 1 s to 4 s)"


def test_a_well_damped_pair_of_poles_is_not_called_a_resonance():
    assert "Damped mode" in dict(lines(resonances=[{"frequency": 0.5, "damping": 0.9}]))


def test_an_unknown_gain_and_the_counts_are_spelled_out():
    shown = dict(lines(gain=None))
    assert (shown["Gain"], shown["Readings"]) == ("not known", "9 used, 2 late")


def test_a_path_that_lags_behind_its_channel_is_marked():
    assert ("valve -> level (not converged)", "") in lines(converged=False)


def test_the_middle_of_a_long_list_of_events_is_left_out():
    shown = lines([("events", {"time": 1772619330 + k, "text": f"e{k}"}) for k in range(100)])
    events = shown[shown.index(("Events", "")) + 1 :]
    assert events[0] == ("2026-03-04 10:15:30", "e0") and events[-1][1] == "e99"
    assert len(events) == 13 and events[6][1].startswith("88 more")
