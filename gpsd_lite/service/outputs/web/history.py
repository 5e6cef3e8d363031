"""The last ten minutes, so that a page that has just been opened has something to plot."""

from __future__ import annotations

import math
import os
from collections import deque
from typing import Any

from gpsd_lite.gnss.fix import Fix, Mode, instant_of, known
from gpsd_lite.gnss.time import ORIGIN

SPAN_S = 600
_LEAST_STEP_S = 0.95  # a sample a second, whatever the receiver's rate and jitter


class History:
    def __init__(self) -> None:
        self._samples: deque[dict[str, Any]] = deque()
        self._series = _new_series()
        self._latest_s = -math.inf

    def add(self, fix: Fix) -> None:
        if (instant := instant_of(fix)) is None:
            return
        gps_s = round(instant[0] - ORIGIN, 3)
        if gps_s < self._latest_s - _LEAST_STEP_S:  # another log, or a reset
            self._samples.clear()
            self._series = _new_series()
        elif gps_s < self._latest_s + _LEAST_STEP_S:
            return
        self._latest_s = gps_s
        self._samples.append({"gps_s": gps_s} | _sample(fix))
        while self._samples[0]["gps_s"] < gps_s - SPAN_S:
            self._samples.popleft()

    def since(self, series: str, gps_s: float) -> dict[str, Any]:
        """What a page lacks that holds this `series` up to that time. One that holds another must start afresh."""
        samples = [each for each in self._samples if series != self._series or each["gps_s"] > gps_s]
        return {"series": self._series, "span_s": SPAN_S, "samples": samples}


def _sample(fix: Fix) -> dict[str, Any]:
    sizes_m = [abs(view.residual_m) for view in fix.sky if view.used and view.residual_m is not None]
    located = fix.mode is not Mode.TIME and fix.lat_deg is not None and fix.lon_deg is not None
    return known(
        lat_deg=fix.lat_deg if located else None,
        lon_deg=fix.lon_deg if located else None,
        quality=fix.quality,
        horizontal_m=round(fix.accuracy.horizontal_m, 3) if fix.accuracy else None,
        vertical_m=round(fix.accuracy.vertical_m, 3) if fix.accuracy and fix.accuracy.vertical_m else None,
        hdop=round(fix.dop.hdop, 2) if fix.dop else None,
        vdop=round(fix.dop.vdop, 2) if fix.dop else None,
        residual_rms_m=round(math.hypot(*sizes_m) / math.sqrt(len(sizes_m)), 3) if sizes_m else None,
        residual_largest_m=round(max(sizes_m), 3) if sizes_m else None,
    )


def _new_series() -> str:
    return os.urandom(4).hex()
