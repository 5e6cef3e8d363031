"""What the satellites of every system do: send a frame each 30 s, and take up a new ephemeris on schedule."""

from __future__ import annotations

import struct
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from gpsd_lite.gnss.ephemeris import Ephemeris, Klobuchar, LeapSeconds
from gpsd_lite.gnss.satellites import System, number_of, system_of
from gpsd_lite.gnss.time import DAY_S, WEEK_S, GpsTime
from gpsd_lite.simulator.constellations import GLONASS_CHANNELS, Orbit
from gpsd_lite.wire import ubx
from gpsd_lite.wire.bits import Layout
from gpsd_lite.wire.framing import Frame

FRAME_S = 30
_NOTICE_S = 26 * WEEK_S  # a leap second is announced half a year ahead

#: A moderately active ionosphere. Each term is a whole number of the message's units.
IONOSPHERE = Klobuchar(
    System.GPS,
    (15 * 2**-30, 2 * 2**-27, -(2**-24), -2 * 2**-24),
    (52 * 2.0**11, 4 * 2.0**14, -2 * 2.0**16, -4 * 2.0**16),
    GpsTime(0, 0.0),
)
IONOSPHERE_FIELDS = {
    f"{name}{power}": term
    for name, terms in (("alpha", IONOSPHERE.alpha), ("beta", IONOSPHERE.beta))
    for power, term in enumerate(terms)
}


class Issue(NamedTuple):
    """One ephemeris, exactly as a receiver will decode it."""

    ephemeris: Ephemeris
    fields: dict[str, Any]
    parts: dict[int, int]  # the bits of each subframe, word or string that holds some of it


class Transmitter(ABC):
    """One satellite. Times in seconds are on its system's own scale, but count from the day GPS began."""

    slots: ClassVar[int]  # subframes to a frame
    renew_s: ClassVar[int]
    late_s: ClassVar[int] = 0  # from the turn of a frame to the start of its first subframe
    signal_id: ClassVar[int] = 0

    def __init__(self, orbit: Orbit, leap: LeapSeconds) -> None:
        self.orbit = orbit
        self.satellite = orbit.satellite
        self.system, self.number = system_of(orbit.satellite), number_of(orbit.satellite)
        self.channel = GLONASS_CHANNELS[self.number] if self.system is System.GLONASS else 0
        self.frequency_id = self.channel + ubx.GLONASS_CHANNEL_OFFSET if self.system is System.GLONASS else 0
        self._leap = leap
        self._issues: dict[int, Issue] = {}

    def lag_s(self, gps_s: float) -> int:
        """GPS time minus the system's own."""
        return 0

    def ephemeris(self, gps_s: int) -> Ephemeris:
        """The one on the air at that time."""
        return self.issue(gps_s - self.lag_s(gps_s)).ephemeris

    def issue(self, own_s: int) -> Issue:
        start_s = own_s - own_s % self.renew_s
        if start_s not in self._issues:
            previous = {key: issue for key, issue in self._issues.items() if key == start_s - self.renew_s}
            self._issues = previous | {start_s: self._cut(start_s)}
        return self._issues[start_s]

    def sfrbx(self, count: int) -> bytes:
        """The subframe that has this many before it since GPS began, as a UBX frame."""
        frames, slot = divmod(count, self.slots)
        words = self._words(frames * FRAME_S, slot)
        header = bytes((self.system, self.number, self.signal_id, self.frequency_id, len(words), 0, 2, 0))
        return Frame(True, ubx.SFRBX, header + struct.pack(f"<{len(words)}I", *words)).encode()

    @abstractmethod
    def _cut(self, start_s: int) -> Issue:
        """The issue that goes on the air then."""

    @abstractmethod
    def _words(self, frame_s: int, slot: int) -> Sequence[int]:
        """A subframe as u-blox packs it."""

    def _leap_fields(self, gps_s: int) -> dict[str, int]:
        """As GPS and Galileo send them."""
        now, midnight = gps_time(gps_s), self._leap.midnight
        leap_s = self._leap.at(now).leap_s
        if midnight is None or midnight - now > _NOTICE_S:
            return {"leap_s": leap_s, "future_leap_s": leap_s, "leap_week": now.week - 1, "leap_day": 7}
        week, tow_s = midnight.plus(-DAY_S)
        day = round(tow_s / DAY_S) + 1
        return {"leap_s": leap_s, "future_leap_s": self._leap.after_s, "leap_week": week, "leap_day": day}


def gps_time(seconds: float) -> GpsTime:
    return GpsTime(0, 0.0).plus(seconds)


def quantise(layouts: Mapping[int, Layout], values: Mapping[str, float]) -> tuple[dict[str, Any], dict[int, int]]:
    """The values as the message's fields round them, and the bits of each part."""
    parts = {part: layout.encode(values) for part, layout in layouts.items()}
    return {name: value for part, bits in parts.items() for name, value in layouts[part].decode(bits).items()}, parts


def split(bits: int, count: int, width: int) -> Iterable[int]:
    """Words of that width, the most significant first."""
    return (bits >> width * index & (1 << width) - 1 for index in reversed(range(count)))
