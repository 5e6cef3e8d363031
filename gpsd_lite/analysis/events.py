"""The antenna's position at each time mark, between the fixes on either side, as CSV."""

from __future__ import annotations

import heapq
import math
from collections import deque
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gpsd_lite.formats.track import is_located
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.coordinates import ecef_to_geodetic, enu_axes
from gpsd_lite.gnss.fix import Fix, Quality, instant_of
from gpsd_lite.gnss.messages import TimeMark
from gpsd_lite.gnss.time import GpsTime, Utc, past_leap_seconds
from gpsd_lite.models.geoid import undulation_m

HEADER = (
    "mark,time,gps_week,gps_tow_s,edge,quality,lat_deg,lon_deg,height_m,altitude_msl_m,ecef_x_m,ecef_y_m,ecef_z_m,"
    "accuracy_horizontal_m,accuracy_vertical_m\n"
)
MAX_GAP_S = 5.5  # between the two fixes: over a longer time a velocity says little about the path

_REMEMBERED = 100  # fixes. A mark is reported an epoch or two after it happened.
_WORST_FIRST = (Quality.SINGLE, Quality.DGPS, Quality.RTK_FLOAT, Quality.RTK_FIXED)


class EventTable:
    """Marks may come before their fixes, as they do when those are smoothed, or a little after them.

    Every mark gets a row, with or without a position, so that the rows can be matched with photographs in order.
    """

    def __init__(self) -> None:
        self.rows = self.located = 0
        self._marks: list[tuple[GpsTime, int, TimeMark]] = []  # a heap
        self._heard = 0
        self._fixes: deque[tuple[GpsTime, Utc, Fix]] = deque(maxlen=_REMEMBERED)

    def add_mark(self, mark: TimeMark) -> None:
        self._heard += 1
        heapq.heappush(self._marks, (mark.time, self._heard, mark))

    def add_fix(self, fix: Fix) -> Iterator[str]:
        """The rows that it completes."""
        if is_located(fix) and (instant := instant_of(fix)):
            self._fixes.append((*instant, fix))
            while self._marks and self._gps_time(self._marks[0][2]) <= instant[0]:
                yield self._next_row()

    def finish(self) -> Iterator[str]:
        while self._marks:
            yield self._next_row()

    def _gps_time(self, mark: TimeMark) -> GpsTime:
        if not (mark.on_receiver_clock and self._fixes):
            return mark.time
        clock = min(self._fixes, key=lambda entry: abs(entry[0] - mark.time))[2].clock
        return mark.time.plus(-clock.bias_s) if clock else mark.time

    def _next_row(self) -> str:
        _, _, mark = heapq.heappop(self._marks)
        time, self.rows = self._gps_time(mark), self.rows + 1
        utc, cells = Utc(past_leap_seconds(time), confirmed=False), "," * 9
        for (start, start_utc, before), (end, _, after) in pairwise(self._fixes):
            if start <= time <= end and 0 < end - start <= MAX_GAP_S:
                utc, cells = start_utc, _position(before, after, time - start, end - start)
        self.located += cells[0] != ","
        return f"{self.rows},{utc.text(time)},{time.week},{time.tow_s:.7f},{mark.edge or ''},{cells}\n"


def _position(before: Fix, after: Fix, since_s: float, interval_s: float) -> str:
    """On the cubic that has both fixes' positions and velocities (Hermite's), or else on the straight line."""
    assert before.ecef_m and after.ecef_m and before.lat_deg is not None and before.lon_deg is not None
    axes, u = enu_axes(before.lat_deg, before.lon_deg), since_s / interval_s
    chord_m: Floats = axes @ np.subtract(after.ecef_m, before.ecef_m)
    # How far each velocity would lead off the chord within the interval.
    first_m, last_m = (
        np.multiply(fix.velocity_enu_mps, interval_s) - chord_m if fix.velocity_enu_mps else np.zeros(3)
        for fix in (before, after)
    )
    ecef_m = before.ecef_m + axes.T @ (u * chord_m + u * (1 - u) * ((1 - u) * first_m - u * last_m))
    # Under a steady acceleration the two cancel and the cubic is exact. What is left shows how unsteady it was.
    east_m, north_m, up_m = (2 * u * (1 - u) * (first_m + last_m)).tolist()
    bounds = [fix.accuracy for fix in (before, after) if fix.accuracy]
    horizontal = _bound([each.horizontal_m for each in bounds], math.hypot(east_m, north_m))
    vertical = _bound([each.vertical_m for each in bounds if each.vertical_m is not None], up_m)
    quality = min(before.quality or Quality.SINGLE, after.quality or Quality.SINGLE, key=_WORST_FIRST.index)
    lat_deg, lon_deg, height_m = ecef_to_geodetic(ecef_m.tolist())
    metres = ",".join(f"{each:.4f}" for each in (height_m, height_m - undulation_m(lat_deg, lon_deg), *ecef_m))
    return f"{quality},{lat_deg:.9f},{lon_deg:.9f},{metres},{horizontal},{vertical}"


def _bound(fixes_m: list[float], path_m: float) -> str:
    return f"{math.hypot(max(fixes_m), path_m):.3f}" if len(fixes_m) == 2 else ""
