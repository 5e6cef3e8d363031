"""One SBAS satellite's map of the ionosphere, and the delay along a line of sight (RTCA DO-229, A.4.4.10)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from gpsd_lite.corrections.states import SlantDelay
from gpsd_lite.gnss.coordinates import Geodetic
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.navigation import sbas

_SHELL_RATIO = 6378.1363 / (6378.1363 + 350)  # the Earth's radius over that of the thin shell
_NEAR_DEG = 10  # a grid with a point this near in latitude and longitude is meant for the place


class _Cell(NamedTuple):
    """In degrees."""

    south: int
    west: int
    height: int
    width: int


class _GridPoint(NamedTuple):
    delay_m: float  # vertical; NaN for "do not use"
    variance_m2: float
    heard: GpsTime


class _BandMask(NamedTuple):
    points: list[tuple[int, int]]
    heard: GpsTime


class IonosphereGrid:
    def __init__(self) -> None:
        self._bands_sent = 0
        self._masks: dict[tuple[int, int], _BandMask] = {}  # by band and IODI
        self._waiting: dict[tuple[int, int, int], tuple[int, GpsTime]] = {}  # delays ahead of their mask
        self._points: dict[tuple[int, int], _GridPoint] = {}  # by latitude and longitude: some are in two bands

    def add_mask(self, message: int, now: GpsTime) -> None:
        fields = sbas.BAND_MASK.decode(message)
        points, key = sbas.band_points(fields["band"]), (fields["band"], fields["iodi"])
        places = [place for place in sbas.set_bits(fields["mask"], 201) if place <= len(points)]
        self._bands_sent = fields["bands"]
        self._masks[key] = _BandMask([points[place - 1] for place in places], now)
        for block in [block for block in self._waiting if block[:2] == key]:
            self.add_delays(*self._waiting.pop(block))

    def add_delays(self, message: int, now: GpsTime) -> None:
        fields = sbas.DELAYS.decode(message)
        key, first = (fields["band"], fields["iodi"]), sbas.POINTS_PER_BLOCK * fields["block"]
        mask = self._masks.get(key)
        if mask is None or abs(now - mask.heard) > sbas.GRID_MASK_VALID_S:
            self._waiting[*key, first] = message, now
            return
        for index, place in enumerate(mask.points[first : first + sbas.POINTS_PER_BLOCK]):
            delay_m, givei = fields[f"delay{index}"], fields[f"givei{index}"]
            if givei == sbas.GIVEI_NOT_MONITORED:
                self._points.pop(place, None)
            else:
                delay_m = math.nan if delay_m == sbas.DELAY_DO_NOT_USE_M else delay_m
                self._points[place] = _GridPoint(delay_m, sbas.GIVE_M2[givei], now)

    def serves(self, place: Geodetic) -> bool | None:
        """Whether the grid reaches the place. None while a band that might is still to be heard."""
        for mask in self._masks.values():
            for lat_deg, lon_deg in mask.points:
                if abs(lat_deg - place.lat_deg) <= _NEAR_DEG and abs(_wrapped(lon_deg - place.lon_deg)) <= _NEAR_DEG:
                    return True
        return False if 0 < self._bands_sent <= len({band for band, _ in self._masks}) else None

    def slant_delay(
        self, place: Geodetic, azimuth_rad: float, elevation_rad: float, time: GpsTime
    ) -> SlantDelay | None:
        """Its sigma is the provider's integrity bound. None outside the grid, and beyond 85° of latitude."""
        lat_deg, lon_deg, obliquity = pierce_point(place, azimuth_rad, elevation_rad)
        for cells in _cells(lat_deg, lon_deg):
            corners = [(cell, self._corners(cell, time)) for cell in cells]
            for cell, points in sorted(corners, key=lambda each: each[1].count(None)):
                x, y = (lon_deg - cell.west) / cell.width, (lat_deg - cell.south) / cell.height
                if terms := _weighted(points, x, y):
                    delay_m = sum(weight * point.delay_m for weight, point in terms)
                    variance_m2 = sum(weight * point.variance_m2 for weight, point in terms)
                    slant = SlantDelay(obliquity * delay_m, obliquity * math.sqrt(variance_m2))
                    return None if math.isnan(delay_m) else slant
        return None

    def _corners(self, cell: _Cell, time: GpsTime) -> list[_GridPoint | None]:
        """South-west, south-east, north-west and north-east."""
        south, west, height, width = cell
        return [self._point(lat, lon, time) for lat in (south, south + height) for lon in (west, west + width)]

    def _point(self, lat_deg: int, lon_deg: int, time: GpsTime) -> _GridPoint | None:
        """At 85° points are 30° or 90° apart, and those between are interpolated."""
        if abs(lat_deg) < 85:
            return self._fresh(lat_deg, lon_deg, time)
        for spacing, origin in ((30, 0), (90, 0)) if lat_deg > 0 else ((30, 10), (90, 40)):
            beyond = (lon_deg - origin) % spacing
            west, east = (self._fresh(lat_deg, lon_deg - beyond + step, time) for step in (0, spacing))
            if west and east:
                delay_m = west.delay_m + (east.delay_m - west.delay_m) * beyond / spacing
                return _GridPoint(delay_m, max(west.variance_m2, east.variance_m2), time)
        return None

    def _fresh(self, lat_deg: int, lon_deg: int, time: GpsTime) -> _GridPoint | None:
        point = self._points.get((lat_deg, (lon_deg + 180) % 360 - 180))
        return point if point and abs(time - point.heard) < sbas.GRID_DELAY_VALID_S else None


