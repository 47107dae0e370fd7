"""What a channel knows, and says, after a restart or a command."""

import shutil
from pathlib import Path

import pytest
from lives import Life
from sites import ESTIMATOR, WALL, oven, plant

from edgeid.agent.checkpoints.folder import Folder

ROWS = plant(700)
HEAT, TEMP = oven()["inputs"]["heat"], oven()["outputs"]["temp"]


@pytest.fixture(scope="module")
def learnt(tmp_path_factory):
    folder = tmp_path_factory.mktemp("learnt")
    life = Life(folder)
    assert life.run(ROWS[:400]).last("status")["converged"]
    life.stop()
    return folder


@pytest.fixture
def folder(learnt, tmp_path):
    return shutil.copytree(learnt, tmp_path / "state")


def model(out):
    return {key: value for key, value in out.last("parameters").items() if key != "published_at"}


def gain(out):
    return out.last("parameters")["paths"][0]["gain"]


def flags(out):
    return [p["converged"] for _, kind, p in out if kind != "events"]


def script(variant):
    """(topic, sample, value), in the order of arrival."""
    lag = 3 if variant == "late input" else 0
    for k, (u, y) in enumerate(ROWS[:450]):
        if variant == "enable" and k in (0, 290, 320):
            yield "on", k, int(k != 290)
        if variant == "on change":
            if k % 10 == 0:
                yield "u", k, u
        elif k >= lag:
            yield "u", k - lag, ROWS[k - lag][0]
        yield "y", k, y


