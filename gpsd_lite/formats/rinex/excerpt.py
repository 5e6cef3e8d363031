"""The epochs of a span of time and of a round interval, as online surveying services ask for them."""

from __future__ import annotations

import dataclasses

import numpy as np

from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.time import GpsTime, Utc, past_leap_seconds

_CLOCK_ERROR_S = 0.02  # a u-blox receiver's tags lie up to 13 ms off the round time


class Excerpt:
    def __init__(self, start: GpsTime | None, end: GpsTime | None, interval_s: float | None) -> None:
        self._start, self._end, self._interval_s = start, end, interval_s
        self._seen: tuple[GpsTime, GpsTime] | None = None  # the log's first and last times
        self._any_spanned = False
        self._last_kept: GpsTime | None = None

    def spans(self, time: GpsTime) -> bool:
        early = self._start and time - self._start < -_CLOCK_ERROR_S
        return not (early or (self._end and time - self._end > _CLOCK_ERROR_S))

    def epoch(self, epoch: Epoch) -> Epoch | None:
        """None if it is left out. With an interval, its tag is moved onto the multiple."""
        if (time := epoch.time) is None:
            return None
        self._seen = (self._seen[0] if self._seen else time, time)
        if not self.spans(time):
            return None
        self._any_spanned = True
        if interval_s := self._interval_s:
            due = GpsTime(time.week, 0.0).plus(round(interval_s * round(time.tow_s / interval_s), 6))
            if abs(time - due) > _CLOCK_ERROR_S or due == self._last_kept:
                return None
            epoch = _retagged(epoch, due, time - due)
        self._last_kept = epoch.time
        return epoch

    def why_empty(self) -> str | None:
        """None unless the log had epochs and all were left out."""
        if self._last_kept or not self._seen:
            return None
        if self._any_spanned:
            return f"at multiples of {self._interval_s:g} s: its epochs fall between them"
        first, last = (Utc(past_leap_seconds(time), confirmed=False).text(time) for time in self._seen)
        return f"at that time: it runs from {first} to {last}"


def _retagged(epoch: Epoch, time: GpsTime, back_s: float) -> Epoch:
    """As if the receiver's clock had been set back. The instant stays the same, so nothing is interpolated."""
    frequency_hz = np.array([track.frequency_hz for track in epoch.signal_set.tracks])
    code_m, phase_cycles = epoch.pseudorange_m - LIGHT_MPS * back_s, epoch.phase_cycles - frequency_hz * back_s
    return dataclasses.replace(epoch, time=time, pseudorange_m=code_m, phase_cycles=phase_cycles)
