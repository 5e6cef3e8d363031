"""Takes an epoch to an estimate: finds where to start, linearises there, and runs the chosen estimator."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from gpsd_lite.geometry import underdetermined
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.coordinates import ecef_to_geodetic, geodetic_to_ecef
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.gnss.fix import IntegrityState, Reason
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.observables.observables import Observables, rough_ranges
from gpsd_lite.observables.selection import Selector
from gpsd_lite.observables.site import Site
from gpsd_lite.observables.slips import SlipDetector
from gpsd_lite.positioning import snapshot
from gpsd_lite.positioning.claims import HeightClaim, PositionClaim
from gpsd_lite.positioning.estimate import (
    Estimate,
    Estimator,
    NoFix,
    Relinearise,
    inconsistent,
    poor_geometry,
    too_few_satellites,
)
from gpsd_lite.positioning.filter import MAX_GAP_S, Filter

_SAME_SITE_M = 1.0  # a site this near is as good to linearise at as a new one
_MAX_ITERATIONS = 10
_HEIGHTS_M = (-3000.0, 2e6)  # from below any ground to the top of low Earth orbit
_MEAN_RADIUS_M = 6.371e6
_GROUND_SPEED_MPS = 60.0  # faster than what stays at one known height: ships, tractors, cars


def _estimator(settings: Settings) -> Estimator:
    if settings.solver == "filter":
        return Filter(static=settings.static).solve
    if settings.solver == "least-squares":
        return snapshot.least_squares
    from gpsd_lite.positioning.closed_form import closed_form  # few users choose one

    return partial(closed_form, method=settings.solver, best_four=settings.best_four)


class Positioner:
    def __init__(self, selector: Selector, settings: Settings) -> None:
        self._selector = selector
        self._estimator = _estimator(settings)
        self._slips = SlipDetector()
        self._antenna_height_m = settings.antenna_height
        self._height = None if settings.height is None else HeightClaim(settings.height)
        given = settings.position
        self._position = PositionClaim(Site.at(np.array(geodetic_to_ecef(given)))) if given else None

    def solve(self, epoch: Epoch, time: GpsTime, last: Estimate | None) -> Estimate | NoFix:
        """`last` is the latest estimate that was published, which says where to linearise."""
        if claim := self._position:
            if claim.is_due(time):
                claim.check(time, self._free_of(claim, epoch, time))
            return claim.applied(time, self._iterate(snapshot.time_only, epoch, time, claim.site))
        epoch = self._slips.mark(epoch, time)
        predicted = _predict(last, time) if last else None
        outcome = self._iterate(self._estimator, epoch, time, predicted or self._locate(epoch, time))
        if self._height is None:
            return outcome
        if isinstance(outcome, NoFix) and outcome.reason is not Reason.INCONSISTENT_MEASUREMENTS:
            outcome = self._at_height(epoch, time, predicted, self._height.height_m)
        return self._height.applied(time, outcome)

    def _iterate(self, estimator: Estimator, epoch: Epoch, time: GpsTime, site: Site | NoFix) -> Estimate | NoFix:
        """Gauss-Newton. From a good prediction, which is the rule, its first iteration is its last."""
        if isinstance(site, NoFix):
            return site
        for _ in range(_MAX_ITERATIONS):
            selection = self._selector.select(epoch.signal_set, time, site.ecef_m.tolist())
            if not selection.signals:
                return too_few_satellites(0, 1 if self._position else 4)._replace(selection=selection)
            try:
                outcome = estimator(Observables(epoch, time, selection, site, self._antenna_height_m))
            except SolveError:
                outcome = poor_geometry()
            if not isinstance(outcome, Relinearise):
                return outcome if isinstance(outcome, Estimate) else outcome._replace(selection=selection)
            site = _site(outcome.ecef_m)
        return inconsistent()._replace(selection=selection)

    def _locate(self, epoch: Epoch, time: GpsTime) -> Site | NoFix:
        """A position from nothing, by a closed form."""
        selection = self._selector.select(epoch.signal_set, time, None)
        if len(selection.satellites) < 4:
            return too_few_satellites(len(selection.satellites), 4)._replace(selection=selection)
        try:
            return _site(underdetermined.solve(*rough_ranges(epoch, time, selection)).position_m)
        except SolveError:
            return poor_geometry()._replace(selection=selection)

    def _free_of(self, claim: PositionClaim, epoch: Epoch, time: GpsTime) -> Estimate | NoFix:
        """A claim with a wrong sign is no place to start from: the satellites are below its horizon."""
        free = self._iterate(snapshot.least_squares, epoch, time, claim.site)
        if isinstance(free, Estimate):
            return free
        return self._iterate(snapshot.least_squares, epoch, time, self._locate(epoch, time))

    def _at_height(self, epoch: Epoch, time: GpsTime, predicted: Site | None, height_m: float) -> Estimate | NoFix:
        """Three ranges can fit two places far apart. At the false one, Doppler shows the speed of an aircraft."""
        solve = partial(self._iterate, partial(snapshot.at_height, height_m=height_m), epoch, time)
        if predicted:
            return solve(predicted)
        selection = self._selector.select(epoch.signal_set, time, None)
        if len(selection.satellites) < 3:
            return too_few_satellites(len(selection.satellites), 3)._replace(selection=selection)
        from gpsd_lite.geometry import known_radius  # only a given height needs it

        starts_m = known_radius.candidates(*rough_ranges(epoch, time, selection), _MEAN_RADIUS_M + height_m)
        outcomes = [solve(_site_at_height(each, height_m)) for each in starts_m]
        if len(outcomes) > 1:
            outcomes = [each for each in outcomes if isinstance(each, Estimate) and _is_credible(each)]
        return outcomes[0] if len(outcomes) == 1 else poor_geometry()._replace(selection=selection)


def _is_credible(estimate: Estimate) -> bool:
    if estimate.integrity.state is IntegrityState.OK:
        return True
    return estimate.motion is not None and math.hypot(*estimate.motion.velocity_enu_mps.tolist()) < _GROUND_SPEED_MPS


def _predict(last: Estimate, time: GpsTime) -> Site | None:
    if not 0 <= (elapsed_s := time - last.observables.time) < MAX_GAP_S:
        return None
    ahead_m = last.offset_enu_m + last.motion.velocity_enu_mps * elapsed_s if last.motion else last.offset_enu_m
    site = last.observables.site
    return site if ahead_m.dot(ahead_m) < _SAME_SITE_M**2 else Site.at(site.offset(ahead_m))


def _site(ecef_m: Floats) -> Site:
    """One gross range can put a guess where no receiver is. The ground above or below it is a better one."""
    site = Site.at(ecef_m)
    return site if _HEIGHTS_M[0] < site.place.height_m < _HEIGHTS_M[1] else _site_at_height(ecef_m, 0.0)


def _site_at_height(ecef_m: Floats, height_m: float) -> Site:
    return Site.at(np.array(geodetic_to_ecef(ecef_to_geodetic(ecef_m.tolist())._replace(height_m=height_m))))
