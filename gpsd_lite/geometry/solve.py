"""The public `solve`: a position from satellite positions and pseudoranges, by any of the methods."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gpsd_lite.geometry import bisection, hyperbolic_plane, iteration, spherical_plane, underdetermined
from gpsd_lite.geometry.dop import dilution
from gpsd_lite.geometry.roots import EARTH_RADIUS_M, Root, degenerate, earth_radius
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.coordinates import ecef_to_geodetic, enu_axes
from gpsd_lite.gnss.errors import ConfigError, SolveError
from gpsd_lite.gnss.fix import Dop

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Method = Callable[[Floats, Floats], Root]

CLOSED_FORMS: dict[str, Method] = {
    "underdetermined": underdetermined.solve,
    "spherical-plane": spherical_plane.solve,
    "hyperbolic-plane": hyperbolic_plane.solve,
    "bisection": bisection.solve,
}
METHODS: dict[str, Method] = {"least-squares": iteration.solve, **CLOSED_FORMS}

_MAX_GDOP = 1e5  # a centimetre of range would be a kilometre of position
_MAX_METRES = 1e15  # a clock a month off; beyond it a double no longer holds decimetres


@dataclass(frozen=True, eq=False)
class Solution:
    position_ecef_m: Floats
    clock_bias_m: float
    residuals_m: Floats  # measured minus computed, in the order given
    dop: Dop


def solve(satellites_ecef_m: ArrayLike, pseudoranges_m: ArrayLike, method: str = "least-squares") -> Solution:
    """Geometry alone, with pseudorange = range + bias: no Earth rotation or atmosphere, and equal weights.

    `satellites_ecef_m` has a row of x, y and z for each of four or more pseudoranges. A wrong argument raises
    ConfigError, and ranges that determine no position raise SolveError. Both are ValueErrors.
    """
    if not isinstance(method, str) or method not in METHODS:
        raise ConfigError(f"method cannot be {method!r}: choose from {', '.join(METHODS)}")
    satellites, pseudoranges = (
        _numbers("satellites_ecef_m", satellites_ecef_m),
        _numbers("pseudoranges_m", pseudoranges_m),
    )
    if not satellites.size:
        satellites = satellites.reshape(0, 3)
    if satellites.ndim != 2 or satellites.shape[1] != 3:
        raise ConfigError(f"satellites_ecef_m must have a row of x, y and z for each satellite, not {satellites.shape}")
    if pseudoranges.shape != (len(satellites),):
        raise ConfigError(
            f"pseudoranges_m must have one number for each of the {len(satellites)} satellites, "
            f"not the shape {pseudoranges.shape}"
        )
    root = METHODS[method](satellites, pseudoranges)
    return Solution(root.position_m, root.bias_m, root.residuals_m(satellites, pseudoranges), _dop(satellites, root))


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ConfigError(f"{name} must be an array of numbers: {error}") from None
    if not (np.abs(array) < _MAX_METRES).all():
        raise ConfigError(f"{name} must be finite and less than {_MAX_METRES:g}, with no NaN")
    return array


def _dop(satellites_m: Floats, root: Root) -> Dop:
    lat_deg, lon_deg, _ = ecef_to_geodetic((root.position_m * EARTH_RADIUS_M / earth_radius(satellites_m)).tolist())
    towards_m = (satellites_m - root.position_m).dot(enu_axes(lat_deg, lon_deg).T)
    try:
        dop = dilution(towards_m / np.linalg.norm(towards_m, axis=1, keepdims=True))
    except SolveError:
        raise degenerate() from None
    if not dop.gdop < _MAX_GDOP:
        raise degenerate()
    return dop
