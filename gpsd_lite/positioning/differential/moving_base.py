"""Heading and pitch from two receivers on one vehicle.

Only the baseline is solved for. An error in the position that both are linearised at cancels, as the orbits' errors
do, so the single-point position is good enough for that, and stays the one that is published.
"""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from gpsd_lite.corrections.states import StateSource
from gpsd_lite.gnss.constants import LIGHT_MPS, Floats
from gpsd_lite.gnss.coordinates import triple
from gpsd_lite.gnss.fix import Accuracy, Baseline, BaseProblem, Mode, Quality
from gpsd_lite.gnss.messages import Station
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.inputs.base import SIMULTANEOUS_S, BaseData
from gpsd_lite.navigation.store import Store
from gpsd_lite.observables.observables import Observables
from gpsd_lite.observables.site import Site
from gpsd_lite.positioning.differential.atmosphere import Separation
from gpsd_lite.positioning.differential.base_epochs import BaseEpochs
from gpsd_lite.positioning.differential.differences import Undifferenced, single_differences
from gpsd_lite.positioning.differential.glonass import calibrations
from gpsd_lite.positioning.differential.relative import RelativePositioner
from gpsd_lite.positioning.differential.solution import DifferentialEstimate
from gpsd_lite.positioning.estimate import Estimate, with_warning
from gpsd_lite.positioning.integrity import SIGMAS_95
from gpsd_lite.positioning.snapshot import LINEAR_M

_OVERDUE_S = 0.35  # a base that lags by more is not waited for
_UNPAIRED_S = 2.0  # on top of the base's interval, before it counts as a problem
_MAX_LENGTH_M = 5000.0  # beyond this the position's error shows in the baseline, and it is no one vehicle
_MAX_HEADING_ERROR = 0.5  # radians, 95 %: the antennas are too nearly above each other for a heading

_NOT_SIMULTANEOUS = BaseProblem(
    "base_no_common_time",
    "A moving base must measure at the same instants as the rover, and arrive within 0.3 s: set both receivers to the "
    "same rate and time system, and use a faster link.",
)
_TOO_FAR = BaseProblem("base_too_far", "The base is kilometres away, so it is not on this vehicle: unset moving_base.")


class MovingBase:
    def __init__(self, store: Store, source: StateSource, settings: Settings) -> None:
        self._settings = settings
        self._epochs = BaseEpochs(store, source, settings)
        self._positioner: RelativePositioner | None = None
        self._station_id: int | None = None
        self._paired: GpsTime | None = None
        self._baseline_m = np.zeros(3)  # the latest, in ECEF

    def awaits(self, base: BaseData, now: GpsTime) -> bool:
        """Whether the base's epoch of this instant is due, and has not come."""
        latest, interval_s = self._epochs.latest, self._epochs.interval_s
        is_due = latest and now - latest >= interval_s - SIMULTANEOUS_S
        return bool(is_due and base.read_to and SIMULTANEOUS_S < now - base.read_to <= interval_s + _OVERDUE_S)

    def improve(self, estimate: Estimate, base: BaseData, own: Station | None) -> Estimate:
        """`own` is what the rover's stream says of its receiver."""
        if estimate.mode is not Mode.THREE_D:
            return estimate
        if isinstance(improved := self._improve(estimate, base, own), BaseProblem):
            improved = dataclasses.replace(estimate, base_problem=improved)
        return with_warning(improved, self._epochs.lateness(estimate.observables.time))

    def _improve(self, estimate: Estimate, base: BaseData, own: Station | None) -> Estimate | BaseProblem:
        observables, now = estimate.observables, estimate.observables.time
        if isinstance(epochs := self._epochs.fresh(base, now), BaseProblem):
            return epochs
        epochs = {epoch: each for epoch, each in epochs.items() if epoch.time and now - epoch.time <= SIMULTANEOUS_S}
        if not epochs:
            is_between = self._paired and now - self._paired <= self._epochs.interval_s + _UNPAIRED_S
            return estimate if is_between else _NOT_SIMULTANEOUS
        station_id = next(iter(epochs)).station_id
        if not (self._positioner and self._paired and now > self._paired and station_id == self._station_id):
            self._positioner = RelativePositioner(now, self._settings)
        self._paired, self._station_id = now, station_id

        site = Site.at(observables.site.ecef_m - self._baseline_m)
        at_rover, at_base = calibrations(own, base.station)
        bases = self._epochs.prepare_all(epochs, site, at_base)
        length_m = math.hypot(*self._baseline_m.tolist())
        separation = Separation(length_m, observables.site.place.height_m - site.place.height_m)
        differences = single_differences(Undifferenced(observables, at_rover), estimate.used, bases, separation)
        solution = self._positioner.solve(differences, length_m, 0.0)
        if isinstance(solution, BaseProblem):
            return solution
        rover_m = observables.site.offset(solution.offset_enu_m)
        self._baseline_m = rover_m - site.ecef_m
        if math.hypot(*self._baseline_m.tolist()) > _MAX_LENGTH_M:
            self._positioner, self._baseline_m = None, np.zeros(3)
            return _TOO_FAR
        if math.hypot(*solution.offset_enu_m.tolist()) > LINEAR_M:  # the next epoch starts from the right place
            self._positioner = None
            return estimate

        if estimate.motion:  # the two measure up to milliseconds apart, and 1 ms at 30 m/s is 3 cm
            ahead_s = _instant(observables) - _instant(next(iter(bases)).observables)
            site = site._replace(ecef_m=site.offset(estimate.motion.velocity_enu_mps * ahead_s))
        enu_m = site.axes.dot(rover_m - site.ecef_m)
        is_fixed = solution.quality is Quality.RTK_FIXED
        return dataclasses.replace(
            DifferentialEstimate.of(estimate, site, solution.rtk),
            quality=solution.quality,
            accuracy=with_heading(estimate.accuracy, enu_m, solution.covariance) if is_fixed else estimate.accuracy,
            baseline=Baseline(triple(enu_m), solution.age_s, solution.ratio, station_id),
            warnings=estimate.warnings + solution.warnings,
        )


def with_heading(accuracy: Accuracy | None, baseline_enu_m: Floats, covariance: Floats) -> Accuracy | None:
    """With the 95 % bound of the baseline's azimuth, if it has one."""
    east_m, north_m, _ = baseline_enu_m.tolist()
    across_m = np.array([north_m, -east_m])
    bound_m2 = SIGMAS_95 * math.sqrt(across_m.dot(covariance[:2, :2]).dot(across_m))
    level_m2 = across_m.dot(across_m)
    if accuracy is None or bound_m2 >= _MAX_HEADING_ERROR * level_m2:
        return accuracy
    return dataclasses.replace(accuracy, heading_deg=math.degrees(bound_m2 / level_m2))


def _instant(observables: Observables) -> GpsTime:
    """When the receiver measured: its time tag, less its clock's error."""
    return observables.time.plus(-float(np.median(observables.code_residual_m)) / LIGHT_MPS)
