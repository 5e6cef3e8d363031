"""Time-differenced carrier phase (TDCP): the antenna's displacement since the last epoch, and its velocity.

The ambiguity cancels in the difference, which leaves the displacement to millimetres. Doppler checks it, guides it
where phases are few or reflected, and stands in for it where there are none.
"""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gpsd_lite.estimation.least_squares import LinearFit, position_variance
from gpsd_lite.estimation.mixture import conditioned, equivalent
from gpsd_lite.gnss.constants import Bools, Floats
from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.observables import noise
from gpsd_lite.observables.observables import Observables
from gpsd_lite.observables.reflections import Reflections
from gpsd_lite.observables.site import Site
from gpsd_lite.positioning.estimate import Motion
from gpsd_lite.positioning.velocity import rate_errors, tracked_velocity

REUSE_S = 9.5  # a fit's matrices serve this long: lines of sight turn by a milliradian or two
_SLIP = 4.0  # sigmas
_SELF_CHECKING = 3  # redundant satellites that expose a slip without Doppler's help
_STEADY = 3.0  # sigmas by which one interval's mean velocity may differ from the last one's without acceleration
_CLOCK_STEP_MPS = 30.0  # no oscillator changes its rate by this much between epochs: the clock was set
_MAX_DRIFT_MPS = 3000.0  # nor is any off by ten parts per million
_UNSEEN_MPS2 = 0.03  # acceleration that Doppler at both ends of a second's interval misses; more for a longer one
_BLIND_MPS = 30.0  # how fast the antenna may move when nothing measures it
_LONG_S = 2.5  # over a longer interval, a disturbed ionosphere can outweigh the noise model
_DISTURBED = (1.0, 25.0, 625.0)  # so these factors on its variance are tried in turn
_GUIDE_M = 100.0  # a displacement that Doppler knows less well than this is no guide
_CLOCK_M = 10.0  # what is left of the clock's change after its median is taken out is well within this
_SYSTEM_MPS = 0.02  # how fast the systems' clocks may part, where there are too few phases to leave each free
_UNFLAGGED = 0.02  # the least chance that a phase which failed the plain fit has slipped
_SOUND = 0.9  # the probability from which a phase is trusted to measure the ionosphere
_DOPPLER_LIFE_S = 1.0  # Doppler's errors last this long, so faster epochs do not average them
#: In the deepest street, reflections that agree with each other lead the displacement astray by this variance for
#: each metre travelled: east, north and up.
_STREET_M2PM = np.diag((0.3, 0.3, 0.01))
_EYE = np.eye(3)


class Displacement(NamedTuple):
    offset_enu_m: Floats  # where the last position, so displaced, lies from the site of the observables
    covariance: Floats
    motion: Motion | None
    mean_mps: Floats | None = None  # over the interval, if phase gave it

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


class _Changes(NamedTuple):
    """Of each phase residual, had the antenna gone on as before."""

    change_m: Floats  # zero where the arc is broken
    unbroken: Bools
    interval_s: float


class _PhaseFit(NamedTuple):
    departure_m: Floats  # from going on as before
    covariance: Floats
    clock_m: float
    ionosphere_m: Floats  # to be added to the departure, but too noisy for the velocity


class _Reusable(NamedTuple):
    observables: Observables
    unbroken: bytes
    interval_s: float
    fit: LinearFit


