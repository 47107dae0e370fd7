"""Faults that users of online identification have met, each standing for its kind."""

import json
from dataclasses import asdict

import numpy as np
import pytest
from simulation import (
    LAG,
    LAG_TIME_CONSTANT,
    RINGING,
    codes,
    delayed,
    distance,
    event_types,
    feed,
    identify,
    levels,
    respond,
    signs,
)

from edgeid.estimators import Estimator, Options

NOISE = 0.02


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


def lag_record(rng, samples=1500):
    u = signs(rng, samples)
    return u, respond(LAG, u, rng, NOISE)


def test_e1_a_long_silence_of_zeros_and_then_the_plant(rng):
    estimator = identify(np.zeros(40_000), np.zeros(40_000))
    assert estimator.model is None
    assert codes(estimator) == ["input_still"]
    feed(estimator, *lag_record(rng))
    assert estimator.converged
    assert distance(estimator.model.paths[0], LAG) < 0.01


@pytest.mark.parametrize("method", ["auto", "rpem", "arx"])
def test_e2_the_time_constant_stays_while_the_input_is_still(rng, method):
    u = np.r_[signs(rng, 1500), np.ones(5000)]
    estimator = identify(u, respond(LAG, u, rng, NOISE), method=method, memory=500)
    assert estimator.converged
    assert estimator.model.paths[0].time_constants[0] == pytest.approx(LAG_TIME_CONSTANT, rel=0.05)
    assert 1490 < estimator.verified_sample < 1600


def test_e3_units_and_offsets_change_neither_model_nor_flags(rng):
    u, y = lag_record(rng)
    plain, scaled = Estimator(), Estimator()
    assert (feed(plain, u, y) == feed(scaled, 1e5 * u + 3e8, 1e-4 * y - 50)).all()
    first, second = plain.model.paths[0], scaled.model.paths[0]
    assert second.den == pytest.approx(first.den, rel=1e-6)
    assert second.gain == pytest.approx(1e-9 * first.gain, rel=1e-6)
    assert second.error_bound == pytest.approx(first.error_bound, rel=1e-3)


@pytest.mark.parametrize("options", [{}, {"order": 1}, {"method": "rpem", "order": 2}])
def test_e4_a_wrong_delay_is_named(rng, options):
    u = signs(rng, 1500)
    estimator = Estimator(options=Options(delay=0, **options))
    assert not feed(estimator, u, respond(delayed(LAG, 15), u, rng, NOISE)).any()
    (reason,) = estimator.reasons
    assert reason.code == "wrong_delay"
    assert "15 samples" in reason.text


def test_e5_too_low_an_order_does_not_converge(rng):
    u = signs(rng, 2000)
    estimator = Estimator(options=Options(order=1))
    assert not feed(estimator, u, respond(RINGING, u, rng, NOISE)).any()
    assert codes(estimator) == ["wrong_order"]


def test_e6_a_lasting_change_of_gain_is_a_change_and_not_outliers(rng):
    u = signs(rng, 3000)
    y = respond(LAG, u * np.repeat([1, 3], 1500), rng, NOISE)
    estimator = Estimator()
    flags = feed(estimator, u, y)
    assert flags[1499] and not flags[1510] and flags[-1]
    change = [event for event in estimator.take_events() if event.type == "change"]
    assert len(change) == 1 and change[0].sample < 1600
    assert "gain up" in change[0].text
    assert estimator.model.paths[0].gain == pytest.approx(6, rel=0.02)
    assert estimator.counts["wild"] < 10


@pytest.mark.parametrize("signal", [0, 1])
@pytest.mark.parametrize("start", [40, 1000])
def test_e7_readings_that_cannot_be_are_counted_and_do_no_harm(rng, signal, start):
    record = lag_record(rng)
    record[signal][start : start + 100 : 25] = np.nan, np.inf, 1e308, 1000
    estimator = Estimator()
    assert feed(estimator, *record)[600:].all()
    assert estimator.counts == {"missing": 1, "invalid": 2, "wild": 1}
    assert distance(estimator.model.paths[0], LAG) < 0.01
    assert set(event_types(estimator)) == {"converged"}


def test_e8_an_input_that_never_moves_claims_nothing_and_holds_nothing_back(rng):
    u, y = lag_record(rng)
    estimator = Estimator(["valve", "bypass"], ["flow"])
    feed(estimator, np.column_stack((u, 0 * u + 7)), y)
    moved, still = estimator.model.paths
    assert estimator.converged and moved.converged and not still.converged
    assert still.gain is None and still.error_bound is None
    assert [(r.code, "bypass" in r.text) for r in estimator.reasons] == [("input_still", True)]


def test_e8_inputs_that_move_alike_claim_no_gain(rng):
    u, y = lag_record(rng)
    estimator = Estimator(["valve", "bypass"], ["flow"])
    assert not feed(estimator, np.column_stack((u, 3 * u + 1)), y).any()
    assert [path.gain for path in estimator.model.paths] == [None, None]
    assert "valve and bypass move alike" in estimator.reasons[0].text


@pytest.mark.parametrize("pole", [-0.2, 0.0, 1.0, 1.02])
def test_e9_what_does_not_exist_is_null(rng, pole):
    setpoint, estimator, x, feedback = signs(rng, 3000, 25), Estimator(), 0.0, pole >= 1
    for target in setpoint:
        y = x + NOISE * rng.normal()
        u = target - feedback * y
        estimator.update(u, y)
        x = pole * x + 0.2 * u
    model = estimator.model
    json.dumps(asdict(model), allow_nan=False)
    (path,) = model.paths
    assert model.converged
    assert distance(path, ([0, 0.2], [1, -pole]), model.horizon) < model.error_bound + 0.01
    assert path.gain is None if feedback else path.gain == pytest.approx(0.2 / (1 - pole), rel=0.03)
    assert path.slope == (pytest.approx(0.2, rel=0.03) if pole == 1 else None)
    assert path.stable != feedback
    assert all(lag < 0.5 for lag in path.time_constants)
    assert ("period_too_long" in codes(estimator)) == (pole == 0)


def test_e10_saturation_widens_the_bound(rng):
    u = levels(rng, 2000)
    linear, saturated = (identify(u, respond(LAG, v, rng, NOISE)) for v in (u, u.clip(-0.8, 0.8)))
    assert saturated.model.error_bound > 0.15 > 0.02 > linear.model.error_bound
    assert "nonlinear" in codes(saturated)


def test_e10_an_actuator_that_is_off_drops_the_flag_and_keeps_the_model(rng):
    u = levels(rng, 6000)
    y = respond(LAG, u * np.repeat([1, 0, 0, 1], 1500), rng, NOISE)
    estimator = Estimator()
    flags = feed(estimator, u[:4500], y[:4500])
    assert flags[1499] and not flags[1530:].any()
    assert distance(estimator.model.paths[0], LAG) < 0.01
    assert "no_response" in codes(estimator)
    assert feed(estimator, u[4500:], y[4500:])[-1]
    assert distance(estimator.model.paths[0], LAG) < 0.02
