"""Bounds on the error of a position: protection levels against an unnoticed fault, and the 95 % accuracy."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from gpsd_lite.estimation.least_squares import LinearFit
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.fix import Accuracy, Integrity, IntegrityState
from gpsd_lite.gnss.satellites import PER_SYSTEM
from gpsd_lite.observables.selection import Selection

THRESHOLD = 4.5  # sigmas: a sound satellite is excluded about once in 150,000 epochs
MISSED_DETECTION = 3.3  # sigmas: a fault escapes the protection level once in 1,000
SIGMAS_95 = 1.96  # of one normal error
CIRCLE_SIGMAS_95 = 2.448  # the radius for a round error in the plane, in the sigmas of one axis
_UNBOUNDED_M = 10_000.0  # a protection level this large means some satellite has nothing to check it


class Screened(NamedTuple):
    """A fit that passed the tests, or that had no redundancy to be tested with."""

    fit: LinearFit
    excluded: tuple[str, ...]
    redundancy: int  # satellites beyond those the unknowns need
    without_system: tuple[Subset, ...] = ()
    #: Fits without a system that pass as well, where the exclusions have left too few satellites to check that system.
    alternatives: tuple[LinearFit, ...] = ()

    @property
    def variance_factor(self) -> float:
        """Residuals larger than expected widen every bound. An excluded satellite counts as if it had only just
        passed, for where all ranges are off a few exclusions can make the rest agree by chance."""
        excluded = len(self.excluded)
        return max(1.0, (self.fit.chi2 + excluded * THRESHOLD**2) / max(self.redundancy + excluded, 1))


class Subset(NamedTuple):
    """The fit without one system."""

    fit: LinearFit
    redundancy: int


def satellite_redundancy(satellites: Collection[int], free_axes: int = 3) -> int:
    """A second band adds a clock and no direction, so redundancy counts in satellites and systems."""
    return len(satellites) - free_axes - len({satellite // PER_SYSTEM for satellite in satellites})


def variances_m2(selection: Selection, fit: LinearFit) -> Floats:
    """Of each unknown. An error of the atmosphere that all ranges share leaves no residual, but it moves the fit."""
    shifts_m = fit.gain.dot(selection.common_errors_m)
    variances: Floats = fit.covariance.diagonal() + np.add.reduce(shifts_m * shifts_m, axis=1)
    return variances


def clock_variance_m2(selection: Selection, fit: LinearFit) -> float:
    """Of the first receiver clock in use, which gives the fix its time."""
    return float(variances_m2(selection, fit)[3 + selection.clock_index[fit.weights > 0].min()])


def assess(selection: Selection, screened: Screened, scale: float = 1.0) -> Integrity:
    """Protection levels for the fit, with its sigmas times `scale`.

    They cover a fault of any one satellite, and of any one system that the others could do without and check.
    """
    fit, excluded = screened.fit, screened.excluded
    if screened.redundancy < 1:
        return Integrity(IntegrityState.UNCHECKED, excluded)
    gain, weighted, weights = fit.gain, fit.weighted, fit.weights
    if (members := selection.membership) is not None:
        gain, weighted, weights = gain.dot(members), weighted.dot(members), weights.dot(members)
    # The variance of the separation between the full solution and that without each satellite or system, by axis.
    by_satellite = gain[:3] * gain[:3] / (np.abs(weights - np.add.reduce(weighted * gain)) + 1e-12)
    subsets = (subset for subset, redundancy in screened.without_system if redundancy > 0)
    by_system = (np.abs(subset.covariance.diagonal() - fit.covariance.diagonal())[:3] for subset in subsets)
    separation = np.column_stack([by_satellite, *by_system])
    east, north, up = variances_m2(selection, fit)[:3].tolist()
    horizontal_m = scale * _protection_m(east + north, max((separation[0] + separation[1]).tolist()))
    vertical_m = scale * _protection_m(up, max(separation[2].tolist()))
    for other in screened.alternatives:
        apart_m = np.abs(other.solution[:3] - fit.solution[:3])
        east, north, up = variances_m2(selection, other)[:3].tolist()
        horizontal_m = max(horizontal_m, math.hypot(*apart_m[:2]) + scale * _protection_m(east + north, 0.0))
        vertical_m = max(vertical_m, apart_m.item(2) + scale * _protection_m(up, 0.0))
    if not horizontal_m < _UNBOUNDED_M:
        return Integrity(IntegrityState.UNCHECKED, excluded)
    return Integrity(IntegrityState.OK, excluded, horizontal_m, vertical_m)


def shifted(integrity: Integrity, shift_enu_m: Floats) -> Integrity:
    """The same guarantee for another position: it can be wrong by no more than this one's bound plus the shift."""
    if integrity.horizontal_protection_m is None or integrity.vertical_protection_m is None:
        return integrity
    east_m, north_m, up_m = shift_enu_m.tolist()
    horizontal_m = integrity.horizontal_protection_m + math.hypot(east_m, north_m)
    return Integrity(integrity.state, integrity.excluded, horizontal_m, integrity.vertical_protection_m + abs(up_m))


def _protection_m(variance_m2: float, separation_m2: float) -> float:
    return THRESHOLD * math.sqrt(separation_m2) + MISSED_DETECTION * math.sqrt(abs(variance_m2) + separation_m2)


def bounds(east_m2: float, north_m2: float, up_m2: float) -> Accuracy:
    """95 % bounds from variances. The horizontal one holds for an error ellipse of any shape, down to a line."""
    return Accuracy(SIGMAS_95 * math.sqrt(east_m2 + north_m2), SIGMAS_95 * math.sqrt(up_m2))
