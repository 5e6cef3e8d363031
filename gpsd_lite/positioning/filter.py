"""The default solver.

TDCP carries the position from epoch to epoch, and the PPP filter corrects it every few seconds. Each epoch also needs
a snapshot solution that passes RAIM, so a position is never merely coasted to.
"""

from __future__ import annotations

import math

import numpy as np

from gpsd_lite.estimation.least_squares import LinearFit, position_variance
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.observables.observables import Observables
from gpsd_lite.observables.reflections import Reflections
from gpsd_lite.positioning.divergence import Divergence
from gpsd_lite.positioning.estimate import Estimate, Outcome
from gpsd_lite.positioning.integrity import bounds, shifted
from gpsd_lite.positioning.ppp.filter import PppFilter, Prediction
from gpsd_lite.positioning.raim import Raim, Snapshot
from gpsd_lite.positioning.slew import Slew
from gpsd_lite.positioning.standstill import Standstill
from gpsd_lite.positioning.tdcp import REUSE_S, Displacement, Tdcp

MAX_GAP_S = 900.0  # after a longer one the filter starts afresh

_UPDATE_S = REUSE_S  # the errors that the filter estimates change so slowly that more frequent updates add nothing
_FAST_UPDATE_S = 0.95  # while it is young or unsure, or phase does not carry the position
_URGENT_M = 1.0  # displacements this uncertain are corrected at once
_YOUNG_S = 20.0
_UNSURE = 2.0  # its sigma is this many times the snapshot's, as after a blind spell
#: Added to the displacements' variance. They come from the same phases as the update, and must not count twice.
_DRIFT_M2PS = 4e-4
_TRACK_INTERVAL_S = 15.0  # epochs further apart trace no track to keep smooth, and get each correction at once
_BLIND_M = 50.0  # along an axis where displacements are more uncertain than this, the snapshot is the better prediction
#: Reflections off one row of buildings err alike, which the filter does not know. In the deepest street its variance
#: is too small by this many times itself.
_STREET_FACTOR = 7.0
_EYE = np.eye(3)


class Filter:
    """With `static`, the position has no process noise, and each estimate is the best so far."""

    def __init__(self, *, static: bool = False) -> None:
        self._static = static
        self._forget()

    def _forget(self) -> None:
        self._standstill = Standstill() if self._static else None
        self._reflections = Reflections()
        self._raim = Raim(self._reflections)
        self._divergence = Divergence()
        self._run: _Run | None = None

    def solve(self, observables: Observables) -> Outcome:
        """An epoch without an estimate leaves the position as it was."""
        time = observables.time
        if self._run and not 0 < time - self._run.time < MAX_GAP_S:
            self._forget()
        run = self._run
        snapshot = self._raim.snapshot(observables, steady=bool(run and run.steady))
        if not isinstance(snapshot, Snapshot):
            return snapshot
        fit, self._run = snapshot.screened.fit, None  # so that a SolveError leaves no half-updated run behind
        if run:
            interval_s, offset_m = time - run.time, run.predict(observables, snapshot)
            variances_m2 = position_variance(run.covariance_m2), position_variance(run.displacement.covariance)
            if self._divergence.is_lost(snapshot, time, interval_s, offset_m, *variances_m2):
                run = None
        if run is None:
            run = _Run(time, self._reflections, self._standstill)
            offset_m = run.predict(observables, snapshot)
        since_update_s = run.update_due_s(observables, fit)
        if since_update_s is not None:
            offset_m = run.update(observables, offset_m, fit)
            self._raim.learn(observables, snapshot, offset_m, since_update_s)
        offset_m, by_axis_m2 = run.publish(observables, offset_m)
        self._run = run
        estimate = Estimate(
            observables,
            offset_m,
            snapshot.clocks_m(observables.code_residual_m - observables.gradient.dot(offset_m)),
            fit.weights,
            bounds(*by_axis_m2.tolist()),
            shifted(snapshot.integrity, fit.solution[:3] - offset_m),
            run.displacement.motion,
            warnings=self._standstill.warnings(time) if self._standstill else (),
            clock_variance_m2=snapshot.clock_variance_m2,
        )
        return self._divergence.jumps.applied(estimate)


