"""The filter's state: the position, and for each signal the part of its range error that lasts.

Orbit, clock, ionosphere and standing multipath errors do not average out. Carrying them as states keeps the
position still when a satellite rises or sets, lets two bands measure the ionosphere, and keeps the covariance honest.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gpsd_lite.estimation.least_squares import invert
from gpsd_lite.gnss.constants import Bools, Floats
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.observables import noise
from gpsd_lite.observables.observables import Observables
from gpsd_lite.observables.selection import Selection

_BIAS_LIFE_S = 2000.0  # correlation time of the lasting errors
_MULTIPATH_LIFE_S = 60.0  # and of the others: a minute of epochs says little more than one does
_STEP_DRIFT_M2PS = 3e-5  # what the ionosphere and the satellites' clocks add to the phase steps unseen
_REMEMBER_S = 300.0  # a signal that returns within this time brings its old error back
_UNKNOWN_M2 = 1e6  # the variance of what is left free: the first position and each epoch's clocks
_LEARN_S = 60.0  # over which each signal's scatter is measured
_FIRST_EPOCH_DOUBT = 10.0  # nothing is known yet of the scatter
_LEAST_SCATTER = 0.3  # as a share of the noise model's variance
_NOISY = 2.0  # a signal that scatters more than this times the typical one is weighted down
_OUTLIER = 4.0  # sigmas


class _Signal(NamedTuple):
    satellite: int
    orbit_m: float
    ionosphere_m: float
    own_m2: float
    seen: GpsTime


class Kalman:
    def __init__(self) -> None:
        self.covariance: Floats = _UNKNOWN_M2 * np.eye(3)
        self._biases_m = np.empty(0)
        self._scatter = np.empty(0)  # of each signal: its mean squared residual over the noise model's variance
        self._typical_scatter = 1.0
        self._age_s = 0.0
        self._signals: dict[int, _Signal] = {}  # by track slot, in the order of the states
        self._selection: Selection | None = None
        self._lasting = self._design = self._free_clocks = np.empty(0)
        self._states = np.empty(0, dtype=np.intp)

    def update(
        self, observables: Observables, residuals_m: Floats, used: Bools, moved_m2: Floats, elapsed_s: float
    ) -> Floats:
        """The correction to the position, east, north and up.

        `residuals_m` are the pseudoranges' at the position that the steps led to, and `moved_m2` is the covariance
        of those steps since the last update.
        """
        first = self._selection is None
        if observables.selection is not self._selection:
            self._arrange(observables)
        self._predict(moved_m2, elapsed_s)
        design, states = self._design, self._states
        design[:, :3] = observables.gradient
        innovation_m = residuals_m - self._biases_m[states]
        cross = self.covariance.dot(design.T)
        expected = design.dot(cross) + self._free_clocks

        noise_m2 = observables.code_noise_m2
        scatter = self._scatter[states]
        repeats = _FIRST_EPOCH_DOUBT if first else max(1.0, _MULTIPATH_LIFE_S / elapsed_s)
        variance_m2 = np.where(used, noise_m2 * np.maximum(scatter / _NOISY, self._typical_scatter) * repeats, 1e12)
        inverse = invert(expected + np.diag(variance_m2))
        pull = inverse.dot(innovation_m)
        excess = (variance_m2 * pull) ** 2 * repeats / (_OUTLIER**2 * variance_m2)
        if max(excess.tolist()) > 1:  # sudden errors, which the measured scatter does not know of yet
            variance_m2 *= np.maximum(excess, 1.0)
            inverse = invert(expected + np.diag(variance_m2))
            pull = inverse.dot(innovation_m)

        correction_m: Floats = cross.dot(pull)
        self._biases_m += correction_m[3:]
        covariance = self.covariance - cross.dot(inverse).dot(cross.T)
        self.covariance = (covariance + covariance.T) * 0.5

        self._age_s += elapsed_s
        share = min(1.0, elapsed_s / min(_LEARN_S, self._age_s + 10))
        scatter += share * used * ((variance_m2 * pull) ** 2 / noise_m2 - scatter)
        self._scatter[states] = scatter
        self._typical_scatter = max(_LEAST_SCATTER, sorted(scatter.tolist())[len(scatter) // 2])
        return correction_m[:3]

    def _predict(self, moved_m2: Floats, elapsed_s: float) -> None:
        """Each lasting error is a first-order Gauss-Markov process."""
        kept = math.exp(-elapsed_s / _BIAS_LIFE_S)
        self._biases_m *= kept
        covariance = self.covariance
        covariance[3:] *= kept
        covariance[:, 3:] *= kept
        covariance[3:, 3:] += (1 - kept * kept) * self._lasting
        covariance[:3, :3] += moved_m2 + _STEP_DRIFT_M2PS * elapsed_s * np.eye(3)

    def _arrange(self, observables: Observables) -> None:
        """Give each of the selection's signals a state, and drop those not seen for a while."""
        selection, now = observables.selection, observables.time
        old = list(self._signals)
        slots = selection.slots.tolist()
        for slot in self._selection.slots.tolist() if self._selection else ():
            if slot not in slots:
                self._signals[slot] = self._signals[slot]._replace(seen=now)
        own_m2 = selection.code_bias_variance_m2 + noise.STANDING_MULTIPATH * observables.code_noise_m2
        columns = selection.orbit_sigma_m.tolist(), selection.ionosphere_m.tolist(), own_m2.tolist()
        for slot, signal, orbit, ionosphere, own in zip(slots, selection.signals, *columns, strict=True):
            self._signals[slot] = _Signal(signal.satellite, orbit, ionosphere, own, now)
        self._signals = {slot: each for slot, each in self._signals.items() if now - each.seen < _REMEMBER_S}

        satellite, orbit_m, ionosphere_m, own_m2 = np.array([each[:4] for each in self._signals.values()]).T
        self._lasting = noise.bias_covariance_m2(satellite, orbit_m, ionosphere_m, own_m2)
        places = {slot: place for place, slot in enumerate(self._signals)}
        if list(places) != old:
            self._resize([place for place, slot in enumerate(old) if slot in places])
        self._selection = selection
        self._states = np.array([places[slot] for slot in slots])
        self._design = np.eye(3 + len(places))[3 + self._states]
        self._free_clocks = _UNKNOWN_M2 * selection.design.dot(selection.design.T)

    def _resize(self, kept: list[int]) -> None:
        """A new signal's error starts from what the others imply: a second band shares its satellite's."""
        lasting, count = self._lasting, len(kept)
        implied = np.linalg.solve(lasting[:count, :count], lasting[:count, count:]).T
        mapping = np.eye(3 + len(lasting), 3 + count)
        mapping[3 + count :, 3:] = implied
        rows = [0, 1, 2, *(3 + place for place in kept)]
        self.covariance = mapping.dot(self.covariance[rows][:, rows]).dot(mapping.T)
        self.covariance[3 + count :, 3 + count :] += lasting[count:, count:] - implied.dot(lasting[:count, count:])
        self._biases_m = mapping[3:, 3:].dot(self._biases_m[kept])
        self._scatter = np.concatenate([self._scatter[kept], np.full(len(implied), self._typical_scatter)])
