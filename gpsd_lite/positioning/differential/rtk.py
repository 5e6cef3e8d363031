"""Carrier-phase positioning: the float solution, and the fixed one when it can be had."""

from __future__ import annotations

import numpy as np

from gpsd_lite.estimation.least_squares import invert
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.fix import Quality
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.positioning.differential.ambiguities import Ambiguities
from gpsd_lite.positioning.differential.differences import Differences, redundant_satellites
from gpsd_lite.positioning.differential.fixed import FixedSolution
from gpsd_lite.positioning.differential.float_filter import FloatFilter
from gpsd_lite.positioning.differential.resolution import AmbiguityResolver
from gpsd_lite.positioning.differential.solution import RelativeSolution, RtkEpoch

MAX_FIXED_AGE_S = 15.0  # by then the satellites' clocks have wandered by centimetres
_FLOAT_INTERVAL_S = 4.5  # beside a strong fix the float solution is only a check, and faster epochs tell it little
_STATIC_GAIN = 4.0  # averaging removes noise but not the slow errors: claim half an epoch's sigma at best


class Rtk:
    def __init__(self, start: GpsTime, *, static: bool) -> None:
        self._started = start
        self._static = static
        self._ambiguities = Ambiguities(start)
        self._filter = FloatFilter(self._ambiguities, start, static=static)
        self._resolver = AmbiguityResolver(start)
        self._strong = False
        self._mean: _Mean | None = None

    def solve(self, differences: Differences) -> tuple[RelativeSolution | None, RtkEpoch | None]:
        """No solution if too few signals have a phase. Raises SolveError or LinAlgError on degenerate geometry."""
        fresh = differences.age_s <= MAX_FIXED_AGE_S
        if self._strong and fresh and differences.time - self._filter.time < _FLOAT_INTERVAL_S:
            fixed, ratio = self._resolver.follow(self._ambiguities.phases(differences), differences.time)
            if fixed and fixed.is_strong:
                return self._fixed(differences, fixed, ratio), RtkEpoch(self._started, None, fixed)
        if redundant_satellites(differences.satellites, differences.groups) < 0:
            return None, None
        floating = self._filter.update(differences)
        fixed, ratio = self._resolver.resolve(floating)
        self._strong = bool(fixed and fixed.is_strong)
        if fixed and fresh:
            return self._fixed(differences, fixed, ratio), RtkEpoch(self._started, floating, fixed)
        epoch = RtkEpoch(self._started, floating, None)
        if redundant_satellites(floating.phases.satellites, floating.phases.groups) < 0:
            return None, epoch
        return RelativeSolution(Quality.RTK_FLOAT, floating.offset_enu_m, floating.covariance, ratio), epoch

    def _fixed(self, differences: Differences, fixed: FixedSolution, ratio: float | None) -> RelativeSolution:
        offset_m, covariance = fixed.fit.solution[:3], fixed.covariance
        if self._static:
            self._mean = self._mean or _Mean(differences.site.ecef_m)
            offset_m, covariance = self._mean.add(differences, offset_m, covariance)
        return RelativeSolution(Quality.RTK_FIXED, offset_m, covariance, ratio)


class _Mean:
    """The weighted mean of a static rover's fixed positions."""

    def __init__(self, origin_ecef_m: Floats) -> None:
        self._origin_m = origin_ecef_m
        self._weight = np.zeros((3, 3))
        self._sum_m = np.zeros(3)

    def add(self, differences: Differences, offset_m: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        shift_m = differences.site.axes.dot(differences.site.ecef_m - self._origin_m)
        weight = invert(covariance)
        self._weight += weight
        self._sum_m += weight.dot(offset_m + shift_m)
        of_mean = invert(self._weight)
        return of_mean.dot(self._sum_m) - shift_m, covariance / _STATIC_GAIN + of_mean * (1 - 1 / _STATIC_GAIN)
