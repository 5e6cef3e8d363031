"""A fix as NMEA 0183 version 4.11 sentences. What is unknown is an empty field, and a no-fix says so."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

# pynmeagps's message builder writes 0 for a missing value and the host's clock for a missing time, so the fields
# are laid out here, and it only signs them.
from pynmeagps import calc_checksum

from gpsd_lite.gnss.fix import Fix, Mode, Quality, SatelliteView

KNOT_MPS = 1852 / 3600
_GSA_SLOTS = 12
_GSV_SLOTS = 4
# 95 % bounds in standard deviations: of one axis of a circular error, and of a single normal error.
_HORIZONTAL_SIGMAS, _VERTICAL_SIGMAS = 2.448, 1.960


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


def sentences(fix: Fix) -> str:
    """RMC, GGA, GSA, GSV, GST and ZDA of one epoch, each ending in CR LF."""
    sky = fix.sky
    return "".join((_rmc(fix), gga(fix), *_gsa(fix, sky), *_gsv(sky), _gst(fix, sky), _zda(fix)))


def document(fixes: Iterable[Fix]) -> Iterator[str]:
    return map(sentences, fixes)


def gga(fix: Fix) -> str:
    """The one sentence that an NTRIP caster wants."""
    heights = ["", "", "", ""]
    if fix.height_m is not None and fix.altitude_msl_m is not None:
        digits = 2 + _is_differential(fix)
        heights = [_number(fix.altitude_msl_m, digits), "M", _number(fix.height_m - fix.altitude_msl_m, digits), "M"]
    return _sentence(
        "GNGGA",
        _time(fix),
        *_position(fix),
        _status(fix).gga_quality,
        f"{fix.satellites.used if fix.satellites else 0:02d}",
        _number(fix.dop.hdop if fix.dop else None, 2),
        *heights,
        _number(fix.baseline.age_s if fix.baseline else None, 1),
        "",
    )


def _rmc(fix: Fix) -> str:
    status, time, speed_mps, track_deg = _status(fix), fix.time, fix.speed_mps, fix.track_deg
    return _sentence(
        "GNRMC",
        _time(fix),
        status.rmc_status,
        *_position(fix),
        _number(speed_mps and speed_mps / KNOT_MPS, 3),
        _number(track_deg and round(track_deg, 1) % 360, 1),
        time[8:10] + time[5:7] + time[2:4] if time else "",
        "",
        "",
        status.rmc_mode,
        "V",  # the navigational status of maritime equipment, which this is not
    )


def _gsa(fix: Fix, sky: Sequence[SatelliteView]) -> list[str]:
    dimensions = {Mode.TWO_D: 2, Mode.THREE_D: 3}.get(fix.mode, 1)
    dops = [_number(getattr(fix.dop, name, None), 2) for name in ("pdop", "hdop", "vdop")]

    def sentence(numbers: list[str], system_id: int) -> str:
        return _sentence("GNGSA", "A", dimensions, *numbers, *[""] * (_GSA_SLOTS - len(numbers)), *dops, system_id)

    lines = []
    for constellation in _CONSTELLATIONS:
        used = [number for number, view in _members(constellation, sky) if view.used]
        for start in range(0, len(used), _GSA_SLOTS):
            lines.append(sentence(used[start : start + _GSA_SLOTS], constellation.system_id))
    return lines or [sentence([], _CONSTELLATIONS[0].system_id)]


def _gsv(sky: Sequence[SatelliteView]) -> Iterator[str]:
    for constellation in _CONSTELLATIONS:
        blocks = [_satellite_block(number, view) for number, view in _members(constellation, sky)]
        parts = [blocks[start : start + _GSV_SLOTS] for start in range(0, len(blocks), _GSV_SLOTS)]
        for index, part in enumerate(parts, 1):
            yield _sentence(f"{constellation.talker}GSV", len(parts), index, f"{len(blocks):02d}", *part, _ALL_SIGNALS)


def _satellite_block(number: str, view: SatelliteView) -> str:
    angles = ","
    if view.elevation_deg is not None and view.azimuth_deg is not None:
        angles = f"{max(0, round(view.elevation_deg)):02d},{round(view.azimuth_deg) % 360:03d}"
    return f"{number},{angles}," + ("" if view.cn0_dbhz is None else f"{min(99, round(view.cn0_dbhz)):02d}")


def _gst(fix: Fix, sky: Sequence[SatelliteView]) -> str:
    """The published accuracy is a circle, so the error ellipse is one too."""
    if fix.accuracy is None:
        return ""
    squares = [view.residual_m**2 for view in sky if view.used and view.residual_m is not None]
    rms = _number(math.sqrt(sum(squares) / len(squares)) if squares else None, 3)
    axis = _number(fix.accuracy.horizontal_m / _HORIZONTAL_SIGMAS, 3)
    vertical = _number(fix.accuracy.vertical_m and fix.accuracy.vertical_m / _VERTICAL_SIGMAS, 3)
    return _sentence("GNGST", _time(fix), rms, axis, axis, "0.0", axis, axis, vertical)


def _zda(fix: Fix) -> str:
    """ZDA has no validity flag, so it is sent only with a solved time."""
    time = fix.time
    if time is None or fix.mode is Mode.NONE:
        return ""
    return _sentence("GNZDA", _time(fix), time[8:10], time[5:7], time[:4], "00", "00")


def _members(constellation: _Constellation, sky: Sequence[SatelliteView]) -> list[tuple[str, SatelliteView]]:
    offsets = constellation.offsets
    return [(f"{int(view.name[1:]) + offsets[view.name[0]]:02d}", view) for view in sky if view.name[0] in offsets]


def _status(fix: Fix) -> _Status:
    if fix.mode in (Mode.TWO_D, Mode.THREE_D):
        return _STATUS[fix.quality or Quality.SINGLE]
    return _NO_FIX if fix.lat_deg is None else _GIVEN_POSITION


def _is_differential(fix: Fix) -> bool:
    """These get one more digit, at the price of a GGA beyond the nominal 82 characters, as on any RTK receiver."""
    return fix.quality not in (None, Quality.SINGLE)


def _time(fix: Fix) -> str:
    return (fix.time or "")[11:-1].replace(":", "")


def _position(fix: Fix) -> tuple[str, ...]:
    if fix.lat_deg is None or fix.lon_deg is None:
        return "", "", "", ""
    digits = 6 + _is_differential(fix)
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