class _Run:
    """The position from one fresh start to the next. Offsets are east, north and up from the observables' site."""

    def __init__(self, start: GpsTime, reflections: Reflections, standstill: Standstill | None) -> None:
        self.time = self._started = start
        self.steady = False  # phase carries a position that the filter is sure of
        self.displacement = Displacement(np.zeros(3), np.zeros((3, 3)), None)
        self._reflections = reflections
        self._standstill = standstill
        self._tdcp = Tdcp(reflections)
        self._ppp = PppFilter(start, reflections)
        self._slew = Slew()
        self._ecef_m = np.zeros(3)  # the filter's position; kept only for a static antenna
        self._moved_m2 = np.zeros((3, 3))  # the covariance of the displacement since the last update
        self._sure = False

    @property
    def covariance_m2(self) -> Floats:
        return self._ppp.covariance_m2 + self._moved_m2

    def predict(self, observables: Observables, snapshot: Snapshot) -> Floats:
        fit, interval_s = snapshot.screened.fit, observables.time - self.time
        self.displacement = self._tdcp.displacement(
            observables, fit.weights > 0 if snapshot.screened.excluded else None
        )
        self._ppp.repair(self.displacement.slips)
        offset_m, covariance = self.displacement[:2]
        if not interval_s:
            return fit.solution[:3]
        if self._standstill:
            offset_m, covariance = self._stand(self._standstill, observables, interval_s)
        self._moved_m2 = self._moved_m2 + covariance
        if position_variance(self._moved_m2) > _BLIND_M**2:
            moved_m2, blind_m2 = self._moved_m2.diagonal(), _BLIND_M**2 + 9 * fit.covariance.diagonal()[:3]
            offset_m = np.where(moved_m2 > blind_m2, fit.solution[:3], offset_m)
            self._moved_m2 = np.diag(np.minimum(moved_m2, blind_m2))
        return offset_m

    def update_due_s(self, observables: Observables, fit: LinearFit) -> float | None:
        """The time since the last update, if the next is due."""
        age_s, since_s = observables.time - self._started, observables.time - self._ppp.time
        self._sure = position_variance(self._ppp.covariance_m2) < _UNSURE**2 * position_variance(fit.covariance)
        self.steady = self.displacement.by_phase and self._sure and age_s >= _YOUNG_S
        due = since_s >= (_UPDATE_S if self.steady else _FAST_UPDATE_S)
        return since_s if due or not age_s or position_variance(self._moved_m2) > _URGENT_M**2 else None

    def update(self, observables: Observables, offset_m: Floats, fit: LinearFit) -> Floats:
        motion, moved_m2, speed_mps = self.displacement.motion, self._moved_m2, 0.0
        if not self._standstill:
            moved_m2 = moved_m2 + _DRIFT_M2PS * (observables.time - self._ppp.time) * _EYE
            speed_mps = math.hypot(*motion.velocity_enu_mps.tolist()) if motion else 0.0
        correction_m = self._ppp.update(observables, Prediction(offset_m, moved_m2, speed_mps), fit.weights > 0)
        self._moved_m2 = np.zeros((3, 3))
        frequent = observables.time - self.time < _TRACK_INTERVAL_S
        sure = self._sure or self._ppp.took_grid  # a grid sharpens the snapshot one update before the filter
        if self.displacement.by_phase and sure and frequent and not self._standstill:
            self._slew.defer(correction_m.dot(observables.site.axes))
        return offset_m + correction_m

    def publish(self, observables: Observables, offset_m: Floats) -> tuple[Floats, Floats]:
        """Ends the epoch at the filter's position. Returns the position to publish, and the variances of its error."""
        time, site = observables.time, observables.site
        self._tdcp.settle(observables, offset_m, self.displacement)
        self._slew.advance(time - self.time, time - self._started, position_variance(self._ppp.covariance_m2))
        self.time = time
        if self._standstill:
            self._ecef_m = site.offset(offset_m)
        pending_m = site.axes.dot(self._slew.pending_ecef_m)
        factor = 1 + _STREET_FACTOR * self._reflections.enclosure**2
        return offset_m - pending_m, self.covariance_m2.diagonal() * factor + pending_m * pending_m

    def _stand(self, standstill: Standstill, observables: Observables, interval_s: float) -> tuple[Floats, Floats]:
        """The last position, unless the antenna has moved. Then the position is freed, and the average starts again."""
        site, (carried_m, covariance, *_) = observables.site, self.displacement
        offset_m = site.axes.dot(self._ecef_m - site.ecef_m)
        moved_m = standstill.movement_m(
            observables.time, interval_s, carried_m - offset_m, position_variance(covariance)
        )
        if moved_m is None:
            return offset_m, np.zeros((3, 3))
        return offset_m + moved_m, covariance + _EYE * (_URGENT_M**2 + moved_m.dot(moved_m))
