"""Notices that a stream's RTCM 3 measurements are not its receiver's, but corrections that were sent to it.

The receiver's own solution is the evidence. It raises a warning, and never shapes a fix.
"""

from __future__ import annotations

import math

from gpsd_lite.gnss.constants import Triple
from gpsd_lite.gnss.coordinates import ecef_to_geodetic, enu_axes
from gpsd_lite.gnss.fix import Fix, FixWarning, WarningReason, instant_of
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.wire.framing import Frame
from gpsd_lite.wire.solution import read_solution

_SAME_TIME_S = 10.0  # corrections arrive late
_APART_M = 30.0  # beside our own error: more than a receiver's solution is off by under a fair sky
_ACCURACIES = 3  # of our 95 % bound
_RTK_APART_M = 2.0  # more than an RTK solution is off by
_EPOCHS = 3  # in a row


class StationCheck:
    def __init__(self) -> None:
        self._last: tuple[GpsTime, Triple] | None = None
        self._station_m: Triple | None = None
        self._apart_epochs = 0

    def review(self, fix: Fix, own_solution: Frame, station_m: Triple | None) -> tuple[FixWarning, ...]:
        """`station_m` is the position that the stream states for its measurements."""
        instant = instant_of(fix)
        if instant is None or fix.ecef_m is None or fix.accuracy is None:
            return ()
        time, utc = instant
        last, self._last = self._last, (time, fix.ecef_m)
        stands, self._station_m = station_m == self._station_m, station_m  # some rovers state their latest position
        own = read_solution(own_solution, time, utc.leap_s)
        if own is None or abs(own.time - time) > _SAME_TIME_S or last is None or time <= last[0]:
            return ()
        travel_m = math.dist(fix.ecef_m, last[1]) * (1 + abs(own.time - time) / (time - last[0]))
        apart_m, bound_m = _horizontal_m(own.ecef_m, fix.ecef_m), _ACCURACIES * fix.accuracy.horizontal_m
        is_apart = apart_m > _APART_M + bound_m + travel_m
        if not is_apart and own.is_rtk and stands and station_m and _horizontal_m(station_m, fix.ecef_m) < bound_m:
            apart_m = _horizontal_m(own.ecef_m, station_m)  # both are precise, so a base close by shows too
            is_apart = apart_m > _RTK_APART_M
        self._apart_epochs = (self._apart_epochs + 1) * is_apart
        if self._apart_epochs < _EPOCHS:
            return ()
        detail = (
            f"The receiver puts itself {apart_m:.0f} m from this position, so the RTCM 3 measurements are probably "
            "corrections that were sent to it: turn on its own raw measurements (UBX-RXM-RAWX on a u-blox)."
        )
        return (FixWarning(WarningReason.ANOTHER_STATION, detail),)


def _horizontal_m(one_m: Triple, other_m: Triple) -> float:
    """Heights are left out, for some receivers give them above sea level without saying so."""
    place = ecef_to_geodetic(other_m)
    east_m, north_m, _ = enu_axes(place.lat_deg, place.lon_deg) @ [a - b for a, b in zip(one_m, other_m, strict=True)]
    return math.hypot(east_m, north_m)
