"""An ephemeris as its RTCM 3 message. The widths and scales of the fields are pyrtcm's, and the names our reader's."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

from pyrtcm import RTCM_DATA_FIELDS, RTCM_PAYLOADS_GET

from gpsd_lite.formats.rtcm.writer import BitWriter
from gpsd_lite.gnss.ephemeris import NO_ACCURACY_M, Ephemeris, GlonassEphemeris, KeplerEphemeris
from gpsd_lite.gnss.satellites import System, number_of, system_of
from gpsd_lite.gnss.time import BEIDOU_LAG_S, DAY_S, MOSCOW_LEAD_S
from gpsd_lite.navigation import galileo, glonass
from gpsd_lite.navigation.common import SC, URA_M
from gpsd_lite.navigation.rtcm import FIRST_WEEKS, IN_SEMICIRCLES, MESSAGES, UNSCALED_GLONASS
from gpsd_lite.wire.ubx import GLONASS_CHANNEL_OFFSET

_KINDS = {system: kind for kind, (system, _) in MESSAGES.items()}  # of Galileo's two, I/NAV's comes last
_FNAV_KIND = 1045
_SISA_M = [galileo.sisa_m(index) for index in range(126)]
_NO_SISA = 255


def ephemeris_frame(ephemeris: Ephemeris, leap_s: int) -> tuple[int, bytes]:
    """The message type and the frame. Fields that we do not keep are zero."""
    kind = _FNAV_KIND if ephemeris.message == "FNAV" else _KINDS[system_of(ephemeris.satellite)]
    fields = _glonass(ephemeris, leap_s) if isinstance(ephemeris, GlonassEphemeris) else _kepler(ephemeris)
    fields["number"] = number_of(ephemeris.satellite)
    values = {field: fields[name] for name, field in MESSAGES[kind][1].items()}
    bits = BitWriter(kind)
    for field in list(RTCM_PAYLOADS_GET[str(kind)])[1:]:
        coding, width, scale, _ = RTCM_DATA_FIELDS[field]
        raw = round(values.get(field, 0) / (scale or 1))
        bits.put((1 << width - 1) - raw if coding == "SNT" and raw < 0 else raw, width)  # SNT is sign and magnitude
    return kind, bits.frame()


def _kepler(ephemeris: KeplerEphemeris) -> dict[str, Any]:
    system = system_of(ephemeris.satellite)
    fields = {field.name: getattr(ephemeris, field.name) for field in dataclasses.fields(ephemeris)}
    toe, toc = (time.plus(-BEIDOU_LAG_S if system is System.BEIDOU else 0) for time in (ephemeris.toe, ephemeris.toc))
    fields |= {"week": toe.week - FIRST_WEEKS.get(system, 0), "toe": toe.tow_s, "toc": toc.tow_s}
    fields |= {name: fields[name] / SC for name in IN_SEMICIRCLES}
    fields["ura"] = _nearest(URA_M, ephemeris.accuracy_m)
    fields["long_fit"] = ephemeris.fit_hours > (2 if system is System.QZSS else 4)
    if system is System.BEIDOU:
        fields |= {name: fields[name] * 1e9 for name in ("tgd1", "tgd2")}
    elif system is System.GALILEO:
        fields["sisa"] = _nearest(_SISA_M, ephemeris.accuracy_m) if ephemeris.accuracy_m < NO_ACCURACY_M else _NO_SISA
        fields |= {name: ephemeris.health >> bit for name, bit in galileo.HEALTH_BITS.items()}  # the width cuts it
    return fields


def _glonass(ephemeris: GlonassEphemeris, leap_s: int) -> dict[str, Any]:
    """Its times are of the Moscow day."""
    toe_s, sent_s = (
        round(time.tow_s - leap_s + MOSCOW_LEAD_S) % DAY_S for time in (ephemeris.toe, ephemeris.sent or ephemeris.toe)
    )
    fields: dict[str, Any] = {
        "channel": ephemeris.channel + GLONASS_CHANNEL_OFFSET,
        "frame": sent_s // 3600 << 7 | sent_s % 3600 // 30,
        "tb": toe_s,
        "accuracy": _nearest(glonass.ACCURACY_M, ephemeris.accuracy_m),
    }
    fields |= {name: getattr(ephemeris, name) for name in ("gamma", "tau", "delta_tau", "age_days")}
    fields |= dict.fromkeys(("health", "malfunction", "malfunction_again"), not ephemeris.healthy)
    for prefix, vector in (
        ("", ephemeris.position_m),
        ("v", ephemeris.velocity_mps),
        ("a", ephemeris.acceleration_mps2),
    ):
        fields |= {prefix + axis: metres / 1000 for axis, metres in zip("xyz", vector, strict=True)}
    return fields | {name: fields[name] / scale for name, scale in UNSCALED_GLONASS.items()}


def _nearest(table: Sequence[float], value: float) -> int:
    return min(range(len(table)), key=lambda index: abs(table[index] - value))
