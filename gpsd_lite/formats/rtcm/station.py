"""What a base says of itself: its position, its antenna, its receiver and its GLONASS biases."""

from __future__ import annotations

from gpsd_lite.formats.rtcm.writer import BitWriter
from gpsd_lite.gnss.messages import Station
from gpsd_lite.wire.rtcm import DESCRIPTORS, GLONASS_BIASES

NULL_ANTENNA = "ADVNULLANTENNA"  # the agreed name for "apply no antenna model"; some rovers insist on a name
MAX_TEXT = 31
MAX_ANTENNA_HEIGHT_M = 6.5535
_STEP_M = 1e-4
_ALIGNED, _CIVIL_SIGNALS = 0b1000, 0b1010


def station_frames(station: Station, antenna_height_m: float = 0.0) -> dict[int, bytes]:
    """By message type. The position is the antenna's own, so a height that 1006 cannot hold is simply not told."""
    position = 1006 if 0 < antenna_height_m <= MAX_ANTENNA_HEIGHT_M else 1005
    messages = {kind: BitWriter(kind) for kind in (position, 1008, 1033, GLONASS_BIASES)}
    for kind, bits in messages.items():
        bits.put(station.station_id or 0, 12)
        if kind in DESCRIPTORS:
            _write_descriptors(bits, station, DESCRIPTORS[kind])
        elif kind == GLONASS_BIASES:  # an Epoch's phases are aligned with its codes already
            bits.unsigned((_ALIGNED, _CIVIL_SIGNALS), 4)
            bits.unsigned((0, 0), 16)
        else:
            _write_position(bits, station)
        if kind == 1006:
            bits.put(round(antenna_height_m / _STEP_M), 16)
    return {kind: bits.frame() for kind, bits in messages.items()}


def _write_position(bits: BitWriter, station: Station) -> None:
    assert station.ecef_m
    bits.put(0, 6)  # the year of the reference frame
    bits.put(0b1110, 4)  # GPS, GLONASS and Galileo, of a real station
    for axis_m, flags in zip(station.ecef_m, (0b10, 0b00, None), strict=True):  # one oscillator; quarter cycles unknown
        bits.signed([axis_m], 38, _STEP_M)
        if flags is not None:
            bits.put(flags, 2)


def _write_descriptors(bits: BitWriter, station: Station, names: tuple[str, ...]) -> None:
    for name in names:
        text = (getattr(station, name) or "").encode("ascii", "replace")[:MAX_TEXT]
        bits.unsigned((len(text), *text), 8)
        if name == "antenna":
            bits.put(0, 8)  # its set-up number
