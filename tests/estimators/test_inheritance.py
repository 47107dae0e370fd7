"""A baseline that passes to another estimator, and thresholds that change."""

import json
import math
from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter
from simulation import feed, levels

from edgeid.estimators import Estimator, OptionError, Options


def record(period, gain=2.0, lag=10.0, dead=6.0, seed=1):
    """A lag with dead time, sampled exactly."""
    rng, pole = np.random.default_rng(seed), math.exp(-period / lag)
    u = levels(rng, 700)
    y = lfilter([0] * (1 + round(dead / period)) + [gain * (1 - pole)], [1, -pole], u)
    return u, y + 0.03 * rng.normal(size=len(u))


@cache
def legacy():
    estimator = Estimator()
    feed(estimator, *record(1.0, seed=0))
    return json.dumps(estimator.baseline_snapshot())


def heir(period=1.0, snapshot=None, **options):
    estimator = Estimator(period=period, options=Options(**options))
    estimator.inherit_baseline(snapshot or json.loads(legacy()))
    return estimator


def alarms(estimator):
    return [event for event in estimator.take_events() if event.type.startswith("drift")]


HEIRS = [(0.5, {}), (1.5, {}), (6.0, {}), (1.0, {"feedthrough": True}), (1.0, {"order": 2})]


@pytest.mark.parametrize(("period", "options"), HEIRS)
def test_the_same_plant_raises_no_alarm(period, options):
    estimator = heir(period, **options)
    feed(estimator, *record(period))
    assert estimator.converged and not alarms(estimator)
    assert estimator.model.drift < 0.03
    assert (estimator.baseline.sample, estimator.baseline.period) == (-1, 1.0)


@pytest.mark.parametrize(("period", "options"), HEIRS)
def test_another_gain_is_drift_of_that_size(period, options):
    estimator = heir(period, **options)
    feed(estimator, *record(period, gain=2.8))
    (alarm,) = alarms(estimator)
    assert "gain up" in alarm.text
    assert estimator.model.drift == pytest.approx(0.4, abs=0.04)


@pytest.mark.parametrize(
    ("period", "plant", "moved"),
    [(2.0, {"lag": 20, "dead": 12}, "time constant up"), (0.5, {"dead": 12}, "dead time up")],
)
def test_times_are_compared_in_seconds(period, plant, moved):
    estimator = heir(period)
    feed(estimator, *record(period, **plant))
    (alarm,) = alarms(estimator)
    assert moved in alarm.text


def test_an_alarm_waits_for_a_trusted_model_and_then_clears():
    drifted = heir()
    feed(drifted, *record(1.0, gain=3))
    estimator, untrusted = heir(2.0, drifted.baseline_snapshot()), 0
    for u, y in zip(*record(2.0), strict=True):
        estimator.update(u, y)
        if estimator.converged:
            break
        if estimator.model:
            untrusted += 1
            assert estimator.drifted and estimator.model.drift is None
    assert untrusted and [event.type for event in alarms(estimator)] == ["drift_cleared"]


@pytest.mark.parametrize(("gain", "expected"), [(2.0, []), (3.0, ["drift"])])
def test_a_model_that_cannot_converge_neither_makes_nor_hides_drift(gain, expected):
    estimator = heir(order=1, delay=0)
    feed(estimator, *record(1.0, gain=gain))
    assert not estimator.converged
    assert [event.type for event in alarms(estimator)] == expected


def test_a_baseline_of_other_signals_is_refused():
    with pytest.raises(ValueError, match="other signals"):
        Estimator(inputs=2).inherit_baseline(json.loads(legacy()))
    with pytest.raises(ValueError, match="not of a baseline"):
        Estimator().inherit_baseline(Estimator().snapshot())


def test_thresholds_that_are_set_are_as_if_given_at_the_start():
    estimator = Estimator()
    estimator.set_thresholds(0.03, 0.4)
    given = Estimator(options=Options(tolerance=0.03, drift_threshold=0.4))
    for each in (estimator, given):
        feed(each, *record(1.0))
    assert estimator.snapshot() == given.snapshot()
    with pytest.raises(OptionError, match="tolerance"):
        estimator.set_thresholds(-1, 0.4)
