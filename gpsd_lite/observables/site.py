"""The position at which an epoch's observables are linearised."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import EARTH_ROTATION_RADPS, LIGHT_MPS, Floats
from gpsd_lite.gnss.coordinates import Geodetic, ecef_to_geodetic, enu_axes

_SAGNAC_PER_M = EARTH_ROTATION_RADPS / LIGHT_MPS


class Site(NamedTuple):
    """A position in all the forms that an epoch needs."""

    ecef_m: Floats
    place: Geodetic
    axes: Floats  # east, north and up, in rows
    #: Times a satellite's x, y, z and clock: the range that the Earth's turning adds in flight, less that clock.
    rotation_less_clock: Floats

    @classmethod
    def at(cls, ecef_m: Floats) -> Site:
        x_m, y_m, _ = coordinates_m = ecef_m.tolist()
        place = ecef_to_geodetic(coordinates_m)
        rotation_less_clock = np.array((_SAGNAC_PER_M * y_m, -_SAGNAC_PER_M * x_m, 0.0, -1.0))
        return cls(ecef_m, place, enu_axes(place.lat_deg, place.lon_deg), rotation_less_clock)

    def offset(self, enu_m: Floats) -> Floats:
        """The ECEF position so far east, north and up from here."""
        moved_m: Floats = self.ecef_m + enu_m.dot(self.axes)
        return moved_m
