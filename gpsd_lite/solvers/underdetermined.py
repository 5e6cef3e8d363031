"""Dan Kalman's underdetermined linear system (College Mathematics Journal 33(5), 2002)."""

from __future__ import annotations

import numpy as np

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.errors import SolveError

EARTH_RADIUS_M = 6_371_000.0


def solve(satellites_ecef_m: Floats, pseudoranges_m: Floats) -> tuple[Floats, float]:
    """Position and clock bias, from four or more satellites."""
    first, first_m = satellites_ecef_m[0], pseudoranges_m[0]
    others = satellites_ecef_m[1:]
    right = (others**2).sum(axis=1) - first @ first - pseudoranges_m[1:] ** 2 + first_m**2
    sides = np.column_stack([right, 2 * (pseudoranges_m[1:] - first_m)])
    line, _, rank, _ = np.linalg.lstsq(2 * (others - first), sides, rcond=None)
    if rank < 3:
        raise SolveError("the satellites' geometry is degenerate")
    base, slope = line.T
    away = base - first
    biases = np.roots([slope @ slope - 1, 2 * (away @ slope + first_m), away @ away - first_m**2]).real
    bias = min(biases, key=lambda bias: abs(np.linalg.norm(base + slope * bias) - EARTH_RADIUS_M))
    return base + slope * bias, float(bias)
