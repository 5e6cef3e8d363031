"""The delays along a ray, from where it really crosses the ionosphere and the moist air.

Rays are unit vectors in ECEF, with x, y and z on the last axis. Times are seconds since GPS began.
"""

from __future__ import annotations

import math

import numpy as np

from gpsd_lite.gnss.constants import L1_HZ, Floats
from gpsd_lite.gnss.coordinates import Geodetic
from gpsd_lite.gnss.time import DAY_S
from gpsd_lite.simulator.errors.field import RandomField

_SHELL_RADIUS_M = 6_371_000.0 + 420_000.0
_L1_M_PER_TECU = 40.3e16 / L1_HZ**2
_NIGHT_TECU, _DAY_TECU = 7.0, 30.0  # a moderately active Sun
_PEAK_S = 14.5 * 3600  # of local time
_MAGNETIC_POLE = np.array((0.048, -0.154, 0.987))  # 80.7° N, 72.7° W
_CREST_RAD, _CREST_WIDTH_RAD, _CREST_SHARE = math.radians(15), math.radians(8), 0.5  # the equatorial anomaly
# As shares of the electron content. The two part a base from its rover by 1 to 2 mm for each km.
_REGIONAL_SHARE, _REGIONAL = 0.12, RandomField(1, (3000, 12_000), speed_mps=100)
_TRAVELLING_SHARE, _TRAVELLING = 0.018, RandomField(2, (120, 400), speed_mps=170)

_DRY_M, _DRY_SCALE_HEIGHT_M_PER_K, _LAPSE_K_PER_M = 2.305, 29.27, 0.006
_POLAR_WET_M, _TROPICAL_WET_M, _WET_SCALE_HEIGHT_M = 0.04, 0.28, 2000.0
_POLAR_K, _TROPICAL_K = 258.0, 301.0
_PRESSURE_SHARE, _PRESSURE = 0.008, RandomField(3, (2000, 6000), speed_mps=10)  # 8 hPa
_HUMIDITY_SHARE, _HUMIDITY = 0.3, RandomField(4, (400, 3000), speed_mps=10)
_CLOUD_SHARE, _CLOUDS = 0.015, RandomField(5, (8, 120), speed_mps=8)
# Marini's continued fraction, with terms usual for rays traced through a temperate atmosphere.
_DRY_MAPPING, _WET_MAPPING = (1.24e-3, 2.9e-3, 0.063), (5.8e-4, 1.46e-3, 0.044)
_LOWEST_SINE = 0.02  # satellites lower than this are not tracked, but their delays must stay finite


def ionosphere_l1_m(antenna_m: Floats, rays: Floats, time_s: Floats, activity: float) -> Floats:
    """A thin shell whose content follows the Sun and the magnetic latitude."""
    along_m = (antenna_m * rays).sum(axis=-1)
    inside_m2 = _SHELL_RADIUS_M**2 - (antenna_m * antenna_m).sum(axis=-1)
    half_chord_m = np.sqrt(along_m * along_m + inside_m2)
    pierce_m = antenna_m + (half_chord_m - along_m)[..., np.newaxis] * rays
    zenith = pierce_m / _SHELL_RADIUS_M

    peak_lon = math.tau * (_PEAK_S - time_s % DAY_S) / DAY_S
    daylight = ((1 + zenith[..., 0] * np.cos(peak_lon) + zenith[..., 1] * np.sin(peak_lon)) / 2) ** 2
    magnetic_lat = np.arcsin(np.clip(zenith @ _MAGNETIC_POLE, -1, 1))
    crests = sum(np.exp(-(((magnetic_lat - crest) / _CREST_WIDTH_RAD) ** 2)) for crest in (-_CREST_RAD, _CREST_RAD))
    quiet_tecu = _NIGHT_TECU + _DAY_TECU * daylight * (1 + _CREST_SHARE * crests)
    unrest = _REGIONAL_SHARE * _REGIONAL.at(pierce_m, time_s) + _TRAVELLING_SHARE * _TRAVELLING.at(pierce_m, time_s)
    delay_m: Floats = _L1_M_PER_TECU * quiet_tecu * np.exp(activity * unrest) * _SHELL_RADIUS_M / half_chord_m
    return delay_m


def troposphere_m(
    place: Geodetic, antenna_m: Floats, rays: Floats, sin_elevation: Floats, time_s: Floats, weather: float
) -> Floats:
    """The dry delay follows the pressure at the antenna, and the wet delay the air one scale height above it."""
    sine = np.maximum(sin_elevation, _LOWEST_SINE)
    warmth = math.cos(math.radians(place.lat_deg)) ** 2
    sea_level_k = _POLAR_K + (_TROPICAL_K - _POLAR_K) * warmth
    cooled = max(0.0, 1 - _LAPSE_K_PER_M * place.height_m / sea_level_k)
    dry_m = _DRY_M * cooled ** (1 / (_DRY_SCALE_HEIGHT_M_PER_K * _LAPSE_K_PER_M))
    pressure = 1 + weather * _PRESSURE_SHARE * _PRESSURE.at(antenna_m, time_s)

    wet_m = (_POLAR_WET_M + (_TROPICAL_WET_M - _POLAR_WET_M) * warmth**2) * math.exp(
        -place.height_m / _WET_SCALE_HEIGHT_M
    )
    aloft_m = antenna_m + (_WET_SCALE_HEIGHT_M / sine)[..., np.newaxis] * rays
    moisture = _HUMIDITY_SHARE * _HUMIDITY.at(aloft_m, time_s) + _CLOUD_SHARE * _CLOUDS.at(aloft_m, time_s)
    humidity = 1 + np.tanh(weather * moisture)  # between dry air and twice the usual vapour
    delay_m: Floats = dry_m * pressure * _mapping(sine, *_DRY_MAPPING) + wet_m * humidity * _mapping(
        sine, *_WET_MAPPING
    )
    return delay_m


def _mapping(sine: Floats, a: float, b: float, c: float) -> Floats:
    return (1 + a / (1 + b / (1 + c))) / (sine + a / (sine + b / (sine + c)))
