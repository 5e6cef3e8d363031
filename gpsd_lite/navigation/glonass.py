"""The GLONASS navigation message (ICD 5.1 section 4). Positions count in the 85-bit string, from its idle bit."""

from __future__ import annotations

from typing import Any

from gpsd_lite.gnss.ephemeris import NO_ACCURACY_M, Broadcast, GlonassEphemeris, Health
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.satellites import number_of
from gpsd_lite.gnss.time import DAY_S, MOSCOW_LEAD_S, GpsTime
from gpsd_lite.navigation.limits import check_orbit
from gpsd_lite.wire.bits import Field, Layout, join, sign_magnitude, unsigned
from gpsd_lite.wire.ubx import Subframe


def _axis(name: str) -> dict[str, Field]:
    return {
        f"v{name}": sign_magnitude("21:24", 2**-20 * 1000),
        f"a{name}": sign_magnitude("45:5", 2**-30 * 1000),
        name: sign_magnitude("50:27", 2**-11 * 1000),
    }


HEADER = Layout(85, string=unsigned("1:4"))
STRINGS = {
    1: Layout(
        85, frame_hour=unsigned("9:5"), frame_minute=unsigned("14:6"), frame_s=unsigned("20:1", 30), **_axis("x")
    ),
    2: Layout(85, health=unsigned("5:1"), tb=unsigned("9:7", 900), **_axis("y")),
    3: Layout(85, gamma=sign_magnitude("6:11", 2**-40), malfunction=unsigned("20:1"), **_axis("z")),
    4: Layout(
        85,
        tau=sign_magnitude("5:22", 2**-30),
        delta_tau=sign_magnitude("27:5", 2**-30),
        age_days=unsigned("32:5"),
        accuracy=unsigned("52:4"),
        day=unsigned("59:11"),
        number=unsigned("70:5"),
    ),
}
ACCURACY_M = (1.0, 2.0, 2.5, 4.0, 5.0, 7.0, 10.0, 12.0, 14.0, 16.0, 32.0, 64.0, 128.0, 256.0, 512.0, NO_ACCURACY_M)

# A Hamming code (ICD table 4.13): data bits 9 to 85 take the places that are no power of two, and check bit n
# covers the places that have bit n set.
_PLACES = [place for place in range(3, 85) if place & place - 1]
_CHECK_MASKS = [sum(1 << bit for bit, place in enumerate(_PLACES, 8) if place >> n & 1) for n in range(7)]
_CONTENT = {
    number: layout.mask(without=("frame_hour", "frame_minute", "frame_s")) for number, layout in STRINGS.items()
}
_SAME_FRAME_S = 21  # strings 1 to 4 span 6 s, are dated by epochs up to 10 s apart, and recur after 30 s


def carries(subframe: Subframe) -> bool:
    return len(subframe.words) == 4


def with_check_bits(string: int) -> int:
    string &= ~0xFF
    for n, mask in enumerate(_CHECK_MASKS):
        string |= ((string & mask).bit_count() & 1) << n
    return string | (string.bit_count() & 1) << 7


def ephemeris(satellite: int, channel: int, fields: dict[str, Any], now: GpsTime, leap_s: int) -> GlonassEphemeris:
    """From the fields of strings 1 to 4, whose times are seconds of the Moscow day."""
    to_gps_s = leap_s - MOSCOW_LEAD_S
    frame_s = fields["frame_hour"] * 3600 + fields["frame_minute"] * 60 + fields["frame_s"]
    decoded = GlonassEphemeris(
        satellite=satellite,
        toe=now.nearest(fields["tb"] + to_gps_s, DAY_S),
        channel=channel,
        position_m=(fields["x"], fields["y"], fields["z"]),
        velocity_mps=(fields["vx"], fields["vy"], fields["vz"]),
        acceleration_mps2=(fields["ax"], fields["ay"], fields["az"]),
        tau=fields["tau"],
        gamma=fields["gamma"],
        delta_tau=fields["delta_tau"],
        age_days=fields["age_days"],
        health=fields["health"] | fields["malfunction"],
        accuracy_m=ACCURACY_M[fields["accuracy"]],
        sent=now.nearest(frame_s + to_gps_s, DAY_S),
    )
    check_orbit(decoded)
    return decoded


class Strings:
    """The strings carry no issue number, and two frames mixed give a plausible but wrong orbit. So all four must
    bear the same frame count from the receiver, and arrive close together."""

    def __init__(self, satellite: int) -> None:
        self._satellite = satellite
        self._frame = -1
        self._started = GpsTime(0, 0.0)
        self._strings: dict[int, int] = {}
        self._decoded: tuple[int, ...] = ()

    def decode(self, subframe: Subframe, now: GpsTime | None, leap_s: int) -> list[Broadcast]:
        words = subframe.words
        number = words[0] >> 27 & 0xF
        if now is None or number not in STRINGS:
            return []
        if number == 1:
            self._frame, self._started, self._strings = words[3], now, {}
        self._strings[number] = string = join(words[:3], 32) >> 11
        if number in (2, 3) and STRINGS[number].read(string, "health" if number == 2 else "malfunction"):
            _check(string)
            self._decoded = ()
            return [Health(self._satellite, "FDMA", 1)]
        if words[3] != self._frame or now - self._started > _SAME_FRAME_S:
            self._strings = {}
        return self._assemble(subframe.channel, now, leap_s) if len(self._strings) == len(STRINGS) else []

    def _assemble(self, channel: int, now: GpsTime, leap_s: int) -> list[Broadcast]:
        strings, self._strings = self._strings, {}
        content = (leap_s, channel, *[strings[number] & mask for number, mask in _CONTENT.items()])
        if content == self._decoded:
            return []
        fields: dict[str, Any] = {}
        for number, string in strings.items():
            _check(string)
            fields |= STRINGS[number].decode(string)
        if fields["number"] != number_of(self._satellite):
            raise MalformedError("a GLONASS ephemeris of another satellite")
        self._decoded = content
        return [ephemeris(self._satellite, channel, fields, now, leap_s)]


def _check(string: int) -> None:
    """One wrong check bit leaves the data good. A wrong data bit is not corrected: the string will come again."""
    if (with_check_bits(string) ^ string).bit_count() > 1:
        raise MalformedError("GLONASS Hamming code")
