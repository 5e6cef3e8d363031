"""Time-differenced carrier phase (TDCP): the antenna's displacement since the last epoch, and its velocity.

The ambiguity cancels in the difference, which leaves the displacement to millimetres. Doppler checks it, guides it
where phases are few or reflected, and stands in for it where there are none.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gpsd_lite.estimation.least_squares import position_variance
from gpsd_lite.gnss.constants import Bools, Floats
from gpsd_lite.observables.observables import Observables
from gpsd_lite.observables.reflections import Reflections
from gpsd_lite.observables.site import Site
from gpsd_lite.positioning.doppler import travelled
from gpsd_lite.positioning.estimate import Motion
from gpsd_lite.positioning.phase_fit import SLIP, PhaseFit, PhaseFitter, Slip, guided_fit, phase_changes
from gpsd_lite.positioning.velocity import street_climb_mps, tracked_velocity

REUSE_S = 9.5  # a fit's matrices serve this long: lines of sight turn by a milliradian or two
_STEADY = 3.0  # sigmas by which one interval's mean velocity may differ from the last one's without acceleration
_CLOCK_STEP_MPS = 30.0  # no oscillator changes its rate by this much between epochs: the clock was set
_MAX_DRIFT_MPS = 3000.0  # nor is any off by ten parts per million
_OUTAGE_S, _STREET_MPS = 5.0, 5.0  # after such a gap in a street, the height is still known from this usual speed
#: In the deepest street, reflections that agree with each other lead the displacement astray by this variance for
#: each metre travelled: east, north and up.
_STREET_M2PM = np.diag((0.3, 0.3, 0.01))
_EYE = np.eye(3)


class Displacement(NamedTuple):
    offset_enu_m: Floats  # where the last position, so displaced, lies from the site of the observables
    covariance: Floats
    motion: Motion | None
    mean_mps: Floats | None = None  # over the interval, if phase gave it
    slips: tuple[Slip, ...] = ()

    @property
    def by_phase(self) -> bool:
        return self.mean_mps is not None


class _Previous(NamedTuple):
    observables: Observables
    offset_enu_m: Floats  # the position that was settled on
    phase_m: Floats  # the residuals there
    motion: Motion | None
    mean_mps: Floats | None

    def seen_from(self, site: Site) -> _Previous:
        """In another site's east, north and up, which near a pole may point anywhere."""
        old = self.observables.site
        if old is site:
            return self
        turn, motion = site.axes.dot(old.axes.T), self.motion
        return self._replace(
            offset_enu_m=site.axes.dot(old.offset(self.offset_enu_m) - site.ecef_m),
            motion=motion and Motion(turn.dot(motion.velocity_enu_mps), motion.drift_mps, motion.covariance),
            mean_mps=None if self.mean_mps is None else turn.dot(self.mean_mps),
        )


