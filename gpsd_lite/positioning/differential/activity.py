"""How active the ionosphere is between the two receivers, as a factor on the variance that was expected.

Its gradients differ a hundredfold in variance between a winter night and a storm. The geometry-free phase shows how
fast they change, with no need of a position or of integers.
"""

from __future__ import annotations

import math
import statistics
from typing import NamedTuple

from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.positioning.differential.atmosphere import Atmosphere
from gpsd_lite.positioning.differential.differences import Differences

_SAMPLE_EVERY_S = 14.0
_LAG_S = 240.0  # the longest; a quarter of a travelling disturbance's period
_MEMORY_S = 900.0
_PRIOR_WEIGHT = 1.0  # the expectation counts for as much as one satellite over the longest lag
_RANGE = (0.15, 100.0)  # the least allows for gradients that are steady
_CLIP = 4.0  # sigmas: a slip is no storm
_MIN_SATELLITES = 3


class _Sample(NamedTuple):
    """Of one satellite's geometry-free phase."""

    time: GpsTime
    arcs: tuple[int, int]
    phase_m: float
    variance_m2: float
    sigma_m: float  # of the ionosphere in it, as expected


class IonosphereActivity:
    def __init__(self) -> None:
        self.factor = 1.0
        self._time: GpsTime | None = None
        self._earlier: dict[int, _Sample] = {}  # by satellite
        self._sum = self._weight = 0.0

    def observe(self, differences: Differences) -> None:
        atmosphere, now = differences.atmosphere, differences.time
        elapsed_s = now - self._time if self._time else _SAMPLE_EVERY_S
        if atmosphere is None or elapsed_s < _SAMPLE_EVERY_S:
            return
        self._time, samples = now, _samples(differences, atmosphere)
        unbroken = {key: old for key, old in self._earlier.items() if key in samples and old.arcs == samples[key].arcs}
        fading = math.exp(-elapsed_s / _MEMORY_S)
        self._sum, self._weight = self._sum * fading, self._weight * fading
        if len(unbroken) >= _MIN_SATELLITES:
            self._add([(old, samples[key]) for key, old in unbroken.items()], atmosphere.correlation_s[0], elapsed_s)
        self._earlier = samples | {key: old for key, old in unbroken.items() if now - old.time < _LAG_S}
        self.factor = min(max((_PRIOR_WEIGHT + self._sum) / (_PRIOR_WEIGHT + self._weight), _RANGE[0]), _RANGE[1])

    def _add(self, pairs: list[tuple[_Sample, _Sample]], correlation_s: float, elapsed_s: float) -> None:
        """Each change squared, less its noise, estimates the factor. It counts as far as it stands above the noise."""
        common_mps = statistics.median((new.phase_m - old.phase_m) / (new.time - old.time) for old, new in pairs)
        for old, new in pairs:
            lag_s = new.time - old.time
            expected_m2 = 2 * new.sigma_m**2 * (1 - math.exp(-lag_s / correlation_s))
            total_m2 = self.factor * expected_m2 + new.variance_m2
            change_m2 = min((new.phase_m - old.phase_m - common_mps * lag_s) ** 2, _CLIP**2 * total_m2)
            weight = (expected_m2 / (expected_m2 + new.variance_m2)) ** 2 * min(1.0, elapsed_s / lag_s)
            self._sum += weight * max(0.0, change_m2 - new.variance_m2) / expected_m2
            self._weight += weight


def _samples(differences: Differences, atmosphere: Atmosphere) -> dict[int, _Sample]:
    """From the two bands of each satellite that lie furthest apart."""
    samples = {}
    for column, satellite in enumerate(atmosphere.keys[:-1]):
        delays_m = atmosphere.code_m[:, column] * atmosphere.sigma[column]
        rows = ((delays_m > 0) & (differences.phase_m == differences.phase_m)).nonzero()[0].tolist()
        if len(rows) > 1:
            high, low = min(rows, key=delays_m.item), max(rows, key=delays_m.item)
            if high != low:
                samples[satellite] = _Sample(
                    differences.time,
                    (differences.arcs.item(high), differences.arcs.item(low)),
                    differences.phase_m.item(high) - differences.phase_m.item(low),
                    differences.phase_variance_m2.item(high) + differences.phase_variance_m2.item(low),
                    delays_m.item(low) - delays_m.item(high),
                )
    return samples
