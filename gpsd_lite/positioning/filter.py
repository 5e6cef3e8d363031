"""The default solver. Carrier phase moves the position, pseudoranges anchor it, and each epoch's own least-squares
solution guards it: without that solution there is no fix, so a position is never merely coasted to.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gpsd_lite.estimation.least_squares import MEDIAN_CHI2, TINY, position_variance
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.fix import Integrity
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.observables.observables import Observables
from gpsd_lite.positioning.estimate import Estimate, NoFix, Outcome, Relinearise
from gpsd_lite.positioning.integrity import Screened, absolute_bounds, assess, screen, shifted, still_passes
from gpsd_lite.positioning.kalman import Kalman
from gpsd_lite.positioning.snapshot import geometry_problem
from gpsd_lite.positioning.tdcp import REUSE_S, Tdcp

_MAX_GAP_S = 60.0  # about the longest that a lock timer can vouch for

_ANCHOR_S = REUSE_S  # code errors change so slowly that more frequent updates would add nothing
_YOUNG_S = 20.0  # until this age every epoch is an update all the same
_UNSURE = 2.0  # and so it is after a blind spell, while the filter's sigma is this many times the epoch's own
_MISFIT_LIFE_S = 30.0

_SLEW_S = 1200.0  # the longest that a correction is spread over
_SETTLE_S = 50.0  # until then, it is spread over age² / this
_URGENT = 0.7  # sigmas of the filter, at which the debt is paid faster

_LOST = 5.0  # sigmas between the filter and the epoch's own solution
_HOPELESS = 20.0  # sigmas
_ADRIFT_M = 5000.0  # a step this uncertain leaves nothing worth keeping, and would drown the covariance's digits
_PATIENCE_S = 10.0  # with a lost filter, while the epoch's own solution is clean
_DIRTY_PATIENCE_S = 120.0  # while it is not: in a street canyon it is the pseudoranges that stray
_CLEAN = 3.0  # χ² per spare satellite


class Filter:
    def __init__(self) -> None:
        self._run: _Run | None = None

    def solve(self, observables: Observables) -> Outcome:
        """An epoch without an estimate leaves the position as it was."""
        run = self._run
        if run is None or not 0 < observables.time - run.time < _MAX_GAP_S:
            run = _Run(observables.time)
        outcome = run.follow(observables)
        if outcome is None:
            self._run = None
            return self.solve(observables)
        if isinstance(outcome, Estimate):
            self._run = run
        return outcome


class _Guard(NamedTuple):
    """An epoch's own solution. While signals are good its weights, and so its protection levels, serve a few more."""

    observables: Observables
    screened: Screened
    integrity: Integrity
    weight_by_clock: Floats


