"""How wrong each measurement is likely to be, as one sigma. docs/methods.md says where the figures come from."""

from __future__ import annotations

import math

import numpy as np

from gpsd_lite.corrections.states import CodeBias, SatelliteModel
from gpsd_lite.gnss.constants import Floats, Ints

# The satellite's delay on one signal. Systems that keep their clocks well keep their delays well too.
_CODE_BIAS_SHARE, _LEAST_CODE_BIAS_M = 0.5, 0.05  # of the orbit's sigma
_UNKNOWN_CODE_BIAS_M = 1.5

_HORIZON_DBHZ, _ZENITH_DBHZ = 37.0, 51.0  # a geodetic antenna, since files without strengths come from stations

_CODE_M = 0.2  # multipath on a strong signal at the zenith
_WEAK_CODE_M = 0.25  # more of it at 45 dB-Hz: a faded signal is one that a reflection has partly cancelled
_REPORTED_CODE = 1.5  # the receiver's own sigma leaves multipath out
_REPORTED_AT_45_DBHZ_M = 0.25  # for formats without one

_TDCP_M = 0.0015
_WEAK_TDCP_M = 0.0013
_PHASE_DRIFT_MPS = 0.0007  # unmodelled change of the atmosphere at the zenith

_UNDIFFERENCED_PHASE_M = 0.004  # it also holds the variations of both antennas' phase centres

_DOPPLER_MPS = 0.01
_WEAK_DOPPLER_MPS = 0.02
_SQUARING_WEAKNESS = 80.0  # 26 dB-Hz, below which a tracking loop's squaring loss outweighs its plain noise


def code_bias_variance_m2(model: SatelliteModel, bias: CodeBias) -> float:
    return (max(_LEAST_CODE_BIAS_M, _CODE_BIAS_SHARE * model.sigma_m) if bias.known else _UNKNOWN_CODE_BIAS_M) ** 2


def bias_variance_m2(orbit_m: Floats, ionosphere_m: Floats, code_bias_m2: Floats, signals: Ints) -> Floats:
    """Of a pseudorange's correlated bias, for a fit that takes its rows as independent.

    A satellite's `signals` share its orbit and its path, so all of them together must weigh no more than one.
    """
    variance_m2: Floats = signals * (orbit_m**2 + ionosphere_m**2) + code_bias_m2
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


def undifferenced_phase_variance_m2(weakness: Floats, slant: Floats) -> Floats:
    """As PPP takes it. Below 42 dB-Hz it grows with the noise power."""
    return (_UNDIFFERENCED_PHASE_M * (1 + slant) / 2) ** 2 * np.maximum(weakness / 2, 1.0)


def doppler_variance_m2ps2(weakness: Floats) -> Floats:
    return _DOPPLER_MPS**2 + _WEAK_DOPPLER_MPS**2 * weakness * (1 + weakness / _SQUARING_WEAKNESS)
