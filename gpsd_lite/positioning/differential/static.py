"""The position of a rover that is said to stand still, and the check that it does."""

from __future__ import annotations

import numpy as np

from gpsd_lite.estimation.least_squares import invert, position_variance
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.observables.site import Site

_MOVED = 7.0  # sigmas; hours of multipath reach five
_MOVED_M = 0.05
_GAIN = 4.0  # averaging removes noise but not the slow errors: claim half an epoch's sigma at best


class StaticPosition:
    """Offsets and covariances are east, north and up from the site that comes with them."""

    def __init__(self, origin: Site) -> None:
        self._origin = origin
        self._weight = np.zeros((3, 3))
        self._sum_m = np.zeros(3)
        self._best: tuple[Floats, Floats] | None = None  # the most precise position so far, and its covariance

    def contradicts(self, site: Site, offset_m: Floats, covariance: Floats) -> bool:
        if self._best is None:
            return False
        apart_m = offset_m + self._shift_m(site) - self._best[0]
        sigmas2 = apart_m.dot(invert(covariance + self._best[1])).dot(apart_m)
        return bool(sigmas2 > _MOVED**2 and apart_m.dot(apart_m) > _MOVED_M**2)

    def note_float(self, site: Site, offset_m: Floats, covariance: Floats) -> None:
        """The float filter does its own averaging."""
        if self._best is None or position_variance(covariance) < position_variance(self._best[1]):
            self._best = offset_m + self._shift_m(site), covariance

    def average(self, site: Site, offset_m: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        """Adds a fixed position, and returns the weighted mean of all."""
        shift_m, weight = self._shift_m(site), invert(covariance)
        self._weight += weight
        self._sum_m += weight.dot(offset_m + shift_m)
        of_mean = invert(self._weight)
        self._best = of_mean.dot(self._sum_m), covariance / _GAIN + of_mean * (1 - 1 / _GAIN)
        return self._best[0] - shift_m, self._best[1]

    def _shift_m(self, site: Site) -> Floats:
        shift_m: Floats = site.axes.dot(site.ecef_m - self._origin.ecef_m)
        return shift_m
