"""Catches an epoch whose time tag is damaged, by the ranges that it holds."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.epoch import SignalSet
from gpsd_lite.gnss.time import GpsTime

_JUMP_S = 5.0  # a shorter step is never questioned
_JUMP_INTERVALS = 3  # nor is one that a lost epoch or two explain
_LEAST_SPREAD_MPS = 100.0  # the range rates of the satellites in view differ by some 1000 m/s
_LONGEST_SPREAD_S = 600.0  # over a longer time, ranges may turn round
_LEAST_SATELLITES = 4


class Ranges(NamedTuple):
    time: GpsTime
    signal_set: SignalSet
    pseudorange_m: Floats

    def by_satellite(self) -> dict[int, float]:
        rows = self.signal_set.rows
        return {key: self.pseudorange_m.item(rows[slots[0]]) for key, slots in self.signal_set.by_satellite.items()}


class TimeTags:
    """When time really jumps, as after an outage or between two logs, the satellites have moved on. A tag that jumps
    while they have not is refused, unless the next epoch goes on from it: then the receiver has changed its mind."""

    def __init__(self) -> None:
        self._recent: deque[Ranges] = deque(maxlen=2)  # the damage may have cut the last one short
        self._interval_s = 0.0
        self._refused: GpsTime | None = None

    def accept(self, time: GpsTime, signal_set: SignalSet, pseudorange_m: Floats) -> bool:
        new = Ranges(time, signal_set, pseudorange_m)
        step_s = abs(time - self._recent[-1].time) if self._recent else 0.0
        if is_gap(step_s, self._interval_s):
            goes_on = self._refused is not None and 0 < time - self._refused < step_s / 2
            if not goes_on and any(stood_still(each, new) for each in self._recent):
                self._refused = time
                return False
            step_s = min(step_s, _JUMP_INTERVALS * max(self._interval_s, _JUMP_S))  # a gap is not the new interval
        self._recent.append(new)
        self._interval_s, self._refused = step_s, None
        return True


def is_gap(step_s: float, interval_s: float) -> bool:
    return step_s > _JUMP_S and step_s > _JUMP_INTERVALS * interval_s


def stood_still(before: Ranges, after: Ranges) -> bool:
    """The receiver's clock changes all ranges alike, and the damage may have struck one of them as well."""
    old_m, new_m = before.by_satellite(), after.by_satellite()
    changes_m = np.sort([new_m[satellite] - old_m[satellite] for satellite in old_m.keys() & new_m.keys()])
    if len(changes_m) < _LEAST_SATELLITES:
        return False
    spread_m = min(changes_m[-1] - changes_m[1], changes_m[-2] - changes_m[0])
    return bool(spread_m < _LEAST_SPREAD_MPS * min(abs(after.time - before.time), _LONGEST_SPREAD_S))
