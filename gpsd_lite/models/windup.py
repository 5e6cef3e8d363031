"""Phase wind-up: a circularly polarised carrier gains a cycle for each turn of one antenna against the other.

After J. T. Wu and others, "Effects of antenna orientation on GPS carrier phase", 1993. The satellite keeps its nominal
attitude, with its antenna towards the Earth and its solar panels' axis square to the Sun. The receiver's antenna is
level and points north: its own turning is the same on every satellite, and goes into the clock.
"""

from __future__ import annotations

import math

import numpy as np

from gpsd_lite.gnss.constants import Floats


def windup_cycles(satellites_ecef_m: Floats, ecef_m: Floats, axes: Floats, sun_ecef_m: Floats) -> Floats:
    """What it adds to each row's phase, from −0.5 to 0.5. `axes` are the receiver's east, north and up."""
    travel = _unit(ecef_m - satellites_ecef_m)
    satellite_z = _unit(-satellites_ecef_m)
    satellite_y = _unit(np.cross(satellite_z, sun_ecef_m - satellites_ecef_m))
    satellite_x = np.cross(satellite_y, satellite_z)
    north, west = axes[1:2], -axes[:1]
    sending = satellite_x - travel * _dot(travel, satellite_x) - np.cross(travel, satellite_y)
    receiving = north - travel * _dot(travel, north) + np.cross(travel, west)
    cycles: Floats = np.arctan2(_dot(travel, np.cross(sending, receiving)), _dot(sending, receiving))[:, 0] / math.tau
    return cycles


def _dot(a: Floats, b: Floats) -> Floats:
    products: Floats = (a * b).sum(axis=1, keepdims=True)
    return products


def _unit(vectors: Floats) -> Floats:
    return vectors / np.sqrt(_dot(vectors, vectors))
