"""How much each pseudorange counts, by the noise model, this antenna's residuals and the chance of a reflection."""

from __future__ import annotations

import numpy as np

from gpsd_lite.estimation.mixture import Equivalent, Mixture, equivalent
from gpsd_lite.gnss.constants import Floats, Ints
from gpsd_lite.gnss.epoch import TRACK_SLOTS

_LEARN_S = 60.0  # over which the variance factors are averaged
_HEAD_START_S = 3.0  # the noise model counts as this much experience
_LEAST_FACTOR = 0.05  # a geodetic antenna, against the patch that the noise model is for
_NOISY = 2.0  # a signal whose own factor is over this times the antenna's is weighted down
_LARGEST_SQUARE = 9.0  # so that one outlier does not set a factor

# The mixture: direct, off a near wall, from across the street, and a blunder. A reflection is late and never early.
_DELAYS_M = np.array([[0.0], [8.0], [45.0], [0.0]])
_DELAY_SIGMAS_M = np.array([[0.0], [8.0], [35.0], [300.0]])
_BLUNDER = 0.001
_DIFFRACTION_M = 8.0  # a signal that is weak enough to be a reflection is not quite direct even when it is none

_CORRELATION_S, _CORRELATION_M = 60.0, 25.0  # updates this close in time and place repeat the same error
_FIRST_REPEATS = 3.0  # nothing is known yet of the variance factor


class CodeWeights:
    def __init__(self) -> None:
        self._variance_factor = 1.0
        self._factors = np.ones(TRACK_SLOTS)  # of each signal alone
        self._age_s = 0.0

    def noise_m2(self, slots: Ints, model_m2: Floats, weakness: Floats) -> Floats:
        """Of each direct signal. A receiver smooths a weak one, whose residuals then understate its error."""
        least = np.maximum(np.minimum(_LEAST_FACTOR * np.sqrt(weakness), 1.0), self._variance_factor)
        noise_m2: Floats = model_m2 * np.maximum(self._factors[slots] / _NOISY, least)
        return noise_m2

    def learn(self, slots: Ints, model_m2: Floats, noise_m2: Floats, codes: Equivalent, elapsed_s: float) -> None:
        """Each signal counts as far as it is direct, and as far as the others predict it well enough to tell."""
        self._age_s += elapsed_s
        share = min(0.5, elapsed_s / min(_LEARN_S, self._age_s + _HEAD_START_S))
        common = self._variance_factor
        total_m2 = noise_m2 + codes.predicted
        factors = noise_m2 / model_m2 * np.minimum(codes.error**2 / total_m2, _LARGEST_SQUARE)
        weights = codes.sound * noise_m2 / total_m2
        self._factors[slots] += share * weights * (factors - self._factors[slots])
        seen = (float(np.minimum(factors, _LARGEST_SQUARE * common).dot(weights)) + common) / (float(weights.sum()) + 1)
        self._variance_factor = max(_LEAST_FACTOR, common + share * (seen - common))


def weigh(innovation_m: Floats, predicted_m2: Floats, noise_m2: Floats, reflected: Floats) -> Equivalent:
    probability = np.array([1 - reflected, reflected / 2, reflected / 2, np.full(len(reflected), _BLUNDER)])
    variance_m2 = noise_m2 + (_DIFFRACTION_M * reflected) ** 2 + _DELAY_SIGMAS_M**2
    return equivalent(innovation_m, predicted_m2, Mixture(probability, _DELAYS_M, variance_m2))


def repeats(elapsed_s: float, speed_mps: float) -> float:
    """How many updates like this one say no more than a single independent one."""
    if not elapsed_s:
        return _FIRST_REPEATS
    return max(1.0, 1 / (elapsed_s * (1 / _CORRELATION_S + speed_mps / _CORRELATION_M)))
