import re

import numpy as np
import pytest

from edgeid.estimators.numerics.square_root_ls import SquareRootLS


def add(factor, regressors, targets):
    for row in np.column_stack((regressors, targets)):
        np.asarray(factor.row)[:] = row
        factor.add()
    factor.solve()
    return np.array(factor.solution)


def test_it_equals_batch_least_squares_for_every_output():
    rng = np.random.default_rng(0)
    X, Y = rng.normal(size=(50, 4)), rng.normal(size=(50, 3))
    factor = SquareRootLS(4, 3)
    expected, costs, *_ = np.linalg.lstsq(X, Y)
    np.testing.assert_allclose(add(factor, X, Y), expected.T, atol=1e-13)
    np.testing.assert_allclose(factor.cost, costs)
    np.testing.assert_allclose(factor.inverse() @ factor.inverse().T, np.linalg.inv(X.T @ X))


@pytest.mark.parametrize(("name", "digits"), [("longley", 10), ("filip", 6.5)])
def test_it_gets_the_certified_digits_of_nists_regressions(shared_data, name, digits):
    text = (shared_data / f"nist_{name}.dat").read_text()
    certified = np.array(re.findall(r"^\s+B\d+\s+(\S+)\s+\S+\s*$", text, re.MULTILINE), float)
    y, *x = np.loadtxt(text.splitlines()[60:]).T
    X = np.column_stack((y**0, *x)) if len(x) > 1 else np.vander(x[0], 11, increasing=True)
    np.testing.assert_allclose(
        add(SquareRootLS(len(certified)), X, y)[0], certified, rtol=10**-digits
    )


def test_removing_equations_leaves_the_solution_of_the_rest():
    rng = np.random.default_rng(1)
    X, y = rng.normal(size=(60, 3)), rng.normal(size=60)
    factor = SquareRootLS(3)
    add(factor, X, y)
    for row in np.column_stack((X, y))[:20]:
        np.asarray(factor.row)[:] = row
        assert factor.remove()
    factor.solve()
    expected, cost, *_ = np.linalg.lstsq(X[20:], y[20:])
    np.testing.assert_allclose(np.asarray(factor.solution)[0], expected)
    np.testing.assert_allclose(factor.cost, cost)


def test_forgetting_equals_weighted_least_squares():
    rng = np.random.default_rng(2)
    X, y, keep = rng.normal(size=(200, 2)), rng.normal(size=200), 0.97
    factor, theta = SquareRootLS(2, 1, 1e-9), np.zeros(2)
    for phi, target in zip(X, y, strict=True):
        factor.forget(keep)
        np.asarray(factor.row)[:] = (*phi, target - phi @ theta)
        factor.add()
        factor.step()
        theta += np.asarray(factor.solution)[0]
    weights = np.sqrt(keep ** np.arange(199, -1, -1))
    np.testing.assert_allclose(theta, np.linalg.lstsq(X * weights[:, None], y * weights)[0], 1e-5)


def test_forgetting_cannot_wind_the_covariance_up():
    factor = SquareRootLS(2, 1, 1.0)
    for _ in range(20_000):
        factor.forget(0.9)
        np.asarray(factor.row)[:] = (1.0, 0.0, 0.0)
        factor.add()
    assert (factor.inverse() ** 2).sum() < 2e6


def test_releasing_the_first_unknown_gives_it_a_second_value():
    rng = np.random.default_rng(3)
    x, later = rng.normal(size=40), np.arange(40) >= 20
    y = 2 * x + 5 * later + rng.normal(size=40)
    X = np.column_stack((x**0, x))
    factor = SquareRootLS(2)
    add(factor, X[:20], y[:20])
    factor.release(0.0)
    expected = np.linalg.lstsq(np.column_stack((~later, later, x)), y)[0][1:]
    np.testing.assert_allclose(add(factor, X[20:], y[20:])[0], expected)


def test_a_singular_factor_gives_an_unknown_covariance():
    factor = SquareRootLS(2)
    np.asarray(factor.R)[:] = 0.0
    assert np.isnan(factor.inverse()).all()
