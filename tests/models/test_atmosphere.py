import datetime as dt
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.coordinates import Geodetic
from gpsd_lite.gnss.ephemeris import Klobuchar
from gpsd_lite.gnss.satellites import System
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.models.ionosphere import DEFAULT_TERMS, dispersion, l1_delay_m
from gpsd_lite.models.troposphere import slant_factor, zenith_delay_m

BEIDOU = Klobuchar(System.BEIDOU, (2e-8, 9e-8, -5e-7, 6e-7), (1.2e5, -1e5, 4e5, 2e5), GpsTime(0, 0.0))
PLACES = st.builds(Geodetic, st.floats(-90, 90), st.floats(-180, 180), st.floats(-1e4, 2e6))
TIMES = st.builds(GpsTime, st.integers(1400, 4000), st.floats(0, 604_799))


@pytest.mark.parametrize(
    ("alpha", "beta", "degrees", "tow_s", "expected_m"),
    [
        (
            (1.583e-8, -7.451e-9, -5.96e-8, 1.192e-7),
            (1.29e5, -2.13e5, 6.554e4, 3.277e5),
            (-35.3, 149.1, 0, 15),
            479_820,
            7.202,
        ),
        ((3.82e-8, 1.49e-8, -1.79e-7, 0), (1.43e5, 0, -3.28e5, 1.13e5), (40, -100, 210, 20), 593_100, 23.784),
        (
            (1.304e-8, 0, -5.96e-8, 5.96e-8),
            (1.106e5, -6.554e4, -2.621e5, 3.932e5),
            (40.4537, -4.3678, 150.143, 16.8392),
            345_600,
            3.4929,
        ),
    ],
)
def test_klobuchar_gives_the_values_that_libswiftnav_publishes(alpha, beta, degrees, tow_s, expected_m):
    """They are in tests/check_ionosphere.c of swift-nav/libswiftnav."""
    lat_deg, lon_deg, *direction_deg = degrees
    terms, time = Klobuchar(System.GPS, alpha, beta, GpsTime(0, 0.0)), GpsTime(1042, tow_s)
    delay_m = l1_delay_m(terms, Geodetic(lat_deg, lon_deg, 0), *map(math.radians, direction_deg), time)
    assert delay_m == pytest.approx(expected_m, abs=1e-3)


@given(st.floats(-60, 60), st.floats(-180, 180), st.floats(0, math.tau), st.floats(0.05, 1.57), st.integers(0, 86_399))
def test_beidous_model_agrees_with_a_ray_drawn_to_its_shell(lat_deg, lon_deg, azimuth, elevation, tow_s):
    lat, lon = math.radians(lat_deg), math.radians(lon_deg)
    up = np.array([math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)])
    east = np.array([-math.sin(lon), math.cos(lon), 0])
    level = math.sin(azimuth) * east + math.cos(azimuth) * np.cross(up, east)
    ray = math.cos(elevation) * level + math.sin(elevation) * up
    pierce = (6378 * up + max(np.roots([1, 2 * 6378 * up @ ray, 6378**2 - 6753**2])) * ray) / 6753
    powers = abs(math.asin(pierce[2]) / math.pi) ** np.arange(4)
    hours = ((tow_s - 14) / 3600 + math.degrees(math.atan2(pierce[1], pierce[0])) / 15) % 24
    turns = (hours - 14) * 3600 / np.clip(powers @ BEIDOU.beta, 72_000, 172_800)
    vertical_s = 5e-9 + max(0, powers @ BEIDOU.alpha) * math.cos(math.tau * turns) * (abs(turns) < 0.25)

    delay_m = l1_delay_m(BEIDOU, Geodetic(lat_deg, lon_deg, 0), azimuth, elevation, GpsTime(2400, tow_s))
    assert delay_m * dispersion(1561.098e6) == pytest.approx(LIGHT_MPS * vertical_s / (pierce @ ray), abs=1e-6)


def test_lower_bands_are_delayed_more():
    assert [dispersion(1227.6e6), dispersion(1176.45e6)] == pytest.approx([(77 / 60) ** 2, (154 / 115) ** 2])


@given(st.sampled_from([DEFAULT_TERMS, BEIDOU]), PLACES, st.floats(-7, 7), st.floats(-1.57, math.pi / 2), TIMES)
def test_the_ionosphere_is_bounded_at_the_poles_and_below_the_horizon(terms, place, azimuth, elevation, time):
    assert 1.4 < l1_delay_m(terms, place, azimuth, elevation, time) < 40


@pytest.mark.parametrize(
    ("lat_deg", "height_m", "day", "elevation_deg", "expected_m"),
    [(40, 1300, 32, 45, 2.8567), (-10, 0, 180, 20, 7.4942), (75, 0, 50, 10, 12.9004)],
)
def test_the_troposphere_is_near_unb3m(lat_deg, height_m, day, elevation_deg, expected_m):
    """UNB3M is a later form of our model, with its own humidity, gravity and slant factor, hence the 1 %. Its values
    are in tests/check_troposphere.c of swift-nav/libswiftnav."""
    time = GpsTime.from_date(dt.date(2012, 1, 1) + dt.timedelta(day))
    slant = slant_factor(math.sin(math.radians(elevation_deg)))
    assert zenith_delay_m(Geodetic(lat_deg, 0, height_m), time.week) * slant == pytest.approx(expected_m, rel=0.01)


def test_the_tropics_by_hand():
    """DO-229's first row has no seasons: 2.3070 m of dry air and 0.2745 m of vapour, and 10.218 times that at 5°."""
    assert zenith_delay_m(Geodetic(10, 0, 0), 2400) == pytest.approx(2.5815, abs=1e-4)
    assert slant_factor(np.sin(np.radians([5, 90]))) == pytest.approx([10.218, 1], abs=1e-3)


def test_summer_is_wetter_and_comes_half_a_year_later_in_the_south():
    january, july = (GpsTime.from_date(dt.date(2026, month, 28)) for month in (1, 7))
    north, south = Geodetic(45, 0, 0), Geodetic(-45, 0, 0)
    assert zenith_delay_m(north, july.week) - zenith_delay_m(north, january.week) > 0.08
    for one, other in ((january, july), (july, january)):
        assert zenith_delay_m(north, one.week) == pytest.approx(zenith_delay_m(south, other.week), abs=0.001)


@given(PLACES, TIMES)
def test_the_troposphere_thins_with_height_and_ends_in_space(place, time):
    delay_m = zenith_delay_m(place, time.week)
    assert 0 <= zenith_delay_m(place._replace(height_m=place.height_m + 100), time.week) <= delay_m < 3.1
    assert place.height_m < 70_000 or delay_m == 0