class Tdcp:
    """Call `displacement` and then `settle` for each epoch."""

    def __init__(self, reflections: Reflections) -> None:
        self._reflections = reflections
        self._previous: _Previous | None = None
        self._reusable: _Reusable | None = None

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
        changes = _changes(observables, previous, onward_m, trusted)

        fit = self._fit_alone(observables, changes)
        if fit and mean_before_mps is not None and before and before.drift_mps is not None:
            # The usual case: the velocity has not changed, and Doppler could add nothing but noise.
            steady = fit.departure_m.dot(fit.departure_m) < _STEADY**2 * position_variance(fit.covariance)
            if steady and abs(fit.clock_m / interval_s - before.drift_mps) < _CLOCK_STEP_MPS:
                mean_mps = mean_before_mps + fit.departure_m / interval_s
                motion = Motion(mean_mps, fit.clock_m / interval_s, fit.covariance * (2 / interval_s**2))
                return Displacement(onward_m + fit.departure_m + fit.ionosphere_m, fit.covariance, motion, mean_mps)

        doppler = tracked_velocity(observables, before, interval_s, self._reflections)
        moved_m, covariance = _by_doppler(before, doppler, interval_s)
        guess_m = start_m + moved_m - onward_m
        street_m2 = np.zeros((3, 3))
        if fit is None or _disagree(fit.departure_m - guess_m, covariance):
            distance_m = math.sqrt(moved_m.dot(moved_m))
            street_m2 = _STREET_M2PM * (self._reflections.enclosure**2 * distance_m)
            reflected = self._reflections.probability(observables)
            fit = _fit_guided(observables, changes, guess_m, covariance, reflected, distance_m / interval_s)
        if fit is None:
            return Displacement(start_m + moved_m, covariance + street_m2, doppler)
        offset_m = onward_m + fit.departure_m + fit.ionosphere_m
        if position_variance(fit.covariance) > 0.1 * position_variance(covariance):  # Doppler did most of the work
            return Displacement(offset_m, fit.covariance + street_m2, doppler)
        mean_mps = (onward_m + fit.departure_m - start_m) / interval_s
        return Displacement(
            offset_m,
            fit.covariance + street_m2,
            _present_motion(mean_mps, mean_before_mps, fit, doppler, interval_s),
            mean_mps,
        )

    def settle(self, observables: Observables, offset_enu_m: Floats, displacement: Displacement) -> None:
        """The next displacement starts from this position."""
        phase_m = observables.phase_residual_m() - observables.path_gradient.dot(offset_enu_m)
        self._previous = _Previous(observables, offset_enu_m, phase_m, displacement.motion, displacement.mean_mps)

    def _fit_alone(self, observables: Observables, changes: _Changes) -> _PhaseFit | None:
        """From phase alone, with a clock for each system, if there is enough to check itself even without the slips."""
        (change_m, unbroken, interval_s), selection = changes, observables.selection
        old, pattern = self._reusable, unbroken.tobytes()
        alike = old and old.observables.selection is selection and old.unbroken == pattern
        if (
            old
            and alike
            and observables.time - old.observables.time < REUSE_S
            and 0.8 < interval_s / old.interval_s < 1.25
        ):
            old.fit.refit(change_m)
            if old.fit.passes(_SLIP):
                return _phase_fit(observables, old.fit, change_m)
        self._reusable = None
        satellites = len(set(selection.satellite_index[unbroken].tolist()))
        if (droppable := satellites - 3 - len(set(selection.system_clock[unbroken].tolist())) - _SELF_CHECKING) < 0:
            return None
        design = np.eye(4 + selection.system_clock.max())[3 + selection.system_clock]
        design[:, :3] = observables.path_gradient
        weights = unbroken / _variance_m2(observables, interval_s)
        long = interval_s > _LONG_S
        most = min(1 + droppable, satellites // 4) if long else 1 + droppable
        with suppress(SolveError):
            for factor in _DISTURBED if long else _DISTURBED[:1]:
                fit = LinearFit(design, change_m, weights / factor)
                if (slipped := fit.outliers(_SLIP, most)) is not None:
                    self._reusable = None if slipped else _Reusable(observables, pattern, interval_s, fit)
                    return _phase_fit(observables, fit.without(slipped, change_m), change_m)
        return None


def _phase_fit(observables: Observables, fit: LinearFit, change_m: Floats) -> _PhaseFit:
    clock_m = fit.solution.item(3 + observables.selection.system_clock[fit.weights.argmax()])
    ionosphere_m = _ionosphere_m(observables, fit.gain[:3], change_m, fit.weights > 0)
    return _PhaseFit(fit.solution[:3], fit.covariance[:3, :3], clock_m, ionosphere_m)


def _fit_guided(
    observables: Observables,
    changes: _Changes,
    guess_m: Floats,
    covariance: Floats,
    reflected: Floats,
    speed_mps: float,
) -> _PhaseFit | None:
    """The phases together with Doppler's idea of the displacement, which lets even two or three contribute."""
    change_m, unbroken, interval_s = changes
    (rows,) = unbroken.nonzero()
    if len(rows) < 2 or position_variance(covariance) > _GUIDE_M**2:
        return None
    gradient, systems = observables.path_gradient[rows], observables.selection.system_clock[rows]
    innovation_m = change_m[rows] - gradient.dot(guess_m)
    innovation_m -= sorted(innovation_m.tolist())[len(rows) // 2]
    cross = gradient.dot(covariance)
    predicted = cross.dot(gradient.T) + (systems[:, np.newaxis] == systems) * (_SYSTEM_MPS * interval_s) ** 2
    predicted += _CLOCK_M**2 + position_variance(covariance)
    doubtful = np.maximum(reflected[rows], _UNFLAGGED)
    phases = equivalent(
        innovation_m,
        predicted,
        rate_errors(_variance_m2(observables, interval_s)[rows], doubtful, speed_mps, interval_s),
    )
    gain, sound = np.zeros((3, len(change_m))), unbroken.copy()
    gain[:, rows], covariance = conditioned(covariance, cross, predicted, phases)
    sound[rows] = phases.sound > _SOUND
    departure_m = guess_m + gain[:, rows].dot(phases.innovation)
    clock_m = float(np.average(change_m[rows] - gradient.dot(departure_m), weights=1 / phases.variance))
    return _PhaseFit(departure_m, covariance, clock_m, _ionosphere_m(observables, gain, change_m, sound))


def _changes(observables: Observables, previous: _Previous, onward_m: Floats, trusted: Bools | None) -> _Changes:
    selection, before = observables.selection, previous.observables
    interval_s, before_m, arcs_before = observables.time - before.time, previous.phase_m, before.arcs()
    if selection is not before.selection:
        rows = selection.rows_in(before.selection)
        before_m, arcs_before = before_m[rows], np.where(rows < 0, -1, arcs_before[rows])
    change_m = observables.phase_residual_m() - before_m + selection.ionosphere_mps * interval_s
    if (step_m := observables.model_step_m(before.selection.models)) is not None:
        change_m += step_m
    unbroken = (observables.arcs() == arcs_before) & np.isfinite(change_m)
    if trusted is not None:
        unbroken &= trusted
    return _Changes(np.where(unbroken, change_m - observables.path_gradient.dot(onward_m), 0.0), unbroken, interval_s)


def _variance_m2(observables: Observables, interval_s: float) -> Floats:
    selection = observables.selection
    variance_m2 = noise.tdcp_variance_m2(observables.weakness, observables.slant, selection.clock_walk_m2ps, interval_s)
    combined_m2: Floats = variance_m2 * selection.noise_gain
    return combined_m2


def _ionosphere_m(observables: Observables, gain: Floats, change_m: Floats, kept: Bools) -> Floats:
    """What takes the ionosphere's unmodelled change out of a fit, wherever two bands measure it.

    That triples the noise of one displacement, but noise does not pile up from epoch to epoch as the ionosphere does.
    """
    selection = observables.selection
    if selection.membership is None:
        return np.zeros(3)
    partners = selection.partners
    correction_m: Floats = gain.dot(selection.partner_share * (change_m - change_m[partners]) * (kept & kept[partners]))
    return correction_m


def _by_doppler(before: Motion | None, now: Motion | None, interval_s: float) -> tuple[Floats, Floats]:
    """The displacement by the velocities at its two ends, and its covariance."""
    if before is None or now is None:
        known = before or now
        return known.velocity_enu_mps * interval_s if known else np.zeros(3), _EYE * (_BLIND_MPS * interval_s) ** 2
    change_mps = now.velocity_enu_mps - before.velocity_enu_mps
    unseen_m = interval_s * (math.sqrt(change_mps.dot(change_mps)) / 4 + _UNSEEN_MPS2 * max(interval_s, interval_s**2))
    covariance = (now.covariance + before.covariance) * (interval_s * max(interval_s, _DOPPLER_LIFE_S) / 2)
    return (now.velocity_enu_mps - change_mps / 2) * interval_s, covariance + _EYE * unseen_m**2


def _disagree(difference_m: Floats, covariance: Floats) -> bool:
    return bool(difference_m.dot(difference_m) > _SLIP**2 * position_variance(covariance))


def _present_motion(
    mean_mps: Floats, mean_before_mps: Floats | None, fit: _PhaseFit, doppler: Motion | None, interval_s: float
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
