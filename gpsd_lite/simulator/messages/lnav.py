"""GPS and QZSS: five subframes of 6 s, the last two of which go through 25 pages."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

from gpsd_lite.gnss.satellites import System, number_of
from gpsd_lite.gnss.time import DAY_S, WEEK_S
from gpsd_lite.navigation import lnav
from gpsd_lite.navigation.common import SC
from gpsd_lite.simulator.constellations import constellation
from gpsd_lite.simulator.messages.transmitter import (
    FRAME_S,
    IONOSPHERE_FIELDS,
    Issue,
    Transmitter,
    gps_time,
    quantise,
    split,
)

PAGES = 25
_SUBFRAME_S = 6
_TOA_UNIT_S = 4096
_RESERVED = 57


class Gps(Transmitter):
    slots = 5
    renew_s = 7200
    data_id = lnav.GPS_DATA_ID
    #: The "SV ID" of each page of subframes 4 and 5 (IS-GPS-200 table 20-V).
    page_ids: tuple[Sequence[int], Sequence[int]] = (
        (57, 25, 26, 27, 28, 57, 29, 30, 31, 32, 57, 62, 52, 53, 54, 57, 55, 56, 58, 59, 57, 60, 61, 62, 63),
        (*range(1, 25), 51),
    )

    def _cut(self, start_s: int) -> Issue:
        toe_s = start_s + self.renew_s
        number = start_s // self.renew_s % 240  # higher ones would mean a longer fit
        times = {"week": start_s // WEEK_S, "toe": toe_s % WEEK_S, "toc": toe_s % WEEK_S}
        values = self.orbit.elements(toe_s) | times | {"iode": number, "iodc": number}
        fields, parts = quantise(lnav.EPHEMERIS_SUBFRAMES, values)
        return Issue(lnav.ephemeris(self.satellite, fields, gps_time(start_s)), fields, parts)

    def _words(self, frame_s: int, slot: int) -> Sequence[int]:
        data = self.issue(frame_s).parts[slot + 1] if slot < 3 else self._page(frame_s, slot)
        return _header((frame_s + _SUBFRAME_S * (slot + 1)) % WEEK_S, slot + 1) + _with_parity(data, 8)

    def _page(self, frame_s: int, slot: int) -> int:
        page_id = self.page_ids[slot - 3][frame_s % WEEK_S // FRAME_S % PAGES]
        if page_id == lnav.IONOSPHERE_PAGE:
            content = lnav.IONOSPHERE_AND_UTC.encode(IONOSPHERE_FIELDS | self._leap_fields(frame_s))
        else:
            content = _almanacs(self.system, frame_s // DAY_S).get(page_id, 0)
        dummy = page_id <= 32 and not content
        return content | lnav.PAGE.encode({"data_id": self.data_id, "page_id": 0 if dummy else page_id})


class Qzss(Gps):
    renew_s = 3600
    data_id = lnav.QZSS_DATA_ID
    page_ids = ((lnav.IONOSPHERE_PAGE, _RESERVED, _RESERVED, _RESERVED, _RESERVED) * 5, (2, 3, 4, 7, 51) * 5)


@lru_cache(maxsize=4)
def _almanacs(system: System, day: int) -> dict[int, int]:
    """The pages sent on that day, by satellite. Their reference time lies two days ahead."""
    ahead_s = (day + 2) * DAY_S
    toa_s = ahead_s - ahead_s % WEEK_S % _TOA_UNIT_S
    pages = {}
    for orbit in constellation(system):
        values = orbit.elements(toa_s)
        e, i0 = 0.0, lnav.ALMANAC_INCLINATION
        if system is System.QZSS:
            e, i0 = (0.06, 0.25 * SC) if values["e"] > 0.06 else (0.0, 0.0)
        offsets = {"toa": toa_s % WEEK_S, "e": values["e"] - e, "delta_i": values["i0"] - i0}
        pages[number_of(orbit.satellite)] = lnav.ALMANAC.encode(values | offsets)
    return pages


@lru_cache(maxsize=8)
def _header(next_tow_s: int, subframe: int) -> tuple[int, ...]:
    bits = lnav.HEADER.encode({"preamble": lnav.PREAMBLE, "next_tow_s": next_tow_s, "subframe": subframe})
    return _with_parity(bits >> 8 * 24, 2)


@lru_cache(maxsize=256)
def _with_parity(data: int, count: int) -> tuple[int, ...]:
    """Words 1 and 2, or 3 to 10. The last spends two data bits on making its last two bits zero on the air.

    On the air a word is inverted if the one before ended in 1. u-blox undoes that, on all 32 bits.
    """
    words, ending = [], 0
    for index, bits in enumerate(split(data, count, 24), 1):
        top, inversion = (ending >> 1 ^ ending & 1) << 31, 0b11 * (ending & 1)
        for spare in range(4):
            word = top | (bits | spare) << 6
            word |= lnav.parity(word)
            ending = word & 0b11 ^ inversion
            if index < count or not ending:
                break
        words.append(word)
    return tuple(words)
