from dataclasses import replace

import pytest
from records import experiment, validated, window_of

from edgeid.estimators.supervision.adoption import pace
from edgeid.estimators.supervision.schedule import Schedule

TOLERANCE = 0.1


@pytest.fixture(scope="module")
def good():
    return replace(validated(*experiment(0)), misfit=0.0, nonlinear=0.0, tracking_error=0.0)


def after(samples):
    """Just after a run and a search."""
    schedule = Schedule(window_of(*experiment(0, samples=samples)), TOLERANCE)
    schedule.run_at = schedule.searched_at = schedule.window.fresh
    return schedule


def wait(fit, watched, samples=2000):
    schedule = after(samples)
    schedule.plan(fit, watched)
    return schedule.due - schedule.run_at


def test_a_fit_near_the_flag_is_tried_again_soonest_and_one_that_holds_last(good):
    near, middling, far = (wait(replace(good, random_error=e), False) for e in (0.12, 0.3, 2))
    assert near < middling < far <= wait(good, True) < wait(good, True, samples=2900)


def test_runs_on_a_hopeless_record_thin_out_as_the_window_grows():
    assert wait(None, False, samples=2000) == pytest.approx(4 * wait(None, False, 500), rel=0.02)


def test_a_plant_that_moves_shortens_the_window(good):
    schedule = after(2000)
    schedule.plan(replace(good, tracking_error=0.2), True)
    assert 3 * good.rows_needed <= schedule.window.count < 1600


def test_a_fit_that_holds_is_not_searched_again_unless_asked(good):
    schedule = after(2000)
    assert [schedule.depth(good, True), schedule.depth(None, False)] == ["refit", "full"]
    schedule.search_now()
    assert schedule.due == schedule.window.fresh
    assert [schedule.depth(good, True), schedule.depth(good, True)] == ["full", "refit"]


def searches(fit, watched=False, samples=2600):
    """The rows at which a search is made, if every run gives this fit."""
    u, y = experiment(0, samples=samples)
    schedule, rows = Schedule(window_of(u[:40], y[:40]), TOLERANCE), []
    while (count := schedule.due) < samples:
        schedule.window, schedule.run_at = window_of(u[:count], y[:count]), count
        if schedule.depth(fit, watched) != "refit":
            rows.append(count)
            schedule.ran("full", fit, fit)
        schedule.plan(fit, watched)
    return rows


def test_searches_that_find_the_same_again_become_rare(good):
    assert len(searches(replace(good, random_error=0.3))) <= 4
    assert len(searches(replace(good, random_error=float("inf"), fed_back=(0,)))) <= 3


def test_misfit_that_alone_holds_the_flag_back_is_evidence_for_a_search(good):
    noisy, misfitting = replace(good, random_error=0.2), replace(good, misfit=0.2)
    assert len(searches(misfitting)) > len(searches(noisy))


def test_a_trend_is_remembered_in_a_short_window_and_fades_in_a_growing_one():
    fit = validated(*experiment(0))
    old = replace(fit, pace=1e-4)
    assert pace(fit, old) == pytest.approx(0.9e-4)
    longer = replace(fit, rows=2 * fit.rows)
    assert pace(longer, old) * longer.rows < old.pace * old.rows


def test_more_rows_that_leave_a_far_wider_bound_call_for_a_search(good):
    schedule, longer = after(2000), replace(good, rows=2 * good.rows)
    assert schedule.outgrown(good, replace(longer, random_error=0.3))
    assert not schedule.outgrown(good, longer)
    assert not schedule.outgrown(longer, replace(good, random_error=0.3))
