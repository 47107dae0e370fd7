"""Measured states in the settings, in `check`, in a replay, and through a real broker."""

import json
import signal
from pathlib import Path

import numpy as np
import pytest
from brokers import until
from command import edgeid
from isolation import isolated  # noqa: F401
from scipy.signal import dlsim

from edgeid.config import SettingsError, load

A, B = np.array([[0.8, 0.03], [0.0, 0.6]]), np.array([[0.0], [10.0]])
ROWS = 400
SETTINGS = """
agent.name = "test"
[channels.tank]
period = 1
estimator = { method = "measured-state", max_delay = 4 }
inputs.pump = { topic = "rig/pump", value = "v", time = "t" }
outputs.level = { topic = "rig/level", value = "v", time = "t" }
states.level = { topic = "rig/level", value = "v", time = "t" }
states.flow = { topic = "rig/flow", value = "v", time = "t" }
"""
REPLAY = ["replay", "tank.csv", "--input=pump", "--output=level", "--period=1"]
METHOD = "--set=estimator.method=measured-state"


@pytest.fixture
def rows():
    """Pump, level and flow, which are in tank.csv too."""
    rng = np.random.default_rng(0)
    u = np.repeat(rng.normal(size=ROWS // 2), 2)
    x = dlsim((A, B, np.eye(2), 0 * B, 1), u)[1] + 0.002 * rng.normal(size=(ROWS, 2))
    table = np.column_stack((u + 40, x + np.array([3, 200])))
    np.savetxt("tank.csv", table, "%.17g", ",", header="pump,level,flow", comments="")
    Path("edgeid.toml").write_text(SETTINGS)
    return table


def assert_the_plant(model, state, last_row):
    assert model["outputs"] == ["level"]
    np.testing.assert_allclose(model["state_space"]["A"], A, atol=0.005)
    np.testing.assert_allclose(model["state_space"]["B"], B, atol=0.005)
    theta = dict(zip(model["theta"]["names"], model["theta"]["values"], strict=True))
    assert {"R_w[level,flow]", "R_v[level,level]", "R_wv[flow,level]"} <= theta.keys()
    assert state["converged"] and state["y"] == [last_row[1]]
    assert len(state["y_filtered"]) == len(state["innovation"]) == 1
    at_rest = [theta["x0[level]"], theta["x0[flow]"]]
    np.testing.assert_allclose(np.add(state["x"], at_rest), last_row[1:])


def test_states_come_over_mqtt(rows, mosquitto, observe, launch):
    observer = observe(mosquitto.url, "edgeid/#")
    file = Path("edgeid.toml").absolute()
    agent = launch("run", "-c", file, f"--set=broker.url={mosquitto.url}")
    until(lambda: observer.payloads("edgeid/_agent/test") == [b"online"])
    for k, row in enumerate(rows):
        for name, value in zip(("pump", "level", "flow"), row, strict=True):
            observer.publish(f"rig/{name}", {"t": 1_700_000_000 + k, "v": value})
    until(lambda: observer.last("edgeid/tank/state").get("sample") == ROWS - 1)
    assert agent.finish(signal.SIGTERM) == 0
    until(lambda: observer.payloads("edgeid/_agent/test")[-1] == b"offline")
    model, state = (observer.last(f"edgeid/tank/{kind}") for kind in ("parameters", "state"))
    assert_the_plant(model, state, rows[-1])


@pytest.mark.parametrize("settings", [METHOD, "--config=edgeid.toml"])
def test_replay_takes_states_and_one_may_be_an_output(rows, settings):
    done = edgeid(*REPLAY, "--state=level", "--state=3", "--json", settings)
    assert (done.returncode, done.stderr) == (0, "")
    last = {m["topic"]: m["payload"] for m in map(json.loads, done.stdout.splitlines())}
    assert_the_plant(last["edgeid/tank/parameters"], last["edgeid/tank/state"], rows[-1])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([METHOD], "--state: method measured-state needs 1 to 16"),
        (["--state=flow"], "--state: method auto does not use measured states"),
        ([METHOD, "--state=flow", "--state=3"], "column 3 (flow) is given twice"),
        ([METHOD, "--state=pump"], "column 1 (pump) is given twice"),
    ],
)
def test_replay_refuses_states_that_make_no_sense(rows, arguments, words):
    done = edgeid(*REPLAY, *arguments)
    assert done.returncode == 2 and words in done.stderr


def test_check_lists_the_states(rows):
    done = edgeid("check")
    assert (done.returncode, done.stderr) == (0, "")
    assert "rig/level for state level" in done.stdout and "rig/flow for state flow" in done.stdout


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("estimator.method=auto", "channels.tank.states: method auto does not use"),
        ("states.pump=rig/other", "channels.tank.states.pump: an input has the same name"),
        ('states.twin={topic="rig/level", value="v"}', "twin: reads the same as states.level"),
        ('states.twin={topic="rig/pump", value="v"}', "twin: reads the same as inputs.pump"),
    ],
)
def test_a_mistake_in_the_states_is_named(rows, override, words):
    with pytest.raises(SettingsError) as caught:
        load(Path("edgeid.toml"), [f"channels.tank.{override}"])
    assert words in str(caught.value)
