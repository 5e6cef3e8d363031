"""Velocity and clock drift from Doppler: true at the instant, and good to a few centimetres a second."""

from __future__ import annotations

import math

import numpy as np

from gpsd_lite.estimation.least_squares import LinearFit
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.observables import noise
from gpsd_lite.observables.observables import Observables
from gpsd_lite.positioning.estimate import Motion

_THRESHOLD = 4.0  # sigmas
_USELESS_MPS = 10.0  # a velocity with a larger sigma is not worth publishing
_UNSEEN_MPS2 = 0.03  # acceleration that Doppler at both ends of a second's interval misses; more for a longer one
_BLIND_MPS = 30.0  # how fast the antenna may move when nothing measures it
_BLIND_MPS2 = 5.0  # and how hard it may accelerate
_LIFE_S = 4.0  # Doppler's errors last this long, so faster epochs do not average them
_EYE = np.eye(3)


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


def travelled(before: Motion | None, now: Motion | None, interval_s: float) -> tuple[Floats, Floats]:
    """The displacement by the velocities at its two ends, and its covariance."""
    if before is None or now is None:
        if (known := before or now) is None:
            return np.zeros(3), _EYE * (_BLIND_MPS * interval_s) ** 2
        unseen_mps = min(_BLIND_MPS, _BLIND_MPS2 * interval_s / 2)
        return known.velocity_enu_mps * interval_s, (known.covariance + _EYE * unseen_mps**2) * interval_s**2
    change_mps = now.velocity_enu_mps - before.velocity_enu_mps
    unseen_m = interval_s * (math.sqrt(change_mps.dot(change_mps)) / 4 + _UNSEEN_MPS2 * max(interval_s, interval_s**2))
    covariance = (now.covariance + before.covariance) * (interval_s * max(interval_s, _LIFE_S) / 2)
    return (now.velocity_enu_mps - change_mps / 2) * interval_s, covariance + _EYE * unseen_m**2
