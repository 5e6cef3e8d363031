"""What one RTCM 3 observation message says, whichever its format."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.epoch import Track
from gpsd_lite.gnss.satellites import System
from gpsd_lite.gnss.time import BEIDOU_LAG_S, DAY_S, MOSCOW_LEAD_S, WEEK_S, GpsTime

MILLISECOND_M = LIGHT_MPS / 1000
WEEK_MS = 1000 * WEEK_S
UNKNOWN_CN0_DBHZ = 40.0  # an ordinary signal, so that it is weighted as one
UNKNOWN_WEEKDAY = 7
WEEKDAY_SHIFT = 27  # in a GLONASS stamp, the weekday stands above the milliseconds of the day
LEGACY_LEVEL = 0


class Cell(NamedTuple):
    """One signal of one satellite."""

    pseudorange_m: float
    phase_cycles: float
    doppler_hz: float
    cn0_dbhz: float
    lock_s: float  # the lock time is at least this
    lock_limit_s: float  # and less than this
    half_cycle: int = 0
    legacy: bool = False  # its phase may differ from an MSM's by whole cycles


Cells: TypeAlias = dict[int, tuple[Track, Cell]]  # by the track's slot


class ObservationMessage(NamedTuple):
    kind: int
    station_id: int
    more_follow: bool  # by the sender's word, other messages of this instant come after it
    system: System | None  # None for one that we do not use
    time_ms: int | None  # GPS time since its start; None where the message counts only for its more-follows bit
    cells: Cells
    level: int  # n for MSMn, or LEGACY_LEVEL: the higher has the better resolution
    whole_ranges: bool  # otherwise ranges and phases lack their whole milliseconds

    def emptied(self) -> ObservationMessage:
        return self._replace(time_ms=None, cells={})


def stamp_to_ms(system: System, stamp: int, near: GpsTime, leap_s: int) -> int | None:
    """None for a stamp beyond the end of the day or week, which some stations send as BeiDou's week turns."""
    period_s, ms = WEEK_S, stamp
    if system is System.GLONASS:
        weekday, ms = divmod(stamp, 1 << WEEKDAY_SHIFT)
        if ms >= 1000 * (DAY_S + 1):
            return None
        period_s, days = (DAY_S, 0) if weekday == UNKNOWN_WEEKDAY else (WEEK_S, weekday)
        ms += 1000 * (days * DAY_S + leap_s - MOSCOW_LEAD_S)
    elif stamp >= WEEK_MS:
        return None
    elif system is System.BEIDOU:
        ms += 1000 * BEIDOU_LAG_S
    time = near.nearest(ms / 1000, period_s)
    return time.week * WEEK_MS + round(1000 * time.tow_s)


def time_of(time_ms: int) -> GpsTime:
    week, ms = divmod(time_ms, WEEK_MS)
    return GpsTime(week, ms / 1000)
