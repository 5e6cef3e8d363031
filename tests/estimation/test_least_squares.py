import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gpsd_lite.estimation.least_squares import LinearFit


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
