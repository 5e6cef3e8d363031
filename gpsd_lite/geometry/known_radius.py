"""The points on a sphere about the Earth's centre that fit three pseudoranges. There can be more than one.

Where |x| is known, each range equation |s − x|² = (ρ − b)² is linear in the position x. That makes x a quadratic in the
clock bias b, and |x|² = radius² a quartic.
"""

from __future__ import annotations

import numpy as np

from gpsd_lite.gnss.constants import Floats

_NEAR = 0.02  # radii: the Earth is not a sphere, so a point that nearly fits counts


def candidates(satellites_m: Floats, pseudoranges_m: Floats, radius_m: float) -> list[Floats]:
    """Those from which every satellite is in view. Each is a start for an iteration, good to tens of kilometres."""
    satellites, ranges = satellites_m / radius_m, (pseudoranges_m - pseudoranges_m[0]) / radius_m
    constants = 1 + (satellites * satellites).sum(axis=1) - ranges * ranges
    quadratics = np.linalg.pinv(2 * satellites).dot(np.column_stack((-np.ones(len(ranges)), 2 * ranges, constants)))
    quartic = sum((np.convolve(axis, axis) for axis in quadratics), start=np.array((0.0, 0, 0, 0, -1)))
    found = []
    for bias in np.unique(np.roots(quartic).real).tolist():
        point = quadratics.dot((bias * bias, bias, 1.0))
        fits = abs(np.linalg.norm(point) - 1) < _NEAR and (ranges > bias).all()
        if fits and (satellites.dot(point) > 1 - _NEAR).all():
            found.append(point * radius_m)
    return found
