"""Checks what is said of a base, that it stands still at a stated position, against its own measurements."""

from __future__ import annotations

import math

import numpy as np

from gpsd_lite.estimation.least_squares import LinearFit, position_variance
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.gnss.fix import FixWarning, WarningReason
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.models.geoid import undulation_m
from gpsd_lite.observables.observables import Observables
from gpsd_lite.positioning import snapshot
from gpsd_lite.positioning.differential.differences import Undifferenced
from gpsd_lite.positioning.estimate import Estimate, Relinearise
from gpsd_lite.positioning.integrity import satellite_redundancy

_SOLVE_EVERY_S = 10.0
_AVERAGING_S = 60.0
_SUSPECT = 2.0  # times the solution's 95 % accuracy: four sigmas
_UNMODELLED_IONOSPHERE = 2.0  # the height can be off by this many zenith delays, with no residual to show it
_CLEARED = 0.7  # of the limit, so that the warning does not flicker
_MISPLACED_M = 200.0  # from here on, RTK would be wrong by a centimetre a kilometre

_MOVED_M = 0.05
_DRIFT_MPS = 0.005  # what orbits and the atmosphere can pass off as a velocity
_STORM_MPS = 0.005  # sigma of the ionosphere's rate at the zenith, at its worst: 2 TEC units a minute
_TURN_RADPS = 2e-4  # lines of sight turn this fast, so that a wrong position looks like a velocity
_MOVED = 6.0  # sigmas
_SLIP = 5.0  # sigmas
_SETTLE_S = 10.0
_DISPLACED_M = 0.2


class BaseMonitor:
    """For one station at one stated position."""

    def __init__(self) -> None:
        self._solved: GpsTime | None = None
        self._error_m = np.zeros(3)  # where the ranges put the base, less where it is said to be
        self._limits_m = np.zeros(2)  # horizontal and vertical
        self._suspect: FixWarning | None = None
        self._moved: GpsTime | None = None
        self._displaced_m = np.zeros(3)  # the sum of its movements

    @property
    def is_misplaced(self) -> bool:
        """Too far from its stated position for even the baseline to be right."""
        return math.hypot(*self._error_m.tolist()) > _MISPLACED_M

    def is_moving(self, now: GpsTime) -> bool:
        return self._moved is not None and now - self._moved < _SETTLE_S

    def warning(self, now: GpsTime) -> FixWarning | None:
        if self.is_moving(now):
            detail = "The base is moving, so it is not used: fix it in place, or set --moving-base if it rides along."
            return FixWarning(WarningReason.BASE_MOVING, detail)
        if (displaced_m := math.hypot(*self._displaced_m.tolist())) > _DISPLACED_M:
            detail = f"The base has moved by {displaced_m:.1f} m and states the same position: survey it again."
            return FixWarning(WarningReason.BASE_POSITION_SUSPECT, detail)
        return self._suspect

    def check_position(self, observables: Observables) -> None:
        elapsed_s = observables.time - self._solved if self._solved else math.inf
        if elapsed_s < _SOLVE_EVERY_S and not self.is_misplaced:
            return
        try:
            outcome = snapshot.least_squares(observables)
        except SolveError:
            return
        if isinstance(outcome, Relinearise):
            self._error_m = observables.site.axes.dot(outcome.ecef_m - observables.site.ecef_m)
        elif isinstance(outcome, Estimate) and outcome.accuracy and outcome.integrity.horizontal_protection_m:
            zenith_m = float(np.median(observables.ionosphere_m / observables.slant))
            vertical_m = _SUSPECT * (outcome.accuracy.vertical_m or 0.0) + _UNMODELLED_IONOSPHERE * zenith_m
            gain = 1.0 if self.is_misplaced else min(1.0, elapsed_s / _AVERAGING_S)
            self._error_m += gain * (outcome.offset_enu_m - self._error_m)
            self._limits_m += gain * ((_SUSPECT * outcome.accuracy.horizontal_m, vertical_m) - self._limits_m)
            self._suspect = self._judge_position(observables)
        self._solved = observables.time if isinstance(outcome, Estimate) or self._solved else None

    def check_movement(self, before: Undifferenced, after: Undifferenced) -> None:
        """Both must rest on the same orbits."""
        interval_s = after.observables.time - before.observables.time
        if (found := _displacement(before, after, interval_s)) is None:
            return
        step_m, variance_m2 = found
        drift_mps = _DRIFT_MPS + _TURN_RADPS * math.hypot(*self._error_m.tolist())
        if math.hypot(*step_m.tolist()) > max(_MOVED_M + drift_mps * interval_s, _MOVED * math.sqrt(variance_m2)):
            self._moved = after.observables.time
            self._displaced_m += step_m

    def _judge_position(self, observables: Observables) -> FixWarning | None:
        east_m, north_m, up_m = self._error_m.tolist()
        horizontal_m, vertical_m = (self._limits_m * (_CLEARED if self._suspect else 1.0)).tolist()
        if math.hypot(east_m, north_m) > horizontal_m:
            cause = (
                f"{math.hypot(east_m, north_m, up_m):.0f} m from its stated position, and every fix is off by as much"
            )
        elif abs(up_m) > vertical_m:
            cause = f"{abs(up_m):.0f} m {'above' if up_m > 0 else 'below'} its stated height"
            place = observables.site.place
            if abs(up_m - undulation_m(place.lat_deg, place.lon_deg)) < vertical_m / _SUSPECT:
                cause += ", which seems to be above sea level: it must be above the ellipsoid"
            else:
                cause += ", and every height is off by as much"
        else:
            return None
        return FixWarning(WarningReason.BASE_POSITION_SUSPECT, f"The base's own ranges put it {cause}.")


def _displacement(before: Undifferenced, after: Undifferenced, interval_s: float) -> tuple[Floats, float] | None:
    """By time-differenced carrier phase, with its variance. None unless the phases check each other."""
    observables, selection = after.observables, after.observables.selection
    rows = selection.rows_in(before.observables.selection)
    old, new = before.columns, after.columns
    change_m = new.phase_m - old.phase_m[rows]
    usable = (rows >= 0) & (new.arc == old.arc[rows]) & np.isfinite(change_m)
    if satellite_redundancy(set(selection.satellite[usable].tolist())) < 1:
        return None
    change_m = np.where(usable, change_m - change_m[usable.argmax()], 0.0)
    design = np.column_stack([observables.gradient, np.ones(len(rows))])
    aged_m2 = selection.clock_walk_m2ps * interval_s + (_STORM_MPS * interval_s * new.obliquity) ** 2
    try:
        fit = LinearFit(design, change_m, usable / (new.phase_variance_m2 + aged_m2))
        if (slipped := fit.outliers(_SLIP, (int(usable.sum()) - 4) // 3)) is None:
            return None
        fit = fit.without(slipped, change_m)
    except SolveError:
        return None
    return fit.solution[:3], abs(position_variance(fit.covariance))
