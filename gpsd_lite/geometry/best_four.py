"""The four satellites of least GDOP, by trying every four."""

from __future__ import annotations

import itertools
import math

import numpy as np

from gpsd_lite.geometry.roots import check_count, degenerate
from gpsd_lite.gnss.constants import Floats


def best_four(directions: Floats) -> list[int]:
    """Their rows, given a unit vector to each satellite. Raises SolveError.

    GDOP² is the sum of the squares in the inverse of the 4 × 4 design matrix. Each column of that inverse is the
    cofactors of three rows over the determinant, so the cofactors of every three satellites are worked out once.
    """
    check_count(directions)
    count = len(directions)
    triples = np.array(sorted(itertools.combinations(range(count), 3), key=lambda triple: triple[2]))
    first, second, third = directions[triples.T]
    normals = np.cross(second - first, third - first)
    offsets = (normals * first).sum(axis=1)
    squares = np.zeros((count, count, count))
    squares[tuple(triples.T)] = (normals**2).sum(axis=1) + offsets**2

    least, best = math.inf, []
    for last in range(3, count):
        earlier = slice(math.comb(last, 3))
        a, b, c = triples[earlier].T
        determinants = normals[earlier].dot(directions[last]) - offsets[earlier]  # six times the volume they span
        cofactors2 = squares[a, b, c] + squares[a, b, last] + squares[a, c, last] + squares[b, c, last]
        flat = np.abs(determinants) < 1e-12
        gdop2 = np.where(flat, np.inf, cofactors2 / np.where(flat, 1.0, determinants**2))
        if gdop2[index := gdop2.argmin()] < least:
            least, best = gdop2[index], [*triples[index].tolist(), last]
    if not best:
        raise degenerate()
    return best
