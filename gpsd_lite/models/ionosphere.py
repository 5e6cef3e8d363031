"""The ionosphere's delay by the broadcast models. Code is delayed by it and carrier phase advanced."""

from __future__ import annotations

import math

import numpy as np

from gpsd_lite.gnss.constants import L1_HZ, LIGHT_MPS, Floats
from gpsd_lite.gnss.coordinates import Geodetic
from gpsd_lite.gnss.ephemeris import Klobuchar
from gpsd_lite.gnss.satellites import System
from gpsd_lite.gnss.time import BEIDOU_LAG_S, DAY_S, GpsTime

#: Until the broadcast terms arrive: an afternoon peak of 5 m at the magnetic equator that fades towards the poles,
#: which is about the middle of a solar cycle.
DEFAULT_TERMS = Klobuchar(System.GPS, (1.2e-8, 0.0, -6e-8, 0.0), (1.1e5, 0.0, -1.3e5, 0.0), GpsTime(0, 0.0))

_NIGHT_S = 5e-9
_PEAK_S = 50_400  # 14:00 local time
_B1I_HZ = 1561.098e6
_SHELL_RATIO = 6378 / (6378 + 375)


def dispersion(frequency_hz: float) -> float:
    """The delay on this carrier as a multiple of that on L1."""
    return (L1_HZ / frequency_hz) ** 2


def thin_shell(sin_elevation: Floats) -> tuple[Floats, Floats]:
    """The slant delay over the vertical one, and the angle at the Earth's centre from receiver to pierce point."""
    sin_zenith = _SHELL_RATIO * np.sqrt(np.abs(1 - sin_elevation * sin_elevation))
    return 1 / np.sqrt(1 - sin_zenith * sin_zenith), np.arccos(np.minimum(sin_elevation, 1.0)) - np.arcsin(sin_zenith)


def l1_delay_m(terms: Klobuchar, place: Geodetic, azimuth_rad: float, elevation_rad: float, time: GpsTime) -> float:
    model = _beidou if terms.system is System.BEIDOU else _gps
    return LIGHT_MPS * model(terms, place, azimuth_rad, max(elevation_rad, 0.0), time.tow_s)


def _gps(terms: Klobuchar, place: Geodetic, azimuth_rad: float, elevation_rad: float, tow_s: float) -> float:
    """IS-GPS-200 figure 20-4. Angles are in semicircles."""
    elevation = elevation_rad / math.pi
    earth_angle = 0.0137 / (elevation + 0.11) - 0.022
    lat = min(max(place.lat_deg / 180 + earth_angle * math.cos(azimuth_rad), -0.416), 0.416)
    lon = place.lon_deg / 180 + earth_angle * math.sin(azimuth_rad) / math.cos(math.pi * lat)
    magnetic_lat = lat + 0.064 * math.cos(math.pi * (lon - 1.617))
    phase = math.tau * ((43_200 * lon + tow_s) % DAY_S - _PEAK_S) / max(72_000, _cubic(terms.beta, magnetic_lat))
    day = 1 - phase**2 / 2 + phase**4 / 24 if abs(phase) < 1.57 else 0.0
    return (1 + 16 * (0.53 - elevation) ** 3) * (_NIGHT_S + day * max(0.0, _cubic(terms.alpha, magnetic_lat)))


def _beidou(terms: Klobuchar, place: Geodetic, azimuth_rad: float, elevation_rad: float, tow_s: float) -> float:
    """B1I ICD section 5.2.4.7, scaled to L1."""
    sin_zenith = _SHELL_RATIO * math.cos(elevation_rad)
    earth_angle = math.pi / 2 - elevation_rad - math.asin(sin_zenith)
    user_lat = math.radians(place.lat_deg)
    northward = math.cos(user_lat) * math.sin(earth_angle) * math.cos(azimuth_rad)
    lat = _asin(math.sin(user_lat) * math.cos(earth_angle) + northward)
    lon = math.radians(place.lon_deg) + _asin(math.sin(earth_angle) * math.sin(azimuth_rad) / math.cos(lat))
    period_s = min(max(_cubic(terms.beta, abs(lat) / math.pi), 72_000), 172_800)
    phase = math.tau * ((tow_s - BEIDOU_LAG_S + 43_200 * lon / math.pi) % DAY_S - _PEAK_S) / period_s
    day = math.cos(phase) if abs(phase) < math.pi / 2 else 0.0
    vertical_s = _NIGHT_S + day * max(0.0, _cubic(terms.alpha, abs(lat) / math.pi))
    return vertical_s / math.sqrt(1 - sin_zenith**2) / dispersion(_B1I_HZ)


def _cubic(terms: tuple[float, ...], x: float) -> float:
    return terms[0] + x * (terms[1] + x * (terms[2] + x * terms[3]))


def _asin(sine: float) -> float:
    return math.asin(min(max(sine, -1.0), 1.0))
