"""A Kalman filter whose states come and go, each under a key of the caller's choosing."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from gpsd_lite.estimation.least_squares import invert
from gpsd_lite.gnss.constants import Floats, Ints
from gpsd_lite.gnss.errors import SolveError

_WHOLE_ROWS = 40  # a triangle of up to this size is inverted fastest in one piece


class Prior(NamedTuple):
    value: float
    variance: float


class Projection(NamedTuple):
    """The filter's uncertainty as some measurements would see it."""

    cross: Floats  # H·P: measurements × states
    covariance: Floats  # H·P·Hᵀ


class SparseDesign(NamedTuple):
    """A design matrix whose rows see a few states that all share, and besides those three of their own."""

    shared_states: Ints
    shared: Floats  # rows × those states
    scaled_states: Ints  # one for each row
    scale: Floats
    unit_states: tuple[Ints, Ints]  # two more for each row, which it sees whole

    def dot(self, matrix: Floats) -> Floats:
        """With 230 states it takes a third of the time of the full matrix's product."""
        product: Floats = matrix.take(self.scaled_states, axis=0)
        product *= self.scale if matrix.ndim == 1 else self.scale[:, np.newaxis]
        product += self.shared.dot(matrix.take(self.shared_states, axis=0))
        for states in self.unit_states:
            product += matrix.take(states, axis=0)
        return product


class KalmanFilter:
    def __init__(self) -> None:
        self.index: dict[Hashable, int] = {}  # of each key's state
        self.state: Floats = np.empty(0)
        self.covariance: Floats = np.empty((0, 0))

    def rearrange(self, removed: Iterable[Hashable], added: Mapping[Hashable, Prior]) -> None:
        """Marginalises states out, and appends others that are independent of the rest."""
        gone = set(removed)
        kept = {key: index for key, index in self.index.items() if key not in gone}
        rows, count = list(kept.values()), len(kept)
        covariance = np.diag([0.0] * count + [prior.variance for prior in added.values()])
        covariance[:count, :count] = self.covariance.take(rows, axis=0).take(rows, axis=1) if gone else self.covariance
        self.state = np.concatenate([self.state[rows], [prior.value for prior in added.values()]])
        self.covariance = covariance
        self.index = {key: index for index, key in enumerate([*kept, *added])}

    def predict(self, decay: Floats, noise: Floats) -> None:
        """Each state is multiplied by its `decay` and gains the variance `noise`, as a Gauss-Markov process does."""
        self.state = self.state * decay
        self.covariance *= decay
        self.covariance *= decay[:, np.newaxis]
        self.covariance.flat[:: len(decay) + 1] += noise

    def project(self, design: Floats | SparseDesign) -> Projection:
        cross = design.dot(self.covariance)
        return Projection(cross, design.dot(cross.T.copy()))

    def update(self, cross: Floats, whitening: Floats, innovation: Floats) -> None:
        """`whitening` is that of the innovation's covariance."""
        whitened = whitening.dot(cross)
        self.state = self.state + whitening.dot(innovation).dot(whitened)
        self.covariance -= whitened.T.dot(whitened)

    def observe(self, index: int, value: float, variance: float) -> None:
        """A direct measurement of one state."""
        own = slice(index, index + 1)
        self.update(self.covariance[own], whitening_of(self.covariance[own, own] + variance), value - self.state[own])


def whitening_of(covariance: Floats) -> Floats:
    """W, such that WᵀW is the inverse. Going through this root keeps millimetres apart from states that are free."""
    try:
        return _invert_lower(np.asarray(np.linalg.cholesky(covariance)))
    except np.linalg.LinAlgError as error:
        raise SolveError("the filter's covariance is no longer positive") from error


def _invert_lower(triangle: Floats) -> Floats:
    """By halves. numpy has no inverse that knows of the zeros, and takes twice as long or more on 140 rows."""
    if len(triangle) <= _WHOLE_ROWS:
        return invert(triangle)
    half, inverse = len(triangle) // 2, np.zeros(triangle.shape)
    inverse[:half, :half] = first = _invert_lower(triangle[:half, :half])
    inverse[half:, half:] = second = _invert_lower(triangle[half:, half:])
    inverse[half:, :half] = -second.dot(triangle[half:, :half]).dot(first)
    return inverse
