"""Holds the position that phase and Doppler have carried against the snapshot solution, which has no memory."""

from __future__ import annotations

import math

from gpsd_lite.estimation.least_squares import position_variance
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.positioning.jumps import Jumps, spoofing
from gpsd_lite.positioning.raim import Snapshot

_DIVERGED = 5.0  # sigmas
_HOPELESS = 20.0  # sigmas, at which there is no waiting if the ranges agree with each other
_PATIENCE_S = 10.0  # while the snapshot is clean, or hopelessly far
_STREET_PATIENCE_S = 120.0  # while it is not: in a street canyon it is the pseudoranges that stray
_UNMEASURED = 0.25  # of the snapshot's variance, for that of one step
_AGREEING = 3.0  # sigmas
_JUMP_FROM = 0.5  # of the distance
_JUMP_S = 60.0  # two that agreed this recently and then part have jumped, not drifted


class Divergence:
    def __init__(self) -> None:
        self.jumps = Jumps()
        self._impatience = 0.0  # at 1 the filter is given up
        self._snapshot_m2 = 0.0
        self._agreed: GpsTime | None = None
        self._agreed_m = 0.0  # how far apart they were even then

    def is_lost(
        self, snapshot: Snapshot, time: GpsTime, interval_s: float, offset_m: Floats, variance_m2: float, step_m2: float
    ) -> bool:
        """Whether a filter at this offset, with this variance, should start afresh. `step_m2` of it is this epoch's."""
        fit = snapshot.screened.fit
        apart_m = fit.solution[:3] - offset_m
        distance_m = math.sqrt(apart_m.dot(apart_m))
        if not (self._impatience and snapshot.is_clean):  # else the variance factor would grow to hide the distance
            self._snapshot_m2 = position_variance(fit.covariance)
        sigmas = distance_m / math.sqrt(variance_m2 + self._snapshot_m2)
        if sigmas <= _DIVERGED:
            self._impatience = 0.0
            if sigmas <= _AGREEING and snapshot.is_consistent:
                self._agreed, self._agreed_m = time, distance_m
            return False
        is_far = snapshot.screened.redundancy > 0 and sigmas > _HOPELESS
        self._impatience += interval_s / (_PATIENCE_S if snapshot.is_clean or is_far else _STREET_PATIENCE_S)
        is_hopeless = is_far and snapshot.is_consistent
        # After a step that nothing measured, the filter would follow the ranges at once, with nothing left to wait for.
        would_follow = snapshot.is_clean and step_m2 > _UNMEASURED * self._snapshot_m2
        if self._impatience < 1 and not (is_hopeless or would_follow):
            return False
        is_sudden = self._agreed is not None and time - self._agreed < _JUMP_S + interval_s
        is_sudden &= self._agreed_m < _JUMP_FROM * distance_m  # else the ranges have only become surer
        is_spoofed = is_sudden and (is_hopeless or snapshot.is_clean)
        found = f"The pseudoranges jumped by {distance_m:.0f} m, and Doppler and phase saw no such movement"
        self.jumps.note(time, apart_m, spoofing(found) if is_spoofed else None)
        self._impatience, self._agreed = 0.0, None
        return True
