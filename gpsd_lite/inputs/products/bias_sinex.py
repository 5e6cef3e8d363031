"""Bias-SINEX 1.00. Only the satellites' observable-specific code biases (OSB) are read."""

from __future__ import annotations

import math

from gpsd_lite.corrections.products import BiasSet
from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.time import DAY_S
from gpsd_lite.inputs.products.reader import ProductReader, calendar_seconds, satellite_of

_MAX_BIAS_NS = 1000.0  # BeiDou's, the largest, reach 200


class BiasReader(ProductReader):
    FIRST_LINE = rb"%=BIA "
    CONTENT = "observable-specific code biases (OSB) of satellites"

    _ended = False

    def read(self, line: bytes) -> None:
        if line.startswith(b"%=ENDBIA"):
            self._ended = True
        elif line.startswith(b" OSB ") and line[25:26] == b"C" and not line[15:24].strip():
            start, end, unit, value, *_ = line[34:].split()
            if unit != b"ns" or not abs(float(value)) < _MAX_BIAS_NS:
                raise ValueError("an impossible bias")
            if (satellite := satellite_of(line[11:14])) is not None:
                period_s = _seconds(start, -math.inf), _seconds(end, math.inf)
                self._add(satellite, period_s, line[26:28].decode(), LIGHT_MPS * 1e-9 * float(value))

    def is_cut(self, unfinished_line: bytes) -> bool:
        return not (self._ended or unfinished_line.startswith(b"%=ENDBIA"))

    def _add(self, satellite: int, period_s: tuple[float, float], code: str, delay_m: float) -> None:
        sets = self._products.biases[satellite]
        if (known := next((each for each in sets if (each.start_s, each.end_s) == period_s), None)) is None:
            sets.append(known := BiasSet(*period_s, {}))
        known.delays_m[code] = delay_m
        self.records += 1


def _seconds(stamp: bytes, open_s: float) -> float:
    """Year, day of the year and second; all zeros leave that end of the period open."""
    year, day, second = map(int, stamp.split(b":"))
    if not (0 <= day <= 366 and 0 <= second <= DAY_S):
        raise ValueError("no such time")
    return calendar_seconds(b"%d 1 1 0 0 0" % year) + (day - 1) * DAY_S + second if day else open_s
