"""Finds jumps of the receiver's time in the measurements alone. The daemon also has the host's clock to go by."""

from __future__ import annotations

from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.fix import FixWarning, WarningReason
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.wire.time_tags import Ranges, is_gap, stood_still

JUMP_S = 0.75  # more than a link's delay changes at once, and less than a whole second
SETTLE_S = 30.0  # of steady time after a jump or spoofing, before a clock is set by it again


def jump_warning(by_s: float) -> FixWarning:
    detail = f"The receiver's time has jumped by {by_s:+.1f} s: look for a spoofer or a repeater, or a reset."
    return FixWarning(WarningReason.TIME_JUMPED, detail)


class TimeCheck:
    """Time has jumped if it runs back from a fix, or leaps on from one while the ranges stand still. A leap that the
    ranges share looks like an outage."""

    def __init__(self) -> None:
        self._last_fix: Ranges | None = None  # before a fix, the time is the receiver's guess, which may well jump
        self._interval_s = 0.0
        self._jump: tuple[GpsTime, FixWarning] | None = None

    def review(self, epoch: Epoch, time: GpsTime, *, solved: bool) -> tuple[FixWarning, ...]:
        ranges = Ranges(time, epoch.signal_set, epoch.pseudorange_m)
        if before := self._last_fix:
            step_s = time - before.time
            leapt = is_gap(abs(step_s), self._interval_s) and stood_still(before, ranges)
            if leapt or (solved and step_s < -JUMP_S):
                self._jump, self._last_fix = (time, jump_warning(step_s - self._interval_s)), None
            elif solved and step_s > 0:
                self._interval_s = min(step_s, self._interval_s or step_s)
        if solved:
            self._last_fix = ranges
        return (self._jump[1],) if self._jump and abs(time - self._jump[0]) < SETTLE_S else ()
