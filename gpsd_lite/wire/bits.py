"""Bit fields, written as the tables in the specifications are. One table serves to decode and to encode."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from gpsd_lite.gnss.errors import MalformedError


class Field(NamedTuple):
    """`place` is "start:width" with bit 0 sent first. Pieces are joined by "+", the most significant first. In a
    message of several parts, "2/" before a piece selects part 2 for it and the pieces that follow."""

    place: str
    coding: Literal["unsigned", "signed", "sign-magnitude"]
    scale: float


def unsigned(place: str, scale: float = 1) -> Field:
    return Field(place, "unsigned", scale)


def signed(place: str, scale: float = 1) -> Field:
    """Two's complement."""
    return Field(place, "signed", scale)


def sign_magnitude(place: str, scale: float = 1) -> Field:
    return Field(place, "sign-magnitude", scale)


class Layout:
    """The fields of a message held in one integer: `parts` parts of `part_bits` bits, the first at the top."""

    def __init__(self, part_bits: int, parts: int = 1, /, **fields: Field) -> None:
        self.fields = fields
        self._pieces = {name: _pieces(field.place, part_bits, parts) for name, field in fields.items()}
        self._widths = {name: sum(width for _, width in pieces) for name, pieces in self._pieces.items()}

    def read(self, message: int, name: str) -> Any:
        """One field, scaled. It is an int if its scale is."""
        _, coding, scale = self.fields[name]
        raw = 0
        for shift, width in self._pieces[name]:
            raw = raw << width | message >> shift & (1 << width) - 1
        if coding != "unsigned" and raw >= (sign := 1 << self._widths[name] - 1):
            raw = raw - 2 * sign if coding == "signed" else sign - raw
        return raw * scale

    def decode(self, message: int) -> dict[str, Any]:
        return {name: self.read(message, name) for name in self.fields}

    def encode(self, values: Mapping[str, float]) -> int:
        """Fields without a value stay zero. A value too large wraps, as angles and week numbers should."""
        message = 0
        for name in self.fields.keys() & values.keys():
            _, coding, scale = self.fields[name]
            raw = round(values[name] / scale)
            if coding == "sign-magnitude" and raw < 0:
                raw = (1 << self._widths[name] - 1) - raw
            for shift, width in reversed(self._pieces[name]):
                message |= (raw & (1 << width) - 1) << shift
                raw >>= width
        return message

    def mask(self, *, without: tuple[str, ...] = ()) -> int:
        """The bits that the fields occupy."""
        pieces = [piece for name in self.fields if name not in without for piece in self._pieces[name]]
        return sum((1 << width) - 1 << shift for shift, width in pieces)


def _pieces(place: str, part_bits: int, parts: int) -> list[tuple[int, int]]:
    """The shift and width of each piece."""
    pieces = []
    part = 1
    for piece in place.split("+"):
        selector, _, span = piece.rpartition("/")
        part = int(selector or part)
        start, width = map(int, span.split(":"))
        pieces.append(((parts - part + 1) * part_bits - start - width, width))
    return pieces


def join(words: tuple[int, ...] | list[int], width: int, shift: int = 0) -> int:
    """Concatenate `width` bits of each word, those above its lowest `shift`."""
    mask = (1 << width) - 1
    joined = 0
    for word in words:
        joined = joined << width | word >> shift & mask
    return joined


class BitReader:
    """Takes fields one after another from a message whose layout depends on its content."""

    def __init__(self, payload: bytes) -> None:
        self._value = int.from_bytes(payload, "big")
        self._left = 8 * len(payload)

    def take(self, width: int) -> int:
        self._left -= width
        if self._left < 0:
            raise MalformedError("a message shorter than its own counts say")
        return self._value >> self._left & (1 << width) - 1

    def unsigned(self, count: int, width: int) -> list[int]:
        run, mask = self.take(count * width), (1 << width) - 1
        return [run >> shift & mask for shift in range((count - 1) * width, -1, -width)]

    def signed(self, count: int, width: int, scale: float) -> list[float]:
        """The most negative value means invalid, as in RTCM 3, and gives NaN."""
        sign = 1 << width - 1
        return [math.nan if raw == sign else ((raw ^ sign) - sign) * scale for raw in self.unsigned(count, width)]

    def places(self, width: int) -> list[int]:
        """The set bits of a mask, counted from 1."""
        return [place for place, bit in enumerate(f"{self.take(width):0{width}b}", 1) if bit == "1"]
