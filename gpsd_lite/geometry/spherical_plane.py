"""John Lundberg's spherical-plane algorithm ("Alternative algorithms for the GPS static positioning solution").

Each pseudorange puts the receiver on a sphere, and two spheres meet in a plane that moves with the clock bias b.
"""

from __future__ import annotations

import numpy as np

from gpsd_lite.geometry.roots import SINGULAR, WEAK, Root, check_count, choose, degenerate, on_cone
from gpsd_lite.gnss.constants import Floats


def solve(satellites_ecef_m: Floats, pseudoranges_m: Floats) -> Root:
    """Position and clock bias, from four or more satellites. Raises SolveError."""
    return choose(roots(satellites_ecef_m, pseudoranges_m), satellites_ecef_m, pseudoranges_m)


def roots(satellites_ecef_m: Floats, pseudoranges_m: Floats) -> list[Root]:
    check_count(satellites_ecef_m)
    # Position and bias are counted from the first satellite's, which keeps a large bias from costing digits.
    satellites_m, ranges_m = satellites_ecef_m - satellites_ecef_m[0], pseudoranges_m - pseudoranges_m[0]
    # The plane between each satellite and the next: (α, β, γ)·r + δ·b + ε = 0.
    normals = 2 * np.diff(satellites_m, axis=0)
    delta = -2 * np.diff(ranges_m)
    epsilon = np.diff(ranges_m**2 - (satellites_m**2).sum(axis=1))
    points = _from_planes(normals, delta, epsilon) or _from_planes_and_sphere(normals, delta, epsilon)
    return [Root(satellites_ecef_m[0] + point[:-1], float(pseudoranges_m[0] + point[-1])) for point in points]


def _from_planes(normals: Floats, delta: Floats, epsilon: Floats) -> list[Floats]:
    """Five or more satellites give four or more planes, which settle all four unknowns.

    Nothing comes of four satellites, nor of more whose pseudoranges are all equal, which makes δ zero.
    """
    point, _, rank, _ = np.linalg.lstsq(np.column_stack([normals, delta]), -epsilon, rcond=WEAK)
    return [point.astype(float)] if rank == len(point) else []


def _from_planes_and_sphere(normals: Floats, delta: Floats, epsilon: Floats) -> list[Floats]:
    """Three planes give r = B·b + C, and the first sphere then gives a quadratic in b."""
    line, _, rank, _ = np.linalg.lstsq(normals, -np.column_stack([delta, epsilon]), rcond=SINGULAR)
    if rank < len(line):
        raise degenerate()
    slope, intercept = line.T
    return on_cone(np.append(intercept, 0.0), np.append(slope, 1.0))
