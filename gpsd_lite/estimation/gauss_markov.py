"""States that are first-order Gauss-Markov processes, kept in a Kalman filter for as long as they are in use."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from gpsd_lite.estimation.kalman import KalmanFilter, Prior
from gpsd_lite.gnss.constants import Bools, Floats, Ints


class Processes(NamedTuple):
    """Several states of one kind. Each array may also be one number for all."""

    keys: Sequence[Hashable]
    variance: Floats | float  # of a new one, which starts from zero
    diffusion: Floats | float  # the variance that it gains in a second
    decay_per_s: Floats | float  # one over its correlation time; zero for a random walk

    @classmethod
    def stationary(cls, keys: Sequence[Hashable], variance: Floats | float, diffusion: Floats | float) -> Processes:
        """With the correlation time at which an unobserved state keeps its first variance."""
        return cls(keys, variance, diffusion, diffusion / (2 * variance))


class Slots(NamedTuple):
    """Where some processes stand in the filter."""

    indices: Ints
    new: Bools  # the state has only just been added


class ProcessFilter(KalmanFilter):
    def __init__(self, remember_s: float) -> None:
        """A state that is out of use for longer than `remember_s` is dropped."""
        super().__init__()
        self._remember_s = remember_s
        self._table = np.empty((3, 0))  # by state: diffusion, decay, and the seconds since it was last in use

    def advance(self, elapsed_s: float, in_use: Sequence[Processes]) -> list[Slots]:
        """Predicts, and then adds the states that are new."""
        self._predict(elapsed_s)
        wanted = [key for kind in in_use for key in kind.keys]
        unknown, added = set(wanted).difference(self.index), dict[Hashable, Prior]()
        for kind in in_use:
            if unknown and (new := [row for row, key in enumerate(kind.keys) if key in unknown]):
                variances = np.broadcast_to(kind.variance, len(kind.keys)).tolist()
                added |= {kind.keys[row]: Prior(0.0, variances[row]) for row in new}
        expired = (self._table[2] > self._remember_s).nonzero()[0].tolist()
        if added or expired:
            keys = list(self.index)
            self.rearrange({keys[row] for row in expired}.difference(wanted), added)
            rows = dict(zip(keys, range(len(keys)), strict=True))
            self._table = np.append(self._table, np.zeros((3, 1)), axis=1)[:, [rows.get(key, -1) for key in self.index]]
        indices = [self.indices(kind.keys) for kind in in_use]
        for kind, rows_of_kind in zip(in_use, indices, strict=True):
            self._table[0, rows_of_kind], self._table[1, rows_of_kind] = kind.diffusion, kind.decay_per_s
            self._table[2, rows_of_kind] = 0.0
        first_new = len(self.index) - len(added)
        return [Slots(each, each >= first_new) for each in indices]

    def restart(self, indices: Ints, variance: Floats | float) -> None:
        """Forgets all that is known of these states."""
        self.state[indices] = self.covariance[indices] = self.covariance[:, indices] = 0.0
        self.covariance[indices, indices] = variance

    def _predict(self, elapsed_s: float) -> None:
        diffusion, decay_per_s, _ = self._table
        exponent = np.maximum(2 * decay_per_s * elapsed_s, 1e-12)
        self.predict(np.exp(-exponent / 2), diffusion * elapsed_s * -np.expm1(-exponent) / exponent)
        self._table[2] += elapsed_s
