"""A short run of the benchmark's trials, on plants that its published seeds do not draw."""

import pytest
from trials import scenarios, scoring
from trials.subjects import edgeid, padasip

SEED = 100


@pytest.mark.parametrize("scenario", [scenarios.open_loop, scenarios.closed_loop, scenarios.dirty])
def test_claims_are_true_and_a_controller_tuned_from_them_is_stable(scenario):
    outcomes = scoring.play(edgeid, [scenario] * 5, SEED)
    assert sum(outcome.converged[-1] for outcome in outcomes) >= 4
    for figure in (scoring.honest, scoring.controllable, scoring.false_alarms):
        assert figure(outcomes).holds


def test_the_trials_can_tell_a_wrong_claim():
    assert not scoring.honest(scoring.play(padasip, [scenarios.open_loop] * 5, SEED)).holds
