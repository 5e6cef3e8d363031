import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpsd_lite.estimation.integers import search


def correlated(rng, size, weak):
    """As a few epochs give it: three directions are known badly, and the others well."""
    geometry = rng.normal(size=(size, 3))
    return weak**2 * geometry @ geometry.T + np.diag(rng.uniform(0.02, 0.1, size) ** 2)


@given(st.integers(0, 2**32), st.integers(1, 5))
def test_the_two_best_are_those_of_brute_force(seed, size):
    rng = np.random.default_rng(seed)
    covariance, floats = correlated(rng, size, 0.25), rng.uniform(-1e4, 1e4, size)
    found = search(floats, covariance)
    reaches = np.sqrt(found.runner_up2 * covariance.diagonal()) + 1  # the box holds all that could be better
    axes = [range(int(centre - reach), int(centre + reach) + 1) for centre, reach in zip(floats, reaches, strict=True)]
    candidates = np.array(list(itertools.product(*axes)))
    distances2 = np.einsum("ij,ij->i", (candidates - floats) @ np.linalg.inv(covariance), candidates - floats)
    assert found.best.tolist() == candidates[distances2.argmin()].tolist()
    assert [found.distance2, found.runner_up2] == pytest.approx(np.sort(distances2)[:2], rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_decorrelation_finds_what_rounding_cannot(seed):
    rng = np.random.default_rng(seed)
    covariance, truth = correlated(rng, 24, 3.0), rng.integers(-100, 100, 24)
    floats = rng.multivariate_normal(truth, covariance)
    found = search(floats, covariance, 0.9)
    assert found.best.tolist() == truth.tolist() != floats.round().tolist()


def test_the_stated_success_rate_is_a_lower_bound():
    rng = np.random.default_rng(0)
    covariance = correlated(rng, 6, 0.8)
    found = [search(floats, covariance) for floats in rng.multivariate_normal(np.zeros(6), covariance, 400)]
    assert 0.2 < found[0].success_rate() < 0.95
    assert (
        found[0].success_rate() - 0.05
        < np.mean([not each.best.any() for each in found])
        < found[0].success_rate() + 0.25
    )
    assert search(np.zeros(6), covariance, 0.99) is None
