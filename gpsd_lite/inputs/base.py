"""A base station's stream, read no further than the rover's time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from gpsd_lite.gnss.constants import Triple
from gpsd_lite.gnss.ephemeris import Broadcast
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.messages import Message, Station
from gpsd_lite.gnss.satellites import System, system_of
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.inputs.dating import WeekVotes
from gpsd_lite.inputs.read_ahead import Limits, ReadAhead
from gpsd_lite.inputs.stations import Stations
from gpsd_lite.inputs.stream import Stream
from gpsd_lite.inputs.week_scout import WeekScout
from gpsd_lite.navigation.store import Store

SIMULTANEOUS_S = 0.03  # each receiver's clock may be 13 ms off
_LIMITS = Limits(SIMULTANEOUS_S, disorder_s=1.0, unread_bytes=1 << 20)
_MAX_WAITING_NEWS = 2000
#: The other format takes over once it has given this many times the epochs, and a few more, or the one in use stops.
_CLEAR_GAIN, _CLEAR_EPOCHS, _STOPPED_S = 1.3, 3, 60.0


class BaseData(NamedTuple):
    """What is known of the base at one epoch of the rover."""

    #: Damage and dropped messages strike each system apart, so each has its own latest epoch. All are of
    #: one station.
    epochs: Mapping[System, Epoch]
    station: Station | None  # what the station that measured those epochs has said of itself
    read_to: GpsTime | None  # the time of the latest epoch that was decoded, which may lie ahead


class _EpochWithNews(NamedTuple):
    time: GpsTime
    epoch: Epoch
    news: list[Broadcast | Station]  # since the epoch before


class BaseInput:
    """It reads the store, and gives `take` the broadcast items that the base has sent, each when its time has come."""

    def __init__(self, store: Store, recording: Iterable[bytes], take: Callable[[Broadcast], object]) -> None:
        self.stream = Stream(store, is_base=True)
        self._reader = ReadAhead[_EpochWithNews](self.stream, recording, _LIMITS)
        self._take = take
        self._stations = Stations()
        self._scout: WeekScout | None = None
        self._epochs: dict[System, Epoch] = {}
        self._news: list[Broadcast | Station] = []  # heard since the last epoch that was read
        self._heard: Counter[tuple[System, str]] = Counter()

    @property
    def data(self) -> BaseData:
        return BaseData(self._epochs.copy(), self._stations.current, self.stream.now)

    def feed(self, data: bytes) -> None:
        if self._scout:
            self._scout.feed(data)
        self._reader.feed(data)

    def week_votes(self) -> WeekVotes:
        """For a rover whose stream does not say the week. A recording is looked through as far as can be held."""
        if self._scout is None:
            self._scout = WeekScout()
            for chunk in self._reader.preview():
                self._scout.feed(chunk)
                if self._scout.is_done:
                    break
        return self._scout.votes

    def advance(self, now: GpsTime, position_m: Triple | None = None, *, is_sure: bool = True) -> None:
        """Reads all that the base had sent by this time, unless that is much and the time is not sure.

        `position_m` is within 100 km of the base. It is needed only for messages that lack whole ranges.
        """
        self.stream.follow(now, position_m)
        if not is_sure and self._reader.is_far_behind(now, self._dated):
            return
        for (time, epoch, news), is_stray in self._reader.due(now, self._dated):
            self._release(news)
            if not is_stray:
                self._take_epoch(time, epoch)
        if self._reader.next_time is None:
            self._release(self._news)

    def _dated(self, message: Message) -> tuple[GpsTime, _EpochWithNews] | None:
        """News has no time of its own, so it waits with the epoch that follows it."""
        if isinstance(message, Epoch) and message.time:
            news, self._news = self._news, []
            return message.time, _EpochWithNews(message.time, message, news)
        if isinstance(message, Broadcast | Station):
            self._news.append(message)
            if len(self._news) > _MAX_WAITING_NEWS:
                self._release(self._news)
        return None

    def _release(self, news: list[Broadcast | Station]) -> None:
        for item in news:
            if isinstance(item, Station):
                self._stations.hear(item)
            else:
                self._take(item)
        news.clear()

    def _take_epoch(self, time: GpsTime, epoch: Epoch) -> None:
        """A base may send both UBX and RTCM 3, with phases that differ in their ambiguities. Keep to the one that comes
        more often, and change only for a clear gain, since a change starts every ambiguity anew."""
        if self._stations.follow(epoch.station_id):
            self._epochs.clear()
        for system in set(map(system_of, epoch.signal_set.by_satellite)):
            self._heard[system, epoch.format] += 1
            last = self._epochs.get(system)
            if last and last.time and last.format != epoch.format:
                ahead = (
                    self._heard[system, epoch.format] > _CLEAR_GAIN * self._heard[system, last.format] + _CLEAR_EPOCHS
                )
                if not ahead and abs(time - last.time) < _STOPPED_S:
                    continue
            self._epochs[system] = epoch
