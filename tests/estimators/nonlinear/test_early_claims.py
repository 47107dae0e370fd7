"""The first claims about plants whose nonlinearity a linear fit can nearly mimic."""

import numpy as np
import pytest
from simulation import codes, event_types
from trials import nonlinear, scenarios
from trials.logs import process_plant
from trials.plants import FAMILIES, step_error

from edgeid.estimators import Estimator


def claims(kind, seed, samples=4000):
    """The error of each claim, every reason's code, and the estimator."""
    rng = np.random.default_rng(seed)
    log, estimator, errors, said = kind(process_plant(rng), rng), Estimator(), [], set()
    for k in range(samples):
        if log.setpoint is not None:
            estimator.setpoint(log.setpoint[k])
        estimator.update(log.u[k], log.y[k])
        if k % 20 == 0:
            said |= {*codes(estimator)}
            if estimator.converged:
                (path,) = estimator.model.paths
                errors.append(min(step_error(path.num, path.den, t) for t in log.right_at(k)))
    return errors, said, estimator


@pytest.mark.parametrize("seed", [104, 110, 128])
def test_backlash_that_passes_for_dead_time_earns_no_flag_past_the_tolerance(seed):
    errors, _, estimator = claims(nonlinear.backlash, seed, 7000)
    assert errors and max(errors) < 0.1
    assert "valve_sticks" in codes(estimator)


@pytest.mark.parametrize("seed", [114, 120, 123, 124])
def test_a_tank_is_no_sticking_valve_and_no_blend_of_two_levels(seed):
    errors, said, estimator = claims(nonlinear.tank, seed)
    assert errors and max(errors) < 0.2
    assert "valve_sticks" not in said
    assert not {"change", "drift"} & {*event_types(estimator)}


@pytest.mark.parametrize("seed", [206, 209, 215, 230, 237])
def test_a_large_move_or_two_do_not_show_that_a_valve_is_linear(seed):
    errors, *_ = claims(nonlinear.valve_wide, seed, 3000)
    assert errors and max(errors) < 0.2


def test_the_slope_beside_a_kink_is_not_taken_from_the_move_that_crossed_it():
    errors, *_ = claims(nonlinear.heat_and_cool, 228, 7000)
    assert errors and max(errors) < 0.1


@pytest.mark.parametrize("seed", [200, 211, 216, 251, 278])
def test_a_load_that_wanders_is_no_integrator_no_curve_and_no_friction(seed):
    rng = np.random.default_rng(seed)
    run, estimator = scenarios.quiet(FAMILIES[seed % len(FAMILIES)](rng), rng), Estimator()
    for k in range(scenarios.LEAD_IN, scenarios.LEAD_IN + 5000):
        estimator.update(run.u[k], run.y[k])
    (path,) = estimator.model.paths
    assert (path.gain, path.curve) == (pytest.approx(run.plant.gain, rel=0.1), None)
