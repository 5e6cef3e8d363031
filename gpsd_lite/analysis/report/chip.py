"""The receiver's own solution, from NAV-PVT or GGA. It is only ever compared with ours."""

from __future__ import annotations

from array import array

import numpy as np

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.time import ORIGIN, GpsTime
from gpsd_lite.wire.framing import Framer
from gpsd_lite.wire.solution import NAV_PVT, read_solution

_SAME_EPOCH_S = 0.02


class ChipTrack:
    def __init__(self) -> None:
        self._framer = Framer((NAV_PVT,), rtcm=False, gga=True)
        self._rows = {"NAV-PVT": array("d"), "GGA": array("d")}  # GPS seconds, x, y, z; the more precise first

    @property
    def source(self) -> str | None:
        return next((name for name, rows in self._rows.items() if rows), None)

    def feed(self, data: bytes, near: GpsTime, leap_s: int) -> None:
        """Neither message holds the week, so `near` must be within hours of these bytes."""
        for frame in self._framer.feed(data):
            if (frame.is_ubx or not self._rows["NAV-PVT"]) and (solution := read_solution(frame, near, leap_s)):
                self._rows["NAV-PVT" if frame.is_ubx else "GGA"].extend((solution.time - ORIGIN, *solution.ecef_m))

    def at(self, gps_s: Floats) -> Floats:
        """Its ECEF position at each of these times, or NaN."""
        ecef_m = np.full((len(gps_s), 3), np.nan)
        if self.source:
            rows = np.array(self._rows[self.source]).reshape(-1, 4)
            rows = rows[rows[:, 0].argsort()]
            found = rows[np.searchsorted(rows[:, 0], gps_s - _SAME_EPOCH_S).clip(max=len(rows) - 1)]
            same = np.abs(found[:, 0] - gps_s) <= _SAME_EPOCH_S
            ecef_m[same] = found[same, 1:]
        return ecef_m
