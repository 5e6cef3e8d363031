"""A position from integer ambiguities, and the tests that they must go on passing."""

from __future__ import annotations

import math
from itertools import compress
from typing import NamedTuple

import numpy as np

from gpsd_lite.estimation.least_squares import LinearFit, position_variance
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.positioning.differential.ambiguities import Phases
from gpsd_lite.positioning.differential.differences import redundant_satellites

_MIN_REDUNDANCY, _STRONG_REDUNDANCY = 2, 8  # satellites
_RESIDUAL = 4.0  # sigmas
_MAX_SIGMA_M = 0.06  # of the position, in three dimensions
_SHARED = 1.5  # on the variance: signals share some of their multipath
_UNSEEN_FREEDOM = 4  # with this few degrees of freedom the variance doubles: a reflection hardly shows
_ANTENNA_M2 = 0.004**2 * np.eye(3)  # errors that no residual shows

_MAX_PREDICTION_CYCLES = 0.2  # a phase that is predicted less well than this says nothing about the integers
_OUTLIER_SHARE = 0.2  # the share of phases that reflections put anywhere, even when the integers are right
_HELD_LIKELIHOOD = 0.8  # for each redundant phase that passes the residual test
_AVERAGING_S = 10.0  # over which the log-likelihood ratio is averaged

_JOIN_CYCLES = 0.2
_JOIN_SIGMA_CYCLES = 0.25
_JOIN_S = 2.0


class FixedSolution(NamedTuple):
    fit: LinearFit  # its rows are the phases, then the priors of the atmosphere's states
    integers: dict[int, float]  # by id, and known up to one constant in each group
    redundancy: int  # in satellites
    degrees_of_freedom: int  # in signals

    @property
    def covariance(self) -> Floats:
        """Of the position."""
        freedom = max(self.degrees_of_freedom, 1)
        variance_factor = max(1.0, self.fit.chi2 / freedom) * (1 + _UNSEEN_FREEDOM / freedom)
        return self.fit.covariance[:3, :3] * (variance_factor * _SHARED) + _ANTENNA_M2

    @property
    def is_precise(self) -> bool:
        return self.redundancy >= _MIN_REDUNDANCY and 0 < position_variance(self.fit.covariance) < _MAX_SIGMA_M**2

    @property
    def is_strong(self) -> bool:
        """So many satellites that the residuals alone expose a slip, and a few more would change little."""
        return self.redundancy >= _STRONG_REDUNDANCY and self.is_precise


