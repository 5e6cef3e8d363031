"""Where the Sun and the Moon are, by the low-precision formulas of the Astronomical Almanac (sections C and D).

They are good to 0.01° and 0.3°, which is a few millimetres of tide.
"""

from __future__ import annotations

import math

import numpy as np

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.coordinates import WGS84
from gpsd_lite.gnss.time import DAY_S, GpsTime

_J2000 = GpsTime(1042, 561_613.0)  # 2000-01-01 12:00 UTC. Later leap seconds turn the Earth by 0.02°, and are ignored
_AU_M = 1.495978707e11
_OBLIQUITY_RAD = math.radians(23.437)

# Amplitude, phase at J2000 and rate per Julian century, all in degrees.
_MOON_LONGITUDE = (
    (6.29, 135.0, 477_198.87), (-1.27, 259.3, -413_335.36), (0.66, 235.7, 890_534.22),
    (0.21, 269.9, 954_397.74), (-0.19, 357.5, 35_999.05), (-0.11, 186.5, 966_404.03),
)  # fmt: skip
_MOON_LATITUDE = (
    (5.13, 93.3, 483_202.02),
    (0.28, 228.2, 960_400.89),
    (-0.28, 318.3, 6003.15),
    (-0.17, 217.6, -407_332.21),
)
_MOON_PARALLAX = (
    (0.0518, 225.0, 477_198.87), (0.0095, 349.3, -413_335.36), (0.0078, 325.7, 890_534.22), (0.0028, 359.9, 954_397.74),
)  # fmt: skip


def sun_ecef_m(time: GpsTime) -> Floats:
    days = (time - _J2000) / DAY_S
    anomaly = math.radians(357.528 + 0.9856003 * days)
    longitude_deg = 280.460 + 0.9856474 * days + 1.915 * math.sin(anomaly) + 0.020 * math.sin(2 * anomaly)
    return _from_ecliptic(longitude_deg, 0.0, _AU_M * (1.00014 - 0.01671 * math.cos(anomaly)), days)


def moon_ecef_m(time: GpsTime) -> Floats:
    days = (time - _J2000) / DAY_S
    centuries = days / 36_525
    longitude_deg = 218.32 + 481_267.881 * centuries + _series(_MOON_LONGITUDE, centuries)
    distance_m = WGS84.semi_major_m / math.sin(math.radians(0.9508 + _series(_MOON_PARALLAX, centuries)))
    return _from_ecliptic(longitude_deg, _series(_MOON_LATITUDE, centuries), distance_m, days)


def _series(terms: tuple[tuple[float, float, float], ...], centuries: float) -> float:
    return sum(amplitude * math.sin(math.radians(phase + rate * centuries)) for amplitude, phase, rate in terms)


def _from_ecliptic(longitude_deg: float, latitude_deg: float, distance_m: float, days: float) -> Floats:
    longitude, latitude = math.radians(longitude_deg), math.radians(latitude_deg)
    x, y, z = math.cos(latitude) * math.cos(longitude), math.cos(latitude) * math.sin(longitude), math.sin(latitude)
    sin, cos = math.sin(_OBLIQUITY_RAD), math.cos(_OBLIQUITY_RAD)
    y, z = y * cos - z * sin, y * sin + z * cos
    sidereal = math.radians(280.46061837 + 360.98564736629 * days)
    sin, cos = math.sin(sidereal), math.cos(sidereal)
    return np.array((distance_m * (x * cos + y * sin), distance_m * (y * cos - x * sin), distance_m * z))
