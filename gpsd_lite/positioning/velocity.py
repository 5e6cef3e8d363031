"""Velocity from Doppler, given the velocity a moment before. That prior is what tells reflected signals from direct."""

from __future__ import annotations

import math

import numpy as np

from gpsd_lite.estimation.least_squares import LinearFit, invert, position_variance
from gpsd_lite.estimation.mixture import Mixture, equivalent_in_fit
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.observables import noise
from gpsd_lite.observables.observables import Observables
from gpsd_lite.observables.reflections import Reflections
from gpsd_lite.positioning.doppler import doppler_velocity, one_clock_design
from gpsd_lite.positioning.estimate import Motion

_MEMORY_S = 10.0  # an older velocity says nothing
_FREE_M2PS2 = 30.0**2
#: What a second adds to the variance of east, north, up and the clock's drift. Good Dopplers outweigh it a
#: thousandfold, so that it causes no lag.
_WALK_M2PS3 = np.array((3.0, 3.0, 1.0, 0.04))
_STREET = 0.4  # the enclosure from which the antenna is taken to be on the ground
_LEVEL_MPS, _SLOPE = 0.1, 0.05  # its climb there: at rest, and as a share of its speed

_MULTIPATH = 2.0  # on the noise model's variance, which is for the open
_SWAY = 0.005  # of the speed: Doppler is smoothed over a moment, in which a vehicle's velocity changes
_REFLECTED_MPS, _REFLECTED_SHARE = 0.5, 0.4  # a reflection's error in range rate: at rest, and of the speed
_DIFFRACTED = 0.5  # the share of that which a suspect signal keeps even when it fits, or it would confirm itself
#: Where this share of the Dopplers that seemed direct fail, the few that agree may do so by chance. All are then
#: taken to be suspect with that probability.
_SURPRISE, _ALL_SUSPECT = 0.2, 0.8
_BLUNDER, _BLUNDER_MPS = 0.002, 50.0


def tracked_velocity(
    observables: Observables, before: Motion | None, interval_s: float, reflections: Reflections
) -> Motion | None:
    """None without Doppler."""
    rates_mps = observables.rate_residual_mps()
    (rows,) = np.isfinite(rates_mps).nonzero()
    if len(rows) < 2 or (prior := _prior(observables, before, interval_s)) is None:
        return None
    state, covariance = prior
    speed_mps = math.hypot(state[0], state[1])
    if climb_mps := street_climb_mps(reflections, speed_mps):
        gain = covariance[2] / (covariance[2, 2] + climb_mps**2)
        state, covariance = state - gain * state[2], covariance - np.outer(gain, covariance[2])

    design, information = one_clock_design(observables)[rows], invert(covariance)
    variance = _MULTIPATH * noise.doppler_variance_m2ps2(observables.weakness[rows]) + (_SWAY * speed_mps) ** 2
    innovation, reflected = rates_mps[rows] - design.dot(state), reflections.probability(observables)[rows]
    dopplers = equivalent_in_fit(innovation, design, information, rate_errors(variance, reflected, speed_mps))
    if (1 - dopplers.sound - reflected).dot(1 - reflected) > _SURPRISE * (1 - reflected).dot(1 - reflected):
        errors = rate_errors(variance, np.maximum(reflected, _ALL_SUSPECT), speed_mps)
        dopplers = equivalent_in_fit(innovation, design, information, errors)
    fit = LinearFit(design, dopplers.innovation, 1 / dopplers.variance, information)
    state = state + fit.solution
    return Motion(state[:3], state.item(3), fit.covariance[:3, :3])


def street_climb_mps(reflections: Reflections, speed_mps: float) -> float | None:
    """One sigma of the vertical velocity, where buildings show that the antenna is on the ground."""
    return _LEVEL_MPS + _SLOPE * speed_mps if reflections.enclosure > _STREET else None


def rate_errors(variance: Floats, reflected: Floats, speed_mps: float, interval_s: float = 1.0) -> Mixture:
    """Of range rates, or of changes in range over an interval. A reflection comes from another direction, so its range
    changes at another rate: the more so, the faster the antenna moves."""
    sigmas = np.array([[0.0], [_REFLECTED_MPS + _REFLECTED_SHARE * speed_mps], [_BLUNDER_MPS]]) * interval_s
    probability = np.array([1 - reflected, reflected, np.full(len(reflected), _BLUNDER)])
    diffracted = _DIFFRACTED * sigmas.item(1) * reflected
    return Mixture(probability, np.zeros((3, 1)), variance + diffracted * diffracted + sigmas * sigmas)


def _prior(observables: Observables, before: Motion | None, interval_s: float) -> tuple[Floats, Floats] | None:
    """Velocity and clock drift, and their covariance. Without a recent velocity it is loosely this epoch's own."""
    if (
        before
        and before.drift_mps is not None
        and interval_s <= _MEMORY_S
        and position_variance(before.covariance) < _FREE_M2PS2
    ):
        covariance = np.diag(_WALK_M2PS3 * interval_s)
        covariance[:3, :3] += before.covariance
        covariance[3, 3] += before.covariance[2, 2]  # drift and climb are known about equally well
        return np.array((*before.velocity_enu_mps.tolist(), before.drift_mps)), covariance
    alone = doppler_velocity(observables)
    return alone and (np.append(alone.velocity_enu_mps, alone.drift_mps or 0.0), _FREE_M2PS2 * np.eye(4))
