"""A stream beside the rover's, live or recorded, that is read no further than the rover's time."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Generic, NamedTuple, TypeVar

from gpsd_lite.gnss.messages import Message
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.inputs.stream import Stream

Item = TypeVar("Item")

_FAR_AHEAD_S = 10.0  # more than a live stream can lead the rover by
_FAR_BEHIND_S = 60.0  # the most of a recording that one damaged time tag of the rover's may cost


class Limits(NamedTuple):
    simultaneous_s: float  # an item that leads the rover by no more than this is due
    disorder_s: float  # how far an item's time may lie before that of the one before it
    unread_bytes: int  # of a live stream while the rover is silent; the oldest go first


class ReadAhead(Generic[Item]):
    """`recording` is empty for a live stream, whose bytes come through `feed`."""

    def __init__(self, stream: Stream, recording: Iterable[bytes], limits: Limits) -> None:
        self.is_live = False
        self.unread_bytes = 0
        self._stream = stream
        self._recording = iter(recording)
        self._limits = limits
        self._unread: deque[bytes] = deque()
        self._messages: Iterator[Message] = iter(())
        self._ahead: deque[tuple[GpsTime, Item]] = deque()

    @property
    def next_time(self) -> GpsTime | None:
        """Of the first item that is decoded and not yet due."""
        return self._ahead[0][0] if self._ahead else None

    def feed(self, data: bytes) -> None:
        self.is_live = True
        self._hold(data)
        while self.unread_bytes > self._limits.unread_bytes and len(self._unread) > 1:
            self.unread_bytes -= len(self._unread.popleft())

    def preview(self) -> Iterator[bytes]:
        """The bytes that are still to be decoded, as far as they can be held. They stay unread."""
        yield b"".join(self._unread)
        while (room := self._limits.unread_bytes - self.unread_bytes) > 0:
            if (chunk := next(self._recording, None)) is None:
                return
            self._hold(chunk)
            yield chunk[:room]

    def is_far_behind(self, now: GpsTime, dated: Callable[[Message], tuple[GpsTime, Item] | None]) -> bool:
        """Whether reading up to this time would pass over much of a recording, which cannot be wound back."""
        return not self.is_live and self._decode(1, dated) and now - self._ahead[0][0] > _FAR_BEHIND_S

    def due(self, now: GpsTime, dated: Callable[[Message], tuple[GpsTime, Item] | None]) -> Iterator[tuple[Item, bool]]:
        """Each item whose time has come, and whether it is a stray: one dated far ahead, which must hold nothing up.

        `dated` is given each message as it is decoded, and returns the item that has to wait for its time, if any.
        """
        while self._decode(1, dated):
            time, item = self._ahead[0]
            is_early = time - now > self._limits.simultaneous_s
            if is_early and not (time - now > _FAR_AHEAD_S and self._is_stray(time, dated)):
                return
            self._ahead.popleft()
            yield item, is_early

    def _is_stray(self, time: GpsTime, dated: Callable[[Message], tuple[GpsTime, Item] | None]) -> bool:
        """In a recording, an item from the future may just be the end of a gap. The next one tells."""
        return self.is_live or (self._decode(2, dated) and time - self._ahead[1][0] > self._limits.disorder_s)

    def _decode(self, count: int, dated: Callable[[Message], tuple[GpsTime, Item] | None]) -> bool:
        """Until so many items wait; false if the bytes run out first."""
        while len(self._ahead) < count:
            if (message := next(self._messages, None)) is not None:
                if found := dated(message):
                    self._ahead.append(found)
                continue
            chunk = b"".join(self._unread) if self._unread else next(self._recording, None)
            if chunk is None:
                return False
            self._unread.clear()
            self.unread_bytes, self._messages = 0, self._stream.feed(chunk)
        return True

    def _hold(self, data: bytes) -> None:
        self._unread.append(data)
        self.unread_bytes += len(data)
