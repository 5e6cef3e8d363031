"""Improves a single-point estimate with a base station's data, as far as that data allows, or says why not."""

from __future__ import annotations

import dataclasses
import math
from functools import partial

import numpy as np

from gpsd_lite.corrections.states import StateSource
from gpsd_lite.gnss.coordinates import geodetic_to_ecef, triple
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.fix import Baseline, BaseProblem, FixWarning, Mode, WarningReason
from gpsd_lite.gnss.messages import Station
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.inputs.base import BaseData
from gpsd_lite.navigation.store import Store
from gpsd_lite.observables.site import Site
from gpsd_lite.positioning.differential.atmosphere import Separation
from gpsd_lite.positioning.differential.base_epochs import BaseEpochs
from gpsd_lite.positioning.differential.base_movement import BaseMovement
from gpsd_lite.positioning.differential.base_position import BasePosition, beyond_protection
from gpsd_lite.positioning.differential.continuity import Continuity
from gpsd_lite.positioning.differential.differences import Undifferenced, single_differences
from gpsd_lite.positioning.differential.glonass import GlonassCalibration, calibrations
from gpsd_lite.positioning.differential.relative import MAX_DGPS_M, MAX_RTK_M, RelativePositioner
from gpsd_lite.positioning.differential.solution import DifferentialEstimate, RelativeSolution
from gpsd_lite.positioning.estimate import Estimate, with_warning
from gpsd_lite.positioning.integrity import bounds, shifted

_WOBBLE_M = 0.005  # a stated position that changes by less is the same one
_MONITOR_EVERY_S = 0.95
_WARN_S = 60.0  # how long a movement of a static rover stays in the warnings

_NO_POSITION = BaseProblem(
    "base_no_position", "The base has not sent its position (RTCM 1005) so far. If it never does, set --base-position."
)
_MISPLACED = BaseProblem("base_position_wrong", "The base's own ranges put it far from its stated position: check it.")
_MOVING = BaseProblem("base_moving", "The base is not used until it stands still.")
_ROVER_MOVED = FixWarning(
    WarningReason.ROVER_MOVED, "The rover has moved although static is set, so its average has started again."
)


class _Reference:
    """All that belongs to one station at one stated position, and goes when either changes."""

    def __init__(self, station_id: int | None, site: Site, start: GpsTime, settings: Settings) -> None:
        self.station_id = station_id
        self.site = site
        self.time = start  # of the rover's latest epoch
        self.positioner = RelativePositioner(start, settings)
        self.position, self.movement, self.continuity = BasePosition(), BaseMovement(), Continuity()
        self.monitored: GpsTime | None = None  # the latest of its epochs that was checked

    def judged(self, own: Estimate, improved: Estimate) -> Estimate:
        """The improved estimate, with what the checks have found."""
        if isinstance(improved, DifferentialEstimate):
            apart_m = own.offset_enu_m - improved.offset_enu_m
            self.position.confirm(self.site, own, apart_m)
            improved = with_warning(improved, beyond_protection(own, apart_m))
        improved = self.continuity.jumps.applied(improved)
        return with_warning(improved, self.movement.warning(own.observables.time) or self.position.warning)


