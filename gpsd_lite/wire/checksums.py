"""The UBX checksum, and the CRC that RTCM 3 and Galileo share."""

from itertools import accumulate

import numpy as np

_SHORT_BYTES = 128  # a subframe is shorter, and is summed in less time than numpy takes to start


def ubx_checksum(body: bytes) -> bytes:
    """The 8-bit Fletcher sums over class, id, length and payload."""
    if len(body) < _SHORT_BYTES:
        return bytes((sum(body) & 0xFF, sum(accumulate(body)) & 0xFF))
    running = np.add.accumulate(np.frombuffer(body, np.uint8), dtype=np.uint8)
    return bytes((running.item(-1), np.add.reduce(running, dtype=np.uint8)))


def times_x(remainder: int) -> int:
    """One step of CRC-24Q's shift register."""
    return remainder << 1 ^ (0x1864CFB if remainder & 0x800000 else 0)


def _crc_of_byte(byte: int) -> int:
    crc = byte << 16
    for _ in range(8):
        crc = times_x(crc)
    return crc


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


def crc24q(data: bytes) -> int:
    """CRC-24Q. It is zero over a message followed by its own CRC, and leading zeros do not change it."""
    crc = 0
    for byte in data:
        crc = (crc & 0xFFFF) << 8 ^ _CRC_TABLE[crc >> 16 ^ byte]
    return crc
