"""What another build makes of a snapshot, from `learnt` alone."""

import json
import math

import numpy as np
import pytest
import snapshot_cases as cases
from simulation import BENIGN, LAG, distance, feed, levels, respond

from edgeid.estimators import Estimator, Options
from edgeid.estimators.catalogue import METHODS
from edgeid.estimators.stored.envelope import sealed
from edgeid.estimators.stored.values import unpack


def upgraded(estimator):
    return Estimator.restore(cases.as_from_another_build(estimator.snapshot()))


def fits(learnt):
    return [output["adopted"] for output in learnt["outputs"].values()]


def assert_carries_over(estimator, u, y):
    twin = upgraded(estimator)
    then, now = estimator.snapshot()["learnt"], twin.snapshot()["learnt"]
    for section in ("setup", "progress", "checks", "data", "state", "recursion", "baseline"):
        assert now[section] == then[section], section
    assert (twin.x, twin.y_filtered, twin.model) == (
        estimator.x,
        estimator.y_filtered,
        estimator.model,
    )
    for k in range(estimator.sample + 1, estimator.sample + 4):
        for each in (estimator, twin):
            each.update(u[k], y[k])
        if fits(estimator.snapshot()["learnt"]) != fits(then):
            break  # A run has ended, which the twin had to start again.
        assert twin.y_filtered == pytest.approx(estimator.y_filtered, abs=0.05)
    return twin


@pytest.mark.parametrize("method", METHODS)
def test_each_method_keeps_its_parameters_and_state_and_goes_on(method):
    u, y = cases.method_record(method)
    twin = assert_carries_over(cases.method_run(method), u, y)
    feed(twin, u[twin.sample + 1 :], y[twin.sample + 1 :])
    assert distance(twin.model.paths[0], BENIGN) < 0.15


@pytest.mark.parametrize(
    "options",
    [
        {"method": "mils", "decomposed": True, "form": "observability", "observer": "closed"},
        {"method": "hierarchical", "observer": "subsystem-kalman", "feedthrough": True},
        {"method": "hierarchical", "form": "full"},
        {"method": "arx", "offset": False, "memory": 200, "drift_threshold": math.inf},
        {"method": "rpem", "delay": (0, 2)},
        {"method": "ekf", "passes": 2},
        {"method": "quasilinear"},
        {"method": "lsi"},
    ],
    ids=str,
)
def test_so_it_does_with_two_inputs_and_outputs_and_rarer_options(options):
    case = cases.Case(cases.two_by_two, cases.at(450), options)
    assert_carries_over(case.run(), *case.data())


@pytest.mark.parametrize("method", ["rpem", "arx", "gls", "rls", "hierarchical", "ekf"])
def test_an_endless_memory_keeps_what_has_left_the_window(method):
    rng = np.random.default_rng(0)
    u = levels(rng, 1700, 3)
    y = respond(LAG, u, rng, 0.03)
    estimator = Estimator(options=Options(method=method, order=1, delay=0, memory=math.inf))
    feed(estimator, u[:1600], y[:1600])
    estimator._supervisor.scales.finest.window.keep(150)
    twin = upgraded(estimator)
    for each in (estimator, twin):
        feed(each, u[1600:1620], y[1600:1620])
    assert twin.model.theta.sd == pytest.approx(estimator.model.theta.sd, rel=0.02)
    assert twin.model.theta.values == pytest.approx(estimator.model.theta.values, abs=0.005)


def without_tests(node):
    """Less what a restore makes anew: the monitors, and the searches under way."""
    if isinstance(node, list):
        return [without_tests(item) for item in node]
    if not isinstance(node, dict):
        return node
    anew = {"monitor", *(("run", "due_at", "searched_at") if node.get("run") else ())}
    return {key: without_tests(item) for key, item in node.items() if key not in anew}


def assert_holds(now, then):
    if isinstance(then, dict):
        for key, item in then.items():
            assert_holds(now[key], item)
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_holds(*pair)
    else:
        assert now == then


@pytest.mark.parametrize("name", cases.CASES)
def test_all_that_was_written_is_read(name):
    estimator = cases.CASES[name].run()
    then = without_tests(estimator.snapshot()["learnt"])
    assert_holds(upgraded(estimator).snapshot()["learnt"], then)


def has_law(learnt):
    return learnt["checks"]["control"]["controlled"]


def setpoint_moved(learnt):
    return learnt["data"]["setpoint_moved_at"] >= 0


