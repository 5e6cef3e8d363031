"""The solid Earth tide: the degree-2 terms of the IERS Conventions 2010, equation 7.5, with nominal Love numbers."""

from __future__ import annotations

import math

import numpy as np

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.coordinates import WGS84

_LOVE, _SHIDA = 0.6078, 0.0847
_SUN_EARTHS, _MOON_EARTHS = 332_946.0, 0.0123000371  # their masses


def solid_tide_m(ecef_m: Floats, sun_ecef_m: Floats, moon_ecef_m: Floats) -> Floats:
    """How far the ground stands from its conventional tide-free position, in ECEF. It is good to 15 mm."""
    up = ecef_m / math.sqrt(ecef_m.dot(ecef_m))
    radial_m, shift_m = 0.0, np.zeros(3)
    for body_m, mass in ((sun_ecef_m, _SUN_EARTHS), (moon_ecef_m, _MOON_EARTHS)):
        distance_m = math.hypot(*body_m.tolist())
        cosine = float(body_m.dot(up)) / distance_m
        scale_m = mass * WGS84.semi_major_m**4 / distance_m**3
        radial_m += scale_m * (_LOVE * (1.5 * cosine**2 - 0.5) - 3 * _SHIDA * cosine**2)
        shift_m += body_m * (scale_m * 3 * _SHIDA * cosine / distance_m)
    return shift_m + radial_m * up
