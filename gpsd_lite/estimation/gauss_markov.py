"""States that are first-order Gauss-Markov processes, kept in a Kalman filter for as long as they are in use."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import chain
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
        wanted = list(chain.from_iterable(kind.keys for kind in in_use))
        rows = list(map(self.index.get, wanted))
        added = self._priors(in_use) if None in rows else {}
        expired = (self._table[2] > self._remember_s).nonzero()[0].tolist()
        if added or expired:
            keys, index = list(self.index), self.index
            self.rearrange({keys[row] for row in expired}.difference(wanted), added)
            self._table = np.append(self._table, np.zeros((3, 1)), axis=1)[
                :, [index.get(key, -1) for key in self.index]
            ]
            rows = list(map(self.index.get, wanted))
        indices, table = np.array(rows, dtype=np.intp), np.zeros((3, len(rows)))
        new, slots, start = indices >= len(self.index) - len(added), [], 0
        for kind in in_use:
            own = slice(start, start := start + len(kind.keys))
            table[0, own], table[1, own] = kind.diffusion, kind.decay_per_s
            slots.append(Slots(indices[own], new[own]))
        self._table[:, indices] = table
        return slots

    def restart(self, indices: Ints, variance: Floats | float) -> None:
        """Forgets all that is known of these states."""
        self.state[indices] = self.covariance[indices] = self.covariance[:, indices] = 0.0
        self.covariance[indices, indices] = variance

    def _priors(self, in_use: Sequence[Processes]) -> dict[Hashable, Prior]:
        """Of the states that the filter does not have yet."""
        return {
            key: Prior(0.0, kind.variance.item(row) if isinstance(kind.variance, np.ndarray) else kind.variance)
            for kind in in_use
            for row, key in enumerate(kind.keys)
            if key not in self.index
        }

    def _predict(self, elapsed_s: float) -> None:
        diffusion, decay_per_s, _ = self._table
        exponent = np.maximum(2 * decay_per_s * elapsed_s, 1e-12)
        self.predict(np.exp(-exponent / 2), diffusion * elapsed_s * -np.expm1(-exponent) / exponent)
        self._table[2] += elapsed_s
