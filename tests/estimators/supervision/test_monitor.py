import numpy as np
import pytest
from records import NOISE, experiment, validated
from scipy import signal
from simulation import LAG, respond

from edgeid.estimators.supervision.monitor import InnovationMonitor

ARMED, CHANGE, SAMPLES = 1000, 1500, 2500


@pytest.fixture(scope="module")
def trusted():
    return validated(*experiment(1000))


def watch(trusted, u, y, floor=0.1):
    """The sample of the alarm or None, the outliers before it, and the monitor."""
    monitor, outliers = InnovationMonitor(trusted, np.zeros(1), True, floor), []
    monitor.hold_off(trusted.horizon)
    for k in range(1, len(y)):
        if k == ARMED:
            monitor.arm(trusted.bound, 1.5)
        if monitor.take(u[k - 1 : k], y[k]):
            outliers.append(k)
        if monitor.tripped:
            return k, outliers, monitor
    return None, outliers, monitor


def changed_gain(seed, factor, noise=NOISE):
    u, y = experiment(seed, samples=SAMPLES, noise=noise)
    return u, y + respond(LAG, (factor - 1) * u * (np.arange(SAMPLES) >= CHANGE))


def test_an_unchanged_plant_raises_no_false_alarm_in_100_000_samples(trusted):
    for seed in range(10):
        assert watch(trusted, *experiment(seed, samples=ARMED + 10_000))[:2] == (None, [])


def test_the_variance_chart_is_a_geometric_moving_average_of_the_squared_errors():
    trusted, (u, y) = validated(*experiment(1000)), experiment(0, samples=300)
    monitor = InnovationMonitor(trusted, np.zeros(1), False, 0.1)
    monitor.replay(u[:-1, None].copy(), y[1:], 0, 299)
    f, b = trusted.best.fit.theta
    errors = (y - signal.lfilter([0, b], [1, f], u))[1:]
    assert monitor.size == pytest.approx(signal.lfilter([1 / 30], [1, -29 / 30], errors**2)[-1])


@pytest.mark.parametrize("factor", [0.7, 1.3])
def test_a_change_of_gain_is_found_soon(trusted, factor):
    for seed in range(5):
        assert CHANGE < watch(trusted, *changed_gain(seed, factor))[0] < CHANGE + 100


def test_the_score_finds_a_change_that_is_too_small_for_the_variance_chart():
    trusted = validated(*experiment(1000, samples=3000, noise=0.6))
    for seed in range(5):
        alarm, _, monitor = watch(trusted, *changed_gain(seed, 1.3, noise=0.6))
        assert alarm > CHANGE and monitor.size < monitor.size_limit


def test_a_change_far_below_the_floor_asks_for_a_fit_and_is_no_alarm(trusted):
    alarm, _, monitor = watch(trusted, *changed_gain(0, 1.025))
    assert alarm is None and monitor.refit_wanted


@pytest.mark.parametrize(("run", "alarm"), [(2, None), (3, CHANGE + 2)])
def test_two_outliers_are_passed_over_and_a_third_is_an_alarm(trusted, run, alarm):
    u, y = experiment(0, samples=SAMPLES)
    y[CHANGE : CHANGE + run] += 10
    assert watch(trusted, u, y)[:2] == (alarm, [CHANGE, CHANGE + 1])


def test_a_load_that_creeps_is_followed_as_well_from_rare_readings(trusted):
    u, y = experiment(0, samples=6000)
    y += 5e-4 * np.maximum(np.arange(6000) - ARMED, 0)
    rare = np.where(np.arange(6000) % 20, np.nan, y)
    assert (watch(trusted, u, y)[0], watch(trusted, u, rare)[0]) == (None, None)