class _Run:
    """The filter from one fresh start to the next."""

    def __init__(self, time: GpsTime) -> None:
        self.time = self._started = self._anchored = time
        self._stepper = Tdcp()
        self._kalman = Kalman()
        self._reusable: _Guard | None = None
        self._moved_m2 = np.zeros((3, 3))  # the covariance of the steps since the last update
        self._owed_m = np.zeros(3)  # the Kalman filter's position less the published one
        self._spread = 1.0  # how much noisier than modelled the typical range is here; one fault does not raise it
        self._misfit = 1.0  # the same for the mean, which widens the stated accuracy
        self._doubt = 0.0

    def follow(self, observables: Observables) -> Outcome | None:
        """None if the filter is lost."""
        guard = self._guard(observables)
        if not isinstance(guard, _Guard):
            return guard
        fit, time = guard.screened.fit, observables.time
        interval_s, age_s, since_anchor_s = time - self.time, time - self._started, time - self._anchored
        step = self._stepper.step(observables, fit.weights > 0 if guard.screened.excluded else None)
        offset_m = step.offset_enu_m if age_s else fit.solution[:3]
        self._moved_m2 += step.covariance
        if self._is_lost(guard.screened, fit.solution[:3] - offset_m, interval_s):
            return None
        sure = position_variance(self._kalman.covariance) < _UNSURE**2 * position_variance(fit.covariance)
        settled = step.by_phase and sure and age_s >= _YOUNG_S
        if since_anchor_s >= _ANCHOR_S or not settled:
            correction_m = self._anchor(observables, guard, offset_m, since_anchor_s)
            offset_m = offset_m + correction_m
            if step.by_phase and sure:
                self._owed_m += correction_m
        self._stepper.settle(observables, offset_m, step.motion)
        self.time, self._reusable = time, guard if settled else None

        east_m2, north_m2, up_m2 = self._kalman.covariance.diagonal()[:3].tolist()
        self._repay(interval_s, age_s, east_m2 + north_m2 + up_m2)
        offset_m = offset_m - self._owed_m
        east_m, north_m, up_m = self._owed_m.tolist()
        misfit = self._misfit
        return Estimate(
            observables,
            offset_m,
            _clocks(observables, guard, offset_m)[0],
            fit.weights,
            absolute_bounds(east_m2 * misfit + east_m**2, north_m2 * misfit + north_m**2, up_m2 * misfit + up_m**2),
            shifted(guard.integrity, fit.solution[:3] - offset_m),
            step.motion,
        )

    def _guard(self, observables: Observables) -> _Guard | NoFix | Relinearise:
        selection, old, self._reusable = observables.selection, self._reusable, None
        if old and old.observables.selection is selection and observables.time - old.observables.time < REUSE_S:
            old.screened.fit.refit(observables.code_residual_m)
            if still_passes(selection, old.screened):
                return geometry_problem(observables, old.screened.fit) or old
        screened = screen(
            selection,
            observables.design,
            observables.code_residual_m,
            1 / (observables.code_variance_m2 * self._spread),
        )
        if isinstance(screened, NoFix):
            return screened
        if problem := geometry_problem(observables, screened.fit):
            return problem
        weight_by_clock = screened.fit.weights.dot(selection.design[:, 3:]) + TINY
        return _Guard(observables, screened, assess(selection, screened), weight_by_clock)

    def _is_lost(self, screened: Screened, apart_m: Floats, interval_s: float) -> bool:
        if not position_variance(self._moved_m2) < _ADRIFT_M**2:
            return True
        fit, apart_m2 = screened.fit, apart_m.dot(apart_m)
        variance_m2 = position_variance(fit.covariance)
        if apart_m2 > _LOST**2 * variance_m2:
            variance_m2 += position_variance(self._kalman.covariance) + position_variance(self._moved_m2)
        if apart_m2 <= _LOST**2 * variance_m2:
            self._doubt = 0.0
            return False
        clean = (
            screened.redundancy >= 2
            and not screened.excluded
            and fit.chi2 * self._spread < _CLEAN * screened.redundancy
        )
        self._doubt += interval_s / (_PATIENCE_S if clean else _DIRTY_PATIENCE_S)
        return self._doubt >= 1 or (screened.redundancy > 0 and apart_m2 > _HOPELESS**2 * variance_m2)

    def _anchor(self, observables: Observables, guard: _Guard, offset_m: Floats, elapsed_s: float) -> Floats:
        """The pseudoranges' correction to the position. Their residuals also tell how noisy this place is."""
        fit = guard.screened.fit
        used = fit.weights > 0
        clocks_m, residuals_m = _clocks(observables, guard, offset_m)
        residuals_m -= clocks_m[observables.selection.clock_index]
        correction_m = self._kalman.update(observables, residuals_m, used, self._moved_m2, elapsed_s)
        self._anchored, self._moved_m2 = observables.time, np.zeros((3, 3))

        squares = sorted((residuals_m * residuals_m / observables.code_variance_m2)[used].tolist())
        if (spare := len(squares) - len(fit.solution)) > 0:
            share = min(1.0, elapsed_s / _MISFIT_LIFE_S) if elapsed_s else 0.5
            mean, typical = sum(squares) / spare, squares[(len(squares) - 1) // 2] / MEDIAN_CHI2
            self._misfit = max(1.0, self._misfit + share * (mean - self._misfit))
            self._spread = max(1.0, self._spread + share * (min(typical, mean) - self._spread))
        return correction_m

    def _repay(self, interval_s: float, age_s: float, variance_m2: float) -> None:
        """Phase traces the track to centimetres, while the corrections wander by decimetres and jump when a satellite
        rises. So they are paid in slowly, as a clock is slewed: at once after a start, ever more gently from then
        on, and quickly again if the debt nears the filter's own uncertainty."""
        urgency = 1 + (float(self._owed_m.dot(self._owed_m)) / (_URGENT**2 * variance_m2)) ** 3
        slew_s = min(_SLEW_S, age_s * age_s / _SETTLE_S) / urgency
        self._owed_m *= slew_s / (slew_s + interval_s) if slew_s else 0.0


def _clocks(observables: Observables, guard: _Guard, offset_m: Floats) -> tuple[Floats, Floats]:
    """The receiver's clocks if the antenna is at this offset, and the residuals that they are the means of."""
    residuals_m = observables.code_residual_m - observables.gradient.dot(offset_m)
    return guard.screened.fit.weighted[3:].dot(residuals_m) / guard.weight_by_clock, residuals_m
