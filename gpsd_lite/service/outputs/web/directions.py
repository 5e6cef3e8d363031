"""Signal strength and multipath by direction over the last day, which shows what stands around an antenna."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from gpsd_lite.engine.result import Result
from gpsd_lite.gnss.constants import LIGHT_MPS, Floats
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.satellites import satellite_name
from gpsd_lite.gnss.time import ORIGIN

AZIMUTH_STEP_DEG, ELEVATION_STEP_DEG = 15, 10
HOURS = 24
_SAMPLE_S = 29.5  # twice a minute: multipath has changed by then, and the ionosphere hardly has
_LONGEST_STEP_S = 65.0
_JUMP_M = 50.0  # no echo moves the code this far; a step of the receiver's clock does
_SIGMAS_PER_CHANGE = math.sqrt(math.pi) / 2  # from the mean size of the difference of two normal errors
_STRENGTH, _MULTIPATH = range(2)


class Directions:
    """Multipath is measured as the change of code minus phase between two samples, on a satellite's first band."""

    def __init__(self) -> None:
        self._hours: dict[int, Floats] = {}  # by hour of GPS time: azimuth × elevation × measure × (sum, count)
        self._sampled_s = -math.inf
        self._before_m: dict[tuple[int, int], float] = {}  # code minus phase, by track and arc

    def add(self, result: Result) -> None:
        fix, epoch, estimate = result
        if not (epoch and epoch.time and estimate):
            return
        gps_s = epoch.time - ORIGIN
        if (step_s := abs(gps_s - self._sampled_s)) < _SAMPLE_S:
            return
        hour = int(gps_s // 3600)
        self._hours = {each: sums for each, sums in self._hours.items() if hour - HOURS < each <= hour}
        sums = self._hours.setdefault(hour, np.zeros((360 // AZIMUTH_STEP_DEG, 90 // ELEVATION_STEP_DEG, 2, 2)))
        before_m = self._before_m if step_s < _LONGEST_STEP_S else {}
        self._sampled_s, self._before_m = gps_s, {}
        views = {view.name: view for view in fix.sky}
        for satellite, (slot, *_) in epoch.signal_set.by_satellite.items():
            view, row = views[satellite_name(satellite)], epoch.signal_set.rows[slot]
            if view.azimuth_deg is None or view.elevation_deg is None:
                continue
            ring = int(min(max(view.elevation_deg, 0), 89) // ELEVATION_STEP_DEG)
            cell = sums[int(view.azimuth_deg % 360 // AZIMUTH_STEP_DEG), ring]
            if view.cn0_dbhz is not None:
                cell[_STRENGTH] += view.cn0_dbhz, 1
            key = slot, int(epoch.arc[row])
            self._before_m[key] = now_m = _code_minus_phase_m(epoch, row)
            if (change_m := abs(now_m - before_m.get(key, math.nan))) < _JUMP_M:
                cell[_MULTIPATH] += _SIGMAS_PER_CHANGE * change_m, 1

    def to_dict(self) -> dict[str, Any]:
        """Each cell is named by its lowest azimuth and elevation. Those in which nothing was heard are left out."""
        cells: dict[tuple[int, int], dict[str, Any]] = {}
        if self._hours:
            sums = np.sum(list(self._hours.values()), axis=0)
            for sector, ring, measure in np.argwhere(sums[..., 1]).tolist():
                corner = {"azimuth_deg": sector * AZIMUTH_STEP_DEG, "elevation_deg": ring * ELEVATION_STEP_DEG}
                total, count = sums[sector, ring, measure].tolist()
                name = "cn0_dbhz" if measure == _STRENGTH else "multipath_m"
                cells.setdefault((sector, ring), corner)[name] = round(total / count, 2)
        return {"steps_deg": (AZIMUTH_STEP_DEG, ELEVATION_STEP_DEG), "cells": list(cells.values())}


def _code_minus_phase_m(epoch: Epoch, row: int) -> float:
    wavelength_m = LIGHT_MPS / epoch.signal_set.tracks[row].frequency_hz
    return float(epoch.pseudorange_m[row] - epoch.phase_cycles[row] * wavelength_m)
