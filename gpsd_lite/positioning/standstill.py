"""Checks the claim that the antenna does not move against the displacements that TDCP measures."""

from __future__ import annotations

import numpy as np

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.fix import FixWarning, WarningReason
from gpsd_lite.gnss.time import GpsTime

# Displacements are summed with a short memory and with a long one. Each limit lies above what the ionosphere can
# make one band drift in that time.
_MEMORY_S = np.array((30.0, 600.0))
_LIMIT_M = np.array((0.3, 4.0))
_SIGMAS = 6.0
_WARN_S = 60.0  # after the last movement
_MOVED = FixWarning(
    WarningReason.ROVER_MOVED,
    "The antenna has moved, and its average starts again. Turn static off, or if this is a base, fix it in place.",
)


class Standstill:
    def __init__(self) -> None:
        self._sums_m = np.zeros((len(_MEMORY_S), 3))
        self._variances_m2 = np.zeros(len(_MEMORY_S))
        self._moved: GpsTime | None = None

    def movement_m(self, time: GpsTime, interval_s: float, displacement_m: Floats, variance_m2: float) -> Floats | None:
        """How far the antenna has lately come, if it is more than noise. That movement is then not counted again."""
        kept = np.exp(-interval_s / _MEMORY_S)
        self._sums_m = self._sums_m * kept[:, np.newaxis] + displacement_m
        self._variances_m2 = self._variances_m2 * kept**2 + variance_m2
        excess = np.add.reduce(self._sums_m**2, axis=1) / (_LIMIT_M**2 + _SIGMAS**2 * self._variances_m2)
        if excess.max() < 1:
            return None
        moved_m: Floats = self._sums_m[excess.argmax()]
        self._sums_m, self._variances_m2, self._moved = np.zeros_like(self._sums_m), np.zeros(len(_MEMORY_S)), time
        return moved_m

    def warnings(self, time: GpsTime) -> tuple[FixWarning, ...]:
        return (_MOVED,) if self._moved and time - self._moved < _WARN_S else ()
