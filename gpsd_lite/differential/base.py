"""A base station's stream, read no further than the rover's time."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterable, Iterator

from gpsd_lite.broadcast.store import Store
from gpsd_lite.broadcast.stream import Stream
from gpsd_lite.gnss.constants import Triple
from gpsd_lite.gnss.ephemeris import Broadcast
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.satellites import System, system_of
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.wire.rtcm import Station

SIMULTANEOUS_S = 0.03  # each receiver's clock may be 13 ms off
_FAR_AHEAD_S = 10.0
_MAX_WAITING_BYTES = 1 << 20  # of a live base while the rover is silent; the oldest go first
_MAX_WAITING_NEWS = 2000


class Base:
    def __init__(self, store: Store, recording: Iterable[bytes]) -> None:
        self.stream = Stream(store, is_base=True)
        self.position_m: Triple | None = None  # as the stream gives it
        #: Damage and dropped messages strike each system apart, so each has its own latest epoch.
        self.latest: dict[System, Epoch] = {}
        self._store = store
        self._recording = iter(recording)
        self._live: deque[bytes] = deque()
        self._live_bytes = 0
        self._is_live = False
        self._messages: Iterator[Epoch | Broadcast | Station] = iter(())
        self._news: list[Broadcast | Station] = []  # heard since the last epoch that was read
        self._ahead: deque[tuple[GpsTime, Epoch, list[Broadcast | Station]]] = deque()
        self._heard: Counter[tuple[System, str]] = Counter()

    def feed(self, data: bytes) -> None:
        self._is_live = True
        self._live.append(data)
        self._live_bytes += len(data)
        while self._live_bytes > _MAX_WAITING_BYTES and len(self._live) > 1:
            self._live_bytes -= len(self._live.popleft())

    def advance(self, now: GpsTime) -> None:
        """Take in all that the base had sent by this time."""
        self.stream.near = now
        while self._ahead or self._read_epoch():
            time, epoch, news = self._ahead[0]
            lead_s = time - now
            if lead_s > SIMULTANEOUS_S and not (lead_s > _FAR_AHEAD_S and self._is_stray(time)):
                return
            self._ahead.popleft()
            self._take(news)
            if lead_s <= SIMULTANEOUS_S:
                self._take_epoch(time, epoch)
        self._take(self._news)

    def _is_stray(self, time: GpsTime) -> bool:
        """Whether an epoch from the future is an error. In a recording it may just be the end of a gap."""
        return self._is_live or ((len(self._ahead) > 1 or self._read_epoch()) and self._ahead[1][0] < time.plus(-1))

    def _read_epoch(self) -> bool:
        while True:
            for message in self._messages:
                if not isinstance(message, Epoch):
                    self._news.append(message)
                    if len(self._news) > _MAX_WAITING_NEWS:
                        self._take(self._news)
                elif message.time:
                    self._ahead.append((message.time, message, self._news))
                    self._news = []
                    return True
            if self._live:
                chunk: bytes | None = b"".join(self._live)
                self._live.clear()
                self._live_bytes = 0
            else:
                chunk = next(self._recording, None)
            if chunk is None:
                return False
            self._messages = self.stream.feed(chunk)

    def _take(self, news: list[Broadcast | Station]) -> None:
        for item in news:
            if isinstance(item, Station):
                self.position_m = item.ecef_m
            else:
                self._store.add(item)
        news.clear()

    def _take_epoch(self, time: GpsTime, epoch: Epoch) -> None:
        """A base may send both UBX and RTCM 3, with phases that differ by whole cycles. Keep to the one that comes
        more often, and change only for a clear gain, since a change starts every ambiguity anew."""
        for system in set(map(system_of, epoch.lineup.by_satellite)):
            self._heard[system, epoch.format] += 1
            last = self.latest.get(system)
            if last and last.time and last.format != epoch.format:
                ahead = self._heard[system, epoch.format] > 1.3 * self._heard[system, last.format] + 3
                if not ahead and abs(time - last.time) < 60:
                    continue
            self.latest[system] = epoch
