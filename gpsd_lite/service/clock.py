"""The receiver's time against the host's clock: which epochs are late, and which may set a clock.

Every time output takes its samples from here, so that all of them pass one gate, at one cadence.

An epoch's lag is the host's monotonic clock minus the epoch's time. Only its changes mean anything. The least lag seen
is that of an epoch which did not wait on its way, so one that lags more is late by the difference, and one that lags
much less shows that the receiver's time has jumped.
"""

from __future__ import annotations

import math
import time
from typing import NamedTuple

from gpsd_lite.engine.time_check import JUMP_S, SETTLE_S, jump_warning
from gpsd_lite.gnss.fix import Fix, FixWarning, IntegrityState, Mode, WarningReason, instant_of, with_warnings
from gpsd_lite.gnss.time import ORIGIN, GpsTime, Utc

JITTER_S = 0.25  # of a serial link and a busy host; epochs whose lags agree this well are in step with the host
IN_STEP_S = 1.5  # epochs that waited come in a burst, so those that stay in step this long did not wait
LATE_S = 2.0  # a fix that waited longer is history rather than news
LONGEST_DELAY_S = 600.0  # a greater lag that stays this long is no delay on the way: the time has stepped back
HOST_DRIFT = 2e-4  # s/s: twice the tolerance of a cheap crystal
_SAMPLE_EVERY_S = 0.98  # a second, less the wander of the receiver's time tags
_CAUGHT_UP_S = 0.5  # the last epochs of a burst waited too, though for less than JITTER_S


class TimeSample(NamedTuple):
    true_unix_s: float
    host_unix_s: float  # what the host's clock read when the epoch began to arrive
    leap_pending: int  # +1 or −1 on a day that ends with a leap second

    @property
    def leap_indicator(self) -> int:
        """As NTP has it."""
        return {0: 0, 1: 1, -1: 2}[self.leap_pending]


class TimeGate:
    """Its attributes describe the fix that was last given to `check`."""

    def __init__(self) -> None:
        self.live = True  # a recording has nothing to do with the host's clock, and is not compared with it
        self.late = False
        self.sample: TimeSample | None = None  # at most one a second
        self.withheld: str | None = "there is no fix"  # why this fix's time may not set a clock
        self._previous: tuple[GpsTime, float] | None = None  # the latest solved time, and when it came
        self._sampled: GpsTime | None = None
        self._least_lag_s: float | None = None  # unknown until epochs have come in step
        self._run_lag_s, self._run_began_s = math.inf, 0.0  # of the run of epochs that are in step with each other
        self._waited_s = self._jumped_s = self._spoofed_s = -math.inf  # when each was last seen
        self._jump: FixWarning | None = None

    def check(self, fix: Fix, arrived_unix_s: float, now_s: float | None = None) -> Fix:
        """The fix, with a warning if time has jumped. `now_s` is on a clock that nothing steps or slews."""
        now_s = time.clock_gettime(time.CLOCK_MONOTONIC_RAW) if now_s is None else now_s
        self.late, self.sample, self.withheld = False, None, "there is no fix"
        if _warns(fix, WarningReason.SPOOFING):
            self._spoofed_s = now_s
        if (instant := instant_of(fix)) is None:
            return fix
        epoch, utc = instant
        solved = fix.mode is not Mode.NONE  # otherwise the time is the receiver's guess, which may well jump
        if self.live:
            self._compare(epoch, now_s, solved)
        if solved:
            self.withheld = self._why_withheld(fix, utc, now_s)
            if not self.withheld and not (self._sampled and abs(epoch - self._sampled) < _SAMPLE_EVERY_S):
                self._sampled, self.sample = epoch, TimeSample(utc.unix_s(epoch), arrived_unix_s, utc.pending)
        return with_warnings(fix, self._jump) if self._jump and now_s - self._jumped_s < SETTLE_S else fix

    def _compare(self, epoch: GpsTime, now_s: float, solved: bool) -> None:
        lag_s = now_s - (epoch - ORIGIN)
        if abs(lag_s - self._run_lag_s) > JITTER_S:
            self._run_lag_s, self._run_began_s = lag_s, now_s
        in_step_s = now_s - self._run_began_s
        if solved:
            self._follow(epoch, lag_s, in_step_s, now_s)
        waited_s = 0.0 if self._least_lag_s is None else lag_s - self._least_lag_s
        if waited_s > JITTER_S:
            self._waited_s = now_s
        # Epochs that are in step again are the newest there are, even if a link now delays them all.
        self.late = waited_s > LATE_S and in_step_s < IN_STEP_S

    def _follow(self, epoch: GpsTime, lag_s: float, in_step_s: float, now_s: float) -> None:
        """Keep the least lag up to date, or find that the time has jumped."""
        step_s, elapsed_s = (epoch - self._previous[0], now_s - self._previous[1]) if self._previous else (0.0, 0.0)
        self._previous = epoch, now_s
        if step_s < -JUMP_S:
            self._note_jump(step_s - elapsed_s, now_s)
        elif self._least_lag_s is None:
            self._least_lag_s = lag_s if in_step_s >= IN_STEP_S else None
        else:
            ahead_s, drift_s = self._least_lag_s - lag_s, HOST_DRIFT * min(step_s, elapsed_s)
            lasting = in_step_s > LONGEST_DELAY_S
            self._least_lag_s = lag_s if lasting and -ahead_s > JITTER_S else min(lag_s, self._least_lag_s + drift_s)
            if ahead_s > JUMP_S + drift_s or (lasting and -ahead_s > JUMP_S):
                self._note_jump(ahead_s, now_s)

    def _note_jump(self, by_s: float, now_s: float) -> None:
        self._jump = jump_warning(by_s)
        self._jumped_s, self._least_lag_s = now_s, None

    def _why_withheld(self, fix: Fix, utc: Utc, now_s: float) -> str | None:
        if now_s - self._spoofed_s < SETTLE_S:
            return "the signals may be spoofed"
        if now_s - self._jumped_s < SETTLE_S or _warns(fix, WarningReason.TIME_JUMPED):
            return "the receiver's time has jumped"
        if self.live and (self._least_lag_s is None or now_s - self._waited_s < _CAUGHT_UP_S):
            return "the receiver's data does not arrive in step with this computer's clock"
        if fix.integrity and fix.integrity.state is IntegrityState.FAILED:
            return "the ranges contradict each other"
        if not utc.confirmed:
            return "the satellites have not confirmed the leap seconds yet"
        return "this is a leap second" if utc.inserting else None


def _warns(fix: Fix, reason: WarningReason) -> bool:
    return any(warning.reason is reason for warning in fix.warnings)
