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


def windup_cycles(satellites_ecef_m: Floats, ecef_m: Floats, axes: Floats, sun_ecef_m: Floats) -> Floats:
    """What it adds to each row's phase, from −0.5 to 0.5. `axes` are the receiver's east, north and up."""
    travel, nadir = _unit(ecef_m - satellites_ecef_m), _unit(-satellites_ecef_m)
    # Wu's effective dipole, x − k × y, where y = nadir × Sun and x = y × nadir. Only its direction across k counts.
    sending = sun_ecef_m * (1.0 + _dot(travel, nadir)) - nadir * (travel + nadir).dot(sun_ecef_m)[:, np.newaxis]
    sending -= travel * _dot(travel, sending)
    # The receiver's is north + k × west, and the same turned by a right angle about k is west − k × north.
    east, north, up = axes.dot(sending.T)
    k_east, k_north, k_up = axes.dot(travel.T)
    along, across = north - k_up * north + k_north * up, k_up * east - east - k_east * up
    cycles: Floats = np.arctan2(across, along) / math.tau
    return cycles


def _dot(a: Floats, b: Floats) -> Floats:
    products: Floats = (a * b).dot(_ONES)
    return products


def _unit(vectors: Floats) -> Floats:
    return vectors / np.sqrt(_dot(vectors, vectors))
