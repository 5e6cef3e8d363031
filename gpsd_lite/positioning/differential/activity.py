"""How active the ionosphere is between the two receivers, as a factor on the variance that was expected.

Its gradients differ a hundredfold in variance between a winter night and a storm. The geometry-free phase shows how
fast they change, with no need of a position or of integers.
"""

from __future__ import annotations

import math
import statistics
from typing import NamedTuple

import numpy as np

from gpsd_lite.estimation.least_squares import MEDIAN_CHI2
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.positioning.differential.ambiguities import Phases
from gpsd_lite.positioning.differential.atmosphere import Atmosphere
from gpsd_lite.positioning.differential.differences import Differences

_SAMPLE_EVERY_S = 14.0
_LAG_S = 240.0  # the longest; a quarter of a travelling disturbance's period
_MEMORY_S = 900.0
_PRIOR_WEIGHT = 1.0  # the expectation counts for as much as one satellite over the longest lag
_RANGE = (0.15, 100.0)  # the least allows for gradients that are steady
_CLIP = 3.0  # times the other satellites' sigma: a slip is no storm
_MIN_SATELLITES = 4


class _Sample(NamedTuple):
    """Of one satellite's geometry-free phase."""

    time: GpsTime
    ids: tuple[int, int]
    phase_m: float
    variance_m2: float
    sigma_m: float  # of the ionosphere in it, as expected


class IonosphereActivity:
    def __init__(self) -> None:
        self.factor = 1.0
        self._time: GpsTime | None = None
        self._earlier: dict[int, _Sample] = {}  # by satellite
        self._sum = self._weight = 0.0

    def observe(self, differences: Differences, phases: Phases) -> None:
        """`differences` hold what was expected; `phases` are those that the float filter has checked for slips."""
        atmosphere, now = differences.atmosphere, differences.time
        elapsed_s = now - self._time if self._time else _SAMPLE_EVERY_S
        if atmosphere is None or elapsed_s < _SAMPLE_EVERY_S:
            return
        self._time, samples = now, _samples(differences, phases, atmosphere)
        unbroken = {key: old for key, old in self._earlier.items() if key in samples and old.ids == samples[key].ids}
        fading = math.exp(-elapsed_s / _MEMORY_S)
        self._sum, self._weight = self._sum * fading, self._weight * fading
        if len(unbroken) >= _MIN_SATELLITES:
            self._add([(old, samples[key]) for key, old in unbroken.items()], atmosphere.correlation_s[0], elapsed_s)
        self._earlier = samples | {key: old for key, old in unbroken.items() if now - old.time < _LAG_S}
        self.factor = min(max((_PRIOR_WEIGHT + self._sum) / (_PRIOR_WEIGHT + self._weight), _RANGE[0]), _RANGE[1])

    def _add(self, pairs: list[tuple[_Sample, _Sample]], correlation_s: float, elapsed_s: float) -> None:
        """Each change squared, less its noise, estimates the factor. It counts as far as it stands above the noise."""
        lag_s = np.array([new.time - old.time for old, new in pairs])
        change_m, noise_m2, sigma_m = np.array(
            [(new.phase_m - old.phase_m, new.variance_m2, new.sigma_m) for old, new in pairs]
        ).T
        expected_m2 = 2 * sigma_m**2 * (1 - np.exp(-lag_s / correlation_s))
        change_m2, total_m2 = (
            (change_m - statistics.median((change_m / lag_s).tolist()) * lag_s) ** 2,
            self.factor * expected_m2 + noise_m2,
        )
        typical = statistics.median_high((change_m2 / total_m2).tolist()) / MEDIAN_CHI2
        change_m2 = np.minimum(change_m2, _CLIP**2 * typical * total_m2)
        weights = (expected_m2 / (expected_m2 + noise_m2)) ** 2 * np.minimum(1.0, elapsed_s / lag_s)
        self._sum += float(weights.dot(np.maximum(0.0, change_m2 - noise_m2) / expected_m2))
        self._weight += float(weights.sum())


def _samples(differences: Differences, phases: Phases, atmosphere: Atmosphere) -> dict[int, _Sample]:
    """From the two bands of each satellite that lie furthest apart."""
    phase_m, variance_m2, samples = differences.phase_m[phases.rows], phases.variance_m2, {}
    for satellite, delays_m in zip(
        atmosphere.keys[:-1], (atmosphere.code_m[phases.rows] * atmosphere.sigma).T, strict=False
    ):
        rows = delays_m.nonzero()[0].tolist()
        high, low = min(rows, key=delays_m.item, default=0), max(rows, key=delays_m.item, default=0)
        if high != low:
            samples[satellite] = _Sample(
                differences.time,
                (phases.ids[high], phases.ids[low]),
                phase_m.item(high) - phase_m.item(low),
                variance_m2.item(high) + variance_m2.item(low),
                delays_m.item(low) - delays_m.item(high),
            )
    return samples
