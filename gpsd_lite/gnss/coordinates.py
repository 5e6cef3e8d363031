"""Earth-centred (ECEF), geodetic and local east-north-up coordinates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import Floats, Triple


@dataclass(frozen=True, slots=True)
class Ellipsoid:
    semi_major_m: float
    inverse_flattening: float


WGS84 = Ellipsoid(6_378_137.0, 298.257223563)
GRS80 = Ellipsoid(6_378_137.0, 298.257222101)
CLARKE1866 = Ellipsoid(6_378_206.4, 294.9786982)


class Geodetic(NamedTuple):
    lat_deg: float
    lon_deg: float
    height_m: float  # above the ellipsoid


def geodetic_to_ecef(geodetic: Sequence[float], ellipsoid: Ellipsoid = WGS84) -> Triple:
    """Latitude and longitude in degrees and ellipsoidal height in metres, to ECEF metres."""
    lat_deg, lon_deg, height_m = geodetic
    lat, lon = math.radians(lat_deg), math.radians(lon_deg)
    axis_ratio2 = (1 - 1 / ellipsoid.inverse_flattening) ** 2
    normal_m = ellipsoid.semi_major_m / math.sqrt(1 - (1 - axis_ratio2) * math.sin(lat) ** 2)
    from_axis_m = (normal_m + height_m) * math.cos(lat)
    return from_axis_m * math.cos(lon), from_axis_m * math.sin(lon), (normal_m * axis_ratio2 + height_m) * math.sin(lat)


def ecef_to_geodetic(ecef_m: Sequence[float], ellipsoid: Ellipsoid = WGS84) -> Geodetic:
    """Bowring's iteration on the parametric latitude. Two rounds give micrometres out to the satellites' orbits."""
    x, y, z = ecef_m
    axis_ratio = 1 - 1 / ellipsoid.inverse_flattening
    eccentricity2 = 1 - axis_ratio * axis_ratio
    focal_m = eccentricity2 * ellipsoid.semi_major_m
    from_axis_m = math.hypot(x, y)
    lat = math.atan2(z, from_axis_m * axis_ratio * axis_ratio)
    for _ in range(2):
        parametric = math.atan2(axis_ratio * math.sin(lat), math.cos(lat))
        north_m = z + focal_m / axis_ratio * math.sin(parametric) ** 3
        lat = math.atan2(north_m, abs(from_axis_m - focal_m * math.cos(parametric) ** 3))
    sin_lat = math.sin(lat)
    surface_m = ellipsoid.semi_major_m * math.sqrt(1 - eccentricity2 * sin_lat * sin_lat)
    height_m = from_axis_m * math.cos(lat) + z * sin_lat - surface_m
    return Geodetic(math.degrees(lat), math.degrees(math.atan2(y, x)), height_m)


def enu_axes(lat_deg: float, lon_deg: float) -> Floats:
    """Rows east, north and up in ECEF: `axes @ ecef` is local, and `local @ axes` is ECEF."""
    lat, lon = math.radians(lat_deg), math.radians(lon_deg)
    sin_lat, cos_lat, sin_lon, cos_lon = math.sin(lat), math.cos(lat), math.sin(lon), math.cos(lon)
    east = (-sin_lon, cos_lon, 0.0)
    north = (-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat)
    up = (cos_lat * cos_lon, cos_lat * sin_lon, sin_lat)
    return np.array((east, north, up))


def ecef_to_enu(ecef_m: Sequence[float], origin: Sequence[float], ellipsoid: Ellipsoid = WGS84) -> Triple:
    """A point as metres east, north and up from a geodetic origin."""
    offset_m = np.subtract(ecef_m, geodetic_to_ecef(origin, ellipsoid))
    return triple(enu_axes(origin[0], origin[1]) @ offset_m)


def enu_to_ecef(enu_m: Sequence[float], origin: Sequence[float], ellipsoid: Ellipsoid = WGS84) -> Triple:
    """The inverse of `ecef_to_enu`."""
    return triple(np.asarray(enu_m) @ enu_axes(origin[0], origin[1]) + geodetic_to_ecef(origin, ellipsoid))


def azimuth_elevation_rad(direction_enu: Floats) -> tuple[Floats, Floats]:
    """Of vectors in rows, of any length. Azimuth runs clockwise from north, 0 to 2π."""
    east, north, up = direction_enu.T
    return np.arctan2(east, north) % math.tau, np.arctan2(up, np.hypot(east, north))


def is_on_earth(ecef_m: Sequence[float]) -> bool:
    """Within about 100 km of the ground, which a placeholder such as zeros, or a damaged position, is not."""
    return 6.3e6 < math.hypot(*ecef_m) < 6.5e6


def triple(vector: Floats) -> Triple:
    x, y, z = vector.tolist()
    return x, y, z
