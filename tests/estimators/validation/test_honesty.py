"""Records from which the plant can be learnt, and records from which it only seems so."""

import numpy as np
import pytest
from scipy.signal import lfilter
from simulation import LAG, RINGING, SLOW, codes, delayed, distance, feed, identify, levels, respond
from trials import routine
from trials.logs import process_plant
from trials.plants import step_error

from edgeid.estimators import Estimator, Options


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def under_pi(plant, gains, setpoint, disturbance):
    """The input and output of a loop with u(k) = (kp + ki / (1 - 1/z)) (r - y)."""
    num, den = plant
    law, opened = np.array([sum(gains), -gains[0]]), np.convolve(den, [1, -1])
    closed = np.polynomial.polynomial.polyadd(opened, np.convolve(num, law))
    error = setpoint - disturbance
    u, y = (respond((np.convolve(part, law), closed), error) for part in (den, num))
    return u, y + disturbance


def coloured(rng, samples, size, pole):
    return respond(([size * np.sqrt(1 - pole**2)], [1, -pole]), rng.normal(size=samples))


def assert_learnt(estimator, plant, within):
    model = estimator.model
    assert model.converged
    assert distance(model.paths[0], plant, model.horizon) < within


@pytest.mark.parametrize(
    ("plant", "hold"),
    [
        (delayed(SLOW, 55), 40),
        (([0, 1e-4, 4e-4, 1e-4], np.poly([0.9, 0.85, 0.8, 0.8, 0.7])), 30),
        (([0, 0.1, 0.3, 0.1], np.convolve(RINGING[1], [1, -0.9, 0.9])), 3),
        (([0, -0.3, 0.4], [1, -0.9]), 10),
        (([0, 0.7], [1, -np.exp(-1)]), 2),
    ],
    ids=["long delay", "five lags", "two resonances", "inverse response", "one sample"],
)
def test_the_structure_is_found(rng, plant, hold):
    u = levels(rng, 2500, hold)
    y = respond(plant, u)
    assert_learnt(identify(u, y + coloured(rng, 2500, 0.05 * y.std(), 0.7)), plant, 0.03)


def test_a_time_constant_of_a_thousand_samples(rng):
    plant = ([0, 0, 0.001], [1, -0.999])
    u = levels(rng, 12_000, 700)
    estimator = identify(u, respond(plant, u, rng, 0.03))
    assert_learnt(estimator, plant, 0.02)
    assert estimator.model.paths[0].time_constants[0] == pytest.approx(1000, rel=0.03)


def test_noise_free_data_converges(rng):
    u = levels(rng, 600, 20)
    assert_learnt(identify(u, respond(delayed(SLOW, 3), u)), delayed(SLOW, 3), 1e-3)


def test_feedback_and_a_slow_disturbance_do_not_bias_the_model(rng):
    plant = delayed(LAG, 3)
    u, y = under_pi(plant, (0.5, 0.05), levels(rng, 3000, 30), coloured(rng, 3000, 0.2, 0.95))
    assert_learnt(identify(u, y), plant, 0.06)


def test_a_tank_that_fills_has_a_slope(rng):
    u = levels(rng, 1500, 20)
    estimator = identify(u, respond(([0, 0, 0.05], [1, -1]), u + 0.1, rng, 0.1), period=2.0)
    (path,) = estimator.model.paths
    assert estimator.converged and path.gain is None and not path.stable
    assert path.slope == pytest.approx(0.025, rel=0.02)


def test_a_motors_position_has_a_slope_and_a_lag(rng):
    plant = ([0, 0.005, 0.0048], np.poly([1, 0.9]))
    u, y = under_pi(plant, (0.5, 0.001), levels(rng, 2000, 50), 0.02 * rng.normal(size=2000))
    estimator = identify(u, y)
    assert_learnt(estimator, plant, 0.02)
    assert estimator.model.paths[0].time_constants[0] == pytest.approx(9.49, rel=0.05)
    assert estimator.y_filtered[0] == pytest.approx(y[-1], abs=0.1)


@pytest.mark.parametrize("options", [{}, {"order": 2}, {"method": "rpem", "order": 2, "delay": 1}])
def test_an_unstable_plant_under_control(rng, options):
    plant = ([0, 0, 0.05, 0.04], np.poly([1.03, 0.6]))
    u, y = under_pi(plant, (0.6, 0.005), levels(rng, 2000, 30), 0.03 * rng.normal(size=2000))
    estimator = identify(u, y, **options)
    assert_learnt(estimator, plant, 0.04)
    assert not estimator.model.paths[0].stable


