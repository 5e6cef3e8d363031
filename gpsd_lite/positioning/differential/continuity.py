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

_HELD = 0.8  # the share of its integers that a fixed solution has from the last, which keeps it from jumping
_MAX_GAP_S = 120.0  # over a longer one, too few phases last and Doppler drifts too far
_PROVEN_S = 10.0  # wrong integers seldom last this long
_FIXED = 3.0  # sigmas of the two fixed positions
_BY_VELOCITY = 4.0  # sigmas
_WRONG_INTEGERS_M = 2.0  # they put a position off by less than this


class _Accepted(NamedTuple):
    observables: Observables
    fixed: FixedSolution
    since: GpsTime  # from when the fixed positions have agreed with each other
    base_unseen: GpsTime | None


class _Discrepancy(NamedTuple):
    offset_enu_m: Floats  # of the fixed position, from where the rover went
    excess_m: float  # over what errors explain
    by_phase: bool  # or else by the rover's velocity, because its phases broke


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
        base_broke = last is not None and base_unseen != last.base_unseen  # its epochs may lag the rover's by seconds
        is_held = last and len(fixed.integers.items() & last.fixed.integers.items()) >= _HELD * len(fixed.integers)
        if last and (base_broke or not is_held) and (jump := self._jump(last, observables, fixed)):
            warning, since = _warning(jump, base_broke=base_broke), time
            if not (warning or fixed.is_strong or last.observables.time - last.since < _PROVEN_S):
                return False
            self.jumps.note(time, jump.offset_enu_m, warning)
        self._last, self._motions = _Accepted(observables, fixed, since, base_unseen), self._motions[-1:]
        return True

    def _jump(self, last: _Accepted, new: Observables, fixed: FixedSolution) -> _Discrepancy | None:
        old, old_m, new_m = last.observables, last.fixed.fit.solution[:3], fixed.fit.solution[:3]
        changes = phase_changes(new, old, old.phase_residual_m() - old.path_gradient.dot(old_m), new_m, None)
        if fit := PhaseFitter(0.0).fit(new, changes):
            jump_m, size_m, limit_m = -fit.moved_m, fit.least_moved_m, fit.limit_m(changes.interval_s)
        else:
            jump_m, limit_m = new.site.axes.dot(new.site.offset(new_m) - old.site.offset(old_m)), 0.0
            for (start, before), (end, after) in itertools.pairwise(self._motions):
                step_m, covariance = travelled(before, after, end - start)
                jump_m -= step_m
                limit_m += _BY_VELOCITY * math.sqrt(position_variance(covariance))  # the errors last, so sigmas add
            size_m = math.hypot(*jump_m.tolist())
        fixed_m = _FIXED * math.sqrt(position_variance(last.fixed.covariance + fixed.covariance))
        excess_m = size_m - math.hypot(limit_m, fixed_m)
        return _Discrepancy(jump_m, excess_m, by_phase=fit is not None) if excess_m > 0 else None


def _warning(jump: _Discrepancy, *, base_broke: bool) -> FixWarning | None:
    """None if the likeliest cause is that one of the two sets of integers is wrong."""
    if not (base_broke if jump.by_phase else jump.excess_m > _WRONG_INTEGERS_M):
        return None
    found = f"The fixed position jumped by {math.hypot(*jump.offset_enu_m.tolist()):.1f} m"
    if base_broke:
        detail = f"{found} when the base's phases broke: check its stated position and its time tags."
        return FixWarning(WarningReason.BASE_POSITION_SUSPECT, detail)
    return spoofing(f"{found} when the phases broke, and the velocity shows no such movement")
