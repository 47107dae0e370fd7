"""The test for stiction, on simulated loops whose valves are known."""

import json
from itertools import product

import numpy as np
import pytest
from valve_loops import SOUND, STICKY, loop

from edgeid.estimators import Estimator
from edgeid.estimators.numerics.stem import stem_positions
from edgeid.estimators.validation.stiction import stiction

LOOPS = list(product(range(3), (False, True), (False, True)))


def sizes(kind):
    found = [stiction(*loop(seed, level, moves=moves, **kind)) for seed, level, moves in LOOPS]
    return [each.size for each in found if each and each.size]


def test_a_stem_rests_within_its_band_and_then_jumps():
    out = np.empty((2, 7))
    u = np.array([0.0, 0.5, 1.5, 3.0, 2.0, 1.0, 0.5])
    stem_positions(out, u, np.array([[2.0, 0.0, 0.0], [2.0, 0.5, 0.0]]), 1)
    assert out.tolist() == [[0, 0, 0.5, 2, 2, 2, 1.5], [0, 0, 1, 2.5, 2.5, 2.5, 1]]


@pytest.mark.parametrize("kind", STICKY)
def test_friction_is_found_with_its_size(kind):
    found = sizes(STICKY[kind])
    # Backlash makes no cycle in a flow loop, so there the stem seldom turns.
    assert len(found) >= len(LOOPS) / (3 if kind == "backlash" else 2)
    assert np.median(found) == pytest.approx(2, rel=0.2)


@pytest.mark.parametrize("kind", SOUND)
def test_a_sound_valve_is_not_blamed(kind):
    imitates = kind in ("square load", "dead zone")
    assert len(sizes(SOUND[kind])) <= imitates


def test_a_band_wider_than_the_whole_swing_is_found_from_moves_one_way():
    rng = np.random.default_rng(0)
    u = np.interp(np.arange(750), [0, 100, 300, 450, 750], [0.1, 1.7, 0.0, 2.0, 0.3])
    stem = np.maximum.accumulate(np.maximum(u, 1.4))
    y = np.roll(5 * stem, 1)[1:] + rng.normal(0, 0.1, 749)
    assert stiction(u[:-1] + rng.normal(0, 0.005, 749), y).size >= 1.8


def test_units_signs_and_gaps_do_not_matter():
    u, y = loop(0, **STICKY["sliding stem"])
    y[np.random.default_rng(0).random(len(y)) < 0.05] = u[900:903] = np.nan
    assert stiction(1e4 * u, -1e-6 * y).size == pytest.approx(2e4, rel=0.15)


def test_a_thermostat_a_step_test_and_empty_rows_cannot_tell():
    u, y = loop(0, **STICKY["stiction"])
    stairs = np.repeat([0.0, 1, 2, 1, 3, 0], 250)
    for each in (1.0 * (y < y.mean()), stairs, 0 * u, np.nan * u):
        assert stiction(each, y) is None
    assert stiction(u, 0 * y) is None
    assert stiction(u[:100], y[:100]) is None


def told(estimator):
    return [reason.text for reason in estimator.reasons if reason.code == "valve_sticks"]


def feed(estimator, u, y):
    for value, answer in zip(y[:-1], u[1:], strict=True):
        estimator.setpoint(20.7)
        estimator.update(answer, value)


def test_the_reason_comes_lasts_over_a_restart_and_goes_after_the_repair():
    estimator = Estimator(["valve"], ["flow"], 1.0)
    feed(estimator, *loop(1, **STICKY["sliding stem"]))
    (text,) = told(estimator)
    assert float(text.split("about ")[1].split()[0]) == pytest.approx(2, rel=0.25)
    estimator = Estimator.restore(json.loads(json.dumps(estimator.snapshot())))
    u, y = loop(1, rows=12000)
    feed(estimator, u[:200], y[:200])
    assert told(estimator) == [text]
    feed(estimator, u[200:], y[200:])
    assert not told(estimator)
