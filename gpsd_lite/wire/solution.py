"""The receiver's own solution, from UBX-NAV-PVT or NMEA GGA. It is only ever compared with ours."""

from __future__ import annotations

import datetime as dt
import math
import struct
from typing import NamedTuple

from gpsd_lite.gnss.constants import Triple
from gpsd_lite.gnss.coordinates import geodetic_to_ecef
from gpsd_lite.gnss.time import DAY_S, GpsTime
from gpsd_lite.wire.framing import Frame

NAV_PVT = 0x0107
_PVT = struct.Struct("<I16xBB2xiii")  # time of week in ms; fix type, flags; longitude, latitude, ellipsoidal height
_PVT_FIX_TYPES = (3, 4)  # 3D, alone or with dead reckoning
_PVT_FIX_OK, _PVT_RTK = 0x01, 0xC0
_GGA_QUALITIES = (1, 2, 4, 5)  # neither dead reckoning nor a position that was typed in
_GGA_RTK = (4, 5)


class ReceiverSolution(NamedTuple):
    time: GpsTime
    ecef_m: Triple
    is_rtk: bool


def read_solution(frame: Frame, near: GpsTime, leap_s: int) -> ReceiverSolution | None:
    """None without a good fix. Neither message holds the date, so `near` must be within hours."""
    return _read_pvt(frame.payload, near) if frame.is_ubx else _read_gga(frame.payload, near, leap_s)


def _read_pvt(payload: bytes, near: GpsTime) -> ReceiverSolution | None:
    if len(payload) < _PVT.size:
        return None
    tow_ms, fix_type, flags, lon, lat, height_mm = _PVT.unpack_from(payload)
    if fix_type not in _PVT_FIX_TYPES or not flags & _PVT_FIX_OK:
        return None
    ecef_m = geodetic_to_ecef((lat * 1e-7, lon * 1e-7, height_mm / 1000))
    return ReceiverSolution(near.nearest(tow_ms / 1000), ecef_m, bool(flags & _PVT_RTK))


def _read_gga(sentence: bytes, near: GpsTime, leap_s: int) -> ReceiverSolution | None:
    import pynmeagps  # most streams never need it

    try:
        gga = pynmeagps.NMEAReader.parse(sentence + b"\r\n")
        of_day = dt.datetime.combine(dt.date.min, gga.time) - dt.datetime.min
        place = float(gga.lat), float(gga.lon), float(gga.alt) + float(gga.sep)
    except (pynmeagps.NMEAParseError, pynmeagps.NMEATypeError, AttributeError, TypeError, ValueError):
        return None  # damaged, or a field is empty
    if gga.quality not in _GGA_QUALITIES or not math.isfinite(sum(place)):
        return None
    time = near.nearest(of_day.total_seconds() + leap_s, DAY_S)
    return ReceiverSolution(time, geodetic_to_ecef(place), gga.quality in _GGA_RTK)