def fixed_position(phases: Phases, integers: dict[int, float]) -> FixedSolution | None:
    """From this epoch's phases alone. Integers that its residuals contradict are dropped, up to a quarter of them."""
    cycles = np.array([integers.get(each, math.nan) for each in phases.ids])
    known = np.isfinite(cycles)
    if (count := int(np.count_nonzero(known))) < 4:
        return None
    design, weights = phases.design, known / phases.variance_m2
    ranges_m = phases.phase_m - phases.wavelength_m * np.where(known, cycles, 0.0)
    if states := phases.atmosphere_m.shape[1]:
        design = np.block([[design, phases.atmosphere_m], [np.zeros((states, design.shape[1])), np.eye(states)]])
        ranges_m, weights = np.append(ranges_m, np.zeros(states)), np.append(weights, np.ones(states))
    try:
        fit = LinearFit(design, ranges_m, weights)
        if (wrong := _contradicted(phases, fit, count // 4)) is None:
            return None
        fit = fit.without(wrong, ranges_m)
    except SolveError:
        return None
    known[wrong] = False
    redundancy = redundant_satellites(phases.satellites[known], phases.groups[known])
    if redundancy < bool(wrong):  # without redundancy, the wrong ones may have been dropped
        return None
    kept = {each: integers[each] for each in compress(phases.ids, known.tolist())}
    return FixedSolution(fit, kept, redundancy, max(redundancy, len(kept) - phases.design.shape[1]))


def _contradicted(phases: Phases, fit: LinearFit, most: int) -> list[int] | None:
    """The phases to leave out. An ionosphere far beyond its prior is what a slip on both bands looks like, so all of
    that satellite's go. A troposphere beyond its prior, which is the last row, is only weather."""
    if (rows := fit.outliers(_RESIDUAL, most)) is None:
        return None
    count = len(phases.ids)
    wrong = {row for row in rows if row < count}
    for row in rows:
        if count <= row < len(fit.weights) - 1:
            wrong.update(phases.atmosphere_m[:, row - count].nonzero()[0].tolist())
    return sorted(wrong)


class UnfixedPhases:
    """The phases outside a fixed solution. It predicts them to a fraction of a cycle, so if it is right they lie near
    whole numbers, and if it is wrong they lie anywhere."""

    def __init__(self, phases: Phases, fit: LinearFit) -> None:
        self._phases, self._held = phases, fit.weights[: len(phases.ids)] > 0
        rows = (phases.integer & ~self._held).nonzero()[0]
        wavelength_m, variances_m2 = phases.wavelength_m[rows], phases.variance_m2[rows] + fit.predicted_variances(rows)
        columns = rows, fit.residuals[rows] / wavelength_m, np.sqrt(np.abs(variances_m2)) / wavelength_m
        self._each: list[tuple[int, float, float]] = list(zip(*(column.tolist() for column in columns), strict=True))

    def log_likelihood_ratio(self) -> float:
        """The logarithm of how much likelier they are if the solution is right."""
        total = 0.0
        for _, cycles, sigma in self._each:
            if sigma < _MAX_PREDICTION_CYCLES:
                density = math.exp(-0.5 * (math.remainder(cycles, 1) / sigma) ** 2) / (sigma * math.sqrt(math.tau))
                total += math.log(_OUTLIER_SHARE + (1 - _OUTLIER_SHARE) * density)
        return total

    def joining(self) -> dict[int, float]:
        """Those for which rounding is enough."""
        phases, joining = self._phases, {}
        begun = set(phases.groups[self._held].tolist())
        for row, cycles, sigma in self._each:
            if phases.tracked_s.item(row) < _JOIN_S:
                continue
            if (group := phases.groups.item(row)) not in begun:  # its clock takes up any whole number
                begun.add(group)
                joining[phases.ids[row]] = float(round(phases.cycles[row]))
            elif sigma < _JOIN_SIGMA_CYCLES and abs(math.remainder(cycles, 1)) < _JOIN_CYCLES:
                joining[phases.ids[row]] = float(round(cycles))
        return joining


class HeldIntegers:
    """Fix-and-hold: integers carried from epoch to epoch, forwards or backwards."""

    def __init__(self, fixed: FixedSolution) -> None:
        self._integers = fixed.integers
        self._likelihood = _HELD_LIKELIHOOD * fixed.degrees_of_freedom

    def follow(self, phases: Phases, interval_s: float) -> FixedSolution | None:
        """None if too few are left, or if the other phases have been against them for a while."""
        if not (fixed := fixed_position(phases, self._integers)):
            return None
        unfixed = UnfixedPhases(phases, fixed.fit)
        likelihood = unfixed.log_likelihood_ratio() + _HELD_LIKELIHOOD * fixed.degrees_of_freedom
        self._likelihood += (likelihood - self._likelihood) * min(1.0, interval_s / _AVERAGING_S)
        if self._likelihood < 0:
            return None
        self._integers = fixed.integers
        if fixed.redundancy > 0 and (joining := unfixed.joining()):
            if fixed.is_strong:  # they can wait for the next epoch's fit
                self._integers = fixed.integers | joining
            else:
                fixed = self.extend(phases, fixed, joining)
        return fixed

    def extend(self, phases: Phases, fixed: FixedSolution, more: dict[int, float]) -> FixedSolution:
        fixed = fixed_position(phases, fixed.integers | more) or fixed
        self._integers = fixed.integers
        return fixed
