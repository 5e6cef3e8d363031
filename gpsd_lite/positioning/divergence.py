"""Holds the position that phase and Doppler have carried against the snapshot solution, which has no memory."""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

from gpsd_lite.estimation.least_squares import position_variance
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.fix import FixWarning, WarningReason
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.positioning.estimate import Estimate, widened
from gpsd_lite.positioning.raim import Snapshot

_DIVERGED = 5.0  # sigmas
_HOPELESS = 20.0  # sigmas, at which there is no waiting
_PATIENCE_S = 10.0  # while the snapshot is clean
_STREET_PATIENCE_S = 120.0  # while it is not: in a street canyon it is the pseudoranges that stray
_AGREEING = 3.0  # sigmas
_JUMP_S = 60.0  # two that agreed this recently and then part have jumped, not drifted
_WARN_S = 600.0  # nothing says when spoofing ends, and a filter that went astray must be forgiven in the end


class _Jump(NamedTuple):
    time: GpsTime
    warning: FixWarning
    offset_enu_m: Floats  # from the track that was given up; a jump back cancels it


class Divergence:
    def __init__(self) -> None:
        self._impatience = 0.0  # at 1 the filter is given up
        self._snapshot_m2 = 0.0
        self._agreed: GpsTime | None = None
        self._jump: _Jump | None = None

    def is_lost(
        self, snapshot: Snapshot, time: GpsTime, interval_s: float, offset_m: Floats, variance_m2: float
    ) -> bool:
        """Whether a filter at this offset, with this variance, should start afresh."""
        fit = snapshot.screened.fit
        apart_m = fit.solution[:3] - offset_m
        distance_m = math.sqrt(apart_m.dot(apart_m))
        if not (self._impatience and snapshot.is_clean):  # else the variance factor would grow to hide the distance
            self._snapshot_m2 = position_variance(fit.covariance)
        sigmas = distance_m / math.sqrt(variance_m2 + self._snapshot_m2)
        if sigmas <= _DIVERGED:
            self._impatience = 0.0
            if sigmas <= _AGREEING and snapshot.is_consistent:
                self._agreed = time
            return False
        self._impatience += interval_s / (_PATIENCE_S if snapshot.is_clean else _STREET_PATIENCE_S)
        is_hopeless = snapshot.screened.redundancy > 0 and sigmas > _HOPELESS
        if self._impatience < 1 and not is_hopeless:
            return False
        is_sudden = self._agreed is not None and time - self._agreed < _JUMP_S + interval_s
        if earlier := self._recent_jump(time):
            apart_m = apart_m + earlier.offset_enu_m
            self._jump = earlier._replace(offset_enu_m=apart_m)
        if is_sudden and (snapshot.is_consistent if is_hopeless else snapshot.is_clean):
            found = f"The pseudoranges jumped by {distance_m:.0f} m, and Doppler and phase saw no such movement"
            detail = f"{found}: trust no fix, and look for a spoofer or a repeater."
            self._jump = _Jump(time, FixWarning(WarningReason.SPOOFING, detail), apart_m)
        self._impatience, self._agreed = 0.0, None
        return True

    def applied(self, estimate: Estimate) -> Estimate:
        """After a jump nothing says which side of it is true, so the bounds must hold both."""
        if (jump := self._recent_jump(estimate.observables.time)) is None:
            return estimate
        east_m, north_m, up_m = jump.offset_enu_m.tolist()
        estimate = widened(estimate, math.hypot(east_m, north_m), abs(up_m))
        return dataclasses.replace(estimate, warnings=(jump.warning, *estimate.warnings))

    def _recent_jump(self, time: GpsTime) -> _Jump | None:
        return self._jump if self._jump and 0 <= time - self._jump.time < _WARN_S else None
