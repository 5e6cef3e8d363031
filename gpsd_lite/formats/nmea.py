"""A fix as NMEA 0183 version 4.11 sentences. What is unknown is an empty field, and a no-fix says so."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

# pynmeagps's message builder writes 0 for a missing value and the host's clock for a missing time, so the fields
# are laid out here, and it only signs them.
from pynmeagps import calc_checksum

from gpsd_lite.gnss.fix import Fix, Mode, Quality, SatelliteView
from gpsd_lite.positioning.integrity import CIRCLE_SIGMAS_95, SIGMAS_95

USUAL = ("RMC", "GGA", "GSA", "GSV", "GST", "ZDA", "HDT")
MAX_CHARACTERS = 82  # with the line end
KNOT_MPS = 1852 / 3600
_KM_PER_H_MPS = 1000 / 3600
_STRICT_DIGITS = ((6, 2), (5, 2), (5, 1), (4, 1), (4, 0), (2, 0))  # of minutes of arc, and of heights in metres
_GSA_SLOTS = 12
_GSV_SLOTS = 4


class _Constellation(NamedTuple):
    talker: str
    system_id: int
    offsets: dict[str, int]  # by RINEX letter: what to add to the number in a satellite's name


_CONSTELLATIONS = (
    _Constellation("GP", 1, {"G": 0, "S": 13}),
    _Constellation("GL", 2, {"R": 64}),
    _Constellation("GA", 3, {"E": 0}),
    _Constellation("GB", 4, {"C": 0}),
    _Constellation("GQ", 5, {"J": 0}),
    _Constellation("GI", 6, {"I": 0}),
)
_ALL_SIGNALS = 0  # GSV's signal id: a satellite is listed once, with its strongest signal


class _Status(NamedTuple):
    gga_quality: int
    rmc_status: str
    rmc_mode: str


_NO_FIX = _Status(0, "V", "N")
_GIVEN_POSITION = _Status(7, "V", "M")
_STATUS = {
    Quality.SINGLE: _Status(1, "A", "A"),
    Quality.DGPS: _Status(2, "A", "D"),
    Quality.RTK_FIXED: _Status(4, "A", "R"),
    Quality.RTK_FLOAT: _Status(5, "A", "F"),
}


def sentences(fix: Fix, chosen: Collection[str] = USUAL, *, strict: bool = False) -> str:
    """The chosen sentences of one epoch, each ending in CR LF.

    The strict form is version 2.3, for old equipment: talker GP, at most 82 characters, and GPS satellites alone.
    """
    return "".join(make(fix, strict=strict) for name, make in SENTENCES.items() if name in chosen)


def document(fixes: Iterable[Fix], chosen: Collection[str] | None = None, *, strict: bool = False) -> Iterator[str]:
    return (sentences(fix, chosen or USUAL, strict=strict) for fix in fixes)


def gga(fix: Fix, *, strict: bool = False) -> str:
    """The one sentence that an NTRIP caster wants. The strict form has as many digits as fit."""
    if not strict:
        return _gga(fix, 6 + _is_differential(fix), 2 + _is_differential(fix), strict=False)
    tried = [_gga(fix, *digits, strict=True) for digits in _STRICT_DIGITS]
    return next((sentence for sentence in tried if len(sentence) <= MAX_CHARACTERS), tried[-1])


def _gga(fix: Fix, angle_digits: int, height_digits: int, *, strict: bool) -> str:
    heights = ["", "", "", ""]
    if fix.height_m is not None and fix.altitude_msl_m is not None:
        separation_m = fix.height_m - fix.altitude_msl_m
        heights = [_number(fix.altitude_msl_m, height_digits), "M", _number(separation_m, height_digits), "M"]
    used = fix.satellites.used if fix.satellites else 0
    return _sentence(
        _talker(strict) + "GGA",
        _time(fix, strict),
        *_position(fix, angle_digits),
        _status(fix).gga_quality,
        f"{min(used, _GSA_SLOTS) if strict else used:02d}",
        _number(fix.dop.hdop if fix.dop else None, 1 if strict else 2),
        *heights,
        _number(fix.baseline.age_s if fix.baseline else None, 1),
        "" if fix.baseline is None or fix.baseline.station is None else f"{fix.baseline.station:04d}",
    )


def _rmc(fix: Fix, *, strict: bool) -> str:
    time = fix.time
    return _sentence(
        _talker(strict) + "RMC",
        _time(fix, strict),
        _status(fix).rmc_status,
        *_position(fix, 6 + (_is_differential(fix) and not strict)),
        _speed(fix, KNOT_MPS),
        _course(fix),
        time[8:10] + time[5:7] + time[2:4] if time else "",
        "",
        "",
        _mode(fix, older=strict),
        *([] if strict else ["V"]),  # the navigational status of maritime equipment, which this is not
    )


def _vtg(fix: Fix, *, strict: bool) -> str:
    """The magnetic course is unknown."""
    speeds = _speed(fix, KNOT_MPS), "N", _speed(fix, _KM_PER_H_MPS), "K"
    return _sentence(_talker(strict) + "VTG", _course(fix), "T", "", "M", *speeds, _mode(fix, older=True))


def _gsa(fix: Fix, *, strict: bool) -> str:
    dimensions = {Mode.TWO_D: 2, Mode.THREE_D: 3}.get(fix.mode, 1)
    dops = [_number(getattr(fix.dop, name, None), 2) for name in ("pdop", "hdop", "vdop")]

    def sentence(numbers: list[str], system_id: int) -> str:
        slots = numbers + [""] * (_GSA_SLOTS - len(numbers))
        return _sentence(_talker(strict) + "GSA", "A", dimensions, *slots, *dops, *([] if strict else [system_id]))

    lines = []
    for constellation, members in _by_constellation(fix, strict):
        used = [number for number, view in members if view.used]
        for start in range(0, len(used), _GSA_SLOTS):
            lines.append(sentence(used[start : start + _GSA_SLOTS], constellation.system_id))
    return "".join(lines[:1] if strict else lines) or sentence([], _CONSTELLATIONS[0].system_id)


def _gsv(fix: Fix, *, strict: bool) -> str:
    lines, signal_id = [], [] if strict else [_ALL_SIGNALS]
    for constellation, members in _by_constellation(fix, strict):
        blocks = [_satellite_block(number, view) for number, view in members]
        parts = [blocks[start : start + _GSV_SLOTS] for start in range(0, len(blocks), _GSV_SLOTS)]
        for index, part in enumerate(parts, 1):
            counts = len(parts), index, f"{len(blocks):02d}"
            lines.append(_sentence(f"{constellation.talker}GSV", *counts, *part, *signal_id))
    return "".join(lines)


def _satellite_block(number: str, view: SatelliteView) -> str:
    angles = ","
    if view.elevation_deg is not None and view.azimuth_deg is not None:
        angles = f"{max(0, round(view.elevation_deg)):02d},{round(view.azimuth_deg) % 360:03d}"
    return f"{number},{angles}," + ("" if view.cn0_dbhz is None else f"{min(99, round(view.cn0_dbhz)):02d}")


def _gst(fix: Fix, *, strict: bool) -> str:
    """The published accuracy is a circle, so the error ellipse is one too."""
    if fix.accuracy is None:
        return ""
    squares = [view.residual_m**2 for view in fix.sky if view.used and view.residual_m is not None]
    rms = _number(math.sqrt(sum(squares) / len(squares)) if squares else None, 3)
    axis = _number(fix.accuracy.horizontal_m / CIRCLE_SIGMAS_95, 3)
    vertical = _number(fix.accuracy.vertical_m and fix.accuracy.vertical_m / SIGMAS_95, 3)
    return _sentence(_talker(strict) + "GST", _time(fix, strict), rms, axis, axis, "0.0", axis, axis, vertical)


def _zda(fix: Fix, *, strict: bool) -> str:
    """ZDA has no validity flag, so it is sent only with a solved time."""
    time = fix.time
    if time is None or fix.mode is Mode.NONE:
        return ""
    return _sentence(_talker(strict) + "ZDA", _time(fix, strict), time[8:10], time[5:7], time[:4], "00", "00")


def _hdt(fix: Fix, *, strict: bool) -> str:
    """HDT has no validity flag either, so it is sent only with a heading."""
    if fix.heading_deg is None:
        return ""
    return _sentence(_talker(strict) + "HDT", _number(round(fix.heading_deg, 2) % 360, 2), "T")


#: In the order in which they are sent.
SENTENCES = {"RMC": _rmc, "VTG": _vtg, "GGA": gga, "GSA": _gsa, "GSV": _gsv, "GST": _gst, "ZDA": _zda, "HDT": _hdt}


def _by_constellation(fix: Fix, strict: bool) -> Iterator[tuple[_Constellation, list[tuple[str, SatelliteView]]]]:
    """Each satellite with its number. Numbers overlap between systems, so one talker can list only one system."""
    sky = fix.sky
    for each in _CONSTELLATIONS[:1] if strict else _CONSTELLATIONS:
        views = [view for view in sky if view.name[0] in each.offsets]
        yield each, [(f"{int(view.name[1:]) + each.offsets[view.name[0]]:02d}", view) for view in views]


def _talker(strict: bool) -> str:
    return "GP" if strict else "GN"


def _mode(fix: Fix, *, older: bool) -> str:
    """Before version 4, and in VTG to this day, RTK counts as differential."""
    letter = _status(fix).rmc_mode
    return "D" if older and letter in "RF" else letter


def _speed(fix: Fix, unit_mps: float) -> str:
    return _number(fix.speed_mps and fix.speed_mps / unit_mps, 3)


def _course(fix: Fix) -> str:
    return _number(fix.track_deg and round(fix.track_deg, 1) % 360, 1)


def _status(fix: Fix) -> _Status:
    if fix.mode in (Mode.TWO_D, Mode.THREE_D):
        return _STATUS[fix.quality or Quality.SINGLE]
    return _NO_FIX if fix.lat_deg is None else _GIVEN_POSITION


def _is_differential(fix: Fix) -> bool:
    """These get one more digit, at the price of a GGA beyond the nominal 82 characters, as on any RTK receiver."""
    return fix.quality not in (None, Quality.SINGLE)


def _time(fix: Fix, strict: bool) -> str:
    return (fix.time or "")[11 : -2 if strict else -1].replace(":", "")


def _position(fix: Fix, digits: int) -> tuple[str, ...]:
    if fix.lat_deg is None or fix.lon_deg is None:
        return "", "", "", ""
    return *_angle(fix.lat_deg, 2, digits, "NS"), *_angle(fix.lon_deg, 3, digits, "EW")


def _angle(angle_deg: float, width: int, digits: int, hemispheres: str) -> tuple[str, str]:
    """Rounded before it is split, so that the minutes never read 60."""
    minutes, fraction = divmod(round(abs(angle_deg) * 60 * 10**digits), 10**digits)
    return f"{minutes // 60:0{width}d}{minutes % 60:02d}.{fraction:0{digits}d}", hemispheres[angle_deg < 0]


def _number(value: float | None, digits: int) -> str:
    return "" if value is None else f"{value:.{digits}f}"


def _sentence(*fields: object) -> str:
    body = ",".join(map(str, fields))
    return f"${body}*{calc_checksum(body)}\r\n"
