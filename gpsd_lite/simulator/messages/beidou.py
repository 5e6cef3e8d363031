"""BeiDou's D1, five subframes of 6 s, and the geostationary satellites' D2, ten times as fast."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

from gpsd_lite.gnss.time import BEIDOU_FIRST_WEEK, BEIDOU_LAG_S, WEEK_S
from gpsd_lite.navigation import beidou
from gpsd_lite.simulator.messages.transmitter import IONOSPHERE_FIELDS, Issue, Transmitter, gps_time, split


class D1(Transmitter):
    """Subframes 4 and 5, the almanac's, go out empty."""

    slots = 5
    renew_s = 3600
    layout, part_count = beidou.D1, beidou.D1_PARTS

    def lag_s(self, gps_s: float) -> int:
        return BEIDOU_LAG_S

    def _cut(self, start_s: int) -> Issue:
        week, toe = divmod(start_s, WEEK_S)
        labels = {"week": week - BEIDOU_FIRST_WEEK, "toe": toe, "toc": toe, "iode": 1, "iodc": 1}
        bits = self.layout.encode(self.orbit.elements(start_s + BEIDOU_LAG_S) | IONOSPHERE_FIELDS | labels)
        fields = self.layout.decode(bits)
        ephemeris = beidou.ephemeris(self.satellite, fields, gps_time(start_s + BEIDOU_LAG_S))
        return Issue(ephemeris, fields, dict(enumerate(split(bits, self.part_count, 300), 1)))

    def _words(self, frame_s: int, slot: int) -> Sequence[int]:
        content = self.issue(frame_s).parts.get(slot + 1, 0)
        return _with_parity(content | _header((frame_s + 6 * slot) % WEEK_S, slot + 1, 0))


class D2(D1):
    """Subframe 1 carries the ephemeris in ten pages. Subframes 2 to 5 go out empty."""

    slots = 50
    layout, part_count = beidou.D2, beidou.D2_PARTS

    def _words(self, frame_s: int, slot: int) -> Sequence[int]:
        page, subframe = divmod(slot, 5)
        sow_s = (frame_s + 3 * page) % WEEK_S
        if subframe:
            return _with_parity(_header(sow_s, subframe + 1, 0))
        return _with_parity(self.issue(frame_s).parts[page + 1] | _header(sow_s, 1, page + 1))


@lru_cache(maxsize=16)
def _header(sow_s: int, subframe: int, page: int) -> int:
    return beidou.HEADER.encode({"preamble": beidou.PREAMBLE, "subframe": subframe, "sow_s": sow_s, "d2_page": page})


@lru_cache(maxsize=16)
def _with_parity(subframe: int) -> tuple[int, ...]:
    return tuple(_word(word, index == 0) for index, word in enumerate(split(subframe, 10, 30)))


@lru_cache(maxsize=2048)  # only the first two words of a subframe change from frame to frame
def _word(word: int, first: bool) -> int:
    return beidou.with_parity(word, first=first)
