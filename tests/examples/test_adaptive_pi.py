"""The adaptive controller: its rules, and its run against tclab's simulator through Mosquitto."""

import json
import runpy
import signal
import subprocess
import sys
import time
import tomllib
from pathlib import Path
from types import SimpleNamespace

import control
import numpy as np
import pytest
from brokers import PATIENCE, free_port, until
from payloads import PATH, parameters

EXAMPLES = Path(__file__).parents[2] / "examples"
example = SimpleNamespace(**runpy.run_path(EXAMPLES / "adaptive_pi.py"))
STAGE, CHANGE = 120, 1440  # Samples.


def tuning_after(model=None, age=0, **path):
    controller = example.Controller()
    model = {"published_at": time.time() - age} | (model or {})
    _, fields = parameters(model, **{"trusted_bandwidth": 0.1} | path)
    controller.on_model(None, None, SimpleNamespace(payload=json.dumps(fields)))
    return controller.pi


def test_it_holds_its_tuning_unless_the_model_is_converged_and_valid():
    held = [
        tuning_after({"converged": False}),
        tuning_after(converged=False),
        tuning_after(age=31),
        tuning_after(age=-31),
        tuning_after(trusted_bandwidth=None),
        tuning_after(gain=None, stable=False),
    ]
    assert held == [example.PI()] * 6 and tuning_after() != example.PI()


@pytest.mark.parametrize("longest", [2, 12])
@pytest.mark.parametrize("hertz", [0.002, 0.1])
def test_a_tuning_is_robust_at_the_longest_dead_time_and_within_the_bandwidth(longest, hertz):
    path = PATH | {"dead_time_range": [2, longest], "trusted_bandwidth": hertz}
    gain, reset_time = example.tune(path, 1.0)
    z = control.tf([1, 0], [1], 1.0)
    loop = gain * (1 + z / (z - 1) / reset_time) * 0.2 / (z - 0.9) / z**longest
    assert abs(control.feedback(loop).poles()).max() < 1
    omega = np.geomspace(1e-4, np.pi, 5000)
    response = loop(np.exp(1j * omega))
    peak, crossover = 1 / abs(1 + response).min(), omega[abs(response) >= 1].max() / (2 * np.pi)
    assert peak < 1.81 and crossover <= hertz
    assert peak > 1.6 or crossover > 0.9 * hertz  # It is no more timid than it must be.


@pytest.fixture
def experiment(idle_mosquitto, observe, launch, cleanup, tmp_path):
    """Gives the error at each sample, in rows of one stage."""
    mosquitto = idle_mosquitto.start("set_tcp_nodelay true")  # Or each exchange takes 40 ms.

    def run(name, *options):
        observer, log = observe(mosquitto.url, f"edgeid/_agent/{name}"), tmp_path / f"{name}.csv"
        settings = f"broker.url={mosquitto.url}", f"agent.state_dir={name}", f"agent.name={name}"
        agent = launch("run", "-c", EXAMPLES / "tclab.toml", *(f"--set={s}" for s in settings))
        until(lambda: observer.messages)
        place = ["--host", "127.0.0.1", "--port", str(mosquitto.port)]
        pi = subprocess.Popen([sys.executable, EXAMPLES / "adaptive_pi.py", *place, *options])
        cleanup.callback(pi.wait), cleanup.callback(pi.kill)
        plant = [sys.executable, EXAMPLES / "tclab_plant.py", *place, "--seed=1", f"--log={log}"]
        subprocess.run(plant, check=True, timeout=PATIENCE)
        pi.send_signal(signal.SIGINT)
        assert pi.wait(PATIENCE) == agent.finish(signal.SIGTERM) == 0
        readings = np.genfromtxt(log, delimiter=",", names=True)
        return (readings["temperature"] - readings["setpoint"]).reshape(-1, STAGE)

    return run


def test_it_recovers_when_the_heaters_effect_triples_and_the_fixed_tuning_does_not(experiment):
    errors = experiment("adaptive"), experiment("fixed", f"--freeze-at={CHANGE}")
    # The worst error in the last third of each stage, in degrees. The sensor's step is 0.32.
    adaptive, fixed = (abs(each[:, -STAGE // 3 :]).max(axis=1) for each in errors)
    before = slice(4, CHANGE // STAGE)
    assert adaptive[before].max() < 1 and fixed[before].max() < 1
    assert adaptive[-6:].max() < 1 < fixed[-6:].min()


def test_the_examples_agent_has_a_name_of_its_own():
    assert tomllib.loads((EXAMPLES / "tclab.toml").read_text("utf-8"))["agent"]["name"] == "tclab"


@pytest.mark.parametrize("script", ["adaptive_pi.py", "tclab_plant.py"])
def test_a_broker_that_is_down_gets_one_line(script):
    command = [sys.executable, EXAMPLES / script, "--host=127.0.0.1", f"--port={free_port()}"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 1 and done.stderr.startswith("No broker at 127.0.0.1:")
