"""Tells, from a receiver's lock timers and flags, over which epochs each carrier phase is unbroken."""

from __future__ import annotations

import numpy as np

from gpsd_lite.gnss.constants import Floats, Ints
from gpsd_lite.gnss.epoch import TRACK_SLOTS, Lineup
from gpsd_lite.gnss.time import GpsTime

_TIMER_SLACK_S = 0.05  # lock timers tick more coarsely than the epochs' time stamps


class _Epoch:
    def __init__(self, lineup: Lineup, lock_s: Floats, flags: Ints, arcs: Ints) -> None:
        self.lineup, self.lock_s, self.flags, self.arcs = lineup, lock_s, flags, arcs


class Arcs:
    """Numbers each track's arcs. It sees every epoch, so a slip while the phase is invalid is not forgotten."""

    def __init__(self) -> None:
        self._origin: GpsTime | None = None
        self._count = 0
        self._arc = np.zeros(TRACK_SLOTS, dtype=np.intp)
        self._flags = np.zeros(TRACK_SLOTS, dtype=np.intp)
        self._lock_s = np.zeros(TRACK_SLOTS)
        self._seen_s = np.full(TRACK_SLOTS, -np.inf)
        self._now_s = 0.0
        self._last: _Epoch | None = None  # goes into the arrays above only when something changes

    def follow(self, time: GpsTime, lineup: Lineup, lock_s: Floats, flags: Ints) -> Ints:
        """An arc ends when the lock timer falls, when it does not reach back to the last sighting, or when the
        half-cycle `flags` change."""
        self._origin = self._origin or time
        before_s, self._now_s = self._now_s, time - self._origin
        elapsed_s, last = self._now_s - before_s, self._last
        usual = last and last.lineup is lineup and last.flags is flags and elapsed_s >= 0
        if last and usual and not np.count_nonzero(lock_s < np.maximum(last.lock_s, elapsed_s - _TIMER_SLACK_S)):
            last.lock_s = lock_s
            return last.arcs
        if last:
            self._lock_s[last.lineup.slots], self._seen_s[last.lineup.slots] = last.lock_s, before_s
        if elapsed_s < 0:
            self._seen_s.fill(-np.inf)
        slots = lineup.slots
        needed_s = np.maximum(self._lock_s[slots], (self._now_s - _TIMER_SLACK_S) - self._seen_s[slots])
        broken = (lock_s < needed_s) | (flags != self._flags[slots])
        if np.count_nonzero(broken):
            self._count += 1
            self._arc[slots[broken]] = self._count
            self._flags[slots] = flags
        self._last = _Epoch(lineup, lock_s, flags, self._arc[slots])
        return self._last.arcs
