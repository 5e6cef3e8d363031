"""One weighted linear least-squares fit, the step that every estimator here repeats."""

from __future__ import annotations

from functools import cache

import numpy as np

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.errors import SolveError

TINY = 1e-20
MEDIAN_CHI2 = 0.455  # of a squared normal error in units of its variance


class LinearFit:
    """Minimises Σ weight · (observed − design · solution)². A weight of zero leaves a row out."""

    __slots__ = ("_tests", "chi2", "covariance", "design", "gain", "residuals", "solution", "weighted", "weights")

    def __init__(self, design: Floats, observed: Floats, weights: Floats) -> None:
        self.design = design
        self.weights = weights
        self.weighted: Floats = design.T * weights
        # The ridge gives an unknown that no row touches, such as the clock of an excluded system, the value 0.
        self.covariance = invert(self.weighted.dot(design) + _ridge(design.shape[1]))
        self.gain: Floats = self.covariance.dot(self.weighted)
        self._tests: Floats | None = None
        self.refit(observed)

    def refit(self, observed: Floats) -> None:
        """Other observations with the same design and weights, at a fifth of the cost."""
        self.solution: Floats = self.gain.dot(observed)
        self.residuals: Floats = observed - self.design.dot(self.solution)
        self.chi2 = float((self.residuals * self.weights).dot(self.residuals))

    def normalised2(self) -> Floats:
        """Each residual squared over its own variance (Baarda's w-test). None of them can exceed `chi2`."""
        if self._tests is None:
            shown = 1.0 - np.add.reduce(self.design.T * self.gain)  # the share of a row's error in its own residual
            self._tests = self.weights / np.maximum(shown, 1e-9)
        return self.residuals * self.residuals * self._tests

    def worst(self, sigmas: float) -> int | None:
        """The row that fails the test by most, if any is that far out."""
        if self.chi2 < sigmas * sigmas:
            return None
        tests = self.normalised2()
        row = int(tests.argmax())
        return None if tests[row] < sigmas * sigmas else row


def position_variance(covariance: Floats) -> float:
    """East, north and up together, where they are the first three unknowns."""
    return float(covariance.item(0, 0) + covariance.item(1, 1) + covariance.item(2, 2))


def invert(matrix: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.inv(matrix))
    except np.linalg.LinAlgError as error:
        raise SolveError("the satellites' geometry is degenerate") from error


@cache
def _ridge(size: int) -> Floats:
    return TINY * np.eye(size)
