"""The Sun and Moon, the tide, wind-up and the mapping functions, against values from outside."""

import datetime as dt
import math

import numpy as np
import pytest

from gpsd_lite.gnss.coordinates import Geodetic, enu_axes, geodetic_to_ecef
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.models.mapping import niell_factors
from gpsd_lite.models.sun_and_moon import moon_ecef_m, sun_ecef_m
from gpsd_lite.models.tides import solid_tide_m
from gpsd_lite.models.windup import windup_cycles


def at(*moment):
    return GpsTime.from_utc(dt.datetime(*moment, tzinfo=dt.UTC))


def test_the_moon_covers_the_sun_over_mexico_at_the_eclipse_of_2024():
    time, place_m = at(2024, 4, 8, 18, 17, 20), np.array(geodetic_to_ecef((25.29, -104.14, 0)))
    sun_m, moon_m = sun_ecef_m(time) - place_m, moon_ecef_m(time) - place_m
    sun, moon = sun_m / np.linalg.norm(sun_m), moon_m / np.linalg.norm(moon_m)
    assert math.degrees(math.acos(sun @ moon)) < 0.3
    assert math.degrees(math.asin(enu_axes(25.29, -104.14)[2] @ sun)) == pytest.approx(69.8, abs=0.3)
    assert np.linalg.norm(moon_ecef_m(time)) == pytest.approx(359.8e6, rel=0.003)


def test_the_tide_is_that_of_the_full_iers_model_to_15_mm():
    time, place = at(2026, 1, 21, 0, 59, 49), (35.32668, 139.46607, 0)
    shift_m = solid_tide_m(np.array(geodetic_to_ecef(place)), sun_ecef_m(time), moon_ecef_m(time))
    assert enu_axes(*place[:2]) @ shift_m == pytest.approx((0.033, -0.030, -0.077), abs=0.015)


def test_a_quarter_turn_of_the_satellite_is_a_quarter_cycle():
    """It stands overhead, and yaws to follow a Sun that goes round it."""
    place_m, satellite_m = np.array((6.4e6, 0, 0)), np.array([[2.66e7, 0, 0]])
    suns_m = [1.5e11 * np.array((0, math.sin(angle), math.cos(angle))) for angle in np.radians([0, 45, 90])]
    cycles = [windup_cycles(satellite_m, place_m, enu_axes(0, 0), sun_m).item() for sun_m in suns_m]
    assert np.abs(cycles) == pytest.approx((0, 0.125, 0.25), abs=1e-6)


def test_the_mapping_is_that_of_a_round_atmosphere():
    """A straight ray through air that thins by 1/e in 8 km, or vapour in 2.6 km. Bending changes it by under 2 %."""
    sines = np.sin(np.radians([90, 30, 10, 5]))
    along_m = np.arange(25.0, 2e6, 50.0)[:, np.newaxis]
    heights_m = np.sqrt(6.371e6**2 + along_m**2 + 2 * 6.371e6 * along_m * sines) - 6.371e6
    for factors, scale_m in zip(niell_factors(Geodetic(45, 0, 0), 2310, sines), (8000, 2600), strict=True):
        assert factors == pytest.approx(np.exp(-heights_m / scale_m).sum(axis=0) * 50 / scale_m, rel=0.02)
