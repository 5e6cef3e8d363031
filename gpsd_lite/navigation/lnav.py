"""The GPS and QZSS legacy navigation message (IS-GPS-200 section 20.3).

Positions count in a subframe's 240 data bits, with the parity taken out.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any

from gpsd_lite.gnss.ephemeris import Broadcast, Health, KeplerEphemeris, Klobuchar
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.satellites import System, satellite_id, system_of
from gpsd_lite.gnss.time import DAY_S, GpsTime
from gpsd_lite.navigation.common import SC, URA_M, kepler_ephemeris, leap_seconds
from gpsd_lite.wire.bits import Layout, join, signed, unsigned
from gpsd_lite.wire.ubx import Subframe

PREAMBLE = 0x8B
IONOSPHERE_PAGE = 56  # page 18, by its "SV ID"
GPS_DATA_ID, QZSS_DATA_ID = 1, 3
ALMANAC_INCLINATION = 0.30 * SC

HEADER = Layout(
    240,
    preamble=unsigned("0:8"),
    next_tow_s=unsigned("24:17", 6),
    subframe=unsigned("43:3"),
)
SUBFRAME_1 = Layout(
    240,
    week=unsigned("48:10"),
    ura=unsigned("60:4"),
    health=unsigned("64:6"),
    iodc=unsigned("70:2+168:8"),
    tgd1=signed("160:8", 2**-31),
    toc=unsigned("176:16", 16),
    af2=signed("192:8", 2**-55),
    af1=signed("200:16", 2**-43),
    af0=signed("216:22", 2**-31),
)
SUBFRAME_2 = Layout(
    240,
    iode=unsigned("48:8"),
    crs=signed("56:16", 2**-5),
    delta_n=signed("72:16", 2**-43 * SC),
    m0=signed("88:32", 2**-31 * SC),
    cuc=signed("120:16", 2**-29),
    e=unsigned("136:32", 2**-33),
    cus=signed("168:16", 2**-29),
    sqrt_a=unsigned("184:32", 2**-19),
    toe=unsigned("216:16", 16),
    long_fit=unsigned("232:1"),
)
SUBFRAME_3 = Layout(
    240,
    cic=signed("48:16", 2**-29),
    omega0=signed("64:32", 2**-31 * SC),
    cis=signed("96:16", 2**-29),
    i0=signed("112:32", 2**-31 * SC),
    crc=signed("144:16", 2**-5),
    omega=signed("160:32", 2**-31 * SC),
    omega_dot=signed("192:24", 2**-43 * SC),
    iode=unsigned("216:8"),
    idot=signed("224:14", 2**-43 * SC),
)
PAGE = Layout(240, data_id=unsigned("48:2"), page_id=unsigned("50:6"))
IONOSPHERE_AND_UTC = Layout(
    240,
    alpha0=signed("56:8", 2**-30),
    alpha1=signed("64:8", 2**-27),
    alpha2=signed("72:8", 2**-24),
    alpha3=signed("80:8", 2**-24),
    beta0=signed("88:8", 2.0**11),
    beta1=signed("96:8", 2.0**14),
    beta2=signed("104:8", 2.0**16),
    beta3=signed("112:8", 2.0**16),
    leap_s=signed("192:8"),
    leap_week=unsigned("200:8"),
    leap_day=unsigned("208:8"),
    future_leap_s=signed("216:8"),
)
ALMANAC = Layout(
    240,
    e=unsigned("56:16", 2**-21),
    toa=unsigned("72:8", 4096),
    delta_i=signed("80:16", 2**-19 * SC),
    omega_dot=signed("96:16", 2**-38 * SC),
    health=unsigned("112:8"),
    sqrt_a=unsigned("120:24", 2**-11),
    omega0=signed("144:24", 2**-23 * SC),
    omega=signed("168:24", 2**-23 * SC),
    m0=signed("192:24", 2**-23 * SC),
    af0=signed("216:8+235:3", 2**-20),
    af1=signed("224:11", 2**-38),
)
EPHEMERIS_SUBFRAMES = {1: SUBFRAME_1, 2: SUBFRAME_2, 3: SUBFRAME_3}

# IS-GPS-200 table 20-XIV. Bits −1 and 0 are the previous word's last two, which u-blox keeps on top of each word.
_PARITY_SUMS = (
    (-1, 1, 2, 3, 5, 6, 10, 11, 12, 13, 14, 17, 18, 20, 23),
    (0, 2, 3, 4, 6, 7, 11, 12, 13, 14, 15, 18, 19, 21, 24),
    (-1, 1, 3, 4, 5, 7, 8, 12, 13, 14, 15, 16, 19, 20, 22),
    (0, 2, 4, 5, 6, 8, 9, 13, 14, 15, 16, 17, 20, 21, 23),
    (0, 1, 3, 5, 6, 7, 9, 10, 14, 15, 16, 17, 18, 21, 22, 24),
    (-1, 3, 5, 6, 8, 9, 10, 11, 13, 15, 19, 22, 23, 24),
)
_PARITY_MASKS = [sum(1 << 30 - bit for bit in bits) for bits in _PARITY_SUMS]
_WORD_MASK = (1 << 30) - 1
_TGD_UNKNOWN = -128 * 2**-31
_QZSS_GEO = (7, 8, 9)
_ALMANAC_LEAD_S = DAY_S  # an almanac's reference time is usually two or three days ahead
_PARTS_EXPIRE_S = 3600  # issue numbers come round again, but not within six hours


def parity(word: int) -> int:
    """The six bits that belong at the bottom of a word whose data bits are upright."""
    bits = 0
    for mask in _PARITY_MASKS:
        bits = bits << 1 | (word & mask).bit_count() & 1
    return bits


def _parity_holds(words: tuple[int, ...]) -> bool:
    """Of words 1 and 2, or 3 to 10: the word before either run ends in two zeros.

    The two bits above a word are observed, not documented, so they are worked out from the word before. To set a
    word upright u-blox inverts all of it; a firmware that inverts only the data bits passes too.
    """
    endings = [0, *(word & 3 for word in words[:-1])]
    all_inverted = [(ending ^ ending << 1) & 2 for ending in endings]
    return any(
        all(parity(top << 30 | word & _WORD_MASK) == word & 0x3F for top, word in zip(tops, words, strict=True))
        for tops in (all_inverted, endings)
    )


def carries(subframe: Subframe) -> bool:
    """CNAV has ten words as well, but its preamble lies two bits higher."""
    return len(subframe.words) == 10 and subframe.words[0] >> 22 & 0xFF == PREAMBLE and subframe.signal_id in (0, 12)


class Lnav:
    def __init__(self, satellite: int) -> None:
        self._satellite = satellite
        self._words: dict[int, tuple[int, ...]] = {}
        self._fields: dict[int, dict[str, Any]] = {}
        self._heard: dict[int, GpsTime | None] = {}
        self._ephemeris: KeplerEphemeris | None = None

    def decode(self, subframe: Subframe, now: GpsTime | None, leap_s: int) -> list[Broadcast]:
        number = subframe.words[1] >> 8 & 7
        if number in (4, 5):
            return self._page(subframe, now) if now else []
        if number not in EPHEMERIS_SUBFRAMES:
            raise MalformedError("an LNAV subframe number out of range")
        news: list[Broadcast] = []
        if subframe.words[2:] != self._words.get(number):  # most subframes repeat the last of their number
            _check_header(subframe)
            self._fields[number] = fields = EPHEMERIS_SUBFRAMES[number].decode(
                _data(subframe.words[2:], subframe.has_parity)
            )
            self._words[number] = subframe.words[2:]
            self._ephemeris = None
            if number == 1:
                news.append(Health(self._satellite, "LNAV", fields["health"]))
        self._heard[number] = now
        if now and self._ephemeris is None and self._complete(now):
            self._ephemeris = self._assemble(now)
            news.append(self._ephemeris)
        return news

    def _complete(self, now: GpsTime) -> bool:
        if len(self._fields) < 3 or any(time and now - time > _PARTS_EXPIRE_S for time in self._heard.values()):
            return False
        return bool(self._fields[1]["iodc"] & 0xFF == self._fields[2]["iode"] == self._fields[3]["iode"])

    def _assemble(self, now: GpsTime) -> KeplerEphemeris:
        fields = self._fields[1] | self._fields[2] | self._fields[3]
        # The week is that of transmission, which was within the hour; toe and toc may lie across its end.
        if abs(now.full_week(fields["week"], 10) - now.week) > 1:
            raise MalformedError("an LNAV week that is not the receiver's")
        return ephemeris(self._satellite, fields, now)

    def _page(self, subframe: Subframe, now: GpsTime) -> list[Broadcast]:
        data_id, page_id = divmod(subframe.words[2] >> 22 & 0xFF, 64)
        system = system_of(self._satellite)
        _check_header(subframe)
        if page_id == IONOSPHERE_PAGE:
            fields = IONOSPHERE_AND_UTC.decode(_data(subframe.words[2:], subframe.has_parity))
            alpha, beta = (tuple(fields[f"{name}{n}"] for n in range(4)) for name in ("alpha", "beta"))
            return [Klobuchar(system, alpha, beta, now), leap_seconds(fields, now)]
        own_almanac = data_id == (QZSS_DATA_ID if system is System.QZSS else GPS_DATA_ID)
        if not (own_almanac and 1 <= page_id <= (10 if system is System.QZSS else 32)):
            return []
        almanac = _almanac(system, page_id, subframe.words[2:], subframe.has_parity, now.nearest(0, DAY_S))
        return [almanac] if almanac else []


def ephemeris(satellite: int, fields: dict[str, Any], now: GpsTime) -> KeplerEphemeris:
    """From the fields of subframes 1 to 3."""
    short_fit_hours = 2 if system_of(satellite) is System.QZSS else 4
    return kepler_ephemeris(
        fields,
        satellite=satellite,
        message="LNAV",
        toe=now.nearest(fields["toe"]),
        toc=now.nearest(fields["toc"]),
        tgd1=0.0 if fields["tgd1"] == _TGD_UNKNOWN else fields["tgd1"],
        accuracy_m=URA_M[fields["ura"]],
        fit_hours=short_fit_hours + 2 * fields["long_fit"],
        sent=now,
    )


def _check_header(subframe: Subframe) -> None:
    """Word 2 holds the subframe's number. Now and then u-blox gives it a parity that ignores word 1."""
    second = subframe.words[1]
    if subframe.has_parity and parity(second) != second & 0x3F and not _parity_holds(subframe.words[:2]):
        raise MalformedError("LNAV parity")


def _data(words: tuple[int, ...], has_parity: bool) -> int:
    """The data bits of words 3 to 10."""
    if has_parity and not _parity_holds(words):
        raise MalformedError("LNAV parity")
    return join(words, 24, shift=6)


@lru_cache(maxsize=128)  # every satellite repeats every other's almanac
def _almanac(
    system: System, number: int, words: tuple[int, ...], has_parity: bool, today: GpsTime
) -> KeplerEphemeris | None:
    fields = ALMANAC.decode(_data(words, has_parity))
    if not fields["sqrt_a"]:  # an empty slot
        return None
    # Eccentricity and inclination are sent as offsets from those of the kind of orbit.
    e, i0 = 0.0, ALMANAC_INCLINATION
    if system is System.QZSS:
        e, i0 = (0.0, 0.0) if number in _QZSS_GEO else (0.06, 0.25 * SC)
    toa = today.plus(_ALMANAC_LEAD_S).nearest(fields["toa"])
    return kepler_ephemeris(
        fields,
        satellite=satellite_id(system, number),
        message="almanac",
        toe=toa,
        toc=toa,
        e=e + fields["e"],
        i0=i0 + fields["delta_i"],
    )
