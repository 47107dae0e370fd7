"""`edgeid replay` on a plant whose gain and time constant are known."""

import json
import math
import os
import pty
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from command import EDGEID, edgeid
from isolation import isolated  # noqa: F401
from scipy import signal

PERIOD = 2.0
TIME_CONSTANT = -PERIOD / math.log(0.9)
COLUMNS = ["--input=heater", "--output=heat"]
KNOWN = ["--set=estimator.method=rpem", "--set=estimator.order=1", "--set=estimator.delay=2"]


def write_log(name, gain=2.0, rows=1200):
    random = np.random.default_rng(0)
    u = np.repeat(random.choice([-1.0, 1.0], rows // 10), 10)
    y = signal.lfilter([0, 0, 0, 0.1 * gain], [1, -0.9], u) + random.normal(0, 0.02, rows)
    Path(name).parent.mkdir(exist_ok=True)
    table = np.c_[PERIOD * np.arange(rows), 40 + u, 180 + y]
    np.savetxt(name, table, "%.4f", ",", header="Time,Heater (%),Heat (K)", comments="")
    return name


def messages(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def last(done, topic):
    return [message["payload"] for message in messages(done) if message["topic"] == topic][-1]


def test_the_summary_gives_the_plant_in_its_units():
    done = edgeid("replay", write_log("oven.csv"), *COLUMNS, "--time=time", *KNOWN)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith("oven: converged\n")
    assert "1,200 rows over 40 min, a sample every 2 s" in done.stdout
    gain = re.search(r"Gain +(\S+) K per % \(95 %: (\S+) to (\S+)\)", done.stdout)
    assert float(gain[2]) <= float(gain[1]) <= float(gain[3])
    assert float(gain[1]) == pytest.approx(2, rel=0.02)
    lag = re.search(r"Time constant +(\S+) s", done.stdout)
    assert float(lag[1]) == pytest.approx(TIME_CONSTANT, rel=0.03)
    assert re.search(r"Dead time +4 s", done.stdout)


def test_json_has_the_daemons_messages_and_times_change_nothing():
    arguments = ["replay", write_log("oven.csv"), *COLUMNS, *KNOWN, "--json"]
    timed, counted = edgeid(*arguments, "--time=1"), edgeid(*arguments, "--period=2")
    assert {message["topic"] for message in messages(timed)} == {
        f"edgeid/oven/{kind}" for kind in ("status", "state", "parameters", "events")
    }
    states = [m["payload"] for m in messages(timed) if m["topic"].endswith("/state")]
    assert [state["time"] for state in states] == [PERIOD * k for k in range(1200)]
    model = last(timed, "edgeid/oven/parameters")
    assert model["converged"] and model["agent"] is None
    assert model["paths"] == last(counted, "edgeid/oven/parameters")["paths"]


def test_files_stay_apart_and_a_bad_one_stops_no_other():
    files = [write_log("may/log.csv", gain=2), "absent.csv", write_log("june/log.csv", gain=5)]
    done = edgeid("replay", *files, *COLUMNS, "--period=2", *KNOWN, "--json")
    assert done.returncode == 2
    assert done.stderr == "edgeid: absent.csv: cannot read the file: No such file or directory\n"
    for name, gain in (("may-log", 2), ("june-log", 5)):
        path = last(done, f"edgeid/{name}/parameters")["paths"][0]
        assert path["gain"] == pytest.approx(gain, rel=0.02)


def test_a_channel_of_the_files_name_lends_its_settings():
    Path("s.toml").write_text("""
        publish = { prefix = "site", state = false }
        estimator = { method = "rpem", order = 1, delay = 2 }
        [channels.oven]
        period = 4
        estimator.method = "arx"
        inputs.heater = "u"
        outputs.heat = { topic = "y", range = [0, 181.9] }
    """)
    done = edgeid("replay", write_log("oven.csv"), *COLUMNS, "-c", "s.toml", "--json")
    model = last(done, "site/oven/parameters")
    assert (model["method"], model["period"]) == ("arx", 4)
    assert "/state" not in done.stdout
    too_hot = np.loadtxt("oven.csv", delimiter=",", skiprows=1)[:, 2] > 181.9
    assert last(done, "site/oven/status")["counts"]["out_of_range"] == too_hot.sum()


def test_a_short_and_dirty_log_says_why_not_and_what_was_refused():
    Path("short.csv").write_text("u,y\n1,2\n1,\x1b[2Jhigh\n1,2\n1,2\n")
    arguments = ["replay", "short.csv", "--input=u", "--output=y", "--period=1"]
    refusal = r'cells of y that are not numbers: 1, first on line 3: "\x1b[2Jhigh"'
    done = edgeid(*arguments)
    assert done.returncode == 0 and done.stdout.startswith("short: no model\n  Why not ")
    assert refusal in done.stdout
    assert refusal in edgeid(*arguments, "--json").stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "oven.csv: the time between rows is not known; give --time Time, or --period"),
        (["--period=0"], "--period: "),
        (["--time=1", "--timezone=Mars"], "--timezone: "),
        (["--time=1", "--set=estimator.delay=[1,2]"], "estimator.delay: "),
    ],
)
def test_bad_usage_is_one_line_and_status_2(arguments, words):
    done = edgeid("replay", write_log("oven.csv"), *COLUMNS, *arguments)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert words in done.stderr


def test_a_closed_pipe_ends_the_replay_quietly():
    command = [*EDGEID, "replay", write_log("oven.csv"), *COLUMNS, "--time=1", *KNOWN, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert json.loads(process.stdout.readline())["topic"] == "edgeid/oven/status"
        process.stdout.close()
        assert process.stderr.read() == b""


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_one_line_and_status_1():
    command = [*EDGEID, "replay", write_log("oven.csv"), *COLUMNS, "--time=1", *KNOWN, "--json"]
    with open("/dev/full", "w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (1, "edgeid: No space left on device\n")


def test_the_progress_bar_shows_on_a_terminal_only():
    impatient = "import edgeid.agent.replay.progress as p, edgeid.agent.cli as c; p.PATIENCE = 0"
    command = [sys.executable, "-c", f"{impatient}; c.main()", "replay", write_log("[b]oven.csv")]
    command += [*COLUMNS, "--time=1", *KNOWN]
    piped = subprocess.run(command, capture_output=True, check=True)
    screen, terminal = pty.openpty()
    shown = subprocess.check_output(command, stderr=terminal, env={**os.environ, "TERM": "xterm"})
    drawn = os.read(screen, 65536)
    os.close(screen)
    os.close(terminal)
    assert b"[b]oven" in drawn and b"%" in drawn
    assert (piped.stdout, piped.stderr) == (shown, b"")
