"""How wrong each measurement is likely to be, as one sigma. docs/methods.md says how the figures were chosen."""

from __future__ import annotations

import math

import numpy as np

from gpsd_lite.gnss.constants import Floats, Ints

# The broadcast ionosphere's error as a share of its delay: along one line of sight, and over the whole sky at once.
IONOSPHERE_LOCAL = 0.25
_IONOSPHERE_COMMON = 0.2
#: Along each axis. A tilt of the atmosphere over the whole sky moves the position and leaves no residual.
TILT_M = 0.8

GROUP_DELAY_M = 0.2
UNKNOWN_GROUP_DELAY_M = 1.5
STANDING_MULTIPATH = 0.7  # its variance, as a share of that of the multipath that changes

_HORIZON_DBHZ, _ZENITH_DBHZ = 37.0, 51.0  # a geodetic antenna, since files without strengths come from stations

_CODE_M = 0.2  # multipath on a strong signal at the zenith
_WEAK_CODE_M = 0.25  # more of it at 45 dB-Hz: a faded signal is one that a reflection has partly cancelled
_REPORTED_CODE = 1.5  # the receiver's own sigma leaves multipath out
_REPORTED_AT_45_DBHZ_M = 0.25  # for formats without one

_TDCP_M = 0.0015
_WEAK_TDCP_M = 0.0013
_PHASE_DRIFT_MPS = 0.0007  # unmodelled change of the atmosphere at the zenith

_PHASE_M = 0.002  # multipath at the zenith
_WEAK_PHASE_M = 0.0015
_ATMOSPHERE_PER_M = 1e-6  # how much it differs between two receivers, per metre between them

_DOPPLER_MPS = 0.01
_WEAK_DOPPLER_MPS = 0.02


def bias_covariance_m2(satellite: Floats, orbit_m: Floats, ionosphere_m: Floats, own_m2: Floats) -> Floats:
    """Between signals: those of one satellite share its orbit and its path, and all share the model's scale."""
    ionosphere_m2 = np.outer(ionosphere_m, ionosphere_m)
    shared_m2 = (satellite[:, np.newaxis] == satellite) * (
        np.outer(orbit_m, orbit_m) + IONOSPHERE_LOCAL**2 * ionosphere_m2
    )
    covariance_m2: Floats = shared_m2 + _IONOSPHERE_COMMON**2 * ionosphere_m2 + np.diag(own_m2)
    return covariance_m2


def code_bias_variance_m2(known: bool) -> float:
    return (GROUP_DELAY_M if known else UNKNOWN_GROUP_DELAY_M) ** 2


def bias_variance_m2(orbit_m: Floats, ionosphere_m: Floats, code_bias_m2: Floats, signals: Ints) -> Floats:
    """Of a pseudorange's correlated bias, for a fit that takes its rows as independent.

    A satellite's `signals` share its orbit and its path, so all of them together must weigh no more than one.
    """
    variance_m2: Floats = signals * (orbit_m**2 + (IONOSPHERE_LOCAL * ionosphere_m) ** 2) + code_bias_m2
    return variance_m2


def weakness(cn0_dbhz: Floats, sin_elevation: Floats) -> Floats:
    """The noise power of a signal relative to one of 45 dB-Hz. Without a strength, its elevation gives it."""
    if math.isnan(cn0_dbhz.dot(cn0_dbhz)):
        usual_dbhz = _HORIZON_DBHZ + (_ZENITH_DBHZ - _HORIZON_DBHZ) * sin_elevation
        cn0_dbhz = np.where(np.isnan(cn0_dbhz), usual_dbhz, cn0_dbhz)
    return np.exp((45 - cn0_dbhz) * (math.log(10) / 10))


def code_variance_m2(weakness: Floats, slant: Floats, reported_m: Floats | None) -> Floats:
    """Of what is the receiver's own: noise and multipath. `slant` is about 1 / sin(elevation)."""
    reported_m2 = _REPORTED_AT_45_DBHZ_M**2 * weakness if reported_m is None else reported_m * reported_m
    return (_CODE_M**2 + _WEAK_CODE_M**2 * weakness) * slant * slant + _REPORTED_CODE**2 * reported_m2


def tdcp_variance_m2(weakness: Floats, slant: Floats, walk_m2ps: Floats, interval_s: float) -> Floats:
    """Of the change in carrier phase between two epochs."""
    drift_m = (_PHASE_DRIFT_MPS * interval_s) * slant
    return _TDCP_M**2 + _WEAK_TDCP_M**2 * weakness + walk_m2ps * interval_s + drift_m * drift_m


def phase_variance_m2(weakness: Floats, slant: Floats) -> Floats:
    """Of one receiver's carrier phase: unlike its change in time, it holds multipath."""
    return _PHASE_M**2 * (1 + slant * slant) + _WEAK_PHASE_M**2 * weakness


def uncancelled_variance_m2(slant: Floats, walk_m2ps: Floats, age_s: Floats, baseline_m: float) -> Floats:
    """What stays in the difference between two receivers that measure at different times and places."""
    return walk_m2ps * age_s + slant * slant * ((_PHASE_DRIFT_MPS * age_s) ** 2 + (_ATMOSPHERE_PER_M * baseline_m) ** 2)


def doppler_variance_m2ps2(weakness: Floats) -> Floats:
    return _DOPPLER_MPS**2 + _WEAK_DOPPLER_MPS**2 * weakness
