"""The papers' methods as solvers of real epochs.

They know one clock and cannot test their input. So a least-squares fit goes first, to exclude faulty satellites and
to measure the offsets between the systems' clocks. The position and the clock are the method's own, untouched.
"""

from __future__ import annotations

import dataclasses
import math
from functools import lru_cache

import numpy as np

from gpsd_lite.geometry import best_four as choice
from gpsd_lite.geometry.solve import CLOSED_FORMS
from gpsd_lite.gnss.constants import Floats, Ints
from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.observables.observables import Observables
from gpsd_lite.positioning import snapshot
from gpsd_lite.positioning.estimate import Estimate, Outcome, widened

_MAX_APART_M = 1000.0  # from least squares; beyond it the corrections no longer belong to the position


def closed_form(observables: Observables, method: str, *, best_four: bool) -> Outcome:
    """Raises SolveError where the geometry does not suit the method."""
    check = snapshot.least_squares(observables)
    if not isinstance(check, Estimate):
        return check
    rows = _one_per_satellite(check)
    if best_four:
        satellites, look_angles = observables.selection.satellite[rows].tolist(), observables.selection.look_angles
        rows = rows[_best_four(tuple(look_angles[each][:2] for each in satellites))]
    pseudoranges_m, clock_m = on_one_clock(check)
    root = CLOSED_FORMS[method](observables.satellite_ecef_m[rows], pseudoranges_m[rows])

    offset_m = observables.site.axes.dot(root.position_m - observables.site.ecef_m)
    offset_m[2] -= observables.antenna.height_m - observables.site.place.height_m
    east_m, north_m, up_m = (offset_m - check.offset_enu_m).tolist()
    if (apart_m := math.hypot(east_m, north_m, up_m)) > _MAX_APART_M:
        raise SolveError(f"this geometry does not suit the {method} method, which lands {apart_m:.0f} m off")
    weights = np.zeros(len(check.weights))
    weights[rows] = 1.0
    return dataclasses.replace(
        widened(check, math.hypot(east_m, north_m), abs(up_m)),
        offset_enu_m=offset_m,
        clocks_m=check.clocks_m + (root.bias_m - clock_m),
        weights=weights,
    )


def on_one_clock(estimate: Estimate) -> tuple[Floats, float]:
    """Every signal's corrected pseudorange as if the first clock in use had measured it, and that clock's bias."""
    clock_index = estimate.observables.selection.clock_index.astype(np.intp)
    clock_m = float(estimate.clocks_m[clock_index[estimate.used].min()])
    return estimate.observables.corrected_pseudorange_m - (estimate.clocks_m[clock_index] - clock_m), clock_m


def _one_per_satellite(check: Estimate) -> Ints:
    """Each one's first band. The most trusted comes first, since the methods measure the others against it."""
    used = np.flatnonzero(check.used)
    rows = used[np.unique(check.observables.selection.satellite_index[used], return_index=True)[1]]
    return rows[np.argsort(-check.weights[rows], kind="stable")]


@lru_cache(maxsize=4)  # by value: the angles are those of the last review, so the search runs once a minute
def _best_four(angles_rad: tuple[tuple[float, float], ...]) -> list[int]:
    azimuth, elevation = np.array(angles_rad).T
    level = np.cos(elevation)
    return choice.best_four(np.column_stack([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)]))
