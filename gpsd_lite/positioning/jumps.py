"""Remembers a jump of the position that the antenna did not make."""

from __future__ import annotations

import math
from typing import NamedTuple

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.fix import FixWarning, WarningReason
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.positioning.estimate import Estimate, widened, with_warning

WARN_S = 600.0  # nothing says when spoofing ends, and a filter that went astray must be forgiven in the end


class _Jump(NamedTuple):
    time: GpsTime
    warning: FixWarning
    offset_enu_m: Floats  # from the track that was given up; a jump back cancels it


class Jumps:
    def __init__(self) -> None:
        self._jump: _Jump | None = None

    def note(self, time: GpsTime, offset_enu_m: Floats, warning: FixWarning | None) -> None:
        """A jump without a warning of its own only adds to a recent one."""
        if earlier := self._recent(time):
            offset_enu_m = offset_enu_m + earlier.offset_enu_m
            self._jump = earlier._replace(offset_enu_m=offset_enu_m)
        if warning:
            self._jump = _Jump(time, warning, offset_enu_m)

    def applied(self, estimate: Estimate) -> Estimate:
        """After a jump nothing says which side of it is true, so the bounds must hold both."""
        if (jump := self._recent(estimate.observables.time)) is None:
            return estimate
        east_m, north_m, up_m = jump.offset_enu_m.tolist()
        return with_warning(widened(estimate, math.hypot(east_m, north_m), abs(up_m)), jump.warning)

    def _recent(self, time: GpsTime) -> _Jump | None:
        return self._jump if self._jump and 0 <= time - self._jump.time < WARN_S else None


def spoofing(found: str) -> FixWarning:
    return FixWarning(WarningReason.SPOOFING, f"{found}: trust no fix, and look for a spoofer or a repeater.")
