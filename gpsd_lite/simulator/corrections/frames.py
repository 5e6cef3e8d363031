"""A service's message as the receiver passes it on."""

from __future__ import annotations

import struct

from gpsd_lite.wire import ubx
from gpsd_lite.wire.checksums import crc24q
from gpsd_lite.wire.framing import Frame


def with_crc(message: int) -> int:
    """Its last 24 bits, which must be zero, become the CRC of the others."""
    return message | crc24q((message >> 24).to_bytes(64))


def sfrbx(system: int, number: int, signal_id: int, message: int, bits: int, words: int) -> bytes:
    values = struct.unpack(f">{words}I", (message << 32 * words - bits).to_bytes(4 * words))
    payload = struct.pack(f"<8B{words}I", system, number, signal_id, 0, words, 0, 2, 0, *values)
    return Frame(True, ubx.SFRBX, payload).encode()
