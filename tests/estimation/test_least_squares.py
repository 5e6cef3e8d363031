import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpsd_lite.estimation.least_squares import LinearFit, snoop
from gpsd_lite.gnss.errors import SolveError


@given(st.integers(0, 2**32), st.integers(0, 5))
def test_snooping_drops_what_solving_again_each_time_would(seed, faults):
    rng = np.random.default_rng(seed)
    design, sigmas = rng.normal(size=(16, 4)), rng.uniform(0.5, 3, 16)
    observed = design @ rng.normal(size=4) + sigmas * rng.normal(size=16)
    observed[rng.choice(16, faults, replace=False)] += rng.normal(0, 100, faults)
    first = fit = LinearFit(design, observed, 1 / sigmas**2)
    dropped = []
    while not fit.passes(4):
        dropped.append(int(fit.normalised2().argmax()))
        fit = first.without(dropped, observed)
    assert first.outliers(4, 12) == dropped
    assert not dropped or first.outliers(4, len(dropped) - 1) is None
    keep = fit.weights > 0
    expected = np.linalg.lstsq(design[keep] / sigmas[keep, None], observed[keep] / sigmas[keep], rcond=None)[0]
    np.testing.assert_allclose(fit.solution, expected, atol=1e-8)


def test_a_normalised_residual_is_what_leaving_its_row_out_takes_from_chi2():
    rng = np.random.default_rng(0)
    observed = rng.normal(size=8)
    fit = LinearFit(rng.normal(size=(8, 4)), observed, rng.uniform(0.5, 3, 8))
    assert fit.normalised2() == pytest.approx([fit.chi2 - fit.without([row], observed).chi2 for row in range(8)])


def test_an_unknown_whose_rows_are_all_left_out_becomes_zero():
    design = np.array(((1.0, 0), (1, 0), (1, 1)))
    assert LinearFit(design, np.array((2.0, 4, 50)), np.array((1.0, 1, 0))).solution == pytest.approx((3, 0))


def test_unknowns_that_cannot_be_told_apart_are_an_error_of_ours():
    with pytest.raises(SolveError, match="degenerate"):
        LinearFit(np.ones((3, 2)), np.zeros(3), np.ones(3))


def test_a_row_that_nothing_checks_is_never_blamed():
    design = np.array(((0.0, 1), (1, 0), (1, 0), (1, 0), (1, 0)))
    fit = LinearFit(design, np.array((1e6, 0, 0, 0, 40)), np.ones(5))
    assert fit.normalised2()[0] == pytest.approx(0)
    assert fit.outliers(4, 3) == [4]
    assert snoop(np.array((1.0, 0)), np.diag((1 - 1e-9, 0.5)), 4, 2) is None  # even if rounding leaves it a residual


def test_a_row_that_is_left_out_is_predicted_as_well_as_the_mean_of_the_others_is_known():
    fit = LinearFit(np.ones((5, 1)), np.zeros(5), np.array([0.25, 0.25, 0.0, 0.25, 0.25]))
    assert fit.predicted_variances(np.array([2])) == pytest.approx([4 / 4])
