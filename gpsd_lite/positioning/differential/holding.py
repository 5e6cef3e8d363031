"""A position from whole ambiguities, and the tests that they must go on passing."""

from __future__ import annotations

import math
from itertools import compress
from typing import NamedTuple

import numpy as np

from gpsd_lite.estimation.least_squares import LinearFit, position_variance
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.positioning.differential.ambiguities import Phases
from gpsd_lite.positioning.differential.differences import spare_satellites

_SPARE, _AMPLE = 2, 8  # satellites
_RESIDUAL = 4.0  # sigmas
_MAX_SIGMA_M = 0.06  # of the position, in three dimensions
_SHARED = 1.5  # on the variance: signals share some of their multipath
_ANTENNA_M2 = 0.004**2 * np.eye(3)  # errors that no residual shows

_TELLING_CYCLES = 0.2  # a phase that is predicted less well than this says nothing about the integers
_STRAY = 0.2  # the share of phases that reflections put anywhere, even when the integers are right
_HELD_SUPPORT = 0.8  # for each redundant phase that passes the residual test
_SUPPORT_S = 10.0  # over which support is averaged

_JOIN_CYCLES = 0.2
_JOIN_SIGMA_CYCLES = 0.25
_JOIN_S = 2.0


class Fixed(NamedTuple):
    fit: LinearFit
    integers: dict[int, float]  # by name, and known up to one constant in each group
    spare: int

    @property
    def redundancy(self) -> int:
        """In signals, where `spare` counts satellites."""
        return max(self.spare, len(self.integers) - len(self.fit.solution))

    @property
    def covariance(self) -> Floats:
        """Of the position."""
        misfit = max(1.0, self.fit.chi2 / max(self.redundancy, 1))
        return self.fit.covariance[:3, :3] * (misfit * _SHARED) + _ANTENNA_M2

    @property
    def is_precise(self) -> bool:
        return self.spare >= _SPARE and 0 < position_variance(self.fit.covariance) < _MAX_SIGMA_M**2

    @property
    def is_ample(self) -> bool:
        """So many satellites that the residuals alone expose a slip, and a few more would change little."""
        return self.spare >= _AMPLE and self.is_precise


def fixed_position(phases: Phases, whole: dict[int, float]) -> Fixed | None:
    """From this epoch's phases alone. Integers that its residuals contradict are dropped, up to a quarter of them."""
    cycles = np.array([whole.get(name, math.nan) for name in phases.names])
    known = np.isfinite(cycles)
    if (count := int(np.count_nonzero(known))) < 4:
        return None
    ranges_m = phases.phase_m - phases.wavelength_m * np.where(known, cycles, 0.0)
    try:
        fit = LinearFit(phases.design, ranges_m, known / phases.variance_m2)
        if (wrong := fit.outliers(_RESIDUAL, count // 4)) is None:
            return None
        fit = fit.without(wrong, ranges_m)
    except SolveError:
        return None
    known = fit.weights > 0
    spare = spare_satellites(phases.satellites[known], phases.groups[known])
    if spare < bool(wrong):  # without one to spare, the wrong ones may have been dropped
        return None
    return Fixed(fit, {name: whole[name] for name in compress(phases.names, known.tolist())}, spare)


class Bystanders:
    """The phases outside a fixed solution. It predicts them to a fraction of a cycle, so if it is right they lie near
    whole numbers, and if it is wrong they lie anywhere."""

    def __init__(self, phases: Phases, fit: LinearFit) -> None:
        self._phases, self._held = phases, fit.weights > 0
        rows = (phases.whole & ~self._held).nonzero()[0]
        design, wavelength_m = phases.design.take(rows, axis=0), phases.wavelength_m[rows]
        variances_m2 = phases.variance_m2[rows] + np.add.reduce(design.dot(fit.covariance) * design, axis=1)
        columns = rows, fit.residuals[rows] / wavelength_m, np.sqrt(np.abs(variances_m2)) / wavelength_m
        self._each: list[tuple[int, float, float]] = list(zip(*(column.tolist() for column in columns), strict=True))

    def support(self) -> float:
        """The logarithm of how much likelier they are if the solution is right."""
        total = 0.0
        for _, cycles, sigma in self._each:
            if sigma < _TELLING_CYCLES:
                density = math.exp(-0.5 * (math.remainder(cycles, 1) / sigma) ** 2) / (sigma * math.sqrt(math.tau))
                total += math.log(_STRAY + (1 - _STRAY) * density)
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
                joining[phases.names[row]] = float(round(phases.cycles[row]))
            elif sigma < _JOIN_SIGMA_CYCLES and abs(math.remainder(cycles, 1)) < _JOIN_CYCLES:
                joining[phases.names[row]] = float(round(cycles))
        return joining


class Hold:
    """Integers carried from epoch to epoch, forwards or backwards."""

    def __init__(self, fixed: Fixed) -> None:
        self._integers = fixed.integers
        self._support = _HELD_SUPPORT * fixed.redundancy

    def follow(self, phases: Phases, interval_s: float) -> Fixed | None:
        """None if too few are left, or if the other phases have been against them for a while. That ends the hold."""
        if not (fixed := fixed_position(phases, self._integers)):
            return None
        bystanders = Bystanders(phases, fixed.fit)
        support = bystanders.support() + _HELD_SUPPORT * fixed.redundancy
        self._support += (support - self._support) * min(1.0, interval_s / _SUPPORT_S)
        if self._support < 0:
            return None
        self._integers = fixed.integers
        if fixed.spare > 0 and (joining := bystanders.joining()):
            if fixed.is_ample:  # they can wait for the next epoch's fit
                self._integers = fixed.integers | joining
            else:
                fixed = fixed_position(phases, fixed.integers | joining) or fixed
                self._integers = fixed.integers
        return fixed
