"""When each subframe reaches a receiver."""

from __future__ import annotations

import math
from collections.abc import Sequence

from gpsd_lite.simulator.messages.lnav import PAGES, Gps
from gpsd_lite.simulator.messages.transmitter import FRAME_S, Transmitter

_TRAVEL_S = 0.1


class Schedule:
    """Times are seconds of GPS time, and `tracked` has a flag for each transmitter."""

    def __init__(self, transmitters: Sequence[Transmitter]) -> None:
        self._kinds: dict[type[Transmitter], list[tuple[int, Transmitter]]] = {}
        for index, transmitter in enumerate(transmitters):
            self._kinds.setdefault(type(transmitter), []).append((index, transmitter))
        self._under_way: dict[type[Transmitter], int] = {}

    def arrived(self, time_s: float, tracked: Sequence[bool]) -> bytes:
        """The subframes that have ended since the last call, but no more than a frame's worth."""
        frames = []
        for kind, members in self._kinds.items():
            count = _count(members[0][1], time_s)
            first = max(self._under_way.get(kind, count), count - kind.slots)
            self._under_way[kind] = max(first, count)  # GLONASS time stands still in a leap second
            frames += [each.sfrbx(ended) for ended in range(first, count) for index, each in members if tracked[index]]
        return b"".join(frames)

    def burst(self, time_s: float, tracked: Sequence[bool]) -> bytes:
        """What takes 12.5 minutes to hear: the present frame of every satellite, and all the pages of LNAV."""
        frames = []
        for kind, members in self._kinds.items():
            heard = [each for index, each in members if tracked[index]]
            first = _count(members[0][1], time_s) // kind.slots * kind.slots
            if heard and issubclass(kind, Gps):
                earlier = range(first - PAGES * kind.slots, first)
                frames += [heard[0].sfrbx(count) for count in earlier if count % kind.slots >= 3]
            frames += [each.sfrbx(count) for each in heard for count in range(first, first + kind.slots)]
        return b"".join(frames)


def _count(transmitter: Transmitter, time_s: float) -> int:
    """How many of its subframes have arrived whole since GPS began."""
    sent_s = time_s - _TRAVEL_S
    return math.floor((sent_s - transmitter.lag_s(sent_s) - transmitter.late_s) * transmitter.slots / FRAME_S)
