"""The week by a base's stream, for a rover's that does not give it."""

from __future__ import annotations

import contextlib

from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.time import LAST_WEEK, WEEK_S, GpsTime
from gpsd_lite.inputs.dating import WeekVotes
from gpsd_lite.navigation import rtcm
from gpsd_lite.navigation.weeks import WeekClaim
from gpsd_lite.wire import ubx
from gpsd_lite.wire.framing import Framer

_VOTES_OF_BASE = 3  # enough to outvote an old ephemeris


class WeekScout:
    """Looks through a base's bytes for the week, which the rover needs before the base can be read in step."""

    def __init__(self) -> None:
        self.votes = WeekVotes()
        self.is_done = False
        self._framer = Framer((ubx.RAWX,))

    def feed(self, data: bytes) -> None:
        for frame in () if self.is_done else self._framer.feed(data):
            if frame.is_ubx and len(frame.payload) >= ubx.RAWX_HEADER.size:
                tow_s, week, *_ = ubx.RAWX_HEADER.unpack_from(frame.payload)
                self.is_done = 0 < week <= LAST_WEEK and 0 <= tow_s < WEEK_S
                if self.is_done:
                    self.votes.cast(WeekClaim(0, GpsTime(week, tow_s), in_full=True))
            elif not frame.is_ubx and frame.kind in rtcm.MESSAGES:
                with contextlib.suppress(MalformedError):
                    if claim := rtcm.read_week(frame):
                        self.votes.cast(claim)
                self.is_done = sum(claim.in_full for claim in self.votes.claims.values()) >= _VOTES_OF_BASE
            if self.is_done:
                return
