from pathlib import Path

import pytest
from isolation import isolated  # noqa: F401

from edgeid.config import SettingsError, load
from edgeid.estimators import Prior

OVEN = '[channels.oven]\ninputs.u = "o/u"\noutputs.y = "o/y"\n'
EKF = '[estimator]\nmethod = "ekf"\norder = 1\n'


def prior(text, *overrides):
    Path("s.toml").write_text(OVEN + EKF + text)
    return load(Path("s.toml"), overrides).channels["oven"].estimator.prior


@pytest.mark.parametrize(
    ("text", "overrides"),
    [
        ("prior = { values = [15, 18], variance = [9, 4] }", []),
        ("[channels.oven.estimator.prior]\nvalues = [15, 18]\nvariance = [9, 4]", []),
        ("", ["estimator.prior={values=[15,18],variance=[9,4]}"]),
        ("prior = { values = [15, 18], variance = 1 }", ["estimator.prior.variance=[9,4]"]),
    ],
)
def test_a_prior_comes_from_the_file_or_the_command_line(text, overrides):
    assert prior(text, *overrides) == Prior((15, 18), (9, 4))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("prior = [15, 18]", "estimator.prior: must be a table"),
        ("prior = {}", "estimator.prior.values: is missing"),
        ("prior.values = [15, 18]", "estimator.prior.variance: is missing"),
        ("prior.varience = 1", "did you mean estimator.prior.variance?"),
        ("prior = { values = 15, variance = 9 }", "values must be a list of numbers"),
        ("prior = { values = [15, 'x'], variance = 9 }", "prior.values: must be a number"),
        ("prior = { values = [15, 18], variance = 0 }", "prior.variance: must be a number above 0"),
        ("prior = { values = [15, 18], variance = [1, 2, 3] }", "3 variances for 2 values"),
        ("prior = { values = [1, 2, 3], variance = 9 }", "3 values for 2 parameters"),
    ],
)
def test_a_mistake_in_a_prior_gets_one_clear_line(text, words):
    with pytest.raises(SettingsError) as caught:
        prior(text)
    assert words in str(caught.value) and "\n" not in str(caught.value)
