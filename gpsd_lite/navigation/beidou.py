"""BeiDou's D1 message, and the D2 message of its geostationary satellites (B1I ICD section 5).

Positions count in the 300 bits of a subframe with its parity left in. An ephemeris spans subframes 1 to 3 of D1,
or pages 1 to 10 of D2's subframe 1.
"""

from __future__ import annotations

from typing import Any

from gpsd_lite.gnss.ephemeris import Broadcast, Health, KeplerEphemeris, Klobuchar
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.satellites import System, is_beidou_geo
from gpsd_lite.gnss.time import BEIDOU_FIRST_WEEK, BEIDOU_LAG_S, WEEK_S, GpsTime
from gpsd_lite.navigation.common import SC, URA_M, kepler_ephemeris
from gpsd_lite.wire.bits import Layout, join, signed, unsigned
from gpsd_lite.wire.ubx import Subframe

PREAMBLE = 0x712
HEADER = Layout(
    300,
    preamble=unsigned("0:11"),
    subframe=unsigned("15:3"),
    sow_s=unsigned("18:8+30:12"),
    d2_page=unsigned("42:4"),
)

_TABLE = (
    # field, coding, scale, place in D1, place in D2
    ("health", unsigned, 1, "1/42:1", "1/46:1"),
    ("iodc", unsigned, 1, "1/43:5", "1/47:5"),
    ("ura", unsigned, 1, "1/48:4", "1/60:4"),
    ("week", unsigned, 1, "1/60:13", "1/64:13"),
    ("toc", unsigned, 8, "1/73:9+90:8", "1/77:5+90:12"),
    ("tgd1", signed, 1e-10, "1/98:10", "1/102:10"),
    ("tgd2", signed, 1e-10, "1/108:4+120:6", "1/120:10"),
    ("alpha0", signed, 2**-30, "1/126:8", "2/46:6+60:2"),
    ("alpha1", signed, 2**-27, "1/134:8", "2/62:8"),
    ("alpha2", signed, 2**-24, "1/150:8", "2/70:8"),
    ("alpha3", signed, 2**-24, "1/158:8", "2/78:4+90:4"),
    ("beta0", signed, 2.0**11, "1/166:6+180:2", "2/94:8"),
    ("beta1", signed, 2.0**14, "1/182:8", "2/102:8"),
    ("beta2", signed, 2.0**16, "1/190:8", "2/110:2+120:6"),
    ("beta3", signed, 2.0**16, "1/198:4+210:4", "2/126:8"),
    ("af2", signed, 2**-66, "1/214:11", "4/72:10+90:1"),
    ("af0", signed, 2**-33, "1/225:7+240:17", "3/100:12+120:12"),
    ("af1", signed, 2**-50, "1/257:5+270:17", "3/132:4+4/46:6+60:12"),
    ("iode", unsigned, 1, "1/287:5", "4/91:5"),
    ("delta_n", signed, 2**-43 * SC, "2/42:10+60:6", "4/96:16"),
    ("cuc", signed, 2**-31, "2/66:16+90:2", "4/120:14+5/46:4"),
    ("m0", signed, 2**-31 * SC, "2/92:20+120:12", "5/50:2+60:22+90:8"),
    ("e", unsigned, 2**-33, "2/132:10+150:22", "5/124:10+6/46:6+60:16"),
    ("cus", signed, 2**-31, "2/180:18", "5/98:14+120:4"),
    ("crc", signed, 2**-6, "2/198:4+210:14", "8/65:17+90:1"),
    ("crs", signed, 2**-6, "2/224:8+240:10", "8/91:18"),
    ("sqrt_a", unsigned, 2**-19, "2/250:12+270:20", "6/76:6+90:22+120:4"),
    ("toe", unsigned, 8, "2/290:2+3/42:10+60:5", "7/80:2+90:15"),
    ("i0", signed, 2**-31 * SC, "3/65:17+90:15", "7/105:7+120:14+8/46:6+60:5"),
    ("cic", signed, 2**-31, "3/105:7+120:11", "6/124:10+7/46:6+60:2"),
    ("omega_dot", signed, 2**-43 * SC, "3/131:11+150:13", "8/109:3+120:16+9/46:5"),
    ("cis", signed, 2**-31, "3/163:9+180:9", "7/62:18"),
    ("idot", signed, 2**-43 * SC, "3/189:13+210:1", "10/51:1+60:13"),
    ("omega0", signed, 2**-31 * SC, "3/211:21+240:11", "9/51:1+60:22+90:9"),
    ("omega", signed, 2**-31 * SC, "3/251:11+270:21", "9/99:13+120:14+10/46:5"),
)
D1_PARTS, D2_PARTS = 3, 10
D1 = Layout(300, D1_PARTS, **{name: coding(d1, scale) for name, coding, scale, d1, _ in _TABLE})
D2 = Layout(300, D2_PARTS, **{name: coding(d2, scale) for name, coding, scale, _, d2 in _TABLE})
FRAME_S = 30  # either message repeats its ephemeris this often


