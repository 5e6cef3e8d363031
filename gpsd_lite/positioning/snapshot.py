"""Solutions from one epoch's pseudoranges alone: in three dimensions, at a known height, or for time only."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from gpsd_lite.estimation.least_squares import LinearFit
from gpsd_lite.gnss.fix import Accuracy, Integrity, IntegrityState, Mode
from gpsd_lite.observables.observables import Observables
from gpsd_lite.positioning.doppler import doppler_velocity
from gpsd_lite.positioning.estimate import Estimate, Motion, NoFix, Outcome, Relinearise, poor_geometry
from gpsd_lite.positioning.integrity import Screened, assess, bounds, clock_variance_m2, variances_m2
from gpsd_lite.positioning.screening import screen

LINEAR_M = 200.0  # this far from the site, a range departs from its tangent by a millimetre
MAX_SIGMA_M = 100.0  # of the position; beyond it the geometry is too poor for a fix


def least_squares(observables: Observables) -> Outcome:
    """One iteration of weighted least squares from the site of the observables."""
    weights = 1 / observables.code_variance_m2
    screened = screen(observables.selection, observables.design, observables.code_residual_m, weights)
    if isinstance(screened, NoFix):
        return screened
    return geometry_problem(observables, screened.fit) or _estimate(observables, screened, Mode.THREE_D)


def at_height(observables: Observables, height_m: float) -> Outcome:
    """Three satellites are enough when the ellipsoid stands in for the fourth."""
    up_m = height_m - observables.site.place.height_m
    if abs(up_m) > LINEAR_M:  # level iterations leave the ground, for the Earth curves away beneath them
        return Relinearise(observables.site.offset(np.array((0.0, 0.0, up_m))))
    design = observables.design.copy()
    design[:, 2] = 0.0
    observed_m = observables.code_residual_m - observables.gradient[:, 2] * up_m
    screened = screen(observables.selection, design, observed_m, 1 / observables.code_variance_m2, free_axes=2)
    if isinstance(screened, NoFix):
        return screened
    screened.fit.covariance[2, 2] = 0.0
    if problem := geometry_problem(observables, screened.fit):
        return problem
    level = _estimate(observables, screened, Mode.TWO_D)
    return dataclasses.replace(
        level,
        offset_enu_m=np.append(level.offset_enu_m[:2], up_m),
        accuracy=level.accuracy and Accuracy(level.accuracy.horizontal_m),
        integrity=dataclasses.replace(level.integrity, vertical_protection_m=None),
    )


def time_only(observables: Observables) -> Estimate | NoFix:
    """One satellite is enough when the site of the observables is the known position."""
    selection, weights = observables.selection, 1 / observables.code_variance_m2
    screened = screen(selection, selection.design, observables.code_residual_m, weights, free_axes=0)
    if isinstance(screened, NoFix):
        return screened
    fit, excluded, redundancy, *_ = screened
    integrity = Integrity(IntegrityState.OK if redundancy else IntegrityState.UNCHECKED, excluded)
    rates_mps = observables.rate_residual_mps()
    rates_mps = rates_mps[np.isfinite(rates_mps) & (fit.weights > 0)]
    motion = Motion(np.zeros(3), float(np.median(rates_mps)), np.zeros((3, 3))) if len(rates_mps) else None
    return Estimate(
        observables,
        np.zeros(3),
        fit.solution[3:],
        fit.weights,
        None,
        integrity,
        motion,
        Mode.TIME,
        clock_variance_m2=clock_variance_m2(selection, fit),
    )


def geometry_problem(
    observables: Observables, fit: LinearFit, max_sigma_m: float = MAX_SIGMA_M
) -> NoFix | Relinearise | None:
    """Why this fit is not yet, or will not be, a position."""
    if math.hypot(*fit.solution[:3].tolist()) > LINEAR_M:
        return Relinearise(observables.site.offset(fit.solution[:3]))
    axes_m2 = fit.covariance.diagonal()[:3].tolist()
    return None if min(axes_m2) >= 0 and sum(axes_m2) < max_sigma_m**2 else poor_geometry()


def _estimate(observables: Observables, screened: Screened, mode: Mode) -> Estimate:
    fit, variance_factor = screened.fit, screened.variance_factor
    return Estimate(
        observables,
        fit.solution[:3],
        fit.solution[3:],
        fit.weights,
        bounds(*(variances_m2(observables.selection, fit)[:3] * variance_factor).tolist()),
        assess(observables.selection, screened, math.sqrt(variance_factor)),
        doppler_velocity(observables, level=mode is Mode.TWO_D),
        mode,
        clock_variance_m2=clock_variance_m2(observables.selection, fit) * variance_factor,
    )
