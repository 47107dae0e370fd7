"""Measured records give their published models, with nothing set but the columns and the period."""

import json

import pytest
from command import edgeid


def replay(file, *arguments):
    done = edgeid("replay", str(file), "--json", "--set=publish.state=false", *arguments)
    messages = map(json.loads, done.stdout.splitlines())
    return {message["topic"].rpartition("/")[2]: message["payload"] for message in messages}


def test_the_hair_dryer_converges(shared_data):
    last = replay(shared_data / "hair_dryer.dat", "--input=1", "--output=2", "--period=0.08")
    assert last["parameters"]["converged"]
    assert last["parameters"]["paths"][0]["gain"] == pytest.approx(0.92, rel=0.1)


def test_the_gas_furnace(shared_data):
    file = shared_data / "gas_furnace.csv"
    *_, gas, co2 = file.read_text().splitlines()[0].replace('"', "").split(",")
    last = replay(file, f"--input={gas}", f"--output={co2}", "--period=9")
    assert last["parameters"]["paths"][0]["gain"] == pytest.approx(-3.2, rel=0.1)


def test_the_tclab_step_asks_for_starts_at_rest_and_then_gives_its_model(shared_data):
    arguments = shared_data / "tclab_step.csv", "--input=Q1", "--output=T1", "--period=1"
    assert "starts_at_rest" in replay(*arguments)["status"]["reasons"][0]["text"]
    (path,) = replay(*arguments, "--set=estimator.starts_at_rest=true")["parameters"]["paths"]
    assert path["gain"] == pytest.approx(0.695, rel=0.1)
    assert path["time_constants"] == pytest.approx([141.4, 19.7], rel=0.15)
