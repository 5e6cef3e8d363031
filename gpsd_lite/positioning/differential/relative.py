"""One baseline: the best of RTK and DGPS that the distance and the age of the base's data allow."""

from __future__ import annotations

import numpy as np

from gpsd_lite.estimation.least_squares import position_variance
from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.gnss.fix import BaseProblem
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.positioning.differential.dgps import Dgps
from gpsd_lite.positioning.differential.differences import Differences, only, without_gross_codes
from gpsd_lite.positioning.differential.rtk import Acceptance, Rtk
from gpsd_lite.positioning.differential.solution import RelativeSolution
from gpsd_lite.positioning.differential.system_drift import SystemDrift, systems_of
from gpsd_lite.positioning.snapshot import MAX_SIGMA_M

MAX_RTK_M = 70_000.0  # from here on, the broadcast orbits' errors reach a centimetre, and no state models them
MAX_DGPS_M = 300_000.0
#: Counted from when the base's next epoch was due.
_MAX_FIXED_LATE_S = 14.0
_MAX_FLOAT_LATE_S = 29.0
_MAX_INTERVAL_S = 30.0  # a slower base gets no more time

_TOO_FEW = BaseProblem(
    "base_no_common_satellites",
    "Base and rover have too few signals in common: give both more sky, and the same systems.",
)


class RelativePositioner:
    """For one station at one position. Time must only go forward."""

    def __init__(self, start: GpsTime, settings: Settings) -> None:
        self._settings = settings
        self._system_drift = SystemDrift()
        self._dgps = Dgps(start)
        self._rtk = Rtk(start, static=settings.static)

    def solve(
        self,
        differences: Differences | None,
        distance_m: float,
        base_interval_s: float,
        accepts: Acceptance | None = None,
    ) -> RelativeSolution | BaseProblem:
        if differences is None:
            return _TOO_FEW
        now, solution, drift, every = differences.time, None, None, differences
        try:
            if not (differences := without_gross_codes(differences)):
                return _TOO_FEW
            if (drift := self._system_drift.check(differences)) and drift.system is not None:
                if not (sound := systems_of(differences) != drift.system).any():
                    return _TOO_FEW
                differences = only(differences, sound)
            self._dgps.smooth(differences)
            late_s = differences.age_s - min(base_interval_s, _MAX_INTERVAL_S)
            if self._settings.differential == "rtk" and distance_m <= MAX_RTK_M and late_s <= _MAX_FLOAT_LATE_S:
                is_undecided = drift is not None and drift.system is None
                solution = self._rtk.solve(
                    differences, accepts, may_fix=late_s <= _MAX_FIXED_LATE_S and not is_undecided
                )
            solution = solution or self._dgps.solve(differences)
        except (np.linalg.LinAlgError, SolveError):
            self._rtk = Rtk(now, static=self._settings.static)
        if not (solution and 0 < position_variance(solution.covariance) < MAX_SIGMA_M**2):
            return _TOO_FEW
        self._system_drift.note(every, solution.offset_enu_m)
        return solution._replace(warnings=drift.warnings) if drift else solution
