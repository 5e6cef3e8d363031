"""Tells, from a receiver's lock timers and flags, over which epochs each carrier phase is unbroken."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import Floats, Ints
from gpsd_lite.gnss.epoch import TRACK_SLOTS, SignalSet
from gpsd_lite.gnss.time import GpsTime

_TIMER_SLACK_S = 0.05  # lock timers tick more coarsely than the epochs' time stamps


class _Tracking(NamedTuple):
    signal_set: SignalSet
    lock_s: Floats
    flags: Ints
    arcs: Ints


class Arcs:
    """Numbers each track's arcs. It sees every epoch, so a slip while the phase is invalid is not forgotten."""

    def __init__(self, numbers: Iterator[int] | None = None) -> None:
        """Readers of one stream share their `numbers`, so that a change of format is also a change of arc."""
        self._numbers = numbers or itertools.count(1)
        self._origin: GpsTime | None = None
        self._arc = np.zeros(TRACK_SLOTS, dtype=np.intp)
        self._flags = np.zeros(TRACK_SLOTS, dtype=np.intp)
        self._lock_s = np.zeros(TRACK_SLOTS)
        self._seen_s = np.full(TRACK_SLOTS, -np.inf)
        self._now_s = 0.0
        self._last: _Tracking | None = None  # goes into the arrays above only when the signal set changes

    def follow(
        self, time: GpsTime, signal_set: SignalSet, lock_s: Floats, flags: Ints, lock_limit_s: Floats | None = None
    ) -> Ints:
        """An arc ends when the lock timer falls, when it does not reach back to the last sighting, or when the
        half-cycle `flags` change.

        A coarse timer gives a span, from `lock_s` to `lock_limit_s`. After a finer one, it has not fallen if the
        time that the finer one would now read is within that span.
        """
        self._origin = self._origin or time
        before_s, self._now_s = self._now_s, time - self._origin
        elapsed_s, last = self._now_s - before_s, self._last
        if last and last.signal_set is signal_set and elapsed_s >= 0:
            since_s: Floats | float = elapsed_s - _TIMER_SLACK_S
        else:
            last = self._recall(signal_set, before_s)
            since_s = (self._now_s - _TIMER_SLACK_S) - self._seen_s[signal_set.slots]
        if lock_limit_s is None:
            broken = lock_s < np.maximum(last.lock_s, since_s)
        else:
            fallen = (lock_s < last.lock_s) & (lock_limit_s <= last.lock_s + np.maximum(since_s, 0))
            broken = fallen | (lock_s < since_s)
        if flags is not last.flags:
            broken |= flags != last.flags
        arcs = np.where(broken, next(self._numbers), last.arcs) if np.count_nonzero(broken) else last.arcs
        self._last = _Tracking(signal_set, lock_s, flags, arcs)
        return arcs

    def _recall(self, signal_set: SignalSet, before_s: float) -> _Tracking:
        """Stores the epoch of that time, and gives these tracks as each was last seen."""
        if last := self._last:
            slots = last.signal_set.slots
            self._lock_s[slots], self._flags[slots], self._arc[slots] = last[1:]
            self._seen_s[slots] = before_s
        if self._now_s < before_s:
            self._seen_s.fill(-np.inf)
        slots = signal_set.slots
        return _Tracking(signal_set, self._lock_s[slots], self._flags[slots], self._arc[slots])
