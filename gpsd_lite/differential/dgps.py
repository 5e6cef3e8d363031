"""Differential positioning on code that the carrier has smoothed (Hatch's filter)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gpsd_lite.differential.differences import Arc, Differences, spare_satellites
from gpsd_lite.differential.solution import Relative
from gpsd_lite.gnss.fix import Quality
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.solvers.linear import LinearFit

_WINDOW_S = 600.0  # between two receivers the ionosphere hardly parts code from phase, so it can be long
_MULTIPATH_LIFE_S = 30.0
_FORGET_S = 30.0
_SLIP = 6.0  # sigmas of code: smaller slips go unseen, and harm no more than the code's own noise
_SHARED = 2.0  # standing multipath moves the position by more than its residuals show
_HUBER = 2.0  # sigmas beyond which a residual pulls no harder


class _Smoothing(NamedTuple):
    time: GpsTime
    code_less_phase_m: float
    weight: float  # Σ seconds / variance


class Dgps:
    def __init__(self) -> None:
        self._arcs: dict[Arc, _Smoothing] = {}
        self._time: GpsTime | None = None

    def smooth(self, differences: Differences) -> None:
        """Call it for every epoch, so that the smoothing is ready when RTK gives out."""
        now = differences.time
        interval_s = min(now - self._time, _MULTIPATH_LIFE_S) if self._time and now > self._time else 1.0
        self._time = now
        kept = math.exp(-interval_s / _WINDOW_S)
        arcs = {arc: old for arc, old in self._arcs.items() if 0 <= now - old.time < _FORGET_S}
        gaps_m, variances_m2 = (
            (differences.code_m - differences.phase_m).tolist(),
            differences.code_variance_m2.tolist(),
        )
        for arc, gap_m, variance_m2 in zip(differences.arcs, gaps_m, variances_m2, strict=True):
            if math.isnan(gap_m):
                continue
            weight, old = interval_s / variance_m2, arcs.get(arc)
            if old and (gap_m - old.code_less_phase_m) ** 2 < _SLIP**2 * variance_m2:
                total = kept * old.weight + weight
                gap_m, weight = old.code_less_phase_m + (gap_m - old.code_less_phase_m) * weight / total, total
            arcs[arc] = _Smoothing(now, gap_m, weight)
        self._arcs = arcs

    def solve(self, differences: Differences) -> Relative | None:
        spare = spare_satellites(differences.arcs)
        if spare < 0:
            return None
        code_m, weights = differences.code_m.copy(), 1 / differences.code_variance_m2
        for row, arc in enumerate(differences.arcs):
            if (smoothing := self._arcs.get(arc)) and smoothing.time == differences.time:
                code_m[row] = differences.phase_m[row] + smoothing.code_less_phase_m
                weights[row] += smoothing.weight / _MULTIPATH_LIFE_S
        design = differences.design()
        fit = LinearFit(design, code_m, weights)
        for _ in range(3):
            sigmas = np.abs(fit.residuals) * np.sqrt(weights)
            if sigmas.max() < _HUBER:
                break
            fit = LinearFit(design, code_m, weights * _HUBER / np.maximum(sigmas, _HUBER))
        misfit = _SHARED * max(1.0, fit.chi2 / max(1, len(code_m) - design.shape[1]))
        return Relative(Quality.DGPS, fit.solution[:3], fit.covariance[:3, :3] * misfit)
