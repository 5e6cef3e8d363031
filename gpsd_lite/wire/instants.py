"""Gathers RTCM 3 observation messages by their instant, and tells when an instant is complete."""

from __future__ import annotations

from collections import Counter, deque
from typing import TypeAlias

from gpsd_lite.gnss.satellites import System
from gpsd_lite.wire.cells import ObservationMessage

_Place: TypeAlias = tuple[int, int]  # a message's number, and how many of that number its instant has had

_DISTRUST_MS = 60_000  # longer than the interval of any system that is sent more seldom than the others
_TRAILING_INSTANTS = 5  # in a row: an instant's last message may just have been lost
_REMEMBERED_INSTANTS = 32


class Instants:
    """Each instant is given once, and as soon as the sender's habits allow.

    The more-follows bit is believed until it proves wrong. A message that claimed to be the last, and was followed
    by further signals, no longer ends an instant. One that promises more, and keeps being the last, does. An instant
    that nothing ends is given when the next begins.
    """

    def __init__(self, counters: Counter[str]) -> None:
        self._counters = counters
        self._messages: dict[_Place, ObservationMessage] = {}  # of the latest instant, given or not
        self._slots: set[int] = set()  # in those messages
        self._time_ms: int | None = None
        self._station_id: int | None = None
        self._is_open = False
        self._given_ms: deque[int | None] = deque(maxlen=_REMEMBERED_INSTANTS)
        self._latest_ms: dict[System | None, int] = {}
        self._followed_ms: dict[_Place, int] = {}  # when a message that ended an instant was last followed
        self._trailing: tuple[_Place | None, int] = (None, 0)  # what was last in the latest instants, and in how many

    def add(self, message: ObservationMessage) -> list[list[ObservationMessage]]:
        """The instants that this message completes. The first message of each has its time."""
        complete = []
        if (time_ms := message.time_ms) is not None:
            plays_again = time_ms < self._latest_ms.get(message.system, 0) and time_ms in self._given_ms
            if plays_again or message.station_id != self._station_id:
                complete += self._end()
                self._station_id, self._time_ms, self._latest_ms = message.station_id, None, {}
                self._given_ms.clear()
            self._latest_ms[message.system] = time_ms
            if time_ms != self._time_ms:
                if time_ms in self._given_ms:
                    self._counters["messages_refused"] += 1
                    return complete
                complete += self._begin(time_ms)
        elif not self._is_open:
            return []
        place = self._note(message)
        return complete + self._end() if self._ends(place, message) else complete

    def _begin(self, time_ms: int) -> list[list[ObservationMessage]]:
        last, (trailing, count) = next(reversed(self._messages), None), self._trailing
        self._trailing = last, 1 + count * (last == trailing)
        complete = self._end()
        self._time_ms, self._messages, self._slots, self._is_open = time_ms, {}, set(), True
        return complete

    def _note(self, message: ObservationMessage) -> _Place:
        if not self._slots.issuperset(message.cells):
            self._slots.update(message.cells)
            for place, earlier in self._messages.items():
                if self._claims_to_end(place, earlier):
                    self._followed_ms[place] = self._time_ms or 0
        # A system's signals fill 16 messages at most. Any more replace each other, so that memory is bounded.
        place = message.kind, min(16, sum(kind == message.kind for kind, _ in self._messages))
        self._messages[place] = message
        return place

    def _claims_to_end(self, place: _Place, message: ObservationMessage) -> bool:
        return not message.more_follow or (place == self._trailing[0] and self._trailing[1] >= _TRAILING_INSTANTS)

    def _ends(self, place: _Place, message: ObservationMessage) -> bool:
        followed_ms = self._followed_ms.get(place)
        distrusted = followed_ms is not None and abs((self._time_ms or 0) - followed_ms) <= _DISTRUST_MS
        return self._claims_to_end(place, message) and not distrusted

    def _end(self) -> list[list[ObservationMessage]]:
        if not self._is_open:
            return []
        self._is_open = False
        self._given_ms.append(self._time_ms)
        return [list(self._messages.values())]
