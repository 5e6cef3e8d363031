"""Velocity and clock drift from Doppler: true at the instant, and good to a few centimetres a second."""

from __future__ import annotations

import numpy as np

from gpsd_lite.estimation.least_squares import LinearFit
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.observables import noise
from gpsd_lite.observables.observables import Observables
from gpsd_lite.positioning.estimate import Motion

_THRESHOLD = 4.0  # sigmas
_USELESS_MPS = 10.0  # a velocity with a larger sigma is not worth publishing


def one_clock_design(observables: Observables) -> Floats:
    """Rates and displacements need one clock only: the offsets between bands do not change."""
    design = observables.design[:, :4].copy()
    design[:, 3] = 1.0
    return design


def doppler_velocity(observables: Observables, *, level: bool = False) -> Motion | None:
    """With `level`, the receiver is taken neither to climb nor to sink."""
    rates_mps = observables.rate_residual_mps()
    known = rates_mps == rates_mps
    weights = known / noise.doppler_variance_m2ps2(observables.weakness)
    rates_mps = np.where(known, rates_mps, 0.0)
    design = one_clock_design(observables)
    if level:
        design[:, 2] = 0.0
    redundancy = int(np.count_nonzero(known)) - (3 if level else 4)
    if redundancy < 0:
        return None
    try:
        fit = LinearFit(design, rates_mps, weights)
        while redundancy > 1 and fit.chi2 > _THRESHOLD**2:
            # Judged against the scatter of the others: in a bad place all of them are noisy.
            tests = fit.normalised2()
            worst = tests.argmax()
            if tests[worst] < _THRESHOLD**2 * max(1.0, (fit.chi2 - tests[worst]) / (redundancy - 1) / 2):
                break
            weights[worst], redundancy = 0.0, redundancy - 1
            fit = LinearFit(design, rates_mps, weights)
    except SolveError:
        return None
    covariance = fit.covariance[:3, :3] * max(1.0, fit.chi2 / max(redundancy, 1))
    if not 0 < covariance[0, 0] + covariance[1, 1] < _USELESS_MPS**2:
        return None
    return Motion(fit.solution[:3], float(fit.solution[3]), covariance)
