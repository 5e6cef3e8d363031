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

    __slots__ = ("chi2", "covariance", "design", "gain", "residuals", "solution", "weighted", "weights")

    def __init__(self, design: Floats, observed: Floats, weights: Floats) -> None:
        self.design = design
        self.weights = weights
        self.weighted: Floats = design.T * weights
        # The ridge gives an unknown that no row touches, such as the clock of an excluded system, the value 0.
        self.covariance = invert(self.weighted.dot(design) + _ridge(design.shape[1]))
        self.gain: Floats = self.covariance.dot(self.weighted)
        self.solution: Floats = self.gain.dot(observed)
        self.residuals: Floats = observed - design.dot(self.solution)
        self.chi2 = float((self.residuals * weights).dot(self.residuals))

    def redundancy(self) -> Floats:
        """The share of each row's error that shows in its own residual: 0 if no other row checks it."""
        shown: Floats = 1.0 - np.add.reduce(self.design.T * self.gain)
        return np.maximum(shown, 1e-9)

    def normalised2(self) -> Floats:
        """Each residual squared over its own variance (Baarda's w-test). None of them can exceed `chi2`."""
        return self.residuals * self.residuals * self.weights / self.redundancy()


def position_variance(covariance: Floats) -> float:
    """East, north and up together, where they are the first three unknowns."""
    return float(covariance.item(0, 0) + covariance.item(1, 1) + covariance.item(2, 2))


def invert(matrix: Floats) -> Floats:
    try:
        inverse: Floats = np.linalg.inv(matrix)
    except np.linalg.LinAlgError as error:
        raise SolveError("the satellites' geometry is degenerate") from error
    return inverse


@cache
def _ridge(size: int) -> Floats:
    return TINY * np.eye(size)