class Rover:
    def __init__(self, store: Store, source: StateSource, settings: Settings) -> None:
        self._settings = settings
        self._given_m = geodetic_to_ecef(settings.base_position) if settings.base_position else None
        self._epochs = BaseEpochs(store, source, settings)
        self._reference: _Reference | None = None

    def improve(self, estimate: Estimate, base: BaseData, own: Station | None) -> Estimate:
        """`own` is what the rover's stream says of its receiver."""
        if estimate.mode is not Mode.THREE_D:
            return estimate
        if isinstance(improved := self._improve(estimate, base, own), BaseProblem):
            improved = dataclasses.replace(estimate, base_problem=improved)
        if self._reference:
            improved = self._reference.judged(estimate, improved)
        return with_warning(improved, self._epochs.lateness(estimate.observables.time))

    def _improve(self, estimate: Estimate, base: BaseData, own: Station | None) -> Estimate | BaseProblem:
        observables, now = estimate.observables, estimate.observables.time
        if isinstance(epochs := self._epochs.fresh(base, now), BaseProblem):
            return epochs
        latest = max(epochs, key=lambda epoch: (epoch.time, len(epoch.pseudorange_m)))
        if (reference := self._follow_station(base.station, latest.station_id, now)) is None:
            return _NO_POSITION
        reference.continuity.note(estimate)
        site = reference.site
        distance_m = math.dist(site.ecef_m.tolist(), estimate.ecef_m.tolist())
        if distance_m > MAX_DGPS_M:
            return _too_far(distance_m, MAX_DGPS_M, "any use")
        at_rover, at_base = calibrations(own, base.station)
        self._monitor(reference, latest, at_base)
        if reference.movement.is_moving(now):
            reference.positioner = RelativePositioner(now, self._settings)
            return _MOVING
        if reference.position.is_misplaced:
            return _MISPLACED
        bases = self._epochs.prepare_all(epochs, site, at_base)
        separation = Separation(distance_m, observables.site.place.height_m - site.place.height_m)
        differences = single_differences(Undifferenced(observables, at_rover), estimate.used, bases, separation)
        accepts = partial(reference.continuity.accepts, observables, reference.movement.unseen)
        solution = reference.positioner.solve(differences, distance_m, self._epochs.interval_s, accepts)
        if isinstance(solution, BaseProblem):
            return solution
        enu_m = triple(site.axes.dot(observables.site.offset(solution.offset_enu_m) - site.ecef_m))
        beyond_rtk = distance_m > MAX_RTK_M and self._settings.differential == "rtk"
        return dataclasses.replace(
            DifferentialEstimate.of(estimate, site, solution.rtk),
            offset_enu_m=solution.offset_enu_m,
            accuracy=bounds(*solution.covariance.diagonal().tolist()),
            integrity=shifted(estimate.integrity, solution.offset_enu_m - estimate.offset_enu_m),
            quality=solution.quality,
            baseline=Baseline(enu_m, solution.age_s, solution.ratio, latest.station_id),
            base_problem=_too_far(distance_m, MAX_RTK_M, "RTK") if beyond_rtk else None,
            warnings=estimate.warnings + solution.warnings + _movement(solution, now),
        )

    def _follow_station(self, station: Station | None, station_id: int | None, now: GpsTime) -> _Reference | None:
        position_m, known = self._given_m or (station and station.ecef_m), self._reference
        if not position_m:
            self._reference = None
        elif (
            known
            and known.station_id == station_id
            and math.dist(known.site.ecef_m.tolist(), position_m) < _WOBBLE_M
            and now > known.time
        ):
            known.time = now
        else:
            self._reference = _Reference(station_id, Site.at(np.array(position_m)), now, self._settings)
        return self._reference

    def _monitor(self, reference: _Reference, epoch: Epoch, glonass: GlonassCalibration) -> None:
        if reference.monitored and epoch.time and epoch.time - reference.monitored < _MONITOR_EVERY_S:
            return
        if prepared := self._epochs.prepare(epoch, reference.site, glonass):
            observables, position, movement = prepared.observables, reference.position, reference.movement
            # At a far wrong position, the satellites' own motion would pass for the base's.
            if not position.is_misplaced or movement.is_moving(observables.time):
                movement.check(observables)
            position.check(observables, at_once=movement.unseen == epoch.time)
            reference.monitored = epoch.time


def _too_far(distance_m: float, limit_m: float, purpose: str) -> BaseProblem:
    detail = f"The base is {distance_m / 1000:.0f} km away, and {limit_m / 1000:.0f} km is the limit for {purpose}"
    return BaseProblem("base_too_far", f"{detail}: check its position, or choose a nearer one.")


def _movement(solution: RelativeSolution, now: GpsTime) -> tuple[FixWarning, ...]:
    moved = solution.rtk and solution.rtk.moved
    return (_ROVER_MOVED,) if moved and now - moved < _WARN_S else ()
