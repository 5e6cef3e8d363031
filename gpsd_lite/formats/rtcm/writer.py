"""Puts fields one after another into an RTCM 3 message."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable

from gpsd_lite.wire.framing import Frame


class BitWriter:
    """The counterpart of `wire.bits.BitReader`."""

    def __init__(self, kind: int) -> None:
        self._kind = kind
        self._value, self._width = kind, 12

    def put(self, value: int, width: int) -> None:
        """A negative value is written in two's complement, and one that is too large wraps."""
        self._value = self._value << width | value & (1 << width) - 1
        self._width += width

    def unsigned(self, values: Iterable[int], width: int) -> None:
        for value in values:
            self.put(value, width)

    def signed(self, values: Iterable[float], width: int, scale: float) -> None:
        """NaN, and whatever does not fit, is written as the most negative value, which means invalid."""
        invalid = 1 << width - 1
        for value in values:
            steps = value / scale
            self.put(round(steps) if math.fabs(steps) < invalid - 0.5 else invalid, width)

    def places(self, places: Collection[int], width: int) -> None:
        """A mask with these bits set, counted from 1."""
        self.put(sum(1 << width - place for place in places), width)

    def frame(self) -> bytes:
        padding = -self._width % 8
        payload = (self._value << padding).to_bytes((self._width + padding) // 8, "big")
        return Frame(False, self._kind, payload).encode()
