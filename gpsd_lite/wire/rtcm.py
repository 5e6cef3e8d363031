"""RTCM 3 messages other than measurements: what a station says of itself, and the leap seconds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from gpsd_lite.gnss.constants import Triple
from gpsd_lite.gnss.coordinates import is_on_earth
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.messages import Station
from gpsd_lite.wire.bits import BitReader, Layout, signed, unsigned
from gpsd_lite.wire.framing import Frame

STATION_MESSAGES = (1005, 1006)
GLONASS_BIASES = 1230
#: The texts of each descriptor message, by their names in `Station`. A set-up number follows the first.
DESCRIPTORS = {
    1007: ("antenna",),
    1008: ("antenna", "antenna_serial"),
    1033: ("antenna", "antenna_serial", "receiver", "firmware", "receiver_serial"),
}
ABOUT_STATION = frozenset((*STATION_MESSAGES, *DESCRIPTORS, GLONASS_BIASES))
SYSTEM_PARAMETERS = 1013

# pyrtcm cannot encode, so this one message has a table of ours. 1006 is the same with an antenna height behind it.
_STATION_BYTES = 19
_STATION = Layout(
    8 * _STATION_BYTES,
    message=unsigned("0:12"),
    station=unsigned("12:12"),
    systems=unsigned("30:3"),
    x=signed("34:38", 1e-4),
    one_oscillator=unsigned("72:1"),
    y=signed("74:38", 1e-4),
    z=signed("114:38", 1e-4),
)
_HEIGHT_BYTES, _HEIGHT_UNIT_M = 2, 1e-4
_LEAP_SECONDS_UNKNOWN = 255
_BIAS_CODES = ("1C", "1P", "2C", "2P")  # in the order of 1230's mask
_BIAS_UNIT_M = 0.02


def read_about_station(frame: Frame) -> Station:
    """Any message of ABOUT_STATION."""
    if frame.kind in STATION_MESSAGES:
        return read_station(frame.payload)
    bits = BitReader(frame.payload)
    station = Station(None, bits.take(24) & 0xFFF)
    if frame.kind == GLONASS_BIASES:
        return station._replace(glonass_biases_m=_read_biases(bits))
    texts: dict[str, Any] = {}
    for name in DESCRIPTORS[frame.kind]:
        texts[name] = _read_text(bits)
        bits.take(8 * (name == "antenna"))
    return station._replace(**texts)


def _read_biases(bits: BitReader) -> dict[str, float]:
    aligned = bits.take(4) >> 3
    codes = [_BIAS_CODES[place - 1] for place in bits.places(4)]
    if aligned:
        return {}
    return dict.fromkeys(_BIAS_CODES, math.nan) | dict(
        zip(codes, bits.signed(len(codes), 16, _BIAS_UNIT_M), strict=True)
    )


def _read_text(bits: BitReader) -> str | None:
    """Printable ASCII only, since it goes into headers and logs. Some senders pad with zeros."""
    codes = bits.unsigned(bits.take(8), 8)
    return "".join(chr(code) if 32 <= code < 127 else "?" for code in codes if code).strip() or None


def read_station(payload: bytes) -> Station:
    if len(payload) < _STATION_BYTES:
        raise MalformedError("a short RTCM station message")
    fields = _STATION.decode(int.from_bytes(payload[:_STATION_BYTES], "big"))
    ecef_m = fields["x"], fields["y"], fields["z"]
    if not is_on_earth(ecef_m):
        raise MalformedError("an RTCM station that is not on the Earth")
    return Station(ecef_m, fields["station"])


def station_frame(ecef_m: Triple, station_id: int = 0, antenna_height_m: float = 0.0) -> Frame:
    """Message 1005, or 1006 with a height. The position is the antenna's own, so a height that 1006 cannot hold is
    simply not told."""
    height = round(antenna_height_m / _HEIGHT_UNIT_M)
    kind, tail = (1006, height.to_bytes(_HEIGHT_BYTES, "big")) if 0 < height < 1 << 8 * _HEIGHT_BYTES else (1005, b"")
    fields = {"message": kind, "station": station_id, "systems": 0b111, "one_oscillator": 1}
    position = _STATION.encode(fields | dict(zip("xyz", ecef_m, strict=True)))
    return Frame(False, kind, position.to_bytes(_STATION_BYTES, "big") + tail)


def read_leap_seconds(frame: Frame) -> int | None:
    leap_s: int = parse_fields(frame, {"leap_s": "DF054"})["leap_s"]
    return None if leap_s in (0, _LEAP_SECONDS_UNKNOWN) else leap_s


def parse_fields(frame: Frame, names: Mapping[str, str]) -> dict[str, Any]:
    """Data fields, by our names for them."""
    import pyrtcm  # 30 ms that a stream of UBX alone need not spend

    try:
        message = pyrtcm.RTCMMessage(payload=frame.payload)
        return {name: getattr(message, field) for name, field in names.items()}
    except (pyrtcm.RTCMMessageError, pyrtcm.RTCMTypeError, AttributeError) as error:
        raise MalformedError(f"RTCM {frame.kind}: {error}") from error