STATES = {
    "set point": lambda learnt: has_law(learnt) and setpoint_moved(learnt),
    "controller": lambda learnt: has_law(learnt) and not setpoint_moved(learnt),
    "coarse": lambda learnt: learnt["scales"]["chosen"]["y"]["stride"] > 1,
    "long dead time": lambda learnt: learnt["outputs"]["y"]["longest_delay"] > 150,
    "by exception": lambda learnt: learnt["checks"]["deadbands"][0] > 0.1,
    "interpolated": lambda learnt: unpack(learnt["checks"]["reporting"]["habits"]).any(),
    "found feedthrough": lambda learnt: learnt["checks"]["reporting"]["feedthrough"],
    "tracking": lambda learnt: learnt["state"]["memories"] != ["inf"],
    "broken sensor": lambda learnt: learnt["progress"]["lacking"],
}


@pytest.mark.parametrize("name", STATES)
def test_what_was_found_out_about_the_signals_stays_at_work(name):
    case = cases.CASES[name]
    estimator = case.run()
    while estimator.studying:  # An upgrade begins a search again, so the twin's would end later.
        case.step(estimator)
    assert STATES[name](estimator.snapshot()["learnt"])
    twin = upgraded(estimator)
    for _ in range(20):
        for each in (estimator, twin):
            case.step(each)
        assert (twin.converged, twin.counts) == (estimator.converged, estimator.counts)
        assert twin.y_filtered == pytest.approx(estimator.y_filtered, abs=0.03)
        assert twin.x == pytest.approx(estimator.x, abs=0.03)
    then, now = estimator.snapshot()["learnt"], twin.snapshot()["learnt"]
    now["checks"]["due_sample"] = then["checks"]["due_sample"]  # A check may come a sample sooner.
    assert (now["checks"], now["data"]) == (then["checks"], then["data"])
    assert_holds(now["scales"], without_tests(then["scales"]))


def test_a_model_stays_published_while_the_rows_get_a_new_meaning():
    estimator = cases.CASES["feedthrough just found"].run()
    assert fits(estimator.snapshot()["learnt"]) == [None]
    assert estimator.model and upgraded(estimator).model == estimator.model


def test_the_longest_dead_times_and_horizons_are_admitted():
    learnt = cases.CASES["coarse"].run().snapshot()["learnt"]
    fit = learnt["scales"]["chosen"]["y"]["adopted"]
    for estimate in filter(None, (fit["free"], fit["chosen"])):
        estimate.update(delay=[35_000], horizon=400_000)
    learnt["baseline"]["responses"][0].update(
        delay=[35_000], horizon=400_000, given_horizon=400_000
    )
    twin = Estimator.restore({"format": 2, **sealed("learnt", learnt)})
    assert twin.model.horizon == 400_000 * twin.period and twin.model.state_space.delay == [35_000]


def test_a_run_that_was_under_way_starts_again():
    case = cases.CASES["first search"]
    twin, (u, y) = upgraded(case.run()), case.data()
    twin.update(u[twin.sample + 1], y[twin.sample + 1])
    assert twin.snapshot()["learnt"]["outputs"]["y"]["run"] == "full"


@pytest.mark.parametrize("after", [-100, 1, 3])
def test_a_change_around_the_upgrade_is_still_found(after):
    case = cases.Case(cases.stronger, cases.at(cases.CHANGE_AT + after))
    twin, (u, y) = upgraded(case.run()), case.data()
    for k in range(twin.sample + 1, cases.CHANGE_AT + 200):
        twin.update(u[k], y[k])
    assert "change" in [event.type for event in twin.take_events()]


def test_the_revision_rises_if_x_was_laid_out_otherwise():
    estimator = cases.CASES["watching"].run()
    learnt = estimator.snapshot()["learnt"]
    learnt["state"]["observers"][0]["delay"][0] += 1
    twin = Estimator.restore({"format": 2, **sealed("learnt", learnt)})
    assert twin.revision == twin.model.revision == estimator.revision + 1
    assert twin.converged and twin.model.paths == estimator.model.paths


def test_a_key_of_a_later_release_is_passed_over():
    estimator = cases.CASES["watching"].run()
    learnt = estimator.snapshot()["learnt"]
    learnt["later"] = learnt["data"]["later"] = 1
    assert Estimator.restore({"format": 2, **sealed("learnt", learnt)}).model == estimator.model


def test_an_input_and_an_output_may_share_a_name():
    estimator = Estimator(["flow"], ["flow"])
    u, y = cases.method_record("auto")
    feed(estimator, u[:200], y[:200])
    assert_carries_over(estimator, u, y)


def test_learnt_names_no_class():
    assert '"class"' not in json.dumps(cases.CASES["drifted"].run().snapshot()["learnt"])
