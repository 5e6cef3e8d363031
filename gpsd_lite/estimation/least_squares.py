"""One weighted linear least-squares fit, the step that every estimator here repeats."""

from __future__ import annotations

from functools import cache

import numpy as np

from gpsd_lite.gnss.constants import Floats, Ints
from gpsd_lite.gnss.errors import SolveError

TINY = 1e-20
UNSEEN = 1e-7  # a row that shows less of its error than this has nothing to check it
MEDIAN_CHI2 = 0.455  # of a squared normal error in units of its variance


class LinearFit:
    """Minimises Σ weight · (observed − design · solution)². A weight of zero leaves a row out."""

    __slots__ = ("_tests", "chi2", "covariance", "design", "gain", "residuals", "solution", "weighted", "weights")

    def __init__(self, design: Floats, observed: Floats, weights: Floats, prior: Floats | None = None) -> None:
        """`prior` is the inverse covariance of a solution that is expected to be zero."""
        self.design = design
        self.weights = weights
        self.weighted: Floats = design.T * weights
        # The ridge gives an unknown that no row touches, such as the clock of an excluded system, the value 0.
        self.covariance = invert(self.weighted.dot(design) + (_ridge(design.shape[1]) if prior is None else prior))
        self.gain: Floats = self.covariance.dot(self.weighted)
        self._tests: Floats | None = None
        self.refit(observed)

    def refit(self, observed: Floats) -> None:
        """Other observations with the same design and weights, at a fifth of the cost."""
        self.solution: Floats = self.gain.dot(observed)
        self.residuals: Floats = observed - self.design.dot(self.solution)
        self.chi2 = float((self.residuals * self.weights).dot(self.residuals))

    def redundancy_numbers(self) -> Floats:
        """The share of each row's error that shows in its own residual."""
        shown: Floats = np.maximum(1.0 - np.add.reduce(self.design.T * self.gain), UNSEEN)
        return shown

    def normalised2(self) -> Floats:
        """Each residual squared over its own variance (Baarda's w-test). None of them can exceed `chi2`."""
        if self._tests is None:
            self._tests = self.weights / self.redundancy_numbers()
        return self.residuals * self.residuals * self._tests

    def predicted_variances(self, rows: Ints) -> Floats:
        """Of what the solution predicts for these rows. For one that was left out, it adds to that of its residual."""
        design = self.design.take(rows, axis=0)
        variances: Floats = np.add.reduce(design.dot(self.covariance) * design, axis=1)
        return variances

    def passes(self, sigmas: float) -> bool:
        """Whether no residual is that far out."""
        return self.chi2 < sigmas * sigmas or max(self.normalised2().tolist()) < sigmas * sigmas

    def outliers(self, sigmas: float, most: int) -> list[int] | None:
        """The rows to leave out so that the rest pass; None if that takes more than `most`."""
        if self.passes(sigmas):
            return []
        root = np.sqrt(self.weights)
        whitened = self.design.T * root
        return snoop(self.residuals * root, whitened.T.dot(self.covariance).dot(whitened), sigmas, most)

    def without(self, rows: list[int], observed: Floats) -> LinearFit:
        if not rows:
            return self
        weights = self.weights.copy()
        weights[rows] = 0.0
        return LinearFit(self.design, observed, weights)


def snoop(residuals: Floats, hat: Floats, sigmas: float, most: int) -> list[int] | None:
    """Baarda's data snooping: drop the worst row until the rest pass; None if that takes more than `most`.

    The rows have unit variance, and `hat` maps them to their fitted values. Each drop changes the residuals and their
    covariance by rank one, so nothing is solved again.
    """
    cofactors = np.eye(len(residuals)) - hat  # of the residuals
    rows: list[int] = []
    while True:
        tests = residuals * residuals / np.maximum(cofactors.diagonal(), UNSEEN)
        row = int(tests.argmax())
        if tests[row] < sigmas * sigmas:
            return rows
        if len(rows) >= most or cofactors[row, row] < UNSEEN:
            return None
        rows.append(row)
        pull = cofactors[row] / cofactors[row, row]
        residuals = residuals - pull * residuals[row]
        cofactors -= pull[:, np.newaxis].dot(cofactors[np.newaxis, row])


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
