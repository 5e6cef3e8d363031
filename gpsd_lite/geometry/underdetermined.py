"""Dan Kalman's underdetermined linear system (College Mathematics Journal 33(5), 2002).

Take the first satellite's equation from each of the others, and the squares of the unknowns drop out. That leaves
three linear equations in four unknowns, whose solutions form a line. The first equation picks two points on it.
"""

from __future__ import annotations

import numpy as np

from gpsd_lite.geometry.roots import SINGULAR, WEAK, Root, check_count, choose, degenerate, on_cone
from gpsd_lite.gnss.constants import Floats


def solve(satellites_ecef_m: Floats, pseudoranges_m: Floats) -> Root:
    """Position and clock bias, from four or more satellites. Raises SolveError."""
    return choose(roots(satellites_ecef_m, pseudoranges_m), satellites_ecef_m, pseudoranges_m)


def roots(satellites_ecef_m: Floats, pseudoranges_m: Floats) -> list[Root]:
    """The unknowns are counted from the first satellite: u = x − s₁ and ρ = p₁ − b. Then, for each other one,

        (sᵢ − s₁)·u + (pᵢ − p₁)·ρ = (|sᵢ − s₁|² − (pᵢ − p₁)²) / 2

    Kalman reduces the rows and leaves time free. Singular values give the same line, and still do when the
    satellites lie in a plane and time cannot be the free unknown.
    """
    check_count(satellites_ecef_m)
    apart_m, later_m = satellites_ecef_m[1:] - satellites_ecef_m[0], pseudoranges_m[1:] - pseudoranges_m[0]
    system = np.column_stack([apart_m, later_m, ((apart_m**2).sum(axis=1) - later_m**2) / 2])
    reduced = np.linalg.qr(system)[1]  # in echelon form
    axes = apart_m.shape[1]
    left, strengths, directions = np.linalg.svd(reduced[:axes, :-1])
    if strengths[-1] <= SINGULAR * strengths[0]:
        raise degenerate()
    particular, free = (reduced[:axes, -1].dot(left) / strengths).dot(directions[:-1]), directions[-1]
    points = on_cone(particular, free)
    # A fifth satellite adds a fourth row, which picks a point of its own. That is usually the worse one, but it
    # stands in where the line only grazes the first equation.
    if len(reduced) > axes and abs(slope := reduced[axes, :-1].dot(free)) > WEAK * strengths[0]:
        points.append(particular + free * (reduced[axes, -1] - reduced[axes, :-1].dot(particular)) / slope)
    return [Root(satellites_ecef_m[0] + point[:-1], float(pseudoranges_m[0] - point[-1])) for point in points]
