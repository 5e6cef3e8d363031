"""The default solver. Carrier phase moves the position, pseudoranges anchor it, and each epoch's own least-squares
solution guards it: without that solution there is no fix, so a position is never merely coasted to.
"""

from __future__ import annotations

import numpy as np

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.models.ranges import Ranges
from gpsd_lite.solvers.estimate import Estimate
from gpsd_lite.solvers.integrity import Screened, assess, bounds, moved, screen
from gpsd_lite.solvers.kalman import Kalman
from gpsd_lite.solvers.linear import MEDIAN_CHI2, TINY, LinearFit, position_variance
from gpsd_lite.solvers.snapshot import check_geometry
from gpsd_lite.solvers.steps import Stepper

_MAX_GAP_S = 60.0  # about the longest that a lock timer can vouch for
_ANCHOR_S = 2.5  # code errors change so slowly that more frequent updates would add nothing
_SETTLED_S = 20.0  # until then every epoch is an update all the same
_SLEW_S = 1200.0
_SETTLE_S = 50.0  # the slewing takes age² / this, up to the time above
_URGENT = 0.5  # sigmas
_LOST = 5.0  # sigmas between the filter and the epoch's own solution
_HOPELESS = 20.0  # sigmas
_PATIENCE_S = 10.0  # with a lost filter, while the epoch's own solution is clean
_DIRTY_PATIENCE_S = 120.0  # while it is not: in a street canyon it is the pseudoranges that stray
_CLEAN = 3.0  # χ² per spare satellite
_MISFIT_LIFE_S = 30.0


class Filter:
    def __init__(self) -> None:
        self._track: _Track | None = None

    def solve(self, ranges: Ranges) -> Estimate:
        """Raises NoFixError or TooFarError, and then stands as it stood."""
        track = self._track
        if track is None or not 0 < ranges.time - track.time < _MAX_GAP_S:
            track = _Track(ranges.time)
        weights = 1 / (ranges.code_variance_m2 * track.spread)
        screened = screen(ranges.selection, ranges.design, ranges.code_residual_m, weights)
        check_geometry(ranges, screened.fit)
        estimate = track.follow(ranges, screened)
        self._track = track if estimate else None
        return estimate or self.solve(ranges)


class _Track:
    """The filter from one fresh start to the next."""

    def __init__(self, time: GpsTime) -> None:
        self.time = self._started = self._anchored = time
        self.spread = 1.0  # how much noisier than modelled the typical range is here; one fault does not raise it
        self._misfit = 1.0  # the same for the mean, which widens the stated accuracy
        self._doubt = 0.0
        self._owed_m = np.zeros(3)
        self._stepper = Stepper()
        self._kalman = Kalman()
        self._moved_m2 = np.zeros((3, 3))  # the covariance of the steps since the last update

    def follow(self, ranges: Ranges, screened: Screened) -> Estimate | None:
        """None if the filter is lost."""
        fit, time = screened.fit, ranges.time
        used = fit.weights > 0
        step = self._stepper.step(ranges, used if screened.excluded else None)
        offset_m = fit.solution[:3] if time == self._started else step.offset_enu_m
        self._moved_m2 += step.covariance
        if self._is_lost(screened, fit.solution[:3] - offset_m, time - self.time):
            return None
        elapsed_s = time - self._anchored
        if elapsed_s >= _ANCHOR_S or not step.by_phase or time - self._started < _SETTLED_S:
            _, residuals_m = _clocks(ranges, fit, offset_m)
            correction_m = self._kalman.update(ranges, residuals_m, used, self._moved_m2, elapsed_s)
            self._anchored, self._moved_m2 = time, np.zeros((3, 3))
            self._learn(ranges, fit, residuals_m, elapsed_s)
            offset_m = offset_m + correction_m
            if step.by_phase:
                self._owed_m = self._owed_m + correction_m
        self._stepper.settle(ranges, offset_m, step.motion)
        variances_m2 = self._kalman.covariance.diagonal()[:3].tolist()
        owed_m = self._repay(time - self.time, time - self._started, sum(variances_m2))
        self.time, offset_m = time, offset_m - owed_m
        accuracy = bounds(
            *[own * self._misfit + lag * lag for own, lag in zip(variances_m2, owed_m.tolist(), strict=True)]
        )
        integrity = moved(assess(ranges.selection, screened), fit.solution[:3] - offset_m)
        return Estimate(
            ranges, offset_m, _clocks(ranges, fit, offset_m)[0], fit.weights, accuracy, integrity, step.motion
        )

    def _repay(self, interval_s: float, age_s: float, variance_m2: float) -> Floats:
        """What is still owed of the pseudoranges' corrections.

        Phase traces the track to centimetres, while the corrections wander by decimetres and jump when a satellite
        rises. So they are paid in slowly, as a clock is slewed: at once after a start, ever more gently from then
        on, and quickly again if the debt nears the filter's own uncertainty.
        """
        urgency = 1 + (self._owed_m.dot(self._owed_m) / (_URGENT**2 * variance_m2)) ** 3
        slew_s = min(_SLEW_S, age_s * age_s / _SETTLE_S) / urgency
        self._owed_m = self._owed_m * (slew_s / (slew_s + interval_s) if slew_s else 0.0)
        return self._owed_m

    def _is_lost(self, screened: Screened, apart_m: Floats, interval_s: float) -> bool:
        fit = screened.fit
        variance_m2 = sum(map(position_variance, (self._kalman.covariance, self._moved_m2, fit.covariance)))
        apart2 = apart_m.dot(apart_m) / variance_m2
        if apart2 < _LOST**2:
            self._doubt = 0.0
            return False
        clean = screened.spare >= 2 and not screened.excluded and fit.chi2 * self.spread < _CLEAN * screened.spare
        self._doubt += interval_s / (_PATIENCE_S if clean else _DIRTY_PATIENCE_S)
        return self._doubt >= 1 or (screened.spare > 0 and apart2 > _HOPELESS**2)

    def _learn(self, ranges: Ranges, fit: LinearFit, residuals_m: Floats, elapsed_s: float) -> None:
        squares = sorted((residuals_m * residuals_m * fit.weights)[fit.weights > 0].tolist())
        spare = len(squares) - len(fit.solution)
        if spare < 1:
            return
        share = min(1.0, elapsed_s / _MISFIT_LIFE_S) if elapsed_s else 0.5
        mean = self.spread * sum(squares) / spare
        typical = self.spread * squares[(len(squares) - 1) // 2] / MEDIAN_CHI2
        self._misfit = max(1.0, self._misfit + share * (mean - self._misfit))
        self.spread = max(1.0, self.spread + share * (min(typical, mean) - self.spread))


def _clocks(ranges: Ranges, fit: LinearFit, offset_m: Floats) -> tuple[Floats, Floats]:
    """The receiver's clocks if the antenna is at this offset, and the residuals that they leave."""
    residuals_m = ranges.code_residual_m - ranges.gradient.dot(offset_m)
    members = fit.weighted[3:]
    clocks_m = members.dot(residuals_m) / (np.add.reduce(members, axis=1) + TINY)
    return clocks_m, residuals_m - clocks_m[ranges.selection.clock_index]
