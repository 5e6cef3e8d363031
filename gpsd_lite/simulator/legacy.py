"""The simulated messages as a timing module of generations 4 to 7 sends them: RXM-RAW and RXM-SFRB, of GPS alone."""

from __future__ import annotations

import struct

import numpy as np

from gpsd_lite.gnss.satellites import System
from gpsd_lite.wire import ubx
from gpsd_lite.wire.framing import Frame, Framer

_CODE_LOCKED, _PHASE_LOCKED = 4, 7  # RXM-RAW's quality


def raw(rawx: bytes) -> bytes:
    """From one RXM-RAWX frame with one band."""
    (frame,) = Framer().feed(rawx)
    tow_s, week, *_ = ubx.RAWX_HEADER.unpack_from(frame.payload)
    blocks = np.frombuffer(frame.payload, ubx.RAWX_BLOCK, offset=ubx.RAWX_HEADER.size)
    blocks = blocks[blocks["identity"] & 0xFF == System.GPS]
    payload = struct.pack("<ihBx", round(1000 * tow_s), week, len(blocks))
    for block in blocks:
        measurements = block["phase_cycles"], block["pseudorange_m"], block["doppler_hz"]
        quality = _PHASE_LOCKED if block["status"] & ubx.PHASE_VALID else _CODE_LOCKED
        prn, lost_lock = block["identity"] >> 8 & 0xFF, int(block["lock_ms"] == 0)
        payload += struct.pack("<ddfBbbB", *measurements, prn, quality, block["cn0_dbhz"], lost_lock)
    return Frame(True, ubx.RAW, payload).encode()


def sfrb(sfrbx: bytes) -> bytes:
    """From any number of RXM-SFRBX frames. Each word loses its parity bits."""
    subframes = (ubx.read_sfrbx(frame.payload) for frame in Framer().feed(sfrbx))
    payloads = (
        struct.pack("<xB10I", each.number, *(word >> 6 & 0xFFFFFF for word in each.words))
        for each in subframes
        if each.system == System.GPS
    )
    return b"".join(Frame(True, ubx.SFRB, payload).encode() for payload in payloads)