def test_a_daily_swing_of_the_load_is_not_taken_for_the_plant(rng):
    u, k = levels(rng, 4000, 30), np.arange(4000)
    estimator = identify(u, respond(SLOW, u, rng, 0.05) + 2 * np.sin(k / 230))
    (path,) = estimator.model.paths
    assert path.gain == pytest.approx(1, rel=0.05) and not path.resonances


def test_a_mildly_bent_plant_converges_with_a_wider_bound(rng):
    u = rng.uniform(0.7, 1.3, 100).repeat(25)
    straight, bent = (identify(u, respond(LAG, v, rng, 0.005)) for v in (u, 2 * np.sqrt(u)))
    assert bent.converged and bent.model.error_bound > 5 * straight.model.error_bound


def test_lost_inputs_do_not_bias_the_gain(rng):
    u = rng.normal(size=3000)
    y = respond(LAG, u, rng, 0.02)
    u[rng.random(3000) < 0.3] = np.nan
    (path,) = identify(u, y).model.paths
    assert path.gain == pytest.approx(2, abs=3 * path.gain_sd) and path.gain_sd < 0.2


K = np.arange(2500)
TRAPS = {
    "input_still": lambda rng: (0 * K, rng.normal(size=2500)),
    "sensor_stuck": lambda rng: (levels(rng, 2500), 0 * K + 21.5),
    "no_response": lambda rng: (levels(rng, 2500), coloured(rng, 2500, 1, 0.995)),
    "input_too_regular": lambda rng: (
        np.sin(K / 9 + 50),
        respond(SLOW, np.sin(np.arange(-450, 2500) / 9 + 50), rng, 0.001)[450:],
    ),
    "set_point_still": lambda rng: under_pi(LAG, (1, 0.1), 0 * K, coloured(rng, 2500, 0.2, 0.95)),
}


@pytest.mark.parametrize("code", TRAPS)
def test_a_record_that_cannot_tell_never_gets_the_flag_and_says_why(rng, code):
    estimator = Estimator()
    assert not feed(estimator, *TRAPS[code](rng)).any()
    assert code in codes(estimator)


def test_a_step_test_needs_to_be_known_to_start_at_rest(rng):
    u = np.r_[0, np.ones(300)]
    y = respond(LAG, u, rng, 0.01)
    assert codes(identify(u, y)) == ["step_at_start"]
    assert identify(u, y, starts_at_rest=True).model.paths[0].gain == pytest.approx(2, rel=0.02)


def test_a_biased_method_that_has_stopped_moving_gets_no_flag(rng):
    u = levels(rng, 3000, 15)
    estimator = Estimator(options=Options(method="arx", order=2, delay=0))
    assert not feed(estimator, u, respond(SLOW, u, rng, 0.15)).any()
    assert codes(estimator) == ["method_off"]
    error = distance(estimator.model.paths[0], SLOW, estimator.model.horizon)
    assert 0.1 < error <= estimator.model.error_bound < error + 0.05


def test_a_dead_sensor_does_not_hold_back_the_other_outputs_path(rng):
    u = levels(rng, 1000)
    model = identify(u, np.column_stack((0 * u, respond(LAG, u, rng, 0.05)))).model
    assert not model.converged
    assert [path.converged for path in model.paths] == [False, True]


def test_nothing_that_is_published_depends_on_later_data_or_on_being_read(rng):
    u = levels(rng, 900)
    y = respond(LAG, u, rng, 0.1)
    curious = Estimator(options=Options(method="rpem"))
    for row in zip(u, y, strict=True):
        curious.update(*row)
        assert curious.model is None or curious.model.revision == curious.revision
    assert curious.model == identify(u, y, method="rpem").model


