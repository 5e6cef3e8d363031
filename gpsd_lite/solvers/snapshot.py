"""Solutions from one epoch's pseudoranges alone: in three dimensions, at a known height, or for time only."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from gpsd_lite.gnss.fix import Accuracy, Integrity, IntegrityState, Mode
from gpsd_lite.models.ranges import Ranges
from gpsd_lite.solvers.doppler import doppler_velocity
from gpsd_lite.solvers.estimate import Estimate, Motion, TooFarError, poor_geometry
from gpsd_lite.solvers.integrity import THRESHOLD, Screened, absolute_bounds, assess, screen
from gpsd_lite.solvers.linear import LinearFit

LINEAR_M = 200.0  # this far from the site, a range departs from its tangent by a millimetre
MAX_SIGMA_M = 100.0  # of the position; beyond it the geometry is too poor for a fix


def least_squares(ranges: Ranges) -> Estimate:
    """One step of weighted least squares from the site of the ranges."""
    screened = screen(ranges.selection, ranges.design, ranges.code_residual_m, 1 / ranges.code_variance_m2)
    return _estimate(ranges, screened, Mode.THREE_D)


def at_height(ranges: Ranges, height_m: float) -> Estimate:
    """Three satellites are enough when the ellipsoid stands in for the fourth."""
    up_m = height_m - ranges.site.place.height_m
    design = ranges.design.copy()
    design[:, 2] = 0.0
    observed_m = ranges.code_residual_m - ranges.gradient[:, 2] * up_m
    screened = screen(ranges.selection, design, observed_m, 1 / ranges.code_variance_m2, free_axes=2)
    screened.fit.covariance[2, 2] = 0.0
    estimate = _estimate(ranges, screened, Mode.TWO_D)
    estimate.offset_enu_m[2] = up_m
    estimate.accuracy = estimate.accuracy and Accuracy(estimate.accuracy.horizontal_m)
    estimate.integrity = dataclasses.replace(estimate.integrity, vertical_protection_m=None)
    return estimate


def time_only(ranges: Ranges) -> Estimate:
    """One satellite is enough when the site of the ranges is the known position."""
    fit, excluded, spare = screen(
        ranges.selection, ranges.selection.design, ranges.code_residual_m, 1 / ranges.code_variance_m2, free_axes=0
    )
    integrity = Integrity(IntegrityState.OK if spare else IntegrityState.UNCHECKED, excluded)
    rates_mps = ranges.rate_residual_mps()
    rates_mps = rates_mps[np.isfinite(rates_mps) & (fit.weights > 0)]
    motion = Motion(np.zeros(3), float(np.median(rates_mps))) if len(rates_mps) else None
    return Estimate(ranges, np.zeros(3), fit.solution[3:], fit.weights, None, integrity, motion, Mode.TIME)


def check_geometry(ranges: Ranges, fit: LinearFit) -> None:
    if math.hypot(*fit.solution[:3].tolist()) > LINEAR_M:
        raise TooFarError(ranges.site.offset(fit.solution[:3]))
    variances_m2 = fit.covariance.diagonal()[:3].tolist()
    if not (min(variances_m2) >= 0 and sum(variances_m2) < MAX_SIGMA_M**2):
        raise poor_geometry()


def _estimate(ranges: Ranges, screened: Screened, mode: Mode) -> Estimate:
    fit = screened.fit
    check_geometry(ranges, fit)
    # Residuals larger than expected widen every bound. An excluded satellite counts as if it had only just passed,
    # for in a noisy place a few exclusions can make the rest agree by chance.
    excluded = len(screened.excluded)
    misfit = max(1.0, (fit.chi2 + excluded * THRESHOLD**2) / max(screened.spare + excluded, 1))
    velocity = doppler_velocity(ranges, level=mode is Mode.TWO_D)
    return Estimate(
        ranges,
        fit.solution[:3],
        fit.solution[3:],
        fit.weights,
        absolute_bounds(*(fit.covariance.diagonal()[:3] * misfit).tolist()),
        assess(ranges.selection, screened, math.sqrt(misfit)),
        Motion(velocity.enu_mps, velocity.drift_mps) if velocity else None,
        mode,
    )
