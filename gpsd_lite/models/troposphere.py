"""The troposphere's delay by the model of RTCA DO-229 appendix A.4.2.4: climate by latitude and season."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.coordinates import Geodetic
from gpsd_lite.gnss.time import GpsTime

_LATITUDES_DEG = (15, 30, 45, 60, 75)
# The yearly mean at each of those latitudes, and the swing about it.
_CLIMATE = (
    ((1013.25, 1017.25, 1015.75, 1011.75, 1013.00), (0, -3.75, -2.25, -1.75, -0.50)),  # pressure, hPa
    ((299.65, 294.15, 283.15, 272.15, 263.65), (0, 7.0, 11.0, 15.0, 14.5)),  # temperature, K
    ((26.31, 21.79, 11.66, 6.78, 4.11), (0, 8.85, 7.24, 5.36, 3.39)),  # water vapour, hPa
    ((6.30e-3, 6.05e-3, 5.58e-3, 5.39e-3, 4.53e-3), (0, 0.25e-3, 0.32e-3, 0.81e-3, 0.62e-3)),  # lapse rate, K/m
    ((2.77, 3.15, 2.57, 1.81, 1.55), (0, 0.33, 0.46, 0.74, 0.30)),  # lapse rate of the vapour
)
_K1, _K2 = 77.604e-6, 0.382  # refractivity in K/hPa and K²/hPa
_GAS = 287.054  # J/(kg·K)
_MEAN_GRAVITY, _GRAVITY = 9.784, 9.80665
ZENITH_SIGMA_M = 0.12  # of the weather about the climate, as the standard gives it
SCALE_HEIGHT_M = 7500.0  # the delay falls by 1/e over this
_LOWEST_M = -1000.0  # early iterations wander below the ground


def zenith_delay_m(place: Geodetic, week: int) -> float:
    return sum(zenith_delays_m(place, week))


@lru_cache(maxsize=2)
def zenith_delays_m(place: Geodetic, week: int) -> tuple[float, float]:
    """Hydrostatic, and wet."""
    # Steps of a tenth of a degree and of a week change the delay by a few millimetres at most.
    dry_m, wet_m, cooling_per_m, dry_power, wet_power = _climate(round(place.lat_deg * 10), week)
    thinning = max(0.0, 1 - cooling_per_m * max(place.height_m, _LOWEST_M))
    return dry_m * math.pow(thinning, dry_power), wet_m * math.pow(thinning, wet_power)


def slant_factor(sin_elevation: Floats) -> Floats:
    """Good to decimetres of delay at 5°. Where that is not enough, there is `models/mapping.py`."""
    return 1.001 / np.sqrt(0.002001 + sin_elevation * sin_elevation)


def at_latitude(values: Sequence[float], lat_deg: float) -> float:
    """From a table's row for latitudes of 15°, 30°, 45°, 60° and 75°, north or south."""
    return float(np.interp(abs(lat_deg), _LATITUDES_DEG, values))


def winter(lat_deg: float, week: int) -> float:
    """The season: 1 on the coldest day of the year, and −1 on the warmest."""
    day_of_year = GpsTime(week, 302_400).calendar().timetuple().tm_yday
    return math.cos(math.tau * (day_of_year - (28 if lat_deg >= 0 else 211)) / 365.25)


@lru_cache(maxsize=4)
def _climate(lat_decidegrees: int, week: int) -> tuple[float, float, float, float, float]:
    lat_deg = lat_decidegrees / 10
    pressure, temperature, vapour, lapse, vapour_lapse = (
        at_latitude(mean, lat_deg) - at_latitude(swing, lat_deg) * winter(lat_deg, week) for mean, swing in _CLIMATE
    )
    dry_m = _K1 * _GAS * pressure / _MEAN_GRAVITY
    wet_m = _K2 * _GAS / (_MEAN_GRAVITY * (vapour_lapse + 1) - lapse * _GAS) * vapour / temperature
    dry_power = _GRAVITY / (_GAS * lapse)
    return dry_m, wet_m, lapse / temperature, dry_power, (vapour_lapse + 1) * dry_power - 1
