"""Galileo's I/NAV (E1-B and E5b) and F/NAV (E5a) messages (OS SIS ICD sections 4.2, 4.3 and 5.1).

Positions count in I/NAV's 128-bit word and in F/NAV's 256 bits as u-blox pads the page.
"""

from __future__ import annotations

from typing import Any, ClassVar

from gpsd_lite.gnss.ephemeris import NO_ACCURACY_M, Broadcast, Health, KeplerEphemeris
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.satellites import number_of
from gpsd_lite.gnss.time import GALILEO_FIRST_WEEK, GpsTime
from gpsd_lite.navigation.common import SC, kepler_ephemeris, leap_seconds
from gpsd_lite.wire.bits import Layout, join, signed, unsigned
from gpsd_lite.wire.checksums import crc24q
from gpsd_lite.wire.ubx import Subframe

INAV_WORDS = {
    1: Layout(
        128,
        iode=unsigned("6:10"),
        toe=unsigned("16:14", 60),
        m0=signed("30:32", 2**-31 * SC),
        e=unsigned("62:32", 2**-33),
        sqrt_a=unsigned("94:32", 2**-19),
    ),
    2: Layout(
        128,
        iode=unsigned("6:10"),
        omega0=signed("16:32", 2**-31 * SC),
        i0=signed("48:32", 2**-31 * SC),
        omega=signed("80:32", 2**-31 * SC),
        idot=signed("112:14", 2**-43 * SC),
    ),
    3: Layout(
        128,
        iode=unsigned("6:10"),
        omega_dot=signed("16:24", 2**-43 * SC),
        delta_n=signed("40:16", 2**-43 * SC),
        cuc=signed("56:16", 2**-29),
        cus=signed("72:16", 2**-29),
        crc=signed("88:16", 2**-5),
        crs=signed("104:16", 2**-5),
        sisa=unsigned("120:8"),
    ),
    4: Layout(
        128,
        iode=unsigned("6:10"),
        number=unsigned("16:6"),
        cic=signed("22:16", 2**-29),
        cis=signed("38:16", 2**-29),
        toc=unsigned("54:14", 60),
        af0=signed("68:31", 2**-34),
        af1=signed("99:21", 2**-46),
        af2=signed("120:6", 2**-59),
    ),
    5: Layout(
        128,
        tgd1=signed("47:10", 2**-32),
        tgd2=signed("57:10", 2**-32),
        e5b_health=unsigned("67:2"),
        e1_health=unsigned("69:2"),
        e5b_invalid=unsigned("71:1"),
        e1_invalid=unsigned("72:1"),
        week=unsigned("73:12"),
        tow_s=unsigned("85:20"),
    ),
}
INAV_UTC_WORD = 6
INAV_UTC = Layout(
    128,
    leap_s=signed("62:8"),
    leap_week=unsigned("86:8"),
    leap_day=unsigned("94:3"),
    future_leap_s=signed("97:8"),
)
FNAV_PAGES = {
    1: Layout(
        256,
        number=unsigned("6:6"),
        iode=unsigned("12:10"),
        toc=unsigned("22:14", 60),
        af0=signed("36:31", 2**-34),
        af1=signed("67:21", 2**-46),
        af2=signed("88:6", 2**-59),
        sisa=unsigned("94:8"),
        tgd1=signed("143:10", 2**-32),
        e5a_health=unsigned("153:2"),
        week=unsigned("155:12"),
        tow_s=unsigned("167:20"),
        e5a_invalid=unsigned("187:1"),
    ),
    2: Layout(
        256,
        iode=unsigned("6:10"),
        m0=signed("16:32", 2**-31 * SC),
        omega_dot=signed("48:24", 2**-43 * SC),
        e=unsigned("72:32", 2**-33),
        sqrt_a=unsigned("104:32", 2**-19),
        omega0=signed("136:32", 2**-31 * SC),
        idot=signed("168:14", 2**-43 * SC),
    ),
    3: Layout(
        256,
        iode=unsigned("6:10"),
        i0=signed("16:32", 2**-31 * SC),
        omega=signed("48:32", 2**-31 * SC),
        delta_n=signed("80:16", 2**-43 * SC),
        cuc=signed("96:16", 2**-29),
        cus=signed("112:16", 2**-29),
        crc=signed("128:16", 2**-5),
        crs=signed("144:16", 2**-5),
        toe=unsigned("160:14", 60),
    ),
    4: Layout(256, iode=unsigned("6:10"), cic=signed("16:16", 2**-29), cis=signed("32:16", 2**-29)),
}

# Where RINEX keeps each flag in its health field.
HEALTH_BITS = {"e1_invalid": 0, "e1_health": 1, "e5a_invalid": 3, "e5a_health": 4, "e5b_invalid": 6, "e5b_health": 7}
_PARTS_EXPIRE_S = 600  # health and group delays have no issue number, so they must be fresh


def carries_inav(subframe: Subframe) -> bool:
    """Old firmware leaves sigId 0 and tracks only E1."""
    return subframe.signal_id in (0, 1, 5) and len(subframe.words) in (8, 9)


