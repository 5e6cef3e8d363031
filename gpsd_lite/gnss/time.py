"""GPS time, the one time type, and its relation to UTC."""

from __future__ import annotations

import datetime as dt
from functools import lru_cache
from typing import NamedTuple

DAY_S = 86_400
WEEK_S = 604_800
GPS_START = dt.date(1980, 1, 6)
GPS_START_UNIX_S = 315_964_800
BEIDOU_LAG_S = 14  # GPS time minus BeiDou time
BEIDOU_FIRST_WEEK = 1356
GALILEO_FIRST_WEEK = 1024
MOSCOW_LEAD_S = 10_800  # GLONASS time minus UTC
LAST_WEEK = 9999  # the year 2171: anything later is a damaged message


class GpsTime(NamedTuple):
    """An instant as a full week number and seconds of week.

    The two stay apart because one double holding seconds since 1980 resolves only 0.24 µs, or 71 m of range.
    """

    week: int
    tow_s: float

    def __sub__(self, earlier: GpsTime) -> float:
        return (self.week - earlier.week) * WEEK_S + (self.tow_s - earlier.tow_s)

    def plus(self, seconds: float) -> GpsTime:
        weeks, tow_s = divmod(self.tow_s + seconds, WEEK_S)
        if tow_s == WEEK_S:  # the remainder of a tiny negative number rounds up to the divisor
            weeks, tow_s = weeks + 1, 0.0
        return GpsTime(self.week + int(weeks), tow_s)

    def nearest(self, seconds: float, period_s: int = WEEK_S) -> GpsTime:
        """The instant closest to this one that lies `seconds` into a week (or into a day, or another period)."""
        turns = round((self.tow_s - seconds) / period_s)
        return GpsTime(self.week, 0.0).plus(seconds + turns * period_s)

    def full_week(self, truncated: int, bits: int) -> int:
        """The week closest to this one whose low `bits` bits are `truncated`."""
        span = 1 << bits
        return truncated + span * round((self.week - truncated) / span)

    def calendar(self) -> dt.datetime:
        """The date and time on the GPS scale, which has no leap seconds and hence no time zone."""
        return dt.datetime.combine(GPS_START, dt.time()) + dt.timedelta(weeks=self.week, seconds=self.tow_s)

    @classmethod
    def from_date(cls, day: dt.date, seconds: float = 0.0) -> GpsTime:
        """The instant `seconds` into a day of the GPS scale."""
        week, weekday = divmod((day - GPS_START).days, 7)
        return cls(week, 0.0).plus(weekday * DAY_S + seconds)

    @classmethod
    def from_utc(cls, moment: dt.datetime) -> GpsTime:
        """An aware datetime on the GPS scale, by the leap seconds known when this was written."""
        unshifted = cls(0, 0.0).plus(moment.timestamp() - GPS_START_UNIX_S)
        return unshifted.plus(sum(leap.plus(-count) <= unshifted for count, leap in enumerate(_LEAPS, 1)))


ORIGIN = GpsTime(0, 0.0)  # of the GPS scale: `time - ORIGIN` is one number, for where microseconds are enough


_LEAP_MONTHS = (
    (1981, 7), (1982, 7), (1983, 7), (1985, 7), (1988, 1), (1990, 1), (1991, 1), (1992, 7), (1993, 7),
    (1994, 7), (1996, 1), (1997, 7), (1999, 1), (2006, 1), (2009, 1), (2012, 7), (2015, 7), (2017, 1),
)  # fmt: skip
_LEAPS = [GpsTime.from_date(dt.date(*month, 1), count) for count, month in enumerate(_LEAP_MONTHS, 1)]
LAST_LEAP = _LEAPS[-1]  # before this, `past_leap_seconds` is certain


def past_leap_seconds(time: GpsTime) -> int:
    """GPS minus UTC from history: only a first guess, which the receiver or the satellites overrule."""
    return sum(leap <= time for leap in _LEAPS)


class Utc(NamedTuple):
    """How UTC relates to GPS time at one instant."""

    leap_s: int  # GPS minus UTC
    confirmed: bool  # by the satellites; otherwise a guess
    pending: int = 0  # +1 or −1 on a day that ends with a leap second
    inserting: bool = False  # this very second is 23:59:60

    def unix_s(self, time: GpsTime) -> float:
        """Unix time, good to 0.2 µs. An inserted second repeats 23:59:59, as the kernel's clock does."""
        return GPS_START_UNIX_S + time.week * WEEK_S + time.tow_s - self.leap_s - self.inserting

    def text(self, time: GpsTime) -> str:
        """ISO 8601 to the millisecond."""
        seconds, ms = divmod(round(time.tow_s * 1000), 1000)
        minutes, second = divmod(time.week * WEEK_S + seconds - self.leap_s - self.inserting, 60)
        return f"{_minute_text(minutes)}:{second + self.inserting:02d}.{ms:03d}Z"


@lru_cache(maxsize=2)
def _minute_text(minutes: int) -> str:
    return GpsTime(0, minutes * 60.0).calendar().isoformat(timespec="minutes")
