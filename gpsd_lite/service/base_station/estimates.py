"""How a survey makes one position of many fixes."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import Triple
from gpsd_lite.gnss.coordinates import triple
from gpsd_lite.gnss.fix import Accuracy, FixWarning, WarningReason

_AS_GOOD = 1.2  # a stated accuracy wavers by this factor, and among equals the later fix rests on more data
_LEAST_BOUND_M = 0.01  # so that no fix gets all the weight


class Surveyed(NamedTuple):
    ecef_m: Triple
    horizontal_m: float  # a 95 % bound


class BestFix:
    """For static fixes, each of which is the best estimate so far, unless the filter has had to start again."""

    def __init__(self) -> None:
        self._best: Surveyed | None = None
        self._least_bound_m = math.inf

    def add(self, ecef_m: Triple, accuracy: Accuracy, warnings: Iterable[FixWarning]) -> Surveyed:
        bound_m = math.hypot(accuracy.horizontal_m, accuracy.vertical_m or 0)
        moved = any(warning.reason is WarningReason.ROVER_MOVED for warning in warnings)
        if self._best is None or moved or math.dist(ecef_m, self._best.ecef_m) > bound_m + self._least_bound_m:
            self._least_bound_m = bound_m
        self._least_bound_m = min(self._least_bound_m, bound_m)
        if self._best is None or bound_m <= _AS_GOOD * self._least_bound_m:
            self._best = Surveyed(ecef_m, accuracy.horizontal_m)
        return self._best


class MeanOfFixes:
    """For solvers without memory. Their errors last for hours, so the bound is averaged and does not shrink."""

    def __init__(self) -> None:
        self._sums = np.zeros(4)
        self._weight = 0.0

    def add(self, ecef_m: Triple, accuracy: Accuracy, warnings: Iterable[FixWarning]) -> Surveyed:
        weight = max(accuracy.horizontal_m, _LEAST_BOUND_M) ** -2
        self._sums += weight * np.array((*ecef_m, accuracy.horizontal_m))
        self._weight += weight
        means = self._sums / self._weight
        return Surveyed(triple(means[:3]), means.item(3))
