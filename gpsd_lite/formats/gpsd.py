"""Reports in gpsd's JSON protocol, as its clients need them: compact, `class` first, scalars only, no nulls."""

from __future__ import annotations

import json
import math
from typing import Any

from gpsd_lite.gnss.fix import Fix, Mode, Quality, SatelliteView
from gpsd_lite.gnss.satellites import SBAS_FIRST_PRN, System, number_of, parse_satellite, system_of
from gpsd_lite.positioning.integrity import CIRCLE_SIGMAS_95, SIGMAS_95
from gpsd_lite.version import __version__

# cgps stalls at any release but its own, so this is that of Raspberry Pi OS Bookworm. `rev` tells the truth.
RELEASE = "3.22"
MAX_SATELLITES = 100  # libgps takes a line of 10240 bytes
MAX_PATH = 127

_MODES = {Mode.NONE: 1, Mode.TIME: 3, Mode.TWO_D: 2, Mode.THREE_D: 3}
_STATUSES = {Quality.DGPS: 2, Quality.RTK_FIXED: 3, Quality.RTK_FLOAT: 4}  # gpsd never sends 1, a plain fix
_TIME_ONLY = 7  # the position is the surveyed one
_PRN_OFFSETS = {System.GALILEO: 300, System.BEIDOU: 400, System.QZSS: 192, System.GLONASS: 64, System.NAVIC: 800}
_LAST_NMEA_SBAS_PRN, _NMEA_SBAS_OFFSET = 151, -87
_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False)


def line(report: dict[str, Any]) -> bytes:
    return _ENCODER.encode(report).encode() + b"\r\n"


def report(kind: str, **fields: Any) -> dict[str, Any]:
    return {"class": kind} | {key: value for key, value in fields.items() if value is not None}


def version() -> dict[str, Any]:
    return report("VERSION", release=RELEASE, rev=f"gpsd-lite {__version__}", proto_major=3, proto_minor=14)


def tpv(fix: Fix, device: str) -> dict[str, Any]:
    """Time, position and velocity. Its numbers are rounded as those of the fix's own JSON are."""
    known = fix.to_dict()
    status = _TIME_ONLY if fix.mode is Mode.TIME else _STATUSES.get(fix.quality or Quality.SINGLE)
    out = report("TPV", device=device, mode=_MODES[fix.mode], status=status, time=known.get("time"))
    if fix.utc_confirmed:
        out["leapseconds"] = fix.leap_s
    if fix.reason:
        out["reason"] = fix.reason.value
    if fix.warnings:
        out["warnings"] = ",".join(warning.reason for warning in fix.warnings)
    if fix.mode is Mode.NONE:
        return out
    height_m, altitude_m = known["height_m"], known["altitude_msl_m"]
    out |= {"lat": known["lat_deg"], "lon": known["lon_deg"], "altHAE": height_m, "altMSL": altitude_m}
    out |= {"alt": altitude_m, "geoidSep": round(height_m - altitude_m, 3)}
    out |= zip(("ecefx", "ecefy", "ecefz"), known["ecef_m"], strict=True)
    if accuracy := known.get("accuracy"):
        out["eph"] = horizontal_m = accuracy["horizontal_m"]
        out["epx"] = out["epy"] = round(horizontal_m * SIGMAS_95 / CIRCLE_SIGMAS_95, 3)
        out |= {key: accuracy[ours] for key, ours in (("eps", "speed_mps"), ("ept", "time_s")) if ours in accuracy}
        if vertical_m := accuracy.get("vertical_m"):
            out |= {"epv": vertical_m, "sep": round(math.hypot(horizontal_m, vertical_m), 3)}
    if velocity := known.get("velocity_enu_mps"):
        east, north, up = velocity
        out |= {"speed": known["speed_mps"], "climb": up, "velN": north, "velE": east, "velD": -up}
        if "track_deg" in known:
            out["track"] = known["track_deg"]
    if baseline := known.get("baseline"):
        east, north, up = baseline["enu_m"]
        out |= {"relN": north, "relE": east, "relD": -up, "dgpsAge": baseline["age_s"]}
    return out


def att(fix: Fix, device: str) -> dict[str, Any]:
    """Attitude, of a fix that has a heading."""
    known = fix.to_dict()
    return report("ATT", device=device, time=known["time"], heading=known["heading_deg"], pitch=known["pitch_deg"])


def sky(fix: Fix, device: str) -> dict[str, Any]:
    views = sorted(fix.sky, key=lambda view: not view.used)[:MAX_SATELLITES]
    dops = {name: round(getattr(fix.dop, name), 2) for name in fix.dop.__slots__} if fix.dop else {}
    used = sum(view.used for view in views)
    satellites = [_satellite(view) for view in views]
    return report("SKY", device=device, time=fix.time, **dops, nSat=len(views), uSat=used, satellites=satellites)


def toff(true_unix_s: float, host_unix_s: float, device: str) -> dict[str, Any]:
    real_sec, real_us = divmod(round(true_unix_s * 1e6), 1_000_000)
    clock_sec, clock_us = divmod(round(host_unix_s * 1e6), 1_000_000)
    return report(
        "TOFF",
        device=device,
        real_sec=real_sec,
        real_nsec=1000 * real_us,
        clock_sec=clock_sec,
        clock_nsec=1000 * clock_us,
    )


def _satellite(view: SatelliteView) -> dict[str, Any]:
    satellite = parse_satellite(view.name)
    system, svid = system_of(satellite), number_of(satellite)
    prn = svid + _PRN_OFFSETS.get(system, 0)
    if system is System.SBAS:
        svid += SBAS_FIRST_PRN
        prn = svid + _NMEA_SBAS_OFFSET * (svid <= _LAST_NMEA_SBAS_PRN)
    out: dict[str, Any] = {"PRN": prn}
    if view.elevation_deg is not None and view.azimuth_deg is not None:
        out |= {"el": round(view.elevation_deg, 1), "az": round(view.azimuth_deg, 1) % 360}
    if view.cn0_dbhz is not None:
        out["ss"] = round(view.cn0_dbhz, 1)
    return out | {"used": view.used, "gnssid": int(system), "svid": svid}
