"""What the papers' methods share: their equations have two roots, and only one is the receiver.

Nothing here counts on three dimensions, so Thompson's example in the plane is solved by the same code.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.errors import SolveError

EARTH_RADIUS_M = 6_371_000.0
SINGULAR = 1e-7  # of the largest singular value: below it, rounding alone would move the answer by centimetres
WEAK = 1e-5  # below this, a method that can do without that direction does so

# In Earth radii.
_EQUATOR, _FLATTENING = 1.00112, 0.00336
_LOWEST, _HIGHEST = -0.0002, 0.005  # where receivers are: from 1 km below the ellipsoid to 32 km above it
_SAME_FIT, _SAME_PLACE = 1e-9, 1e-5  # 6 mm and 64 m

_RESIDUAL_PER_HEIGHT = 1e-3  # a root 1,000 km off the ground must fit the ranges better by 1 km to be chosen


class Root(NamedTuple):
    position_m: Floats
    bias_m: float

    def residuals_m(self, satellites_m: Floats, pseudoranges_m: Floats) -> Floats:
        """Measured minus computed."""
        residuals_m: Floats = pseudoranges_m - self.bias_m - np.linalg.norm(satellites_m - self.position_m, axis=1)
        return residuals_m


def degenerate() -> SolveError:
    return SolveError("the satellites' geometry is degenerate: they lie on one line, plane or cone, or coincide")


def check_count(satellites_m: Floats) -> None:
    count, axes = satellites_m.shape
    if count <= axes:
        raise SolveError(f"too few satellites: a position and a clock need at least {axes + 1}, not {count}")


def earth_radius(satellites_m: Floats) -> float:
    """In the satellites' unit. If as metres they would all be underground, it is the Earth's radius, as Kalman's is."""
    return EARTH_RADIUS_M if np.abs(satellites_m).max() > EARTH_RADIUS_M / 2 else 1.0


def on_cone(point: Floats, direction: Floats) -> list[Floats]:
    """Where a line meets one satellite's equation |u|² = ρ², with points written (u, ρ).

    Here u is the receiver as seen from the satellite and ρ their distance. The line is first centred and scaled,
    and the smaller root is found by division, so that no digits cancel.
    """
    direction = direction / np.linalg.norm(direction)
    point = point - direction * point.dot(direction)
    signs = np.append(np.ones(len(point) - 1), -1.0)
    a, half_b, c = (signs * direction).dot(direction), (signs * point).dot(direction), (signs * point).dot(point)
    discriminant = half_b * half_b - a * c
    if discriminant <= 0:
        return []
    q = -half_b - math.copysign(math.sqrt(discriminant), half_b)
    return [point + direction * along for along in ([c / q, q / a] if a else [c / q])]


def choose(roots: Iterable[Root], satellites_m: Floats, pseudoranges_m: Floats) -> Root:
    """Squaring lets in a root that the signals would reach before they left. Of the others, take the one that fits
    the ranges; if both do, as they will with four satellites, the one nearer to the Earth's surface."""
    radius_m = earth_radius(satellites_m)

    def badness(root: Root) -> float:
        residual = float(root.residuals_m(satellites_m, pseudoranges_m).std()) / radius_m
        return residual + _RESIDUAL_PER_HEIGHT * _off_the_ground(root.position_m / radius_m)

    possible = [(badness(root), root) for root in roots if root.bias_m < pseudoranges_m.min()]
    if not possible:
        raise SolveError("no position fits these pseudoranges: they are wrong, or the geometry is degenerate")
    least, best = min(possible, key=lambda entry: entry[0])
    elsewhere_m = (_SAME_PLACE + least / _RESIDUAL_PER_HEIGHT) * radius_m  # farther than noise could move it
    for bad, root in possible:
        if bad < least + _SAME_FIT and math.dist(root.position_m, best.position_m) > elsewhere_m:
            raise SolveError("two positions fit these pseudoranges equally well: the geometry is degenerate")
    return best


def _off_the_ground(position: Floats) -> float:
    radius = math.hypot(*position)
    height = radius - _EQUATOR + _FLATTENING * (float(position[-1]) / (radius or 1.0)) ** 2
    return max(0.0, _LOWEST - height, height - _HIGHEST)