class Tdcp:
    """Call `displacement` and then `settle` for each epoch."""

    def __init__(self, reflections: Reflections) -> None:
        self._reflections = reflections
        self._previous: _Previous | None = None
        self._fitter = PhaseFitter(REUSE_S)

    def displacement(self, observables: Observables, trusted: Bools | None) -> Displacement:
        """`trusted` leaves out satellites whose pseudoranges are faulty, for their phase may be drifting too."""
        if self._previous is None:
            return Displacement(
                np.zeros(3), np.zeros((3, 3)), tracked_velocity(observables, None, 0.0, self._reflections)
            )
        previous = self._previous.seen_from(observables.site)
        interval_s = observables.time - previous.observables.time
        start_m, before, mean_before_mps = previous.offset_enu_m, previous.motion, previous.mean_mps
        onward_m = start_m if mean_before_mps is None else start_m + mean_before_mps * interval_s
        changes = phase_changes(observables, previous.observables, previous.phase_m, onward_m, trusted)

        fit = self._fitter.fit(observables, changes)
        if fit and mean_before_mps is not None and before and before.drift_mps is not None:
            # The usual case: the velocity has not changed, and Doppler could add nothing but noise.
            steady = fit.departure_m.dot(fit.departure_m) < _STEADY**2 * position_variance(fit.covariance)
            if steady and abs(fit.clock_m / interval_s - before.drift_mps) < _CLOCK_STEP_MPS:
                mean_mps = mean_before_mps + fit.departure_m / interval_s
                motion = Motion(mean_mps, fit.clock_m / interval_s, fit.covariance * (2 / interval_s**2))
                return Displacement(onward_m + fit.moved_m, fit.covariance, motion, mean_mps, fit.slips)

        doppler = tracked_velocity(observables, before, interval_s, self._reflections)
        moved_m, covariance = travelled(before, doppler, interval_s)
        if interval_s > _OUTAGE_S and (climb_mps := street_climb_mps(self._reflections, _STREET_MPS)):
            moved_m, covariance = (
                moved_m * (1, 1, 0),
                np.diag((*covariance.diagonal()[:2], (climb_mps * interval_s) ** 2)),
            )
        guess_m = start_m + moved_m - onward_m
        street_m2 = np.zeros((3, 3))
        if fit is None or _disagree(fit.departure_m - guess_m, covariance):
            distance_m = math.sqrt(moved_m.dot(moved_m))
            street_m2 = _STREET_M2PM * (self._reflections.enclosure**2 * distance_m)
            reflected = self._reflections.probability(observables)
            fit = guided_fit(observables, changes, guess_m, covariance, reflected, distance_m / interval_s)
        if fit is None:
            return Displacement(start_m + moved_m, covariance + street_m2, doppler)
        offset_m = onward_m + fit.moved_m
        if position_variance(fit.covariance) > 0.1 * position_variance(covariance):  # Doppler did most of the work
            return Displacement(offset_m, fit.covariance + street_m2, doppler)
        mean_mps = (onward_m + fit.departure_m - start_m) / interval_s
        motion = _present_motion(mean_mps, mean_before_mps, fit, doppler, interval_s)
        return Displacement(offset_m, fit.covariance + street_m2, motion, mean_mps, fit.slips)

    def settle(self, observables: Observables, offset_enu_m: Floats, displacement: Displacement) -> None:
        """The next displacement starts from this position."""
        phase_m = observables.phase_residual_m() - observables.path_gradient.dot(offset_enu_m)
        self._previous = _Previous(observables, offset_enu_m, phase_m, displacement.motion, displacement.mean_mps)


def _disagree(difference_m: Floats, covariance: Floats) -> bool:
    return bool(difference_m.dot(difference_m) > SLIP**2 * position_variance(covariance))


def _present_motion(
    mean_mps: Floats, mean_before_mps: Floats | None, fit: PhaseFit, doppler: Motion | None, interval_s: float
) -> Motion:
    """Phase gives the mean velocity over the interval, which lags by half of it; Doppler is noisy but does not lag.

    The more the mean has changed since the interval before, the more Doppler counts.
    """
    covariance = fit.covariance / interval_s**2
    change_mps = mean_mps if mean_before_mps is None else mean_mps - mean_before_mps
    if doppler is None:
        drift_mps = fit.clock_m / interval_s
        velocity_mps = mean_mps if mean_before_mps is None else mean_mps + change_mps / 2
        covariance = covariance + _EYE * change_mps.dot(change_mps) / 4
        return Motion(velocity_mps, drift_mps if abs(drift_mps) < _MAX_DRIFT_MPS else None, covariance)
    noise_m2ps2, doppler_m2ps2 = position_variance(covariance), position_variance(doppler.covariance)
    gap_mps = doppler.velocity_enu_mps - mean_mps
    lag_m2ps2 = max(0.0, gap_mps.dot(gap_mps) - _STEADY**2 * doppler_m2ps2)
    if mean_before_mps is not None:
        lag_m2ps2 = max(lag_m2ps2, change_mps.dot(change_mps) / 2)
    share = (lag_m2ps2 + noise_m2ps2) / (lag_m2ps2 + noise_m2ps2 + doppler_m2ps2)
    return Motion(mean_mps + share * gap_mps, doppler.drift_mps, doppler.covariance * share)
