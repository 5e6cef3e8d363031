"""Phase wind-up: a circularly polarised carrier gains a cycle for each turn of one antenna against the other.

After J. T. Wu and others, "Effects of antenna orientation on GPS carrier phase", 1993. The satellite keeps its nominal
attitude, with its antenna towards the Earth and its solar panels' axis square to the Sun. The receiver's antenna is
level and points north: its own turning is the same on every satellite, and goes into the clock.
"""

from __future__ import annotations

import math

import numpy as np

from gpsd_lite.gnss.constants import Floats

_ONES = np.ones((3, 1))
_NEXT, _LAST = np.array((1, 2, 0)), np.array((2, 0, 1))


def windup_cycles(satellites_ecef_m: Floats, ecef_m: Floats, axes: Floats, sun_ecef_m: Floats) -> Floats:
    """What it adds to each row's phase, from −0.5 to 0.5. `axes` are the receiver's east, north and up."""
    travel = _unit(ecef_m - satellites_ecef_m)
    satellite_z = _unit(-satellites_ecef_m)
    satellite_y = _unit(_cross(satellite_z, sun_ecef_m - satellites_ecef_m))
    satellite_x = _cross(satellite_y, satellite_z)
    north, west = axes[1:2], -axes[:1]
    sending = satellite_x - travel * _dot(travel, satellite_x) - _cross(travel, satellite_y)
    receiving = north - travel * _dot(travel, north) + _cross(travel, west)
    cycles: Floats = np.arctan2(_dot(travel, _cross(sending, receiving)), _dot(sending, receiving))[:, 0] / math.tau
    return cycles


def _cross(a: Floats, b: Floats) -> Floats:
    """Row by row. `np.cross` spends several times as long on its arguments."""
    return a.take(_NEXT, 1) * b.take(_LAST, 1) - a.take(_LAST, 1) * b.take(_NEXT, 1)


def _dot(a: Floats, b: Floats) -> Floats:
    products: Floats = (a * b).dot(_ONES)
    return products


def _unit(vectors: Floats) -> Floats:
    return vectors / np.sqrt(_dot(vectors, vectors))
