"""RAIM: finding and excluding faulty satellites, and bounding the error that an unnoticed fault could cause.

The test is solution separation: the position from all satellites against that without each one in turn. For a
weighted least-squares fit all those subsets follow from the one fit, without solving again.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from gpsd_lite.estimation.least_squares import LinearFit
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.fix import Accuracy, Integrity, IntegrityState
from gpsd_lite.gnss.satellites import PER_SYSTEM, satellite_name
from gpsd_lite.observables.noise import TILT_M
from gpsd_lite.observables.selection import Selection
from gpsd_lite.positioning.estimate import NoFix, inconsistent, too_few_satellites

THRESHOLD = 4.5  # sigmas: a sound satellite is excluded about once in 150,000 epochs
MISSED_DETECTION = 3.3  # sigmas: a fault escapes the protection level once in 1,000
_MAX_EXCLUDED_SHARE = 0.4  # beyond this, "the rest agree" says little
_RANGE_M = 2e7
_UNBOUNDED_M = 10_000.0  # a protection level this large means some satellite has nothing to check it


class Screened(NamedTuple):
    """A fit that passed the test, or that had no redundancy to be tested with."""

    fit: LinearFit
    excluded: tuple[str, ...]
    redundancy: int  # satellites beyond those the unknowns need


def screen(
    selection: Selection, design: Floats, observed_m: Floats, weights: Floats, free_axes: int = 3
) -> Screened | NoFix:
    """Fit, and exclude satellites until the rest agree. The first rows are the selection's; any others are trusted."""
    count = len(selection.signals)
    excluded: list[int] = []
    while True:
        redundancy = _redundancy(selection, weights[:count] if excluded else None, free_axes)
        if redundancy < 0 and not excluded:
            return too_few_satellites(len(selection.satellites), len(selection.satellites) - redundancy)
        if excluded and (redundancy < 1 or len(excluded) > max(2, _MAX_EXCLUDED_SHARE * len(selection.satellites))):
            return inconsistent()
        fit = LinearFit(design, observed_m, weights)
        suspects = _suspects(selection, fit, redundancy) if fit.chi2 > THRESHOLD**2 and _is_linear(fit) else []
        if not suspects:
            names = sorted(satellite_name(selection.satellites[index]) for index in excluded)
            return Screened(fit, tuple(names), redundancy)
        excluded += suspects
        weights = weights.copy()
        for index in suspects:
            weights[:count][selection.satellite_index == index] = 0.0


def still_passes(selection: Selection, screened: Screened) -> bool:
    """After its fit has been given another epoch's ranges."""
    return screened.fit.chi2 <= THRESHOLD**2 or not _suspects(selection, screened.fit, screened.redundancy)


def _is_linear(fit: LinearFit) -> bool:
    """Far from the site of the observables, their curvature leaves residuals that are no satellite's fault."""
    curvature_m = fit.solution[:3].dot(fit.solution[:3]) / _RANGE_M
    return bool(curvature_m < 1 or curvature_m < np.abs(fit.residuals[fit.weights > 0]).max())


def _redundancy(selection: Selection, weights: Floats | None, free_axes: int) -> int:
    satellites = selection.satellites
    if weights is not None:
        satellites = [satellites[index] for index in set(selection.satellite_index[weights > 0].tolist())]
    return satellite_redundancy(satellites, free_axes)


def satellite_redundancy(satellites: Collection[int], free_axes: int = 3) -> int:
    """A second band adds a clock and no direction, so redundancy counts in satellites and systems."""
    return len(satellites) - free_axes - len({satellite // PER_SYSTEM for satellite in satellites})


def _suspects(selection: Selection, fit: LinearFit, redundancy: int) -> list[int]:
    """The satellite, or the two, whose removal helps most; none if every test passes."""
    count = len(selection.signals)
    by_signal = fit.normalised2()[:count]
    worst = int(by_signal.argmax())
    if selection.membership is None and by_signal[worst] <= THRESHOLD**2:
        return []
    members = np.eye(count) if selection.membership is None else selection.membership
    weights = fit.weights[:count]
    score = (fit.residuals[:count] * weights).dot(members)
    covariance = np.diag(weights.dot(members)) - fit.weighted[:, :count].dot(members).T.dot(
        fit.gain[:, :count].dot(members)
    )
    own = covariance.diagonal() + 1e-9
    single = score * score / own
    if max(single.max(), by_signal[worst]) <= THRESHOLD**2:
        return []
    if by_signal[worst] > single.max() * 1.001:  # a bias on one band can be masked by the satellite's other band
        return [int(selection.satellite_index[worst])]
    # Two faults can together look like one on an innocent third satellite, so every pair is tried as well.
    determinant = np.outer(own, own) - covariance * covariance
    squares = np.outer(score * score, own)
    separable = determinant > 1e-6 * np.outer(own, own)
    np.fill_diagonal(separable, False)
    pair = (squares + squares.T - 2 * np.outer(score, score) * covariance) / np.where(separable, determinant, np.inf)
    if redundancy >= 3 and pair.max() > single.max() + THRESHOLD**2:
        return list(divmod(int(pair.argmax()), len(score)))
    return [int(single.argmax())]


def assess(selection: Selection, screened: Screened, scale: float = 1.0) -> Integrity:
    """Protection levels for the fit, with its sigmas times `scale`."""
    fit, excluded, redundancy = screened
    if redundancy < 1:
        return Integrity(IntegrityState.UNCHECKED, excluded)
    count = len(selection.signals)
    gain, weighted, weights = fit.gain[:, :count], fit.weighted[:, :count], fit.weights[:count]
    if (members := selection.membership) is not None:
        gain, weighted, weights = gain.dot(members), weighted.dot(members), weights.dot(members)
    # The variance of the separation between the full solution and that without each satellite, by axis.
    separation = gain[:3] * gain[:3] / (np.abs(weights - np.add.reduce(weighted * gain)) + 1e-12)
    east, north, up = (variance_m2 + TILT_M**2 for variance_m2 in fit.covariance.diagonal()[:3].tolist())
    horizontal_m = scale * _protection_m(east + north, max((separation[0] + separation[1]).tolist()))
    vertical_m = scale * _protection_m(up, max(separation[2].tolist()))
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


def absolute_bounds(east_m2: float, north_m2: float, up_m2: float) -> Accuracy:
    """For a fix without a base, which also has errors that no number of satellites shows or averages out."""
    return bounds(east_m2 + TILT_M**2, north_m2 + TILT_M**2, up_m2 + TILT_M**2)


def bounds(east_m2: float, north_m2: float, up_m2: float) -> Accuracy:
    """95 % bounds from variances. The horizontal one holds for an error ellipse of any shape, down to a line."""
    return Accuracy(1.96 * math.sqrt(east_m2 + north_m2), 1.96 * math.sqrt(up_m2))
