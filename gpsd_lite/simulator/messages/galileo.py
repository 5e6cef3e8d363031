"""Galileo's I/NAV on E1-B: fifteen words of 2 s."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

from gpsd_lite.gnss.time import GALILEO_FIRST_WEEK, WEEK_S
from gpsd_lite.navigation import galileo
from gpsd_lite.simulator.messages.transmitter import Issue, Transmitter, gps_time, quantise, split
from gpsd_lite.wire.bits import Layout, unsigned

#: The nominal order of word types, with the spare word 0 in place of the almanac.
_SEQUENCE = (2, 4, 6, 0, 0, 0, 0, 0, 0, 0, 1, 3, 5, 0, 0)
_SPARE_WORD = Layout(128, has_time=unsigned("6:2"), week=unsigned("96:12"), tow_s=unsigned("108:20"))
_USUAL_SISA = 107  # 3.12 m


class Galileo(Transmitter):
    slots = len(_SEQUENCE)
    renew_s = 600
    late_s = 1
    signal_id = 1

    def _cut(self, start_s: int) -> Issue:
        toe_s = start_s - self.renew_s
        labels = {"iode": toe_s % WEEK_S // self.renew_s, "number": self.number, "sisa": _USUAL_SISA}
        values = self.orbit.elements(toe_s) | labels | {"toe": toe_s % WEEK_S, "toc": toe_s % WEEK_S}
        fields, parts = quantise(galileo.INAV_WORDS, values)
        return Issue(galileo.ephemeris(self.satellite, "INAV", fields, gps_time(start_s)), fields, parts)

    def _words(self, frame_s: int, slot: int) -> Sequence[int]:
        kind = _SEQUENCE[slot]
        week, tow_s = divmod(frame_s + self.late_s + 2 * slot, WEEK_S)
        time = {"has_time": 2, "week": week - GALILEO_FIRST_WEEK, "tow_s": tow_s}
        if kind == 0:
            content = _SPARE_WORD.encode(time)
        elif kind == galileo.INAV_UTC_WORD:
            content = galileo.INAV_UTC.encode(self._leap_fields(frame_s))
        else:
            content = self.issue(frame_s).parts[kind] | galileo.INAV_WORDS[kind].encode(time)
        return _page_pair(kind << 122 | content)


@lru_cache(maxsize=256)
def _page_pair(word: int) -> tuple[int, ...]:
    """112 bits go in the even page and 16 in the odd. The ninth word is the padding that older readers insist on."""
    pages = word >> 16 << 142 | 1 << 127 | (word & 0xFFFF) << 110
    return (*split(pages | galileo.inav_crc(pages) << 22, 8, 32), 0)
