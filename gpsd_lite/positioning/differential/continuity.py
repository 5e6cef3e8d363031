"""Holds each new set of integers against the last: the fixed position must have moved as the rover did.

While integers are held, the phases of both receivers tie one epoch to the next. Where they break, a base may have been
swapped or a spoofer may have taken over, and RTK would fix again at the false place as readily as at the true one.
"""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

from gpsd_lite.estimation.least_squares import position_variance
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.fix import FixWarning, WarningReason
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.observables.observables import Observables
from gpsd_lite.positioning.differential.fixed import FixedSolution
from gpsd_lite.positioning.doppler import travelled
from gpsd_lite.positioning.estimate import Estimate, Motion
from gpsd_lite.positioning.jumps import Jumps, spoofing
from gpsd_lite.positioning.phase_fit import PhaseFitter, phase_changes

_HELD = 5  # integers in common, which keep the position from jumping
_MAX_GAP_S = 120.0  # over a longer one, too few phases last and Doppler drifts too far
_PROVEN_S = 10.0  # wrong integers seldom last this long
_FIXED = 3.0  # sigmas of the two fixed positions
_BY_VELOCITY, _WRONG_INTEGERS_M = 6.0, 2.0  # sigmas, and more than wrong integers put a position off by


class _Accepted(NamedTuple):
    observables: Observables
    fixed: FixedSolution
    since: GpsTime  # from when the fixed positions have agreed with each other


class Continuity:
    """For one station at one stated position."""

    def __init__(self) -> None:
        self.jumps = Jumps()
        self._last: _Accepted | None = None
        self._motions: list[tuple[GpsTime, Motion | None]] = []  # from the last fixed epoch on

    def note(self, estimate: Estimate) -> None:
        """Give it the rover's own estimate of every epoch, before any call of `accepts`."""
        time = estimate.observables.time
        if not (self._last and time - self._last.observables.time <= _MAX_GAP_S):
            self._last, self._motions = None, []
        self._motions.append((time, estimate.motion))

    def accepts(self, observables: Observables, base_unseen: GpsTime | None, fixed: FixedSolution) -> bool:
        """Whether the fixed solution may be published. `base_unseen` is when the base's phases last failed to show
        that it stood still."""
        time, last = observables.time, self._last
        since = last.since if last else time
        base_broke = bool(last and base_unseen and base_unseen > last.observables.time)
        is_new = last and (base_broke or len(fixed.integers.items() & last.fixed.integers.items()) < _HELD)
        if last and is_new and (jump := self._jump(last, observables, fixed)):
            (jump_m, by_phase), since = jump, time
            # With the phases of both receivers unbroken, one of the two sets of integers is simply wrong.
            is_proven = last.observables.time - last.since >= _PROVEN_S
            if by_phase and not base_broke and is_proven and not fixed.is_strong:
                return False
            self.jumps.note(time, jump_m, _warning(jump_m, base_broke=base_broke, rover_broke=not by_phase))
        self._last, self._motions = _Accepted(observables, fixed, since), self._motions[-1:]
        return True

    def _jump(self, last: _Accepted, new: Observables, fixed: FixedSolution) -> tuple[Floats, bool] | None:
        """How far the fixed position lies from where the rover went, and whether its phases told that."""
        old, old_m, new_m = last.observables, last.fixed.fit.solution[:3], fixed.fit.solution[:3]
        changes = phase_changes(new, old, old.phase_residual_m() - old.path_gradient.dot(old_m), new_m, None)
        if fit := PhaseFitter(0.0).fit(new, changes):
            fixed_m = _FIXED * math.sqrt(position_variance(last.fixed.covariance + fixed.covariance))
            jump_m, limit_m = -fit.moved_m, fixed_m + fit.limit_m(changes.interval_s)
        else:
            jump_m, limit_m = new.site.axes.dot(new.site.offset(new_m) - old.site.offset(old_m)), _WRONG_INTEGERS_M
            for (start, before), (end, after) in itertools.pairwise(self._motions):
                step_m, covariance = travelled(before, after, end - start)
                jump_m -= step_m
                limit_m += _BY_VELOCITY * math.sqrt(position_variance(covariance))  # the errors last, so sigmas add
        return (jump_m, fit is not None) if math.hypot(*jump_m.tolist()) > limit_m else None


def _warning(jump_m: Floats, *, base_broke: bool, rover_broke: bool) -> FixWarning | None:
    found = f"The fixed position jumped by {math.hypot(*jump_m.tolist()):.1f} m"
    if base_broke:
        detail = f"{found} when the base's phases broke: check its stated position and its time tags."
        return FixWarning(WarningReason.BASE_POSITION_SUSPECT, detail)
    return spoofing(f"{found} when the phases broke, and the velocity shows no such movement") if rover_broke else None