def pierce_point(place: Geodetic, azimuth_rad: float, elevation_rad: float) -> tuple[float, float, float]:
    """Where the line of sight meets the shell, as latitude and longitude in degrees, and the obliquity factor."""
    sin_zenith = _SHELL_RATIO * math.cos(elevation_rad)
    angle, lat = math.pi / 2 - elevation_rad - math.asin(sin_zenith), math.radians(place.lat_deg)
    north, east = math.sin(angle) * math.cos(azimuth_rad), math.sin(angle) * math.sin(azimuth_rad)
    polar = math.sin(lat) * math.cos(angle) + math.cos(lat) * north
    outward = math.cos(lat) * math.cos(angle) - math.sin(lat) * north  # negative beyond the pole
    lat_deg = math.degrees(math.atan2(polar, math.hypot(outward, east)))
    return lat_deg, _wrapped(place.lon_deg + math.degrees(math.atan2(east, outward))), 1 / math.sqrt(1 - sin_zenith**2)


def _cells(lat_deg: float, lon_deg: float) -> Iterator[list[_Cell]]:
    """The cells around a point, in groups of one size, the smallest first."""
    south, west, west_by_ten = 5 * math.floor(lat_deg / 5), 5 * math.floor(lon_deg / 5), 10 * math.floor(lon_deg / 10)
    if abs(lat_deg) < 60:
        yield [_Cell(south, west, 5, 5)]
        yield [_Cell(lat, lon, 10, 10) for lat in (south, south - 5) for lon in (west, west - 5)]
    elif abs(lat_deg) < 75:
        yield [_Cell(south, west_by_ten, 5, 10)]
        yield [_Cell(lat, west_by_ten, 10, 10) for lat in (south, south - 5)]
    elif abs(lat_deg) < 85:
        yield [_Cell(75 if lat_deg > 0 else -85, west_by_ten, 10, 10)]


def _weighted(corners: list[_GridPoint | None], x: float, y: float) -> list[tuple[float, _GridPoint]]:
    """Bilinear among four corners, linear among three if they enclose the point, and otherwise nothing."""
    if corners.count(None) > 1:
        return []
    weights = [(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y]
    if None in corners:  # take the missing corner from the plane through the others
        missing = corners.index(None)
        share = weights[missing]
        weights = [weight + (-share if index == 3 - missing else share) for index, weight in enumerate(weights)]
    terms = [(weight, point) for weight, point in zip(weights, corners, strict=True) if point]
    return terms if all(weight >= 0 for weight, _ in terms) else []


def _wrapped(angle_deg: float) -> float:
    return (angle_deg + 180) % 360 - 180
