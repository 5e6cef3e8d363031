"""Takes an epoch to an estimate: finds where to start, linearises there, and runs the chosen solver."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.coordinates import ecef_to_geodetic, geodetic_to_ecef
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.gnss.fix import Reason
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.models.ranges import RangeModel, Ranges, Site
from gpsd_lite.models.selection import Selection
from gpsd_lite.solvers import snapshot, underdetermined
from gpsd_lite.solvers.closed_form import closed_form
from gpsd_lite.solvers.estimate import (
    Estimate,
    NoFixError,
    TooFarError,
    inconsistent,
    poor_geometry,
    too_few_satellites,
)
from gpsd_lite.solvers.filter import Filter
from gpsd_lite.solvers.geometry import CLOSED_FORMS

Solver = Callable[[Ranges], Estimate]

_PREDICT_S = 60.0  # beyond this the last fix says little about where we are
_SAME_SITE_M = 1.0  # a site this near is as good to linearise at as a new one
_MAX_ITERATIONS = 10
_HEIGHTS_M = (-3000.0, 2e6)  # from below any ground to the top of low Earth orbit


def _solver(settings: Settings) -> Solver:
    if settings.solver == "filter":
        return Filter().solve
    if settings.solver in CLOSED_FORMS:
        return partial(closed_form, method=settings.solver, best_four=settings.best_four)
    return snapshot.least_squares


class Positioner:
    def __init__(self, model: RangeModel, settings: Settings) -> None:
        self.selection: Selection | None = None  # of the latest epoch, whether or not it gave a fix
        self._model = model
        self._solver = _solver(settings)
        self._height_m = settings.height
        self._known = Site.at(np.array(geodetic_to_ecef(settings.position))) if settings.position else None
        self._last: Estimate | None = None

    def solve(self, epoch: Epoch, time: GpsTime) -> Estimate:
        """Raises NoFixError."""
        if self._known:
            return snapshot.time_only(self._ranges(epoch, time, self._known))
        try:
            self._last = self._run(self._solver, epoch, time, None)
        except NoFixError as why:
            if self._height_m is None or why.reason is Reason.INCONSISTENT_MEASUREMENTS:
                raise
            solver = partial(snapshot.at_height, height_m=self._height_m)
            self._last = self._run(solver, epoch, time, self._height_m)
        return self._last

    def _run(self, solver: Solver, epoch: Epoch, time: GpsTime, height_m: float | None) -> Estimate:
        """Gauss-Newton. From a good prediction, which is the rule, its first step is its last."""
        try:
            site = self._predict(time) or self._locate(epoch, time, height_m)
            for _ in range(_MAX_ITERATIONS):
                try:
                    return solver(self._ranges(epoch, time, site))
                except TooFarError as far:
                    site = _site(far.ecef_m)
        except SolveError as error:
            raise poor_geometry() from error
        raise inconsistent()

    def _predict(self, time: GpsTime) -> Site | None:
        last = self._last
        if last is None or not 0 <= (elapsed_s := time - last.ranges.time) < _PREDICT_S:
            return None
        ahead_m = last.offset_enu_m + last.motion.velocity_enu_mps * elapsed_s if last.motion else last.offset_enu_m
        site = last.ranges.site
        return site if ahead_m.dot(ahead_m) < _SAME_SITE_M**2 else Site.at(site.offset(ahead_m))

    def _locate(self, epoch: Epoch, time: GpsTime, height_m: float | None) -> Site:
        """A position from nothing: by a closed form, or below the satellites if there are only three."""
        self.selection = selection = self._model.select(epoch, time, None)
        needed = 4 if height_m is None else 3
        if len(selection.satellites) < needed:
            raise too_few_satellites(len(selection.satellites), needed)
        satellites_m, pseudoranges_m = self._model.rough(epoch, time, selection)
        if height_m is None:
            ecef_m, _ = underdetermined.solve(satellites_m, pseudoranges_m)
        else:  # of the two points that fit three ranges, the right one lies on the satellites' side of the Earth
            lat_deg, lon_deg, _ = ecef_to_geodetic(satellites_m.mean(axis=0).tolist())
            ecef_m = np.array(geodetic_to_ecef((lat_deg, lon_deg, height_m)))
        return _site(ecef_m)

    def _ranges(self, epoch: Epoch, time: GpsTime, site: Site) -> Ranges:
        self.selection = selection = self._model.select(epoch, time, site)
        if not selection.picks:
            raise too_few_satellites(0, 1 if self._known else 4)
        return self._model.ranges(epoch, time, site, selection)


def _site(ecef_m: Floats) -> Site:
    """One gross range can put a guess where no receiver is. The ground above or below it is a better one."""
    site = Site.at(ecef_m)
    if _HEIGHTS_M[0] < site.place.height_m < _HEIGHTS_M[1]:
        return site
    return Site.at(np.array(geodetic_to_ecef(site.place._replace(height_m=0.0))))
