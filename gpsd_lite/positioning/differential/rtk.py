"""Carrier-phase positioning: the float solution, and the fixed one when it can be had."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from gpsd_lite.gnss.fix import Quality
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.positioning.differential.activity import IonosphereActivity
from gpsd_lite.positioning.differential.ambiguities import Ambiguities
from gpsd_lite.positioning.differential.differences import Differences, redundant_satellites
from gpsd_lite.positioning.differential.fixed import FixedSolution
from gpsd_lite.positioning.differential.float_filter import FloatFilter
from gpsd_lite.positioning.differential.resolution import AmbiguityResolver
from gpsd_lite.positioning.differential.solution import RelativeSolution, RtkEpoch
from gpsd_lite.positioning.differential.static import StaticPosition

_FLOAT_MARGIN = 2.0  # on the variance: at a still antenna, multipath lasts longer than the filter takes it to
_FLOAT_INTERVAL_S = 4.5  # beside a strong fix the float solution is only a check, and faster epochs tell it little

#: The last word on a fixed solution that is about to be published.
Acceptance: TypeAlias = Callable[[FixedSolution], bool]


class Rtk:
    def __init__(self, start: GpsTime, *, static: bool) -> None:
        self._started = start
        self._static = static
        self._ambiguities = Ambiguities(start)
        self._filter = FloatFilter(self._ambiguities, static=static)
        self._resolver = AmbiguityResolver(start)
        self._activity = IonosphereActivity()
        self._strong = False
        self._position: StaticPosition | None = None
        self._moved: GpsTime | None = None

    def solve(self, expected: Differences, accepts: Acceptance | None, *, may_fix: bool) -> RelativeSolution | None:
        """None if too few signals have a phase. Raises SolveError or LinAlgError on degenerate geometry."""
        differences = self._weighted(expected)
        updated = self._filter.time
        if self._strong and may_fix and updated and differences.time - updated < _FLOAT_INTERVAL_S:
            fixed, ratio = self._resolver.follow(self._ambiguities.phases(differences), differences.time)
            if fixed and fixed.is_strong and (not accepts or accepts(fixed)):
                return self._solution(differences, RtkEpoch(self._started, None, fixed, may_fix), ratio)
        phases = np.isfinite(differences.phase_m)
        if redundant_satellites(differences.satellites[phases], differences.groups[phases]) < 0:
            return None
        floating = self._filter.update(differences)
        self._activity.observe(expected, floating.phases)
        fixed, ratio = self._resolver.resolve(floating)
        if fixed and may_fix and accepts and not accepts(fixed):
            self._resolver.release()
            fixed = None
        self._strong = bool(fixed and fixed.is_strong)
        return self._solution(
            differences, RtkEpoch(self._started, floating, fixed if may_fix else None, may_fix), ratio
        )

    def _weighted(self, differences: Differences) -> Differences:
        """With the phase noise and the ionosphere that have been seen, in place of those that were expected."""
        return differences._replace(
            phase_variance_m2=differences.phase_variance_m2 * self._filter.phase_factor,
            atmosphere=differences.atmosphere and differences.atmosphere.scaled(self._activity.factor),
        )

    def _solution(self, differences: Differences, epoch: RtkEpoch, ratio: float | None) -> RelativeSolution:
        floating, fixed = epoch.floating, epoch.fixed
        if fixed:
            quality, offset_m, covariance = Quality.RTK_FIXED, fixed.fit.solution[:3], fixed.covariance
        else:
            assert floating is not None
            quality, offset_m, covariance = Quality.RTK_FLOAT, floating.offset_enu_m, floating.covariance
            covariance = covariance * _FLOAT_MARGIN
        solution = RelativeSolution(quality, offset_m, covariance, differences.age_s, ratio, epoch)
        return self._standing_still(differences, solution, epoch) if self._static else solution

    def _standing_still(
        self, differences: Differences, solution: RelativeSolution, epoch: RtkEpoch
    ) -> RelativeSolution:
        """The average since the rover last moved."""
        site, offset_m, covariance = differences.site, solution.offset_enu_m, solution.covariance
        position = self._position = self._position or StaticPosition(site)
        if (epoch.floating and epoch.floating.moved) or position.contradicts(site, offset_m, covariance):
            position = self._position = StaticPosition(site)
            self._moved = differences.time
            self._filter.release()
        if epoch.fixed:
            offset_m, covariance = position.average(site, offset_m, covariance)
        else:
            position.note_float(site, offset_m, covariance)
        return solution._replace(offset_enu_m=offset_m, covariance=covariance, rtk=epoch._replace(moved=self._moved))
