"""Velocity and clock drift from Doppler: true at the instant, and good to a few centimetres a second."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.models import noise
from gpsd_lite.models.ranges import Ranges
from gpsd_lite.solvers.linear import LinearFit

_THRESHOLD = 4.0  # sigmas
_USELESS_MPS = 10.0  # a velocity with a larger sigma is not worth publishing


class DopplerVelocity(NamedTuple):
    enu_mps: Floats
    drift_mps: float
    covariance: Floats


def one_clock_design(ranges: Ranges) -> Floats:
    """Rates and steps need one clock only: the offsets between bands do not change."""
    design = ranges.design[:, :4].copy()
    design[:, 3] = 1.0
    return design


def doppler_velocity(ranges: Ranges, *, level: bool = False) -> DopplerVelocity | None:
    """With `level`, the receiver is taken neither to climb nor to sink."""
    rates_mps = ranges.rate_residual_mps()
    known = rates_mps == rates_mps
    weights = known / noise.doppler_variance_m2ps2(ranges.weakness)
    rates_mps = np.where(known, rates_mps, 0.0)
    design = one_clock_design(ranges)
    if level:
        design[:, 2] = 0.0
    spare = int(np.count_nonzero(known)) - (3 if level else 4)
    if spare < 0:
        return None
    try:
        fit = LinearFit(design, rates_mps, weights)
        while spare > 1 and fit.chi2 > _THRESHOLD**2:
            # Judged against the scatter of the others: in a bad place all of them are noisy.
            tests = fit.normalised2()
            worst = tests.argmax()
            if tests[worst] < _THRESHOLD**2 * max(1.0, (fit.chi2 - tests[worst]) / (spare - 1) / 2):
                break
            weights[worst], spare = 0.0, spare - 1
            fit = LinearFit(design, rates_mps, weights)
    except SolveError:
        return None
    covariance = fit.covariance[:3, :3] * max(1.0, fit.chi2 / max(spare, 1))
    if not 0 < covariance[0, 0] + covariance[1, 1] < _USELESS_MPS**2:
        return None
    return DopplerVelocity(fit.solution[:3], float(fit.solution[3]), covariance)
