"""Checks the position that is stated for a base against its own pseudoranges."""

from __future__ import annotations

import math
import statistics

import numpy as np

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.gnss.fix import FixWarning, WarningReason
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.models.geoid import undulation_m
from gpsd_lite.observables.observables import Observables
from gpsd_lite.observables.site import Site
from gpsd_lite.positioning import snapshot
from gpsd_lite.positioning.claims import limit_m
from gpsd_lite.positioning.estimate import Estimate, Relinearise

_SOLVE_EVERY_S = 10.0
_AVERAGING_S = 60.0
_SUSPECT = 2.0  # times the solution's 95 % accuracy: four sigmas
_UNMODELLED_IONOSPHERE = 2.0  # the height can be off by this many zenith delays, with no residual to show it
_CLEARED = 0.7  # of the limit, so that the warning does not flicker
_SAME_ERROR = 0.7  # of its size: how nearly the rover and the base's ranges must agree on an error
_MISPLACED_M = 200.0  # from here on, RTK would be wrong by a centimetre a kilometre


class BasePosition:
    """For one station at one stated position."""

    def __init__(self) -> None:
        self._by_ranges: FixWarning | None = None
        self._by_rover: FixWarning | None = None
        self._solved: GpsTime | None = None
        self._error_m = np.zeros(3)  # where the ranges put the base, less where it is said to be
        self._limits_m = np.zeros(2)  # horizontal and vertical

    @property
    def warning(self) -> FixWarning | None:
        return self._by_ranges or self._by_rover

    @property
    def is_misplaced(self) -> bool:
        """Too far from its stated position for even the baseline to be right."""
        return math.hypot(*self._error_m.tolist()) > _MISPLACED_M

    def check(self, observables: Observables, *, at_once: bool = False) -> None:
        elapsed_s = observables.time - self._solved if self._solved else math.inf
        if elapsed_s < _SOLVE_EVERY_S and not (at_once or self.is_misplaced):
            return
        try:
            outcome = snapshot.least_squares(observables)
        except SolveError:
            return
        if isinstance(outcome, Relinearise):
            self._error_m = observables.site.axes.dot(outcome.ecef_m - observables.site.ecef_m)
        elif isinstance(outcome, Estimate) and outcome.accuracy and outcome.integrity.horizontal_protection_m:
            zenith_m = statistics.median((observables.ionosphere_m / observables.slant).tolist())
            vertical_m = _SUSPECT * (outcome.accuracy.vertical_m or 0.0) + _UNMODELLED_IONOSPHERE * zenith_m
            gain = 1.0 if self.is_misplaced else min(1.0, elapsed_s / _AVERAGING_S)
            self._error_m += gain * (outcome.offset_enu_m - self._error_m)
            self._limits_m += gain * ((_SUSPECT * outcome.accuracy.horizontal_m, vertical_m) - self._limits_m)
            self._by_ranges = self._judge(observables.site, self._limits_m)
        self._solved = observables.time if isinstance(outcome, Estimate) or self._solved else None

    def confirm(self, site: Site, rover: Estimate, apart_enu_m: Floats) -> None:
        """`apart_enu_m` is the rover's own position less that from the base. Its filter is much surer than the base's
        ranges alone, so where the two find the same error, its limits serve."""
        apart_m, accuracy = apart_enu_m.tolist(), rover.accuracy
        tolerance_m = _SAME_ERROR * math.hypot(*apart_m) / (_CLEARED if self._by_rover else 1.0)
        if accuracy and not self._by_ranges and math.dist(apart_m, self._error_m) < tolerance_m:
            limits_m = np.array((limit_m(accuracy.horizontal_m), limit_m(accuracy.vertical_m or 0.0)))
            self._by_rover = self._judge(site, limits_m)
        else:
            self._by_rover = None

    def _judge(self, site: Site, limits_m: Floats) -> FixWarning | None:
        east_m, north_m, up_m = self._error_m.tolist()
        horizontal_m, vertical_m = (limits_m * (_CLEARED if self.warning else 1.0)).tolist()
        if math.hypot(east_m, north_m) > horizontal_m:
            cause = (
                f"{math.hypot(east_m, north_m, up_m):.0f} m from its stated position, and every fix is off by as much"
            )
        elif abs(up_m) > vertical_m:
            cause = f"{abs(up_m):.0f} m {'above' if up_m > 0 else 'below'} its stated height"
            if abs(up_m - undulation_m(site.place.lat_deg, site.place.lon_deg)) < vertical_m / _SUSPECT:
                cause += ", which seems to be above sea level: it must be above the ellipsoid"
            else:
                cause += ", and every height is off by as much"
        else:
            return None
        return FixWarning(WarningReason.BASE_POSITION_SUSPECT, f"The base's own ranges put it {cause}.")


def beyond_protection(rover: Estimate, apart_enu_m: Floats) -> FixWarning | None:
    """If the base puts the rover where its own ranges say that it cannot be, whatever the cause."""
    horizontal_m, vertical_m = rover.integrity.horizontal_protection_m, rover.integrity.vertical_protection_m
    apart_m = math.hypot(*apart_enu_m.tolist())
    if horizontal_m is None or vertical_m is None or apart_m < math.hypot(horizontal_m, vertical_m):
        return None
    found = f"The base puts the rover {apart_m:.0f} m from where its own ranges do"
    return FixWarning(WarningReason.BASE_POSITION_SUSPECT, f"{found}: check the base's position and its time tags.")
