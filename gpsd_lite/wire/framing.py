"""Finds UBX and RTCM 3 frames in a stream that also holds text, noise and damage."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from gpsd_lite.wire.checksums import crc24q, ubx_checksum
from gpsd_lite.wire.sieve import Sieve

UBX_SYNC = b"\xb5\x62"
RTCM_SYNC = 0xD3
MAX_UBX_PAYLOAD = 8192  # the largest RAWX, with 255 signals, has 8176 bytes
_HEADER_BYTES = 6  # enough to know the kind and length of either sort of frame
_FLOOD_HEADERS = 8  # false ones in one piece of data: to check so many takes as long as to sieve a block
_BYTES_PER_HEADER = 1000  # and one more is allowed in so many bytes, as on a link that damages some frames

# The sync byte, six zero bits and the length, then the top of a message number from 992 to 1311 or 4000 to 4095.
_RTCM_START = rb"\xd3[\x00-\x03].[\x3e-\x51\xfa-\xff].."
_GGA = rb"\$G[A-Z]GGA,[0-9.,NSEWM-]{20,110}\*[0-9A-F]{2}"
_LONGEST_GGA = 120
GGA = 0  # the kind of a frame that is this sentence; no RTCM message has the number


class Frame(NamedTuple):
    is_ubx: bool
    kind: int  # UBX class × 256 + id, or the RTCM message number
    payload: bytes

    def encode(self) -> bytes:
        """The frame as it is sent."""
        if self.is_ubx:
            body = self.kind.to_bytes(2, "big") + len(self.payload).to_bytes(2, "little") + self.payload
            return UBX_SYNC + body + ubx_checksum(body)
        body = bytes((RTCM_SYNC,)) + len(self.payload).to_bytes(2, "big") + self.payload
        return body + crc24q(body).to_bytes(3, "big")


class Framer:
    """Yields every frame with a good checksum as soon as its last byte is in, and holds one frame's bytes at most.

    A header whose frame is still incomplete never blocks: a whole good frame behind it proves it false or cut.
    """

    def __init__(self, ubx_kinds: Collection[int] | None = None, *, rtcm: bool = True, gga: bool = False) -> None:
        self.damaged = 0  # headers whose frame was cut or failed its checksum
        self._buffer = b""
        self._at = 0
        self.select(ubx_kinds, rtcm=rtcm, gga=gga)

    def select(self, ubx_kinds: Collection[int] | None, *, rtcm: bool, gga: bool = False) -> None:
        """Look only for these UBX messages (None: all). The rest cost nothing, not even their checksum.

        With `gga`, NMEA's GGA sentences come out too, unchecked and without their line end.
        """
        kinds = b".." if ubx_kinds is None else b"|".join(re.escape(kind.to_bytes(2, "big")) for kind in ubx_kinds)
        starts = [UBX_SYNC + b"(?:" + kinds + b").."] + [_RTCM_START] * rtcm + [_GGA] * gga
        self._longest_match = _LONGEST_GGA if gga else _HEADER_BYTES
        self._search = re.compile(b"|".join(starts), re.DOTALL).search
        self._headers = b"(?=" + b"|".join(starts) + b")"  # they may overlap

    def feed(self, data: bytes) -> Iterator[Frame]:
        """Frames not taken from the iterator come out of the next call."""
        self._buffer = self._buffer[self._at :] + data
        self._at = 0
        return self._frames()

    def _frames(self) -> Iterator[Frame]:
        buffer = self._buffer
        at = 0
        unfinished = None  # where the first frame that may yet be completed starts
        bad_headers = 0  # from there on
        failed, sieve = 0, None
        while found := self._search(buffer, at):
            start = found.start()
            if sieve and (at := sieve.skip(start)) > start:
                refused = len(re.findall(self._headers, buffer[start : at + _HEADER_BYTES - 1], re.DOTALL))
            else:
                end, frame = _frame_at(buffer, start, found.end())
                if frame:
                    self.damaged += bad_headers
                    unfinished, bad_headers = None, 0
                    self._at = at = end
                    yield frame
                    continue
                if end > len(buffer):
                    unfinished = start if unfinished is None else unfinished
                elif (failed := failed + 1) >= _FLOOD_HEADERS + start // _BYTES_PER_HEADER and not sieve:
                    sieve = Sieve(buffer, MAX_UBX_PAYLOAD)
                at, refused = start + 1, 1
            if unfinished is None:
                self.damaged += refused
                self._at = at
            else:
                bad_headers += refused
        self._at = max(at, len(buffer) - self._longest_match + 1) if unfinished is None else unfinished


def _frame_at(buffer: bytes, start: int, matched_to: int) -> tuple[int, Frame | None]:
    """Where the frame that starts here would end, and the frame if it is whole and good."""
    if buffer[start] == RTCM_SYNC:
        end = start + 6 + (buffer[start + 1] << 8 | buffer[start + 2])
        if end > len(buffer) or end - start < 8 or crc24q(buffer[start:end]):
            return end, None
        return end, Frame(False, buffer[start + 3] << 4 | buffer[start + 4] >> 4, buffer[start + 3 : end - 3])
    if matched_to - start > _HEADER_BYTES:
        return matched_to, Frame(False, GGA, buffer[start:matched_to])
    length = buffer[start + 4] | buffer[start + 5] << 8
    if length > MAX_UBX_PAYLOAD:
        return start, None
    end = start + 8 + length
    if end > len(buffer) or ubx_checksum(buffer[start + 2 : end - 2]) != buffer[end - 2 : end]:
        return end, None
    return end, Frame(True, buffer[start + 2] << 8 | buffer[start + 3], buffer[start + 6 : end - 2])
