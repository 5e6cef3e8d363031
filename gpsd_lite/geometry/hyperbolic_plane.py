"""John Lundberg's hyperbolic-plane algorithm ("Alternative algorithms for the GPS static positioning solution").

The difference of two pseudoranges is free of the clock, and puts the receiver on a hyperboloid. Two hyperboloids
that share a focus meet in a plane. The position comes first, and the clock bias afterwards.
"""

from __future__ import annotations

import numpy as np

from gpsd_lite.geometry.roots import SINGULAR, WEAK, Root, check_count, choose, degenerate, on_cone
from gpsd_lite.gnss.constants import Floats

_LEAST_SHARE = 0.02  # of hyperboloid i's d


def solve(satellites_ecef_m: Floats, pseudoranges_m: Floats) -> Root:
    """Position and clock bias, from four or more satellites. Raises SolveError."""
    return choose(roots(satellites_ecef_m, pseudoranges_m), satellites_ecef_m, pseudoranges_m)


def roots(satellites_ecef_m: Floats, pseudoranges_m: Floats) -> list[Root]:
    """The first satellite is the shared focus j, and the origin. Hyperboloid i is then sᵢ·r + dᵢ·|r| = eᵢ/2."""
    check_count(satellites_ecef_m)
    focus_m = satellites_ecef_m[0]
    s, d = satellites_ecef_m[1:] - focus_m, pseudoranges_m[1:] - pseudoranges_m[0]
    half_e = ((s**2).sum(axis=1) - d**2) / 2

    # Divided by its d, each has |r| alone, and taking hyperboloid i from hyperboloid k leaves a plane. But equal
    # pseudoranges make a d zero. So i is the first with a large d, and a plane with a tiny d is multiplied through.
    largest = np.abs(d).max()
    i = int(np.argmax(np.abs(d) >= largest / 2))
    share = d / d[i] if largest else d
    planes = np.delete(np.column_stack([s, half_e]) - np.outer(share, (*s[i], half_e[i])), i, axis=0)
    planes /= np.maximum(np.abs(np.delete(share, i)), _LEAST_SHARE)[:, np.newaxis]
    normals, f = planes[:, :-1], planes[:, -1]

    left, strengths, directions = np.linalg.svd(normals)
    axes, size = len(focus_m), max(np.abs(s).max(), strengths[0])
    if strengths[axes - 2] <= SINGULAR * size:
        raise degenerate()
    rank = axes if len(strengths) == axes and strengths[-1] > WEAK * size else axes - 1
    nearest = (f.dot(left[:, :rank]) / strengths[:rank]).dot(directions[:rank])
    # Five or more satellites give three or more planes, which meet in a point. Four give two, and a line.
    points = [nearest] if rank == axes else _on_hyperboloid(nearest, directions[-1], s[i], d[i], half_e[i])
    return [_with_bias(focus_m + point, satellites_ecef_m, pseudoranges_m) for point in points]


def _on_hyperboloid(start: Floats, along: Floats, s: Floats, d: float, half_e: float) -> list[Floats]:
    """Where the line start + t·along meets it.

    Its equation ties t to the distance ρ from the focus, a·t + d·ρ = c, and ρ² = |r|² is the paper's quadratic.
    """
    a, c = s.dot(along), half_e - s.dot(start)
    if np.hypot(a, d) <= SINGULAR * np.linalg.norm(s):
        raise degenerate()
    t, rho = np.multiply((a, d), c / (a * a + d * d))
    found = on_cone(np.append(start + t * along, rho), np.append(d * along, -a))
    return [point[:-1] for point in found if point[-1] > 0]  # a negative distance is on the other sheet


def _with_bias(position_m: Floats, satellites_ecef_m: Floats, pseudoranges_m: Floats) -> Root:
    """The bias is the mean excess of the pseudoranges over the distances."""
    return Root(position_m, float(Root(position_m, 0.0).residuals_m(satellites_ecef_m, pseudoranges_m).mean()))
