"""Large covariances are whitened in pieces."""

import numpy as np
import pytest

from gpsd_lite.estimation.kalman import whitening_of


@pytest.mark.parametrize("rows", [1, 40, 41, 163])
def test_whitening_leaves_a_unit_covariance(rows):
    root = np.random.default_rng(rows).normal(size=(rows, 2 * rows))
    covariance = root @ root.T
    whitening = whitening_of(covariance)
    assert whitening @ covariance @ whitening.T == pytest.approx(np.eye(rows), abs=1e-9)
