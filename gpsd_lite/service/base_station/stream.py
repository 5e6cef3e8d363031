"""The stream that makes us a base station: our receiver's raw frames, and our position as RTCM message 1005."""

from __future__ import annotations

from gpsd_lite.gnss.constants import Triple
from gpsd_lite.wire import rtcm, ubx
from gpsd_lite.wire.framing import Framer

_MEASUREMENTS = (ubx.RAWX, ubx.RAW)
_KINDS = (*_MEASUREMENTS, ubx.SFRBX, ubx.SFRB)


class BaseStream:
    def __init__(self) -> None:
        self._framer = Framer(_KINDS)

    def feed(self, data: bytes, ecef_m: Triple | None) -> bytes:
        """Whole frames only, so that a rover can join at any message. The position goes ahead of the measurements."""
        frames = [each for each in self._framer.feed(data) if each.is_ubx or each.kind not in rtcm.STATION_MESSAGES]
        if any(each.is_ubx and each.kind in _MEASUREMENTS for each in frames):
            self._framer.select(_KINDS, rtcm=False)  # RTCM from the same receiver would say it all again
        if ecef_m and any(each.kind in _MEASUREMENTS or not each.is_ubx for each in frames):
            frames.insert(0, rtcm.station_frame(ecef_m))
        return b"".join(each.encode() for each in frames)
