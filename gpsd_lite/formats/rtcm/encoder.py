"""Which messages a base sends, and when."""

from __future__ import annotations

import math

from gpsd_lite.formats.rtcm.msm import MsmWriter
from gpsd_lite.formats.rtcm.station import station_frames
from gpsd_lite.gnss.ephemeris import Ephemeris
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.messages import Station
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.navigation.store import Store

STATION_EVERY_S = 10
EPHEMERIS_EVERY_S = 30  # as often as the satellites send theirs
EPHEMERIDES_PER_S = 4  # so that they come spread out, and never hold up the next epoch on a radio
ROUND_WITHIN_S = 0.019  # receivers measure some milliseconds off the round time; at 25 Hz the next epoch is 0.04 s on


class RtcmEncoder:
    def __init__(
        self,
        *,
        level: int = 4,
        interval_s: float = 1.0,
        station_id: int = 0,
        antenna_height_m: float = 0.0,
        store: Store | None = None,
    ) -> None:
        """With a `store`, the ephemerides of the satellites in view are sent too."""
        self.periods_s: dict[int, float] = {}  # of each message type that has been sent
        self._msm = MsmWriter(level, station_id)
        self._interval_s = interval_s
        self._station_id = station_id
        self._antenna_height_m = antenna_height_m
        self._store = store
        self._slot: int | None = None  # the interval in which the latest epoch fell
        self._station_sent: tuple[Station, GpsTime] | None = None
        self._ephemerides_sent: dict[int, tuple[Ephemeris, GpsTime]] = {}

    def introduce(self) -> None:
        """A rover has joined: the station's messages go out with the next epoch."""
        self._station_sent = None

    def encode(self, epoch: Epoch, time: GpsTime, leap_s: int, station: Station) -> list[bytes]:
        """Whole frames; none unless this is the first epoch of its interval. `time` is its best known true time."""
        if (tag := self._tag(time)) is None or not (observations := self._msm.write(epoch, tag, leap_s)):
            return []
        self.periods_s |= dict.fromkeys(observations, self._interval_s)
        frames = [frame for frames in observations.values() for frame in frames]
        return self._about(station, tag) + frames + self._ephemerides(epoch, tag, leap_s)

    def _tag(self, time: GpsTime) -> GpsTime | None:
        """The round time, for rovers fix badly on others; but the true time if the receiver measures far from it."""
        slot, before = math.floor((time.tow_s + ROUND_WITHIN_S) / self._interval_s), self._slot
        self._slot = slot
        is_round = time.tow_s - slot * self._interval_s <= ROUND_WITHIN_S
        if slot == before or (before is None and not is_round):
            return None
        return GpsTime(time.week, 0.0).plus(round(slot * self._interval_s if is_round else time.tow_s, 3))

    def _about(self, station: Station, tag: GpsTime) -> list[bytes]:
        if not _is_due(self._station_sent, station, tag, STATION_EVERY_S):
            return []
        self._station_sent = station, tag
        frames = station_frames(station._replace(station_id=self._station_id), self._antenna_height_m)
        self.periods_s |= dict.fromkeys(frames, max(STATION_EVERY_S, self._interval_s))
        return list(frames.values())

    def _ephemerides(self, epoch: Epoch, tag: GpsTime, leap_s: int) -> list[bytes]:
        if self._store is None:
            return []
        from gpsd_lite.formats.rtcm.ephemerides import ephemeris_frame

        sent, never = self._ephemerides_sent, (None, GpsTime(0, 0.0))
        in_view = filter(None, (self._store.ephemeris(each, tag) for each in epoch.signal_set.by_satellite))
        due = [each for each in in_view if _is_due(sent.get(each.satellite), each, tag, EPHEMERIS_EVERY_S)]
        due.sort(key=lambda each: sent.get(each.satellite, never)[1])
        frames = []
        for ephemeris in due[: math.ceil(EPHEMERIDES_PER_S * self._interval_s)]:
            kind, frame = ephemeris_frame(ephemeris, leap_s)
            sent[ephemeris.satellite], self.periods_s[kind] = (ephemeris, tag), max(EPHEMERIS_EVERY_S, self._interval_s)
            frames.append(frame)
        return frames


def _is_due(sent: tuple[object, GpsTime] | None, item: object, now: GpsTime, every_s: float) -> bool:
    return sent is None or sent[0] != item or not 0 <= now - sent[1] < every_s - ROUND_WITHIN_S
