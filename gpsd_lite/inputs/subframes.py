"""A receiver's subframes, each handed to the decoder of its satellite and message."""

from __future__ import annotations

import contextlib
from collections import deque
from collections.abc import Callable, Sequence

from gpsd_lite.gnss.ephemeris import Broadcast, KeplerEphemeris
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.satellites import PER_SYSTEM, System, satellite_id
from gpsd_lite.gnss.time import WEEK_S, GpsTime, Utc
from gpsd_lite.inputs.dating import ERA_WEEKS, WeekVotes
from gpsd_lite.navigation import beidou, galileo, glonass, lnav
from gpsd_lite.navigation.agreement import Agreement
from gpsd_lite.navigation.common import Decoder
from gpsd_lite.navigation.store import Store
from gpsd_lite.navigation.weeks import WeekClaim
from gpsd_lite.wire.ubx import Subframe

#: For each system: how to tell each of its navigation messages, and what assembles it.
DECODERS: dict[int, tuple[tuple[Callable[[Subframe], bool], Callable[[int], Decoder]], ...]] = {
    System.GPS: ((lnav.carries, lnav.Lnav),),
    System.QZSS: ((lnav.carries, lnav.Lnav),),
    System.GALILEO: ((galileo.carries_inav, galileo.Inav), (galileo.carries_fnav, galileo.Fnav)),
    System.BEIDOU: ((beidou.carries, beidou.Dnav),),
    System.GLONASS: ((glonass.carries, glonass.Strings),),
}
_WITH_FULL_WEEK = (System.GALILEO, System.BEIDOU)
_BACKWARDS_S = 1.0  # a base's two formats stamp one epoch milliseconds apart
_RECENT_SUBFRAMES = 1000  # a frame's worth from a full sky


class SubframeInput:
    def __init__(self, store: Store, votes: WeekVotes) -> None:
        self._votes = votes
        self._agreement = Agreement(store)
        self._decoders: dict[tuple[int, int, object], Decoder] = {}
        self._recent: deque[tuple[Subframe, GpsTime]] = deque(maxlen=_RECENT_SUBFRAMES)

    def decode(self, subframe: Subframe, now: GpsTime | None, utc: Utc) -> Sequence[Broadcast] | None:
        """What the subframe completes or announces; None if it is of no message that we read."""
        system, number = subframe.system, subframe.number
        for carries, assembler in DECODERS.get(system, ()):
            if carries(subframe) and 0 < number < PER_SYSTEM:
                decoder = self._decoders.get((system, number, assembler))
                if decoder is None:
                    decoder = self._decoders[system, number, assembler] = assembler(satellite_id(system, number))
                if now:
                    self._recent.append((subframe, now))
                news = decoder.decode(subframe, now, utc.leap_s)
                return news and self._review(news, system, number, utc)
        return None

    def step(self, before: GpsTime, now: GpsTime | None, utc: Utc) -> Sequence[Broadcast]:
        """From one epoch's time to the next's. When the era changes, the latest subframes are read again in it."""
        if now and -_BACKWARDS_S <= now - before <= WEEK_S:
            return ()
        recent = list(self._recent)
        self._recent.clear()
        self._decoders.clear()  # a reset or another log: half-assembled messages are of another time
        news: list[Broadcast] = []
        if now and (weeks := now.week - before.week) and weeks % ERA_WEEKS == 0:
            for subframe, time in recent:
                with contextlib.suppress(MalformedError):
                    news += self.decode(subframe, GpsTime(time.week + weeks, time.tow_s), utc) or ()
        return news

    def _review(self, news: Sequence[Broadcast], system: int, number: int, utc: Utc) -> Sequence[Broadcast]:
        """Notes a week that was sent in full, and leaves out what other satellites contradict."""
        satellite = satellite_id(system, number)
        for item in news:
            if isinstance(item, KeplerEphemeris) and item.sent and system in _WITH_FULL_WEEK:
                self._votes.cast(WeekClaim(satellite, item.sent, in_full=True))
        return self._agreement.agreed(news, satellite, utc)
