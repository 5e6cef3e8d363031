"""Holds the position that phase and Doppler have carried against the snapshot solution, which has no memory."""

from __future__ import annotations

import math

from gpsd_lite.estimation.least_squares import position_variance
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.fix import FixWarning, WarningReason
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.positioning.raim import Snapshot

_DIVERGED = 5.0  # sigmas
_HOPELESS = 20.0  # sigmas, at which there is no waiting
_PATIENCE_S = 10.0  # while the snapshot is clean
_STREET_PATIENCE_S = 120.0  # while it is not: in a street canyon it is the pseudoranges that stray
_AGREEING = 3.0  # sigmas
_JUMP_S = 60.0  # two that agreed this recently and then part have jumped, not drifted
_WARN_S = 600.0


class Divergence:
    def __init__(self) -> None:
        self._impatience = 0.0  # at 1 the filter is given up
        self._agreed: GpsTime | None = None
        self._jump: tuple[GpsTime, FixWarning] | None = None

    def is_lost(
        self, snapshot: Snapshot, time: GpsTime, interval_s: float, offset_m: Floats, variance_m2: float
    ) -> bool:
        """Whether a filter at this offset, with this variance, should start afresh."""
        fit = snapshot.screened.fit
        apart_m = fit.solution[:3] - offset_m
        distance_m = math.sqrt(apart_m.dot(apart_m))
        sigmas = distance_m / math.sqrt(variance_m2 + position_variance(fit.covariance))
        if sigmas <= _DIVERGED:
            self._impatience = 0.0
            if sigmas <= _AGREEING and snapshot.is_clean:
                self._agreed = time
            return False
        self._impatience += interval_s / (_PATIENCE_S if snapshot.is_clean else _STREET_PATIENCE_S)
        if self._impatience < 1 and not (snapshot.screened.redundancy > 0 and sigmas > _HOPELESS):
            return False
        if self._agreed and time - self._agreed < _JUMP_S + interval_s and snapshot.is_clean:
            detail = f"The pseudoranges jumped by {distance_m:.0f} m, and Doppler and phase saw no such movement"
            self._jump = (
                time,
                FixWarning(WarningReason.SPOOFING, f"{detail}: trust no fix, and look for a spoofer or a repeater."),
            )
        self._impatience, self._agreed = 0.0, None
        return True

    def warnings(self, time: GpsTime) -> tuple[FixWarning, ...]:
        return (self._jump[1],) if self._jump and 0 <= time - self._jump[0] < _WARN_S else ()
