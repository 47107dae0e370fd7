"""Inputs that are read slowly, and steps of a load in a loop."""

from functools import partial

import numpy as np
import pytest
from records import lag_fit, record_of, result_of
from scipy.ndimage import gaussian_filter1d
from simulation import LAG, distance, event_types, levels, respond

from edgeid.estimators import Estimator
from edgeid.estimators.data.slow_inputs import joined, may_be_slow
from edgeid.estimators.data.terms import NO_TERMS
from edgeid.estimators.models.polynomial import Fit, Structure
from edgeid.estimators.pem.fitting import refine
from edgeid.estimators.validation.load_steps import without_load_steps
from edgeid.estimators.validation.terms import needed_terms

HORIZON = 38  # Of `LAG`.


def weather(rng):
    """As it is, and as it is read in every tenth row."""
    true = 10 * gaussian_filter1d(rng.normal(size=1500), 20)
    return true, np.repeat(true[::10], 10)


def test_only_a_smooth_staircase_may_be_a_slow_input():
    rng = np.random.default_rng(0)
    true, read = weather(rng)
    assert may_be_slow(read)
    assert not any(map(may_be_slow, (true, levels(rng, 1500), np.ones(1500), read[:100])))


def test_the_readings_of_a_ramp_are_joined_to_its_mean_over_each_row():
    ramp = np.arange(100.0)
    assert joined(np.repeat(ramp[::5], 5))[5:95] == pytest.approx(ramp[5:95] + 0.5)


@pytest.mark.parametrize("moves_on", [True, False])
def test_a_fit_tells_a_slow_reading_from_an_actuator_that_is_set_as_rarely(moves_on):
    rng = np.random.default_rng(1)
    true, read = weather(rng)
    record = record_of(read, respond(LAG, true if moves_on else read, rng, 0.02))
    fitter = partial(refine, iterations=10)
    fit = result_of(fitter(record, lag_fit()))
    assert (
        result_of(needed_terms(record, fit, NO_TERMS, 0.0, fitter)).slow_inputs == (0,) * moves_on
    )


def loop(setpoint, load, rng):
    """`LAG` under PI control, with a load at its input."""
    rows, x, integral = [], 0.0, 0.0
    for r, d in zip(setpoint, load, strict=True):
        y = x + 0.02 * rng.normal()
        integral += 0.07 * (r - y)
        rows.append((0.7 * (r - y) + integral, y))
        x = 0.9 * x + 0.2 * (rows[-1][0] + d)
    return np.array(rows).T


@pytest.mark.parametrize("size", [0.0, 1.0])
def test_the_record_is_cut_at_each_step_of_the_load_and_nowhere_else(size):
    rng, rows = np.random.default_rng(2), np.arange(2000)
    u, y = loop(10 + levels(rng, 2000, 200), size * ((rows >= 700) & (rows < 1500)), rng)
    record = record_of(u, y)
    start = Fit(
        Structure(1, (1,), (0,), nc=2, nd=2), np.array([-0.9, 0.2, -1.2, 0.4, -1.89, 0.891])
    )
    cut = without_load_steps(record, result_of(refine(record, start, 10)), HORIZON)
    assert [start for start, _ in cut.stretches[1:]] == pytest.approx(
        [700, 1500] * int(size), abs=8
    )


def test_steps_of_the_load_in_a_loop_neither_bias_the_model_nor_raise_an_alarm():
    rng = np.random.default_rng(3)
    setpoint = 10 + levels(rng, 5000, 170)
    u, y = loop(setpoint, 0.5 * levels(rng, 5000, 410), rng)
    estimator, flags = Estimator(), []
    for k in range(200, 5000):
        estimator.setpoint(setpoint[k])
        estimator.update(u[k], y[k])
        flags.append(estimator.converged)
    (path,) = estimator.model.paths
    # It is down from a step of the load to the next of the set point.
    assert flags.index(True) < 1000 and np.mean(flags[flags.index(True) :]) > 0.6
    assert distance(path, LAG) < 0.02
    assert (path.curve, path.backlash) == (None, None)
    assert not {"change", "drift"} & {*event_types(estimator)}