def test_a_square_wave_cannot_tell_a_dead_time_from_its_alias(rng):
    u, plant = (-1.0) ** (np.arange(1500) // 20), delayed(LAG, 25)
    y = respond(plant, u, rng, 0.05)
    estimator = Estimator()
    assert not feed(estimator, u, y).any()
    assert "repeats itself every 20 samples" in estimator.reasons[0].text
    assert_learnt(identify(u, y, delay=25), plant, 0.02)
    assert_learnt(identify(np.r_[np.zeros(100), u], np.r_[np.zeros(100), y]), plant, 0.02)


@pytest.mark.parametrize(("lost", "shift"), [(24, 0), (24, 7), (0, 0)])
@pytest.mark.parametrize(("half", "delay"), [(10, 13), (20, 45)])
def test_lost_readings_of_a_square_wave_tell_no_more(rng, half, delay, lost, shift):
    """Either one gap, across which the wave may shift, or a tenth of the inputs."""
    sample = np.arange(2000)
    u = (-1.0) ** ((sample + shift * (sample > 1010)) // half)
    y = respond(delayed(LAG, delay), u, rng, 0.05)
    u[1000 : 1000 + lost] = y[1000 : 1000 + lost] = np.nan
    u[rng.random(2000) < (0 if lost else 0.1)] = np.nan
    estimator = Estimator()
    assert not feed(estimator, u, y).any()
    assert "input_too_regular" in codes(estimator)


@pytest.mark.parametrize("tenths", [30, 35, 38])
@pytest.mark.parametrize("lags", [(12,), (12, 4), (np.inf,)])
def test_the_range_of_dead_times_reaches_past_one_that_ends_between_samples(rng, lags, tenths):
    """The plant is simulated at ten times the rate. An infinite lag is an integrator."""
    u = levels(rng, 2000)
    fine = np.r_[np.zeros(tenths), u.repeat(10)]
    for lag in lags:
        pole = np.exp(-0.1 / lag)
        fine = lfilter([(1 - pole) / 2 or 0.005] * 2, [1, -pole], fine)
    y = np.r_[0, fine][:20_000:10]
    estimator = identify(u, y + 0.002 * rng.normal(size=2000))
    shortest, longest = estimator.model.paths[0].dead_time_range
    assert estimator.converged and shortest >= 2 and longest == np.ceil(tenths / 10)


def test_a_dead_time_past_the_limit_is_named(rng):
    u = levels(rng, 2500, 30)
    estimator = identify(u, respond(delayed(LAG, 75), u, rng, 0.05))
    assert not estimator.converged and "max_delay" in estimator.reasons[0].text


def test_feedback_through_one_output_counts_for_the_others(rng):
    load = coloured(rng, 3000, 0.3, 0.95)
    u, held = under_pi(LAG, (1, 0.1), np.zeros(3000), load)
    other = respond(([0, 0.1], [1, -0.9]), u, rng, 0.01) + respond(([0, 0.3], [1, -0.7]), load)
    model = identify(u, np.column_stack((held, other))).model
    assert not any(path.converged for path in model.paths)


def test_each_path_has_its_own_modes(rng):
    u = np.column_stack((levels(rng, 2000, 15), levels(rng, 2000, 22)))
    y = respond(LAG, u[:, 0], rng, 0.05) + respond(([0, 0.02], [1, -1]), u[:, 1])
    lag, tank = identify(u, y).model.paths
    assert (lag.gain, lag.slope) == (pytest.approx(2, rel=0.03), None)
    assert (tank.gain, tank.slope) == (None, pytest.approx(0.02, rel=0.03))
    assert lag.time_constants == [pytest.approx(9.49, rel=0.05)] and not tank.time_constants


def test_a_memory_too_short_for_the_plant_is_named(rng):
    u = levels(rng, 1000, 20)
    estimator = identify(u, respond(SLOW, u, rng, 0.001), memory=150)
    assert not estimator.converged and "estimator.memory" in estimator.reasons[0].text


def test_inputs_that_move_alike_are_no_less_so_for_lost_readings(rng):
    u = levels(rng, 1500)
    both = np.where(rng.random((1500, 2)) < 0.15, np.nan, np.c_[u, 0.5 * u])
    estimator = Estimator(inputs=2)
    assert not feed(estimator, both, respond(LAG, u, rng, 0.05)).any()
    assert "inputs_alike" in codes(estimator)


@pytest.mark.parametrize(
    ("rest", "at_rest", "flag"), [(150, False, False), (150, True, True), (500, False, True)]
)
def test_one_step_earns_the_flag_only_if_no_earlier_one_can_be_answered(rng, rest, at_rest, flag):
    u = np.repeat([0.0, 1.0], [rest, 300])
    estimator = Estimator(options=Options(starts_at_rest=at_rest))
    feed(estimator, u, respond(LAG, u, rng, 0.01))
    estimator.finish()
    assert estimator.converged == flag
    assert distance(estimator.model.paths[0], LAG) < 0.05
    assert flag or any("starts_at_rest" in reason.text for reason in estimator.reasons)


@pytest.mark.parametrize("seed", [200, 201, 203])
def test_a_thermostats_first_guess_is_the_plant_and_not_the_controller(seed):
    rng, estimator = np.random.default_rng(seed), Estimator()
    log = routine.on_off(process_plant(rng), rng)
    feed(estimator, log.u[:3500], log.y[:3500])
    (path,) = estimator.model.paths
    assert step_error(path.num, path.den, log.plant.step) < 0.3