VARIANTS = {
    "inferred period": oven(period=None),
    "late input": oven(),
    "on change": oven(inputs={"heat": {**HEAT, "on_change": True}}),
    "enable": oven(enable={"topic": "on", "value": "v", "time": "t"}),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_clean_restarts_in_mid_record_end_with_the_model_of_an_unbroken_run(variant, tmp_path):
    def run(folder, stops):
        life = Life(folder, estimator={}, oven=VARIANTS[variant])
        for topic, k, value in script(variant):
            if (topic, k) in stops:
                life.stop()
                life = Life(folder, k, estimator={}, oven=VARIANTS[variant])
            life.send(topic, {"t": WALL + k, "v": value})
        assert life.out.last("status")["converged"]
        return life.stop()

    whole = run(tmp_path / "whole", ())
    broken = run(tmp_path / "broken", {("y", 45), ("u", 130), ("y", 303), ("y", 415)})
    assert broken.event_types() == ["restored"]
    assert model(broken) == model(whole)
    assert broken.last("state") == whole.last("state")
    assert broken.last("status")["counts"] == whole.last("status")["counts"]


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("away", [20, 86_400])
def test_the_time_away_is_a_gap_and_the_flag_waits_for_fresh_data(timed, away, tmp_path):
    first = Life(tmp_path, oven=oven(timed, period=None))
    first.run(ROWS[:400], timed=timed)
    before = first.stop().last("parameters")
    life = Life(tmp_path, 390 + away + 10, oven=oven(timed, period=None))
    life.wait(10)
    assert not any(flags(life.out))
    assert life.out.last("status")["phase"] == "waiting"
    assert "checkpoint" in life.out.reason("restored")
    assert life.out.last("parameters")["paths"][0]["num"] == before["paths"][0]["num"]
    out = life.run(ROWS[430:530], timed=timed)
    assert all(state["y"] != [None] for state in out.of("state") if state["converged"])
    assert out.last("state")["sample"] == 400 + away + 10 + 99
    assert out.last("state")["epoch"] == before["epoch"]
    assert out.last("parameters")["baseline"]["time"] <= out.last("state")["time"]
    assert out.last("parameters")["converged"]
    assert gain(out) == pytest.approx(2, rel=0.03)
    assert not {"change", "drift", "restart", "stale"} & set(out.event_types())


@pytest.mark.parametrize("timed", [True, False])
def test_a_clock_that_woke_up_in_the_past_costs_nothing(timed, tmp_path):
    first = Life(tmp_path, oven=oven(timed))
    first.run(ROWS[:400], timed=timed)
    first.stop()
    out = Life(tmp_path, -5000, oven=oven(timed)).run(ROWS[401:500], timed=timed)
    assert out.last("state")["sample"] == pytest.approx(499, abs=2)
    assert out.last("parameters")["converged"]


def test_neither_a_retained_reading_nor_a_queued_backlog_raises_the_flag(folder):
    life = Life(folder, 430)
    for k in range(400, 430):
        for topic, value in zip("uy", ROWS[k], strict=True):
            life.send(topic, {"t": WALL + k, "v": value}, retained=True)
    assert life.out.last("state")["sample"] == 429
    assert not any(flags(life.out))
    assert life.run(ROWS[430:431]).last("status")["converged"]


def test_nor_does_a_backlog_after_an_outage_with_no_restart(folder):
    life = Life(folder, 400)
    life.run(ROWS[400:410])
    life.wait(30)
    assert life.out.last("status")["phase"] == "stale"
    life.out.clear()
    for k in range(410, 440):
        for topic, value in zip("uy", ROWS[k], strict=True):
            life.send(topic, {"t": WALL + k, "v": value}, retained=True)
    assert life.out.last("state")["sample"] == 439
    assert not any(flags(life.out))
    assert life.run(ROWS[440:441]).last("status")["converged"]


@pytest.mark.parametrize(
    "table",
    [
        oven(lateness=9),
        oven(period=None),
        oven(outputs={"temp": {**TEMP, "unit": "K", "range": [-9, 9]}}),
        oven(inputs={"heat": {**HEAT, "on_change": True}}),
        oven(estimator={"tolerance": 0.2, "drift_threshold": 0.3}),
    ],
)
def test_a_harmless_change_keeps_the_model(folder, table):
    out = Life(folder, 400, oven=table).run(ROWS[400:420])
    assert out.event_types()[0] == "restored"
    assert (out.last("state")["sample"], out.last("state")["converged"]) == (419, True)


def test_a_tighter_tolerance_keeps_the_model_and_not_its_flag(folder):
    out = Life(folder, 400, oven=oven(estimator={"tolerance": 1e-4})).run(ROWS[400:420])
    assert gain(out) == pytest.approx(2, rel=0.03)
    assert not any(flags(out))


@pytest.mark.parametrize(
    ("table", "why"),
    [
        (oven(period=2), "period was 1, and is 2"),
        (oven(estimator={"order": 2}), "estimator.order was 1, and is 2"),
        (oven(inputs={"heat": {**HEAT, "topic": "w"}}), 'inputs.heat.topic was "u", and is "w"'),
        (oven(inputs={"fan": HEAT}), "were inputs.heat, outputs.temp, and are inputs.fan,"),
    ],
)
def test_any_other_change_is_named_and_can_be_taken_back(folder, table, why):
    life = Life(folder, 400, oven=table)
    assert why in life.out.last("events")["text"]
    assert why in life.out.reason("afresh")
    assert not life.stop().of("parameters")
    assert Life(folder, 400).out.event_types() == ["restored"]


def test_a_checkpoint_of_format_1_is_still_read(tmp_path):
    shutil.copy(Path(__file__).with_name("format_1.json.gz"), Folder(tmp_path).file("oven"))
    out = Life(tmp_path, 400, estimator={}).run(ROWS[400:401])
    assert out.event_types() == ["restored"]
    assert (out.last("state")["sample"], out.last("state")["converged"]) == (400, True)
    assert gain(out) == pytest.approx(2, rel=0.03)


def test_a_pause_keeps_the_model_and_outlasts_a_crash(folder):
    life = Life(folder, 400)
    life.run(ROWS[400:410])
    life.command("pause")
    before, states = gain(life.out), len(life.out.of("state"))
    out = life.run([(u, 50 - y) for u, y in ROWS[410:450]])
    assert "`resume`" in out.reason("paused")
    assert not out.last("parameters")["converged"]
    assert len(out.of("state")) == states
    life.die()
    life = Life(folder, 450)
    out = life.run(ROWS[450:460])
    assert (out.last("status")["phase"], gain(out)) == ("paused", before)
    life.command("resume")
    assert not any(flags(out))
    life.run(ROWS[460:500])
    assert (out.last("state")["sample"], out.last("state")["converged"]) == (499, True)
    assert out.event_types()[:2] == ["restored", "resume"]


@pytest.mark.parametrize("at_once", [0, 9])
def test_a_reset_leaves_nothing_to_come_back(folder, at_once):
    life = Life(folder, 400)
    life.run(ROWS[400:410])
    life.command("reset")
    assert life.out.event_types() == ["restored", "reset"]
    assert not life.out.last("parameters")["converged"]
    for k in range(410, 410 + at_once):
        life.send("y", {"t": WALL + k, "v": 0})
    life.wait(1)
    life.die()
    assert len(list(folder.iterdir())) == 1
    out = Life(folder, 420).run(ROWS[420:430])
    assert out.last("state")["epoch"] == WALL + (410 if at_once else 420)


def test_an_alarm_outlasts_a_restart_until_a_rebaseline(tmp_path):
    rows, estimator = plant(2000), {**ESTIMATOR, "memory": 300}
    life = Life(tmp_path, estimator=estimator)
    life.run(rows[:500])
    assert life.run([(u, 2 * y) for u, y in rows[500:1000]]).last("status")["drifted"]
    life.stop()
    life = Life(tmp_path, 1000, estimator=estimator)
    out = life.run([(u, 2 * y) for u, y in rows[1000:1010]])
    assert all(status["drifted"] for status in out.of("status"))
    life.command("rebaseline")
    assert "present model" in out.last("events")["text"]
    assert not out.last("status")["drifted"]
    assert out.last("parameters")["baseline"]["paths"][0]["gain"] == pytest.approx(4, rel=0.05)
