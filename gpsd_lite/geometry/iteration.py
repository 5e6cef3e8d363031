"""Least squares by Gauss-Newton iteration on geometry alone, as John Raquet works it (ICTP workshop, 2013)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gpsd_lite.geometry import underdetermined
from gpsd_lite.geometry.roots import SINGULAR, Root, degenerate
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.errors import SolveError

_MAX_ITERATIONS = 50  # six are enough from the centre of the Earth
_CONVERGED = 1e-10  # of the satellites' distance, about 2 mm; the step after such a one would be far smaller


def solve(satellites_ecef_m: Floats, pseudoranges_m: Floats) -> Root:
    """From a closed-form start, which settles which root it ends at. Raises SolveError."""
    *_, last = iterates(satellites_ecef_m, pseudoranges_m, underdetermined.solve(satellites_ecef_m, pseudoranges_m))
    return last


def iterates(
    satellites_ecef_m: Floats, pseudoranges_m: Floats, start: Root, weights: Floats | None = None
) -> Iterator[Root]:
    """Each improvement on `start`, until one changes nothing. Weights are inverse variances."""
    scale = np.ones(len(pseudoranges_m)) if weights is None else np.sqrt(weights)
    root = start
    for _ in range(_MAX_ITERATIONS):
        away_m = root.position_m - satellites_ecef_m
        distance_m = np.linalg.norm(away_m, axis=1)
        if not distance_m.all():
            raise degenerate()
        design = np.column_stack([away_m / distance_m[:, np.newaxis], np.ones(len(away_m))])
        residuals_m = pseudoranges_m - root.bias_m - distance_m
        step_m, _, rank, _ = np.linalg.lstsq(design * scale[:, np.newaxis], residuals_m * scale, rcond=SINGULAR)
        if rank < len(step_m):
            raise degenerate()
        root = Root(root.position_m + step_m[:-1], root.bias_m + float(step_m[-1]))
        yield root
        if np.linalg.norm(step_m[:-1]) < _CONVERGED * distance_m.max():
            return
    raise SolveError("no position fits these pseudoranges: the iteration does not converge")
