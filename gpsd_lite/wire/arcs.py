"""Tells, from a receiver's lock timers and flags, over which epochs each carrier phase is unbroken."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from gpsd_lite.gnss.constants import Floats, Ints
from gpsd_lite.gnss.epoch import TRACK_SLOTS, SignalSet
from gpsd_lite.gnss.time import GpsTime

_TIMER_SLACK_S = 0.05  # lock timers tick more coarsely than the epochs' time stamps


class _Tracking:
    def __init__(self, signal_set: SignalSet, lock_s: Floats, flags: Ints, arcs: Ints) -> None:
        self.signal_set, self.lock_s, self.flags, self.arcs = signal_set, lock_s, flags, arcs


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
        self._last: _Tracking | None = None  # goes into the arrays above only when something changes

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
        usual = last and last.signal_set is signal_set and last.flags is flags and elapsed_s >= 0
        if last and usual and not np.count_nonzero(lock_s < np.maximum(last.lock_s, elapsed_s - _TIMER_SLACK_S)):
            last.lock_s = lock_s
            return last.arcs
        if last:
            self._lock_s[last.signal_set.slots], self._seen_s[last.signal_set.slots] = last.lock_s, before_s
        if elapsed_s < 0:
            self._seen_s.fill(-np.inf)
        slots = signal_set.slots
        since_s = (self._now_s - _TIMER_SLACK_S) - self._seen_s[slots]
        fallen = lock_s < self._lock_s[slots]
        if lock_limit_s is not None:
            fallen &= lock_limit_s <= self._lock_s[slots] + np.maximum(since_s, 0)
        broken = fallen | (lock_s < since_s) | (flags != self._flags[slots])
        if np.count_nonzero(broken):
            self._arc[slots[broken]] = next(self._numbers)
            self._flags[slots] = flags
        self._last = _Tracking(signal_set, lock_s, flags, self._arc[slots])
        return self._last.arcs
