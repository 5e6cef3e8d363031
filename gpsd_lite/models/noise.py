"""How wrong each measurement is likely to be. docs/methods.md says how these figures were chosen."""

from __future__ import annotations

import numpy as np

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.ephemeris import Ephemeris
from gpsd_lite.gnss.satellites import System, is_beidou_geo, system_of

#: One sigma of range error from broadcast orbit and clock.
_ORBIT_M = {System.GPS: 0.6, System.QZSS: 0.8, System.GALILEO: 0.4, System.BEIDOU: 0.9, System.GLONASS: 1.8}
_BEIDOU_GEO_M = 2.0
_USUAL_PROMISE_M = 4.0  # a satellite that promises worse than this is taken at its word
IONOSPHERE_LEFT = 0.2  # the share of the modelled delay that is error, and differs between satellites
UNKNOWN_GROUP_DELAY_M = 1.5

_CODE_M = 0.35  # multipath and noise on a strong signal at the zenith
_WEAK_CODE_M = 0.5  # at 45 dB-Hz; it grows as the signal fades
_PHASE_STEP_M = 0.002
_WEAK_PHASE_STEP_M = 0.002
_DOPPLER_MPS = 0.01
_WEAK_DOPPLER_MPS = 0.02


def orbit_sigma_m(ephemeris: Ephemeris) -> float:
    usual_m = _BEIDOU_GEO_M if is_beidou_geo(ephemeris.satellite) else _ORBIT_M[system_of(ephemeris.satellite)]
    return max(usual_m, ephemeris.accuracy_m - _USUAL_PROMISE_M)


def weakness(cn0_dbhz: Floats) -> Floats:
    """The noise power of a signal relative to one of 45 dB-Hz."""
    return np.exp((45 - cn0_dbhz) * (np.log(10) / 10))


def code_variance_m2(weakness: Floats, slant: Floats) -> Floats:
    """Of what is the receiver's own: noise and multipath. `slant` is about 1 / sin(elevation)."""
    return _CODE_M**2 * slant + _WEAK_CODE_M**2 * weakness


def phase_step_variance_m2(weakness: Floats, slant: Floats) -> Floats:
    """Of the change in carrier phase between two epochs."""
    return _PHASE_STEP_M**2 * slant + _WEAK_PHASE_STEP_M**2 * weakness


def doppler_variance_m2ps2(weakness: Floats) -> Floats:
    return _DOPPLER_MPS**2 + _WEAK_DOPPLER_MPS**2 * weakness
