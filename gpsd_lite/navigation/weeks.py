"""What a navigation message says of the week."""

from __future__ import annotations

from typing import NamedTuple

from gpsd_lite.gnss.time import GpsTime

_GPS_WEEK_BITS = 10
_CURRENT_S = 4 * 3600  # no ephemeris is used further from its toe
_GPS_LEAD_S = 2 * 3600  # a GPS ephemeris goes on the air so long before its toe


class WeekClaim(NamedTuple):
    satellite: int
    time: GpsTime  # within hours of when it was sent
    in_full: bool  # as Galileo and BeiDou send the week; GPS and QZSS send ten bits of it

    def in_week_near(self, near: GpsTime) -> GpsTime:
        """Its time, with what it lacks of the week taken from `near`."""
        week = self.time.week if self.in_full else near.full_week(self.time.week, _GPS_WEEK_BITS)
        return GpsTime(week, self.time.tow_s)

    def is_current(self, now: GpsTime) -> bool:
        """Whether it is of these hours of the week."""
        return abs(now.nearest(self.time.tow_s) - now) <= _CURRENT_S

    def weeks_ahead(self, now: GpsTime) -> int | None:
        """By how many weeks it is later than `now`. None if it is not current, or if the week may have turned between
        its sending and its toe: senders differ on which of the two weeks they give."""
        week = now.nearest(self.time.tow_s).week
        may_have_turned = week != now.week or (not self.in_full and self.time.tow_s <= _GPS_LEAD_S)
        return None if may_have_turned or not self.is_current(now) else self.in_week_near(now).week - week
