"""A base station's stream, read no further than the rover's time."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from gpsd_lite.gnss.constants import Triple
from gpsd_lite.gnss.ephemeris import Broadcast
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.messages import CorrectionFrame, Message, Station, TimeMark
from gpsd_lite.gnss.satellites import System, system_of
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.inputs.dating import WeekScout, WeekVotes
from gpsd_lite.inputs.stations import Stations
from gpsd_lite.inputs.stream import Stream
from gpsd_lite.navigation.store import Store

SIMULTANEOUS_S = 0.03  # each receiver's clock may be 13 ms off
_FAR_AHEAD_S = 10.0
_MAX_WAITING_BYTES = 1 << 20  # of a live base while the rover is silent; the oldest go first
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


class BaseInput:
    """It reads the store, and leaves it to the caller to add the broadcast items that `advance` gives."""

    def __init__(self, store: Store, recording: Iterable[bytes]) -> None:
        self.stream = Stream(store, is_base=True)
        self._stations = Stations()
        self._scout: WeekScout | None = None
        self._epochs: dict[System, Epoch] = {}
        self._recording = iter(recording)
        self._waiting: deque[bytes] = deque()
        self._waiting_bytes = 0
        self._is_live = False
        self._messages: Iterator[Message] = iter(())
        self._news: list[Broadcast | Station] = []  # heard since the last epoch that was read
        self._ahead: deque[tuple[GpsTime, Epoch, list[Broadcast | Station]]] = deque()
        self._heard: Counter[tuple[System, str]] = Counter()

    @property
    def data(self) -> BaseData:
        return BaseData(self._epochs.copy(), self._stations.current, self.stream.now)

    def feed(self, data: bytes) -> None:
        self._is_live = True
        if self._scout:
            self._scout.feed(data)
        self._waiting.append(data)
        self._waiting_bytes += len(data)
        while self._waiting_bytes > _MAX_WAITING_BYTES and len(self._waiting) > 1:
            self._waiting_bytes -= len(self._waiting.popleft())

    def week_votes(self) -> WeekVotes:
        """For a rover whose stream does not say the week. A recording is looked through as far as can be held."""
        if self._scout is None:
            self._scout = scout = WeekScout()
            scout.feed(b"".join(self._waiting))
            while not scout.is_done and self._waiting_bytes < _MAX_WAITING_BYTES:
                if (chunk := next(self._recording, None)) is None:
                    break
                scout.feed(chunk[: _MAX_WAITING_BYTES - self._waiting_bytes])
                self._waiting.append(chunk)
                self._waiting_bytes += len(chunk)
        return self._scout.votes

    def advance(self, now: GpsTime, position_m: Triple | None = None) -> Iterator[Broadcast]:
        """Reads all that the base had sent by this time, and gives the broadcast items in it. Take them all.

        `position_m` is within 100 km of the base. It is needed only for messages that lack whole ranges.
        """
        self.stream.follow(now, position_m)
        while True:
            yield from self._read_ahead(1)
            if not self._ahead:
                yield from self._release(self._news)
                return
            time, epoch, news = self._ahead[0]
            if (lead_s := time - now) > _FAR_AHEAD_S and not self._is_live:
                yield from self._read_ahead(2)
            if lead_s > SIMULTANEOUS_S and not (lead_s > _FAR_AHEAD_S and self._is_stray(time)):
                return
            self._ahead.popleft()
            yield from self._release(news)
            if lead_s <= SIMULTANEOUS_S:
                self._take_epoch(time, epoch)

    def _is_stray(self, time: GpsTime) -> bool:
        """Whether an epoch from the future is an error. In a recording it may just be the end of a gap."""
        return self._is_live or (len(self._ahead) > 1 and self._ahead[1][0] < time.plus(-1))

    def _read_ahead(self, epochs: int) -> Iterator[Broadcast]:
        """Decodes until so many epochs wait, or the bytes run out. It gives only what there is no room to hold."""
        while len(self._ahead) < epochs and (message := self._next_message()) is not None:
            if isinstance(message, CorrectionFrame | TimeMark):
                continue
            if not isinstance(message, Epoch):
                self._news.append(message)
                if len(self._news) > _MAX_WAITING_NEWS:
                    yield from self._release(self._news)
            elif message.time:
                self._ahead.append((message.time, message, self._news))
                self._news = []

    def _next_message(self) -> Message | None:
        while (message := next(self._messages, None)) is None:
            chunk = b"".join(self._waiting) if self._waiting else next(self._recording, None)
            self._waiting.clear()
            self._waiting_bytes = 0
            if chunk is None:
                return None
            self._messages = self.stream.feed(chunk)
        return message

    def _release(self, news: list[Broadcast | Station]) -> Iterator[Broadcast]:
        for item in news:
            if isinstance(item, Station):
                self._stations.hear(item)
            else:
                yield item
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
