"""Holds a `position` or `height` that the user gave against what the ranges say when they are left free."""

from __future__ import annotations

import dataclasses
import math

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.fix import Accuracy, FixWarning, Mode, Reason, WarningReason
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.observables.site import Site
from gpsd_lite.positioning.estimate import Estimate, NoFix
from gpsd_lite.positioning.integrity import SIGMAS_95

_CHECK_S = 10.0
_MARGIN, _LEAST_M = 2.0, 5.0  # a claim is contradicted beyond this many times the 95 % accuracy, and these metres
_PERSIST_S = 20.0  # reflections come and go, and a wrong figure stays
_GROSS = 5.0  # times the limit, which is more than reflections do
_CONFUSED = (Reason.INCONSISTENT_MEASUREMENTS, Reason.TOO_FEW_SATELLITES)  # what a wrong position looks like


class _Contradiction:
    """Becomes a warning when it has lasted, or at once if it is gross."""

    def __init__(self) -> None:
        self.detail: str | None = None
        self._due: GpsTime | None = None

    def note(self, time: GpsTime, excess: float, detail: str) -> None:
        """`excess` is the distance from the claim over the most that the ranges' errors explain."""
        due = time if excess > _GROSS else time.plus(_PERSIST_S)
        self.detail, self._due = (detail, min(self._due or due, due)) if excess > 1 else (None, None)

    def warnings(self, time: GpsTime) -> tuple[FixWarning, ...]:
        is_due = self._due is not None and time >= self._due
        return (FixWarning(WarningReason.POSITION_SUSPECT, self.detail),) if self.detail and is_due else ()


class PositionClaim:
    def __init__(self, site: Site) -> None:
        self.site = site
        self._checked: GpsTime | None = None
        self._accuracy: Accuracy | None = None
        self._contradiction = _Contradiction()

    def is_due(self, time: GpsTime) -> bool:
        """At every epoch until there is a first verdict."""
        return not (self._checked and self._accuracy and 0 <= time - self._checked < _CHECK_S)

    def check(self, time: GpsTime, free: Estimate | NoFix) -> None:
        """`free` is the solution that does not use the claim. Without one, the last verdict stands."""
        self._checked = time
        if isinstance(free, NoFix) or free.accuracy is None:
            return
        east_m, north_m, up_m = self.site.axes.dot(free.ecef_m - self.site.ecef_m).tolist()
        level_m = math.hypot(east_m, north_m)
        horizontal_m, vertical_m = free.accuracy.horizontal_m, free.accuracy.vertical_m or 0.0
        self._accuracy = Accuracy(level_m + horizontal_m, abs(up_m) + vertical_m)
        apart = _length(math.hypot(level_m, up_m))
        detail = f"The ranges put the antenna {apart} from the given position, near {_place(free.ecef_m)}: correct it."
        self._contradiction.note(time, max(_excess(level_m, horizontal_m), _excess(up_m, vertical_m)), detail)

    def applied(self, time: GpsTime, outcome: Estimate | NoFix) -> Estimate | NoFix:
        """A time-only outcome with the verdict. Its accuracy is how far off the ranges allow the position to be."""
        warnings, detail = self._contradiction.warnings(time), self._contradiction.detail
        if isinstance(outcome, NoFix):
            cause = detail if outcome.reason in _CONFUSED else None
            return outcome._replace(detail=cause or outcome.detail, warnings=warnings)
        clock_m2 = outcome.clock_variance_m2
        if clock_m2 is not None and self._accuracy:
            clock_m2 += (_clock_error_m(outcome, self._accuracy) / SIGMAS_95) ** 2
        return dataclasses.replace(outcome, accuracy=self._accuracy, warnings=warnings, clock_variance_m2=clock_m2)


class HeightClaim:
    """Every fix in three dimensions checks it, and the verdict also stands for those that rest on it."""

    def __init__(self, height_m: float) -> None:
        self.height_m = height_m
        self._contradiction = _Contradiction()

    def applied(self, time: GpsTime, outcome: Estimate | NoFix) -> Estimate | NoFix:
        if isinstance(outcome, NoFix):
            return outcome
        if outcome.mode is Mode.THREE_D and outcome.accuracy and outcome.accuracy.vertical_m is not None:
            above_m = outcome.observables.site.place.height_m + outcome.offset_enu_m.item(2) - self.height_m
            side = "above" if above_m > 0 else "below"
            found = f"The ranges put the antenna {_length(abs(above_m))} {side} the given height"
            detail = f"{found}: correct height, which is above the ellipsoid."
            self._contradiction.note(time, _excess(above_m, outcome.accuracy.vertical_m), detail)
        warnings = self._contradiction.warnings(time)
        return dataclasses.replace(outcome, warnings=outcome.warnings + warnings) if warnings else outcome


def limit_m(accuracy_m: float) -> float:
    """How far a solution with this accuracy may lie from a stated position."""
    return _MARGIN * accuracy_m + _LEAST_M


def _excess(apart_m: float, accuracy_m: float) -> float:
    return abs(apart_m) / limit_m(accuracy_m)


def _clock_error_m(estimate: Estimate, off_by: Accuracy) -> float:
    """An error of the position goes into the clock along the mean line of sight of that clock's signals."""
    clock_index = estimate.observables.selection.clock_index
    weights = estimate.weights * (clock_index == clock_index[estimate.used].min())
    east, north, up = (weights.dot(estimate.observables.gradient) / weights.sum()).tolist()
    return math.hypot(math.hypot(east, north) * off_by.horizontal_m, up * (off_by.vertical_m or 0.0))


def _length(metres: float) -> str:
    return f"{metres:.0f} m" if metres < 2000 else f"{metres / 1000:.1f} km"


def _place(ecef_m: Floats) -> str:
    return "{:.5f},{:.5f},{:.0f}".format(*Site.at(ecef_m).place)
