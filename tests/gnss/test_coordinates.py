"""Our conversions against PROJ's."""

import math
from functools import cache

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pyproj import Transformer

from gpsd_lite.gnss.coordinates import (
    CLARKE1866,
    GRS80,
    WGS84,
    azimuth_elevation_rad,
    ecef_to_enu,
    ecef_to_geodetic,
    enu_to_ecef,
    geodetic_to_ecef,
)

ELLIPSOIDS = {"WGS84": WGS84, "GRS80": GRS80, "clrk66": CLARKE1866}  # by PROJ's names, so it supplies the constants
every_ellipsoid = pytest.mark.parametrize("name", ELLIPSOIDS)
places = st.tuples(st.floats(-90, 90), st.floats(-180, 180), st.floats(-10_000, 4e7))


@cache
def proj_ecef(name):
    return Transformer.from_pipeline(f"+proj=cart +ellps={name}").transform


@every_ellipsoid
@given(place=places)
@example(place=(90, 0, 0))
@example(place=(-90, 123, 2835))
@example(place=(89.9999999, -45, 10))
@example(place=(0, 180, 0))
@example(place=(-16.8, -180, 20))
@example(place=(65, 179.9999999, 20))
def test_geodetic_and_ecef(name, place):
    lat_deg, lon_deg, height_m = place
    expected_m = proj_ecef(name)(lon_deg, lat_deg, height_m)
    assert geodetic_to_ecef(place, ELLIPSOIDS[name]) == pytest.approx(expected_m, abs=1e-4)

    back = ecef_to_geodetic(expected_m, ELLIPSOIDS[name])
    assert back.lat_deg == pytest.approx(lat_deg, abs=1e-9)
    assert back.height_m == pytest.approx(height_m, abs=1e-4)
    assert -180 <= back.lon_deg <= 180
    assert abs(math.remainder(back.lon_deg - lon_deg, 360)) * math.cos(math.radians(lat_deg)) < 1e-9


@every_ellipsoid
@pytest.mark.parametrize("sign", [1, -1])
def test_a_point_exactly_on_the_axis(name, sign):
    pole_m = proj_ecef(name)(0, 90, 0)[2]
    assert ecef_to_geodetic((0, 0, sign * (pole_m + 100)), ELLIPSOIDS[name]) == pytest.approx(
        (sign * 90, 0, 100), abs=1e-4
    )


@every_ellipsoid
@given(origin=places, enu_m=st.tuples(*[st.floats(-1e6, 1e6)] * 3))
@example(origin=(90, 30, 0), enu_m=(100, -200, 5))
@example(origin=(-17, 180, 0), enu_m=(1000, 0, 0))
def test_local_coordinates(name, origin, enu_m):
    lat_deg, lon_deg, height_m = origin
    local = Transformer.from_pipeline(
        f"+proj=topocentric +ellps={name} +lat_0={lat_deg} +lon_0={lon_deg} +h_0={height_m}"
    )
    ecef_m = enu_to_ecef(enu_m, origin, ELLIPSOIDS[name])
    assert local.transform(*ecef_m) == pytest.approx(enu_m, abs=1e-3)
    assert ecef_to_enu(ecef_m, origin, ELLIPSOIDS[name]) == pytest.approx(enu_m, abs=1e-6)


def test_azimuth_runs_clockwise_from_north():
    azimuth, elevation = np.degrees(azimuth_elevation_rad(np.array([(0, 1, 0), (2, 0, 2), (0, -1, -1), (-3, 0, 0.0)])))
    assert azimuth == pytest.approx([0, 90, 180, 270])
    assert elevation == pytest.approx([0, 45, -45, 0])
