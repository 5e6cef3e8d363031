"""What a base says of itself: its position, its antenna, its receiver and its GLONASS biases."""

from __future__ import annotations

from gpsd_lite.formats.rtcm.writer import BitWriter
from gpsd_lite.gnss.messages import Station
from gpsd_lite.wire.rtcm import DESCRIPTORS, GLONASS_BIASES, station_frame

NULL_ANTENNA = "ADVNULLANTENNA"  # the agreed name for "apply no antenna model"; some rovers insist on a name
_MAX_TEXT = 31  # characters in a descriptor
_ALIGNED, _CIVIL_SIGNALS = 0b1000, 0b1010


def station_frames(station: Station, antenna_height_m: float = 0.0) -> dict[int, bytes]:
    """By message type."""
    assert station.ecef_m
    position = station_frame(station.ecef_m, station.station_id or 0, antenna_height_m)
    frames = {position.kind: position.encode()}
    for kind in (1008, 1033, GLONASS_BIASES):
        bits = BitWriter(kind)
        bits.put(station.station_id or 0, 12)
        if kind in DESCRIPTORS:
            _write_descriptors(bits, station, DESCRIPTORS[kind])
        else:  # an Epoch's phases are aligned with its codes already
            bits.unsigned((_ALIGNED, _CIVIL_SIGNALS), 4)
            bits.unsigned((0, 0), 16)
        frames[kind] = bits.frame()
    return frames


def _write_descriptors(bits: BitWriter, station: Station, names: tuple[str, ...]) -> None:
    for name in names:
        text = (getattr(station, name) or "").encode("ascii", "replace")[:_MAX_TEXT]
        bits.unsigned((len(text), *text), 8)
        if name == "antenna":
            bits.put(0, 8)  # its set-up number
