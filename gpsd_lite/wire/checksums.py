"""The UBX checksum, and the CRC that RTCM 3 and Galileo share."""

from functools import cache

import numpy as np

_POLYNOMIAL = 0x1864CFB
_CRC_BITS = 24
_LONGEST_FRAME_BITS = 8 * 1029


def ubx_checksum(body: bytes) -> bytes:
    """The 8-bit Fletcher sums over class, id, length and payload."""
    running = np.add.accumulate(np.frombuffer(body, np.uint8), dtype=np.uint8)
    return bytes((running.item(-1), np.add.reduce(running, dtype=np.uint8))) if body else bytes(2)


def _crc_of_byte(byte: int) -> int:
    crc = byte << 16
    for _ in range(8):
        crc = crc << 1 ^ (_POLYNOMIAL if crc & 0x800000 else 0)
    return crc


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


def crc24q(data: bytes) -> int:
    """CRC-24Q. It is zero over a message followed by its own CRC, and leading zeros do not change it."""
    crc = 0
    for byte in data:
        crc = (crc & 0xFFFF) << 8 ^ _CRC_TABLE[crc >> 16 ^ byte]
    return crc


def crc24q_holds(frame: bytes) -> bool:
    """Whether `crc24q` is zero over an RTCM 3 frame. A bad one is refused in a hundredth of the time that takes.

    The remainder is zero if its top bit stays zero through 24 multiplications by x. That bit is a parity of the
    frame's bits, so each test is one operation on long integers, and half of all bad frames fail the first.
    """
    bits, taps = int.from_bytes(frame, "big"), _top_bit_taps()
    return not any((bits & each).bit_count() & 1 for each in taps)


@cache
def _top_bit_taps() -> list[int]:
    """Bit n of entry k is the top bit of the remainder of x to the power n + k."""
    digits, remainder = [], 1
    for _ in range(_LONGEST_FRAME_BITS + _CRC_BITS):
        top = remainder >> _CRC_BITS - 1
        digits.append("01"[top])
        remainder = remainder << 1 ^ top * _POLYNOMIAL
    sequence = int("".join(reversed(digits)), 2)
    return [sequence >> shift for shift in range(_CRC_BITS)]
