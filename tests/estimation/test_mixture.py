"""The Gaussian that stands in for a mixture, against the posterior worked out on a grid."""

import numpy as np
import pytest

from gpsd_lite.estimation.mixture import Mixture, conditioned, equivalent, equivalent_in_fit

MEANS, SIGMAS = np.array([[0.0], [30.0], [0.0]]), np.array([[1.0], [20.0], [300.0]])


def mixture(late):
    late = np.array(late, dtype=float)
    return Mixture(np.array([1 - late, late, np.full(len(late), 1e-3)]), MEANS, SIGMAS**2 * np.ones(len(late)))


def estimated(observed, late, prior_variance):
    """The mean and sigma of one unknown that each measurement sees whole."""
    count = len(observed)
    cross, predicted = np.full((count, 1), prior_variance), np.full((count, count), prior_variance)
    found = equivalent(np.array(observed, dtype=float), predicted, mixture(late))
    gain, covariance = conditioned(np.array([[prior_variance]]), cross, predicted, found)
    return (gain @ found.innovation).item(), covariance.item() ** 0.5, found


def exact(observed, late, prior_variance):
    grid, errors = np.arange(-200, 200, 0.01), mixture(late)
    density = np.exp(-(grid**2) / (2 * prior_variance))
    for value, weights in zip(observed, errors.probability.T, strict=True):
        density *= weights @ (np.exp(-(((value - grid - MEANS) / SIGMAS) ** 2) / 2) / SIGMAS)
    mean = np.average(grid, weights=density)
    return mean, np.average((grid - mean) ** 2, weights=density) ** 0.5


@pytest.mark.parametrize(
    ("observed", "late"),
    [
        ((0.5, -0.3, 0.2, 1.0), (0.01,) * 4),
        ((0.5, -0.3, 0.2, 25, 41, 18, 60), (0.05, 0.05, 0.05, 0.6, 0.6, 0.6, 0.6)),  # most are late
        ((0.5, -0.3, 0.2, 1.0, -0.6, -250), (0.01,) * 6),  # a blunder
        ((30,), (0.5,)),  # nothing tells whether it is late
    ],
)
def test_it_leaves_the_mean_and_sigma_that_the_mixture_would(observed, late):
    mean, sigma, _ = estimated(observed, late, 50.0**2)
    true_mean, true_sigma = exact(observed, late, 50.0**2)
    assert mean == pytest.approx(true_mean, abs=0.2 * true_sigma)
    assert sigma == pytest.approx(true_sigma, rel=0.2)


def test_a_late_measurement_is_doubted_sooner_than_an_early_one():
    *_, found = estimated((0, 0, 0, 0, 0, 0, 3.5, -3.5), (0.3,) * 8, 100.0)
    assert found.sound[6] < found.sound[7] - 0.1 < found.sound[0]


@pytest.mark.parametrize("count", [2, 5, 40])
def test_a_fit_of_few_unknowns_gives_what_their_covariance_does(count):
    rng, prior_variances = np.random.default_rng(count), np.array([9.0, 9.0, 1.0, 900.0])
    design, errors = rng.normal(size=(count, 4)), mixture(rng.uniform(0.01, 0.6, count))
    observed = design @ rng.normal(size=4) + rng.normal(size=count) + 30 * (rng.random(count) < 0.2)
    by_fit = equivalent_in_fit(observed, design, np.diag(1 / prior_variances), errors)
    by_covariance = equivalent(observed, design * prior_variances @ design.T, errors)
    np.testing.assert_allclose(by_fit, by_covariance, rtol=1e-6, atol=1e-9)
