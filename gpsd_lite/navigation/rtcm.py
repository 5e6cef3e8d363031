"""RTCM 3's ephemeris messages, which repeat the fields of the navigation messages. pyrtcm reads them."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from gpsd_lite.gnss.ephemeris import Ephemeris
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.satellites import System, satellite_id
from gpsd_lite.gnss.time import BEIDOU_FIRST_WEEK, GALILEO_FIRST_WEEK, GpsTime
from gpsd_lite.navigation import beidou, galileo, glonass, lnav
from gpsd_lite.navigation.common import SC
from gpsd_lite.navigation.weeks import WeekClaim
from gpsd_lite.wire.framing import Frame
from gpsd_lite.wire.rtcm import parse_fields
from gpsd_lite.wire.ubx import GLONASS_CHANNEL_OFFSET


def _numbered(first: int, names: str) -> dict[str, str]:
    """Our names for consecutive data fields; a dash skips one."""
    return {name: f"DF{number:03d}" for number, name in enumerate(names.split(), first) if name != "-"}


_GPS = {"number": "DF009", "iode": "DF071", "long_fit": "DF137"} | _numbered(
    76,
    "week ura - idot - toc af2 af1 af0 iodc crs delta_n m0 cuc e cus sqrt_a toe cic omega0 cis i0 crc omega omega_dot"
    " tgd1 health",
)
_QZSS = _numbered(
    429,
    "number toc af2 af1 af0 iode crs delta_n m0 cuc e cus sqrt_a toe cic omega0 cis i0 crc omega omega_dot idot -"
    " week ura health tgd1 iodc long_fit",
)
_GALILEO = {"number": "DF252"} | _numbered(
    289,
    "week iode - idot toc af2 af1 af0 crs delta_n m0 cuc e cus sqrt_a toe cic omega0 cis i0 crc omega omega_dot tgd1",
)
_FNAV = _GALILEO | {"sisa": "DF291", "e5a_health": "DF314", "e5a_invalid": "DF315"}
_INAV = _GALILEO | _numbered(286, "sisa e1_health e1_invalid") | _numbered(313, "tgd2 - - e5b_health e5b_invalid")
_BEIDOU = _numbered(
    488,
    "number week ura idot iode toc af2 af1 af0 iodc crs delta_n m0 cuc e cus sqrt_a toe cic omega0 cis i0 crc omega"
    " omega_dot tgd1 tgd2 health",
)
_GLONASS = {"number": "DF038", "channel": "DF040", "malfunction_again": "DF136"} | _numbered(
    107, "frame health - tb vx x ax vy y ay vz z az - gamma - malfunction tau delta_tau age_days - accuracy"
)

MESSAGES = {
    1019: (System.GPS, _GPS),
    1020: (System.GLONASS, _GLONASS),
    1042: (System.BEIDOU, _BEIDOU),
    1044: (System.QZSS, _QZSS),
    1045: (System.GALILEO, _FNAV),
    1046: (System.GALILEO, _INAV),
}
FIRST_WEEKS = {System.GALILEO: GALILEO_FIRST_WEEK, System.BEIDOU: BEIDOU_FIRST_WEEK}
IN_SEMICIRCLES = ("idot", "delta_n", "m0", "omega0", "i0", "omega", "omega_dot")
#: The scales of the fields that pyrtcm leaves unscaled.
UNSCALED_GLONASS = {
    name: glonass.STRINGS[string].fields[name].scale
    for name, string in (("tb", 2), ("gamma", 3), ("tau", 4), ("delta_tau", 4))
}


def read_satellite(frame: Frame) -> int:
    number = _fields(frame)["number"]
    if not number:
        raise MalformedError("an RTCM ephemeris of satellite 0")
    return satellite_id(MESSAGES[frame.kind][0], number)


def read_week(frame: Frame) -> WeekClaim | None:
    """GLONASS has none."""
    system, fields = MESSAGES[frame.kind][0], _fields(frame)
    if system is System.GLONASS:
        return None
    toe = GpsTime(FIRST_WEEKS.get(system, 0) + fields["week"], 0.0).plus(fields["toe"])
    read_ephemeris(frame, toe, 0)  # the week of an impossible orbit does not count
    return WeekClaim(read_satellite(frame), toe, system in FIRST_WEEKS)


def read_ephemeris(frame: Frame, now: GpsTime, leap_s: int) -> Ephemeris:
    """`now` must be within half a week, and for GLONASS within half a day."""
    system, names = MESSAGES[frame.kind]
    satellite, fields = read_satellite(frame), dict(_fields(frame))
    if system is System.GLONASS:
        return _glonass(satellite, fields, now, leap_s)
    fields |= {name: fields[name] * SC for name in IN_SEMICIRCLES}
    if system not in FIRST_WEEKS:
        return lnav.ephemeris(satellite, fields, now)
    if system is System.BEIDOU:
        return beidou.ephemeris(satellite, fields | {name: fields[name] * 1e-9 for name in ("tgd1", "tgd2")}, now)
    return galileo.ephemeris(satellite, "INAV" if names is _INAV else "FNAV", fields, now)


@lru_cache(maxsize=256)  # a station repeats each satellite's message for an hour or two
def _fields(frame: Frame) -> Mapping[str, Any]:
    return parse_fields(frame, MESSAGES[frame.kind][1])


def _glonass(satellite: int, fields: dict[str, Any], now: GpsTime, leap_s: int) -> Ephemeris:
    fields |= {prefix + axis: fields[prefix + axis] * 1000 for prefix in ("", "v", "a") for axis in "xyz"}
    fields["malfunction"] &= fields["malfunction_again"]  # some encoders fill the first copy with junk
    frame = fields["frame"]
    fields |= {"frame_hour": frame >> 7, "frame_minute": frame >> 1 & 0x3F, "frame_s": 30 * (frame & 1)}
    fields |= {name: fields[name] * scale for name, scale in UNSCALED_GLONASS.items()}
    return glonass.ephemeris(satellite, fields["channel"] - GLONASS_CHANNEL_OFFSET, fields, now, leap_s)
