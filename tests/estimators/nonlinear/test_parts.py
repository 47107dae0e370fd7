"""The small parts of a nonlinear model, each against an answer worked out by hand."""

import math

import numpy as np
import pytest
from nonlinear_plants import loose, sticky
from records import experiment, lag_fit, record_of
from simulation import LAG, respond

from edgeid.estimators.data.retention import least_needed
from edgeid.estimators.models.coverage import Coverage
from edgeid.estimators.models.nonlinearity import CELLS, POINTS, Actuator, Curve, Nonlinearity
from edgeid.estimators.models.running_nonlinearity import RunningNonlinearity
from edgeid.estimators.numerics.delay_lines import DelayLines
from edgeid.estimators.validation.simulation import simulated, unexplained_share

SQUARE = Curve(0.0, 32.0, np.arange(float(POINTS)) ** 2)


def test_a_curve_is_straight_between_its_points_and_beyond_its_ends():
    values = SQUARE(np.array([3.0, 3.5, -2.0, 34.0, math.nan]))
    assert values == pytest.approx([9, 12.5, -2, 1024 + 2 * 63, math.nan], nan_ok=True)


def test_the_line_through_a_square_has_its_slope_and_misfits_more_over_a_wider_swing():
    (slope, narrow), (wide_slope, wide) = (np.array(SQUARE.lines(far))[:, 16] for far in (4, 8))
    assert (slope, wide_slope) == pytest.approx((32, 32))
    assert wide == pytest.approx(2 * narrow)


@pytest.mark.parametrize(("band", "slip", "actual"), [(0.5, 0.0, loose), (1.0, 1.0, sticky)])
def test_an_actuator_loses_the_motion_that_it_calls_its_backlash(band, slip, actual):
    u, actuator = np.random.default_rng(0).normal(0, 0.3, 500).cumsum(), Actuator(None, band, slip)
    assert actuator.backlash == 1.0
    assert actuator.position(u) == pytest.approx(actual(u, 1.0))


def test_the_terms_are_the_same_sample_by_sample_as_over_a_record():
    rng = np.random.default_rng(1)
    u, y = rng.uniform(-5, 40, (200, 2)), rng.uniform(-5, 40, 200)
    valve = Actuator(SQUARE, 3.0, 0.4)
    terms = Nonlinearity((valve, Actuator()), SQUARE, friction=-2.0, creep=4.0, through=1)
    running, lines = RunningNonlinearity(terms), DelayLines(np.zeros(2), np.ones(2), 4)
    driven = []
    for inputs, last in zip(u, y, strict=True):
        running.push(lines, inputs, last)
        driven.append([lines.at(0, 0), lines.at(1, 0)])
    wanted = [valve.effect(valve.position(u[:, 0])), u[:, 1] + terms.fed_back(y)]
    assert np.transpose(driven) == pytest.approx(np.array(wanted))


def test_a_level_is_known_where_it_was_visited_and_a_margin_beyond():
    visited, errors = np.ones((1, CELLS + 1)), np.full((1, CELLS + 1), 0.04)
    visited[0, 8] = 0.0
    seen = Coverage(np.zeros(2), np.full(2, 16.0), errors, errors, visited, errors, margin=0.1)
    found = [seen.error(0, (level, 5.0)) for level in (3.0, 8.0, 17.0, 18.0, -2.0)]
    assert found == [0.04, math.inf, 0.04, math.inf, math.inf]
    assert seen.error(0, (8.0, 5.0), in_passing=True) == 0.04


def test_the_plant_has_moved_only_if_its_output_has_left_the_range_too():
    seen = Coverage(np.zeros(2), np.full(2, 10.0))
    assert seen.has_moved((12.0, 14.0))
    assert not seen.has_moved((12.0, 5.0))  # Wear, under a controller.
    assert not seen.has_moved((5.0, 14.0))  # A load.


def test_a_full_window_gives_up_the_oldest_rows_of_its_most_crowded_level():
    inputs = np.repeat([20.0, 80.0, 50.0], [200, 700, 100])[None]
    assert least_needed(inputs, 100) == 200
    assert least_needed(np.full((1, 1000), 20.0), 100) == 0


def test_a_simulation_explains_all_of_its_own_plant_and_less_of_another():
    u = experiment(0)[0]
    record = record_of(u, respond(LAG, u - u[0]))
    shares = [
        unexplained_share(record, simulated(record, lag_fit(gain).transfer(1))) for gain in (2, 1)
    ]
    assert shares == pytest.approx([0.0, 0.25], abs=0.01)


def test_a_level_that_the_output_only_left_is_not_one_that_a_fit_knows():
    usual = np.linspace(20.0, 30.0, CELLS + 1)[None]
    seen = Coverage(np.array([55.0, 8.0]), np.array([75.0, 30.0]), outputs=usual)
    assert seen.only_passed((31.0, 8.0)) and not seen.has_moved((31.0, 8.0))
    assert not seen.only_passed((31.0, 25.0))  # Wear moves the input alone.


def test_the_recovery_is_linearised_over_the_usual_swing_of_the_output():
    narrow, wide = (Nonlinearity((Actuator(),), SQUARE, swing=swing) for swing in (0.0, 32.0))
    assert (narrow.recovery_slope(4.0), wide.recovery_slope(4.0)) == pytest.approx((8, 32))
