"""RTCM 3's SSR messages for GPS and Galileo, and the IGS's message 4076, which has the same fields.

They are read here, in two fifths of pyrtcm's time, from tables that the simulator also encodes by.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from gpsd_lite.gnss.constants import Triple
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.satellites import System, satellite_id
from gpsd_lite.gnss.ssr import OrbitCorrection, SsrUpdate
from gpsd_lite.gnss.time import WEEK_S, GpsTime
from gpsd_lite.wire.bits import BitReader

IGS_MESSAGE = 4076


class SsrKind(NamedTuple):
    system: System
    orbits: bool = False
    clocks: bool = False
    biases: bool = False
    iod_bits: int = 8


MESSAGES = {
    1057: SsrKind(System.GPS, orbits=True),
    1058: SsrKind(System.GPS, clocks=True),
    1059: SsrKind(System.GPS, biases=True),
    1060: SsrKind(System.GPS, orbits=True, clocks=True),
    1240: SsrKind(System.GALILEO, orbits=True, iod_bits=10),
    1241: SsrKind(System.GALILEO, clocks=True),
    1242: SsrKind(System.GALILEO, biases=True),
    1243: SsrKind(System.GALILEO, orbits=True, clocks=True, iod_bits=10),
}
IGS_SUBTYPES = {
    subtype: MESSAGES[like]._replace(iod_bits=8)
    for subtype, like in {21: 1057, 22: 1058, 23: 1060, 25: 1059, 61: 1240, 62: 1241, 63: 1243, 65: 1242}.items()
}

# Each is a run of signed fields: width and scale.
ORBIT = ((22, 1e-4), (20, 4e-4), (20, 4e-4))
ORBIT_RATE = ((21, 1e-6), (19, 4e-6), (19, 4e-6))
CLOCK = ((22, 1e-4), (21, 1e-6), (27, 2e-8))
BIAS = (14, 0.01)

#: By signal number; a dash is reserved.
SIGNAL_CODES = {
    System.GPS: "1C 1P 1W - - 2C 2D 2S 2L 2X 2P 2W - - 5I 5Q 5X".split(),  # noqa: SIM905
    System.GALILEO: "1A 1B 1C 1X 1Z 5I 5Q 5X 7I 7Q 7X 8I 8Q 8X 6A 6B 6C 6X".split(),  # noqa: SIM905
}
INTERVALS_S = (1, 2, 5, 10, 15, 30, 60, 120, 240, 300, 600, 900, 1800, 3600, 7200, 10800)

_VALID_S = 90.0  # no validity is sent, and real streams have gaps of 50 s
_BIAS_VALID_S = 7200.0  # they change by centimetres in a day


class RegionalDatumError(MalformedError):
    """The orbits are in a regional frame, which would shift the fix by up to metres and contradict the others."""


def read_ssr(payload: bytes, now: GpsTime) -> SsrUpdate | None:
    """None for a message with other content or of another system. Raises MalformedError."""
    bits = BitReader(payload)
    number = bits.take(12)
    is_igs = number == IGS_MESSAGE
    if is_igs:
        _version, number = bits.take(3), bits.take(8)
    if (kind := (IGS_SUBTYPES if is_igs else MESSAGES).get(number)) is None:
        return None
    tow_s, interval_s, _more_follows = bits.take(20), INTERVALS_S[bits.take(4)], bits.take(1)
    regional = kind.orbits and not is_igs and bits.take(1)
    issue = bits.take(4 + 16 + 4)  # with the provider and its solution
    if regional or (kind.orbits and is_igs and bits.take(1)):
        raise RegionalDatumError("SSR orbits in a regional datum")
    if tow_s >= WEEK_S:
        raise MalformedError("SSR at an impossible time")

    orbits, clocks, biases_m = {}, {}, {}
    for _ in range(bits.take(6)):
        satellite = satellite_id(kind.system, bits.take(6))
        if kind.orbits:
            # RTCM subtracts its orbit corrections.
            iod, offset_m, rate_mps = bits.take(kind.iod_bits), _triple(bits, ORBIT, -1), _triple(bits, ORBIT_RATE, -1)
            if offset_m and rate_mps:
                orbits[satellite] = OrbitCorrection(iod, offset_m, rate_mps, 1 << kind.iod_bits)
        if kind.clocks and (terms := _triple(bits, CLOCK, 1)):
            clocks[satellite] = terms
        if kind.biases:
            biases_m[satellite] = _biases_m(bits, SIGNAL_CODES[kind.system])

    # HAS over the internet stamps its biases half a day in the past, so biases count from their arrival.
    time = now if kind.biases else now.nearest(tow_s)
    valid_s = max(_VALID_S, 2 * interval_s)
    return SsrUpdate(time, issue, orbits, clocks, biases_m, valid_s, valid_s, _BIAS_VALID_S, origin_s=interval_s / 2)


def _triple(bits: BitReader, fields: tuple[tuple[int, float], ...], sign: int) -> Triple | None:
    """None if one of them is marked as not available."""
    first, second, third = (bits.signed(1, width, sign * scale)[0] for width, scale in fields)
    return None if math.isnan(first + second + third) else (first, second, third)


def _biases_m(bits: BitReader, codes: list[str]) -> dict[str, float]:
    """The IGS's stream lists GPS signal 0 twice, and the first is the one meant."""
    biases_m: dict[str, float] = {}
    for _ in range(bits.take(5)):
        signal, (bias_m,) = bits.take(5), bits.signed(1, *BIAS)
        if signal < len(codes) and codes[signal] != "-" and not math.isnan(bias_m):
            biases_m.setdefault(codes[signal], bias_m)
    return biases_m
