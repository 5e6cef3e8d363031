"""GLONASS between two makes of receiver.

Each make delays its phases against its code by its own number of metres. GLONASS's wavelengths differ from satellite
to satellite, so that bias does not cancel in a double difference, and the ambiguities are no integers until it is
taken off. RTCM 3 gives it in message 1230, and RINEX in its header.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from gpsd_lite.gnss.messages import Station

_CODE_BIAS_M = 1.5  # between makes, the code delays differ from channel to channel as well
_UBLOX = "ublox"


class GlonassCalibration(NamedTuple):
    """Of one receiver, for use against one other."""

    phase_biases_m: Mapping[str, float] | None  # to add, by RINEX code; None if unknown
    code_variance_m2: float

    def phase_bias_m(self, code: str) -> float:
        """NaN if it is unknown."""
        return math.nan if self.phase_biases_m is None else self.phase_biases_m.get(code, 0.0)


def calibrations(rover: Station | None, base: Station | None) -> tuple[GlonassCalibration, GlonassCalibration]:
    """A receiver that does not name itself is taken for a u-blox, whose phases are aligned with its code. If that is
    wrong, its ambiguities fail the tests of the integer search."""
    biases = _biases(rover), _biases(base)
    if _make(rover) == _make(base):
        biases, variance_m2 = ({}, {}) if None in biases else biases, 0.0
    else:
        variance_m2 = _CODE_BIAS_M**2 / 2
    return GlonassCalibration(biases[0], variance_m2), GlonassCalibration(biases[1], variance_m2)


def _biases(station: Station | None) -> Mapping[str, float] | None:
    if station and station.glonass_biases_m is not None:
        return station.glonass_biases_m
    return {} if _make(station) == _UBLOX else None


def _make(station: Station | None) -> str:
    """The first word of a receiver's IGS name is its maker."""
    name = (station and station.receiver) or ""
    return _UBLOX if not name.strip() or re.search("u-?blox", name, re.IGNORECASE) else name.split()[0].upper()