def carries(subframe: Subframe) -> bool:
    """B1I, B2I and B3I all do."""
    return len(subframe.words) == 10 and subframe.words[0] >> 19 & 0x7FF == PREAMBLE


def _bch(data: int) -> int:
    """BCH(15,11): the remainder of data·x⁴ by x⁴ + x + 1."""
    remainder = data << 4
    for bit in range(10, -1, -1):
        if remainder >> bit + 4:
            remainder ^= 0b10011 << bit
    return remainder


def with_parity(word: int, *, first: bool) -> int:
    """A 30-bit word with its check bits set. The first word of a subframe protects only its last 11 data bits."""
    if first:
        return word & ~0xF | _bch(word >> 4 & 0x7FF)
    return word & ~0xFF | _bch(word >> 19 & 0x7FF) << 4 | _bch(word >> 8 & 0x7FF)


def ephemeris(satellite: int, fields: dict[str, Any], sent: GpsTime) -> KeplerEphemeris:
    return kepler_ephemeris(
        fields,
        satellite=satellite,
        message="D2" if is_beidou_geo(satellite) else "D1",
        toe=sent.nearest(fields["toe"] + BEIDOU_LAG_S),
        toc=sent.nearest(fields["toc"] + BEIDOU_LAG_S),
        accuracy_m=URA_M[fields["ura"]],
        sent=sent,
    )


class Dnav:
    """The parts carry no issue number, so all must come from one frame."""

    def __init__(self, satellite: int) -> None:
        self._satellite = satellite
        self._geo = is_beidou_geo(satellite)
        self._layout, self._count = (D2, D2_PARTS) if self._geo else (D1, D1_PARTS)
        self._mask = self._layout.mask()
        self._frame_sow_s = -1
        self._parts: dict[int, tuple[int, ...]] = {}
        self._decoded = 0
        self._health = 0

    def decode(self, subframe: Subframe, now: GpsTime | None, leap_s: int) -> list[Broadcast]:
        words = subframe.words
        head = join(words[:2], 30) << 240
        part = HEADER.read(head, "subframe")
        if self._geo:
            part = HEADER.read(head, "d2_page") if part == 1 else 0
        if not 1 <= part <= self._count:
            return []
        frame_sow_s = (HEADER.read(head, "sow_s") - (part - 1) * (3 if self._geo else 6)) % WEEK_S
        if frame_sow_s != self._frame_sow_s:
            self._frame_sow_s, self._parts = frame_sow_s, {}
        self._parts[part] = words
        news: list[Broadcast] = []
        if part == 1 and (health := self._layout.read(head << 300 * (self._count - 1), "health")) != self._health:
            self._check(words)
            self._health, self._decoded = health, 0
            news.append(Health(self._satellite, "D2" if self._geo else "D1", health))
        if len(self._parts) == self._count:
            news += self._assemble()
        return news

    def _assemble(self) -> list[Broadcast]:
        parts, self._parts = [self._parts[part] for part in sorted(self._parts)], {}
        message = join([join(words, 30) for words in parts], 300)
        if message & self._mask == self._decoded:
            return []
        for words in parts:
            self._check(words)
        self._decoded = message & self._mask
        fields = self._layout.decode(message)
        if fields["toe"] != fields["toc"]:
            raise MalformedError("a BeiDou frame with parts of two ephemerides")
        sent = GpsTime(BEIDOU_FIRST_WEEK + fields["week"], 0.0).plus(self._frame_sow_s + BEIDOU_LAG_S)
        alpha, beta = (tuple(fields[f"{name}{n}"] for n in range(4)) for name in ("alpha", "beta"))
        return [ephemeris(self._satellite, fields, sent), Klobuchar(System.BEIDOU, alpha, beta, sent)]

    def _check(self, words: tuple[int, ...]) -> None:
        used = words[:5] if self._geo else words  # the second half of a D2 page is reserved
        if any(with_parity(word, first=index == 0) != word for index, word in enumerate(used)):
            raise MalformedError("BeiDou parity")
