"""Tests the checksums of thousands of overlapping frames at once, for a stream that is flooded with false headers.

Both checksums are linear. With running sums over the bytes, that of any stretch follows from its two ends.
"""

from __future__ import annotations

from bisect import bisect_left
from functools import cache

import numpy as np

from gpsd_lite.gnss.constants import Bools, Ints
from gpsd_lite.wire.checksums import times_x

_STRIDE_BYTES = 1 << 14
_BLOCK_BYTES = _STRIDE_BYTES + 8200  # holds the longest frame that starts within a stride
_HEADER_BYTES = 6


class Sieve:
    def __init__(self, buffer: bytes, max_ubx_payload: int) -> None:
        self._buffer = buffer
        self._max_ubx_payload = max_ubx_payload
        self._stops = [0]  # in the latest stride, and then its end

    def skip(self, at: int) -> int:
        """The next place where a frame that is good or still incomplete may begin, or an NMEA sentence."""
        if at >= self._stops[-1]:
            data = np.frombuffer(self._buffer[at : at + _BLOCK_BYTES], np.uint8).astype(np.intp)
            if len(data) < _HEADER_BYTES:
                return at
            stops = _stops(data, self._max_ubx_payload)[:_STRIDE_BYTES]
            self._stops = [*(at + np.flatnonzero(stops)).tolist(), at + len(stops)]
        return self._stops[bisect_left(self._stops, at)]


def _stops(data: Ints, max_ubx_payload: int) -> Bools:
    count = len(data) - _HEADER_BYTES + 1
    first, second, third, _, fifth, sixth = (data[offset : offset + count] for offset in range(_HEADER_BYTES))
    stops: Bools = (first == ord("$")) & (second == ord("G"))

    at = np.flatnonzero((first == 0xD3) & (second < 4))
    stops[at] = _may_be_rtcm(data, at, at + 6 + (second[at] << 8 | third[at]))
    lengths = fifth | sixth << 8
    at = np.flatnonzero((first == 0xB5) & (second == 0x62) & (lengths <= max_ubx_payload))
    stops[at] = _may_be_ubx(data, at + 2, at + 6 + lengths[at])
    return stops


def _may_be_rtcm(data: Ints, starts: Ints, ends: Ints) -> Bools:
    """Each bit counts as x to the power of its distance from the block's end. A good frame adds nothing."""
    terms = np.zeros(len(data) + 1, np.intp)
    for bit, powers in enumerate(_powers_of_x()):
        terms[1:] ^= powers[: len(data)] * (data >> bit & 1)
    sums = np.bitwise_xor.accumulate(terms)
    possible: Bools = (ends > len(data)) | (sums[starts] == sums.take(ends, mode="clip"))
    return possible


def _may_be_ubx(data: Ints, starts: Ints, ends: Ints) -> Bools:
    """The checksum's two bytes stand at `ends`."""
    sums = np.concatenate(([0], data.cumsum()))
    sums_of_sums, checks = sums.cumsum(), data.take((ends, ends + 1), mode="clip")
    first = sums.take(ends, mode="clip") - sums[starts]
    second = sums_of_sums.take(ends, mode="clip") - sums_of_sums[starts] - (ends - starts) * sums[starts]
    possible: Bools = (ends + 2 > len(data)) | (((first - checks[0]) | (second - checks[1])) & 0xFF == 0)
    return possible


@cache
def _powers_of_x() -> Ints:
    """The CRC's remainders, by the place of a bit in its byte and of the byte in a block."""
    powers = [1]
    for _ in range(8 * _BLOCK_BYTES - 1):
        powers.append(times_x(powers[-1]))
    return np.array(powers, np.intp).reshape(-1, 8)[::-1].T.copy()
