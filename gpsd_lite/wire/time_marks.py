"""UBX-TIM-TM2: the times of edges on the receiver's EXTINT pin, such as a camera's shutter makes."""

from __future__ import annotations

import struct
from collections.abc import Callable

from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.messages import TimeMark
from gpsd_lite.gnss.time import LAST_WEEK, WEEK_S, GpsTime, Utc

TIM_TM2 = 0x0D03

_LAYOUT = struct.Struct("<BB2xHHIIII4x")
_NEW_FALL, _TIME_VALID, _NEW_RISE = 0x04, 0x40, 0x80
_RECEIVER_TIME, _UTC = 0, 2  # time bases; between them is GNSS time
_PULSE_S = 0.25  # longer than a hot shoe's pulse, and shorter than the time between two photographs


class TimeMarkReader:
    """A short pulse of either polarity is one mark, at its leading edge. A level that changes is one at each edge."""

    def __init__(self, utc: Callable[[GpsTime], Utc]) -> None:
        self._utc = utc
        self._last: dict[int, TimeMark] = {}  # by input pin

    def read(self, payload: bytes) -> list[TimeMark]:
        if len(payload) != _LAYOUT.size:
            raise MalformedError("TIM-TM2 has the wrong length")
        pin, flags, rise_week, fall_week, rise_ms, rise_ns, fall_ms, fall_ns = _LAYOUT.unpack(payload)
        base = flags >> 3 & 3
        edges = []
        for new, edge, week, ms, ns in (
            (_NEW_RISE, "rising", rise_week, rise_ms, rise_ns),
            (_NEW_FALL, "falling", fall_week, fall_ms, fall_ns),
        ):
            if flags & new and flags & _TIME_VALID and 0 < week <= LAST_WEEK and ms < 1000 * WEEK_S:
                time = GpsTime(week, 0.0).plus(ms / 1e3 + ns / 1e9)
                time = time.plus(self._utc(time).leap_s) if base == _UTC else time
                edges.append(TimeMark(time, edge, on_receiver_clock=base == _RECEIVER_TIME))
        marks = []
        for mark in sorted(edges):
            last = self._last.get(pin)
            if not (last and (last == mark or (last.edge != mark.edge and 0 <= mark.time - last.time < _PULSE_S))):
                self._last[pin] = mark
                marks.append(mark)
        return marks