def carries_fnav(subframe: Subframe) -> bool:
    return subframe.signal_id == 3 and len(subframe.words) == 8


def inav_crc(pages: int) -> int:
    """Of an even and an odd page in 256 bits: it spans 114 bits of the one and 82 of the other."""
    return crc24q((pages >> 142 << 82 | pages >> 46 & (1 << 82) - 1).to_bytes(25, "big"))


def sisa_m(index: int) -> float:
    """Signal-in-space accuracy, in four bands of growing steps."""
    for first, start_m, step_m in ((100, 2.0, 0.16), (75, 1.0, 0.04), (50, 0.5, 0.02), (0, 0.0, 0.01)):
        if first <= index <= 125:
            return round(start_m + step_m * (index - first), 2)
    return NO_ACCURACY_M


def ephemeris(satellite: int, message: str, fields: dict[str, Any], sent: GpsTime) -> KeplerEphemeris:
    return kepler_ephemeris(
        fields,
        satellite=satellite,
        message=message,
        toe=sent.nearest(fields["toe"]),
        toc=sent.nearest(fields["toc"]),
        health=_health(fields),
        accuracy_m=sisa_m(fields["sisa"]),
        sent=sent,
    )


def _sent(week: int, tow_s: int, now: GpsTime | None) -> GpsTime:
    """The receiver's time is the fresher, but its 1024-week era may be wrong. Galileo's week has twelve bits."""
    if now is None:
        return GpsTime(week, 0.0).plus(tow_s)
    return GpsTime(now.week + 1024 * round((now.full_week(week, 12) - now.week) / 1024), now.tow_s)


def _health(fields: dict[str, Any]) -> int:
    return sum(fields.get(name, 0) << bit for name, bit in HEALTH_BITS.items())


class _Assembler:
    """Collects the parts of either message until all are of one issue."""

    message: ClassVar[str]
    layouts: ClassVar[dict[int, Layout]]

    def __init__(self, satellite: int) -> None:
        self._satellite = satellite
        self._masks = {kind: layout.mask(without=("tow_s",)) for kind, layout in self.layouts.items()}
        self._bits: dict[int, int] = {}
        self._fields: dict[int, dict[str, Any]] = {}
        self._heard: dict[int, GpsTime | None] = {}
        self._assembled = False

    def _is_new(self, kind: int, bits: int) -> bool:
        return bits & self._masks[kind] != self._bits.get(kind)

    def _take(self, kind: int, bits: int, now: GpsTime | None) -> list[Broadcast]:
        news: list[Broadcast] = []
        self._heard[kind] = now
        if self._is_new(kind, bits):
            self._bits[kind] = bits & self._masks[kind]
            self._fields[kind] = fields = self.layouts[kind].decode(bits)
            self._assembled = False
            if "week" in fields:
                news.append(Health(self._satellite, self.message, _health(fields)))
        if not self._assembled and self._complete(now):
            self._assembled = True
            fields = {name: value for part in self._fields.values() for name, value in part.items()}
            if fields["number"] != number_of(self._satellite):
                raise MalformedError("a Galileo ephemeris of another satellite")
            sent = _sent(GALILEO_FIRST_WEEK + fields["week"], fields["tow_s"], now)
            news.append(ephemeris(self._satellite, self.message, fields, sent))
        return news

    def _complete(self, now: GpsTime | None) -> bool:
        if now and any(time and now - time > _PARTS_EXPIRE_S for time in self._heard.values()):
            return False
        issues = {fields["iode"] for fields in self._fields.values() if "iode" in fields}
        return len(self._fields) == len(self.layouts) and len(issues) == 1


class Inav(_Assembler):
    """E1-B and E5b carry the same words, so they are pooled."""

    message = "INAV"
    layouts = INAV_WORDS

    def decode(self, subframe: Subframe, now: GpsTime | None, leap_s: int) -> list[Broadcast]:
        words = subframe.words
        kind = words[0] >> 24 & 0x3F
        nominal_pair = words[0] >> 30 == 0b00 and words[4] >> 30 == 0b10  # even then odd, and neither an alert
        if not (nominal_pair and 1 <= kind <= INAV_UTC_WORD):
            return []
        pages = join(words[:8], 32)
        word = (pages >> 142 & (1 << 112) - 1) << 16 | pages >> 110 & 0xFFFF
        if (kind == INAV_UTC_WORD or self._is_new(kind, word)) and inav_crc(pages) != pages >> 22 & 0xFFFFFF:
            raise MalformedError("I/NAV CRC")
        if kind == INAV_UTC_WORD:
            return [leap_seconds(INAV_UTC.decode(word), now)] if now else []
        return self._take(kind, word, now)


class Fnav(_Assembler):
    message = "FNAV"
    layouts = FNAV_PAGES

    def decode(self, subframe: Subframe, now: GpsTime | None, leap_s: int) -> list[Broadcast]:
        kind = subframe.words[0] >> 26
        if kind not in FNAV_PAGES:
            return []
        page = join(subframe.words, 32)
        if self._is_new(kind, page) and crc24q((page >> 18).to_bytes(30, "big")):
            raise MalformedError("F/NAV CRC")
        return self._take(kind, page, now)
