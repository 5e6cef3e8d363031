"""Checks that a base stands still, by its time-differenced carrier phases."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.fix import FixWarning, WarningReason
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.observables.observables import Observables
from gpsd_lite.positioning.differential.base_epochs import MAX_AGE_S
from gpsd_lite.positioning.phase_fit import PhaseFitter, phase_changes
from gpsd_lite.positioning.tdcp import REUSE_S

_REDUNDANCY = 2  # satellites: as few as a fixed solution needs
_CREEP_S = 25.0  # what is too slow to show from one epoch to the next shows over this long
_BLIND_M = 1.0  # phases that leave room for such a movement have not shown that there was none
_SETTLE_S = 10.0
_DISPLACED_M = 0.1
#: A smaller displacement may have been the ionosphere's doing, and its warning ends after this long.
_LASTING_M, _WARN_S = 0.3, 3600.0
_STILL = np.zeros(3)


class BaseMovement:
    """For one station at one stated position."""

    def __init__(self) -> None:
        self.unseen: GpsTime | None = None  # the last time that its phases could not tell whether it had moved
        self._recent: deque[Observables] = deque()
        self._steps, self._creep = PhaseFitter(REUSE_S, _REDUNDANCY), PhaseFitter(REUSE_S, _REDUNDANCY)
        self._moved: GpsTime | None = None
        self._displaced_m = np.zeros(3)  # the sum of its movements

    def is_moving(self, now: GpsTime) -> bool:
        """Only its own later epochs show that it has stopped, however rarely or late they come."""
        if self._moved is None:
            return False
        latest = self._recent[-1].time
        return latest - self._moved < _SETTLE_S and abs(now - latest) <= MAX_AGE_S

    def warning(self, now: GpsTime) -> FixWarning | None:
        if self.is_moving(now):
            detail = "The base is moving, so it is not used: fix it in place, or set --moving-base if it rides along."
            return FixWarning(WarningReason.BASE_MOVING, detail)
        if (displaced_m := math.hypot(*self._displaced_m.tolist())) > _DISPLACED_M:
            detail = f"The base has moved by {displaced_m:.1f} m and states the same position: survey it again."
            return FixWarning(WarningReason.BASE_POSITION_SUSPECT, detail)
        return None

    def check(self, observables: Observables) -> None:
        time, recent = observables.time, self._recent
        while len(recent) > 1 and time - recent[0].time > _CREEP_S:
            recent.popleft()
        if (moved_m := self._movement_m(observables)) is not None:
            self._moved, self._displaced_m = time, self._displaced_m + moved_m
            recent.clear()
        elif self._moved and time - self._moved > _WARN_S and math.hypot(*self._displaced_m.tolist()) < _LASTING_M:
            self._moved, self._displaced_m = None, np.zeros(3)
        recent.append(observables)

    def _movement_m(self, observables: Observables) -> Floats | None:
        """Since the oldest recent epoch, or else since the last, with which more phases are unbroken."""
        if not (recent := self._recent):
            return None
        least_m, spans = math.inf, [(self._steps, recent[-1])]
        if len(recent) > 1:
            spans.insert(0, (self._creep, recent[0]))
        for fitter, before in spans:
            changes = phase_changes(observables, before, before.phase_residual_m(), _STILL, None)
            if fit := fitter.fit(observables, changes):
                limit_m = fit.limit_m(changes.interval_s)
                if fit.least_moved_m > limit_m:
                    return fit.moved_m
                least_m = min(least_m, limit_m)
        if least_m > _BLIND_M:
            self.unseen = observables.time
        return None
