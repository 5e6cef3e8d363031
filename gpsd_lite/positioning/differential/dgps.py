"""Differential positioning on code that the carrier has smoothed (Hatch's filter)."""

from __future__ import annotations

import math

import numpy as np

from gpsd_lite.estimation.least_squares import LinearFit
from gpsd_lite.gnss.epoch import TRACK_SLOTS
from gpsd_lite.gnss.fix import Quality
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.positioning.differential.differences import Differences, redundant_satellites
from gpsd_lite.positioning.differential.solution import RelativeSolution

_WINDOW_S = 600.0  # between two receivers the ionosphere hardly parts code from phase, so it can be long
_MULTIPATH_CORRELATION_S = 30.0
_FORGET_S = 30.0  # an arc unseen for longer starts again, unless there was no epoch in between
_SLIP = 6.0  # sigmas of code: smaller slips go unseen, and harm no more than the code's own noise
_SHARED = 2.0  # standing multipath moves the position by more than its residuals show
_DIVERGENCE = 2.0  # on the atmosphere's variance: smoothing adds the ionosphere's change to the ionosphere
_HUBER = 2.0  # sigmas beyond which a residual pulls no harder


class Dgps:
    """Time must only go forward. The arrays are by track slot."""

    def __init__(self, start: GpsTime) -> None:
        self._start = start
        self._now_s = -1.0
        self._arcs = np.zeros(TRACK_SLOTS, dtype=np.int64)
        self._seen_s = np.full(TRACK_SLOTS, -math.inf)
        self._code_less_phase_m = np.zeros(TRACK_SLOTS)
        self._weights = np.zeros(TRACK_SLOTS)  # Σ seconds / variance

    def smooth(self, differences: Differences) -> None:
        """Call it for every epoch, so that the smoothing is ready when RTK gives out."""
        now_s = differences.time - self._start
        oldest_s = min(now_s - _FORGET_S, self._now_s)
        interval_s, self._now_s = min(now_s - self._now_s, _MULTIPATH_CORRELATION_S), now_s
        rows = np.isfinite(differences.phase_m)
        slots, arcs, variance_m2 = differences.slots[rows], differences.arcs[rows], differences.code_variance_m2[rows]
        news_m = (differences.code_m - differences.phase_m)[rows] - self._code_less_phase_m[slots]
        unbroken = (arcs == self._arcs[slots]) & (self._seen_s[slots] >= oldest_s)
        unbroken &= news_m * news_m < _SLIP**2 * variance_m2
        weights = interval_s / variance_m2
        totals = weights + math.exp(-interval_s / _WINDOW_S) * self._weights[slots] * unbroken
        self._code_less_phase_m[slots] += news_m * weights / totals
        self._arcs[slots], self._seen_s[slots], self._weights[slots] = arcs, now_s, totals

    def solve(self, differences: Differences) -> RelativeSolution | None:
        if redundant_satellites(differences.satellites, differences.groups) < 0:
            return None
        slots, design, smoothed = differences.slots, differences.design, np.isfinite(differences.phase_m)
        code_m = np.where(smoothed, differences.phase_m + self._code_less_phase_m[slots], differences.code_m)
        weights = 1 / differences.code_variance_m2 + smoothed * self._weights[slots] / _MULTIPATH_CORRELATION_S
        weights = 1 / (1 / weights + differences.code_bias_m2)
        fit = LinearFit(design, code_m, weights)
        for _ in range(3):
            sigmas = np.abs(fit.residuals) * np.sqrt(weights)
            if sigmas.max() < _HUBER:
                break
            fit = LinearFit(design, code_m, weights * _HUBER / np.maximum(sigmas, _HUBER))
        variance_factor = _SHARED * max(1.0, fit.chi2 / max(1, len(code_m) - design.shape[1]))
        covariance = fit.covariance[:3, :3] * variance_factor
        if atmosphere := differences.atmosphere:
            shifts_m = fit.gain[:3].dot(atmosphere.code_m * atmosphere.sigma)
            covariance += _DIVERGENCE * shifts_m.dot(shifts_m.T)
        return RelativeSolution(Quality.DGPS, fit.solution[:3], covariance, differences.age_s)
