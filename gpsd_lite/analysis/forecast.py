"""Which satellites a place will see, and the DOP they will give, from stored almanacs and ephemerides."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from gpsd_lite.geometry.dop import dilution
from gpsd_lite.gnss.constants import Bools, Floats
from gpsd_lite.gnss.coordinates import Geodetic, azimuth_elevation_rad, enu_axes, geodetic_to_ecef
from gpsd_lite.gnss.ephemeris import Ephemeris
from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.gnss.fix import Dop
from gpsd_lite.gnss.satellites import System, system_of
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.models.orbits import trajectory
from gpsd_lite.navigation.store import KEEP_ALMANAC_S, KEEP_NEWEST_S, Store


@dataclass(frozen=True)
class Forecast:
    """Arrays are times × satellites."""

    place: Geodetic
    mask_deg: float
    times: list[GpsTime]
    orbits: list[Ephemeris]
    azimuth_deg: Floats
    elevation_deg: Floats
    dops: list[Dop | None]  # None with fewer than four in view
    without_almanac: list[System]  # of these, only satellites that have been in view are known

    @property
    def in_view(self) -> Bools:
        return self.elevation_deg >= self.mask_deg

    def counts(self) -> dict[System, list[int]]:
        """In view at each time, for each system that has an orbit."""
        systems = np.array([system_of(orbit.satellite) for orbit in self.orbits])
        return {System(each): self.in_view[:, systems == each].sum(axis=1).tolist() for each in np.unique(systems)}


def usable_orbits(store: Store, systems: Collection[System], time: GpsTime) -> list[Ephemeris]:
    """For each healthy satellite, the orbit nearest in time. Days past its fit, one is still good to a fraction of
    a degree."""
    orbits = []
    for satellite in sorted(store.ephemerides.keys() | store.almanacs.keys()):
        known = [each for each in store.ephemerides.get(satellite, ()) if abs(time - each.toe) < KEEP_NEWEST_S]
        almanac = store.almanacs.get(satellite)
        if almanac and abs(time - almanac.toe) < KEEP_ALMANAC_S:
            known.append(almanac)
        nearest = min(known, key=lambda each: abs(time - each.toe), default=None)
        if nearest and nearest.healthy and system_of(satellite) in systems:
            orbits.append(nearest)
    return orbits


def forecast(
    store: Store, systems: Collection[System], place: Geodetic, mask_deg: float, start: GpsTime, offsets_s: list[float]
) -> Forecast:
    """There must be a usable orbit."""
    orbits = usable_orbits(store, systems, start)
    charted = {system_of(each.satellite) for each in store.almanacs.values() if abs(start - each.toe) < KEEP_ALMANAC_S}
    without_almanac = sorted({system_of(orbit.satellite) for orbit in orbits} - charted)
    states = np.array([list(trajectory(orbit, start, offsets_s)) for orbit in orbits])
    local_m = (states[:, :, :3] - geodetic_to_ecef(place)) @ enu_axes(place.lat_deg, place.lon_deg).T
    azimuth_deg, elevation_deg = np.degrees(azimuth_elevation_rad(local_m))
    directions = local_m / np.linalg.norm(local_m, axis=2, keepdims=True)
    dops = [_dop(directions[elevations >= mask_deg, at]) for at, elevations in enumerate(elevation_deg)]
    times = [start.plus(offset_s) for offset_s in offsets_s]
    return Forecast(place, mask_deg, times, orbits, azimuth_deg, elevation_deg, dops, without_almanac)


def _dop(directions: Floats) -> Dop | None:
    try:
        return dilution(directions)
    except SolveError:
        return None
