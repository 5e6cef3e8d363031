"""Robert Augustson's bisection on the clock offset ("A Global Positioning System (GPS) Primer", 2003, section 3.2.4).

Guess the range to the nearest satellite, and the others follow. With w = x² + y² + z² as a fourth unknown the
equations are then linear, and the guess is right when the w that comes out agrees with the x, y and z.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gpsd_lite.geometry.roots import SINGULAR, Root, check_count, choose, degenerate
from gpsd_lite.gnss.constants import Floats

_HALVINGS = 54  # as many as a double has bits


def solve(satellites_ecef_m: Floats, pseudoranges_m: Floats) -> Root:
    """Position and clock bias, from four or more satellites. Raises SolveError."""
    return choose(roots(satellites_ecef_m, pseudoranges_m), satellites_ecef_m, pseudoranges_m)


def roots(satellites_ecef_m: Floats, pseudoranges_m: Floats) -> list[Root]:
    check_count(satellites_ecef_m)
    unit_m = float(np.linalg.norm(satellites_ecef_m, axis=1).max()) or 1.0  # so that the columns of A are alike
    satellites, nearest_m = satellites_ecef_m / unit_m, float(pseudoranges_m.min())
    further = (pseudoranges_m - nearest_m) / unit_m
    a = np.column_stack([2 * satellites, -np.ones(len(satellites))])
    if np.linalg.cond(a) * SINGULAR >= 1:
        raise degenerate()
    inverse, radii2 = np.linalg.pinv(a), (satellites**2).sum(axis=1)

    def unknowns(guess: float) -> Floats:
        """His equation 3.4. With more than four satellites the inverse is that of least squares."""
        found: Floats = inverse.dot(radii2 - (guess + further) ** 2)
        return found

    def steering(guess: float) -> float:
        *position, w = unknowns(guess).tolist()
        return float(sum(axis * axis for axis in position) - w)

    guesses = [_bisect(steering, low, high) for low, high in _brackets(steering)]
    return [Root(unknowns(guess)[:-1] * unit_m, nearest_m - guess * unit_m) for guess in guesses]


def _brackets(steering: Callable[[float], float]) -> list[tuple[float, float]]:
    """His 67 to 87 ms hold for GPS alone. From 0 to the width of the highest orbit holds for all, but may hold both
    roots. The steering function is a parabola, so its vertex parts them."""
    first, middle, last = steering(0.0), steering(1.0), steering(2.0)
    if first * last < 0:
        return [(0.0, 2.0)]
    bend = first - 2 * middle + last
    vertex = 1 + (first - last) / (2 * bend) if bend else 0.0
    return [(0.0, vertex), (vertex, 2.0)] if 0 < vertex < 2 and steering(vertex) * first < 0 else []


def _bisect(steering: Callable[[float], float], low: float, high: float) -> float:
    positive_below = steering(low) > 0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if (steering(middle) > 0) == positive_below:
            low = middle
        else:
            high = middle
    return (low + high) / 2
