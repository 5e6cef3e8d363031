"""Holds each new set of integers against the last: the fixed position must have moved as the rover did.

While integers are held, the phases of both receivers tie one epoch to the next. Where they break, a base may have been
swapped or a spoofer may have taken over, and RTK would fix again at the false place as readily as at the true one.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gpsd_lite.estimation.least_squares import position_variance
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.fix import FixWarning, WarningReason
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.observables.observables import Observables
from gpsd_lite.positioning.differential.fixed import FixedSolution
from gpsd_lite.positioning.doppler import travelled
from gpsd_lite.positioning.estimate import Estimate
from gpsd_lite.positioning.jumps import Jumps, spoofing
from gpsd_lite.positioning.phase_fit import PhaseFitter, phase_changes

_HELD = 5  # integers in common, which keep the position from jumping
_MAX_GAP_S = 120.0  # over a longer one, too few phases last and Doppler drifts too far
_FIXED = 3.0  # sigmas of the two fixed positions
_BY_VELOCITY, _WRONG_INTEGERS_M = 6.0, 2.0  # sigmas, and more than wrong integers put a position off by


class _LastFixed(NamedTuple):
    observables: Observables
    fixed: FixedSolution


class Continuity:
    """For one station at one stated position."""

    def __init__(self) -> None:
        self.jumps = Jumps()
        self._last: _LastFixed | None = None
        self._since: list[Estimate] = []  # from the last fixed epoch on

    def follow(self, estimate: Estimate, fixed: FixedSolution | None, base_unseen: GpsTime | None) -> None:
        """`estimate` is the rover's own. `base_unseen` is when the base's phases last failed to show it still."""
        observables, last = estimate.observables, self._last
        if last and observables.time - last.observables.time > _MAX_GAP_S:
            self._last = last = None
        if last:
            self._since.append(estimate)
        if not fixed:
            return
        if last:
            base_is_suspect = base_unseen is not None and base_unseen > last.observables.time
            if base_is_suspect or len(fixed.integers.items() & last.fixed.integers.items()) < _HELD:
                self._compare(last, _LastFixed(observables, fixed), base_is_suspect=base_is_suspect)
        self._last, self._since = _LastFixed(observables, fixed), [estimate]

    def _compare(self, before: _LastFixed, now: _LastFixed, *, base_is_suspect: bool) -> None:
        (old, old_fixed), (new, new_fixed) = before, now
        old_m, new_m = old_fixed.fit.solution[:3], new_fixed.fit.solution[:3]
        fixed_m = _FIXED * math.sqrt(position_variance(old_fixed.covariance + new_fixed.covariance))
        changes = phase_changes(new, old, old.phase_residual_m() - old.path_gradient.dot(old_m), new_m, None)
        if by_phase := PhaseFitter(0.0).fit(new, changes):
            jump_m, limit_m = -by_phase.moved_m, fixed_m + by_phase.limit_m(changes.interval_s)
        else:
            moved_m, sigma_m = self._by_velocity()
            jump_m = new.site.axes.dot(new.site.offset(new_m) - old.site.offset(old_m)) - moved_m
            limit_m = _WRONG_INTEGERS_M + _BY_VELOCITY * sigma_m
        if (size_m := math.hypot(*jump_m.tolist())) < limit_m:
            return
        found, warning = f"The fixed position jumped by {size_m:.1f} m", None
        if base_is_suspect:
            detail = f"{found} when the base's phases broke: check its stated position and its time tags."
            warning = FixWarning(WarningReason.BASE_POSITION_SUSPECT, detail)
        elif not by_phase:
            warning = spoofing(f"{found} when the phases broke, and the velocity shows no such movement")
        self.jumps.note(new.time, jump_m, warning)

    def _by_velocity(self) -> tuple[Floats, float]:
        """How far the rover has moved, and the sigma of that. The velocities' errors last, so their sigmas add."""
        moved_m, sigma_m = np.zeros(3), 0.0
        for before, after in zip(self._since, self._since[1:], strict=False):
            step_m, covariance = travelled(
                before.motion, after.motion, after.observables.time - before.observables.time
            )
            moved_m, sigma_m = moved_m + step_m, sigma_m + math.sqrt(position_variance(covariance))
        return moved_m, sigma_m
