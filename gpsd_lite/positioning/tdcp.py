"""How far the antenna has moved since the last epoch, and how fast it moves now.

Carrier phase differenced in time gives the step to millimetres, for its ambiguity cancels. Doppler is the check on
it and the stand-in for it. No motion is assumed, so a mast, a walker and a car need no tuning.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gpsd_lite.estimation.least_squares import LinearFit, invert, position_variance
from gpsd_lite.gnss.constants import Bools, Floats, Ints
from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.observables import noise
from gpsd_lite.observables.observables import Observables
from gpsd_lite.positioning.doppler import DopplerVelocity, doppler_velocity, one_clock_design
from gpsd_lite.positioning.estimate import Motion

REUSE_S = 9.5  # a fit's matrices serve this long: lines of sight turn by a milliradian or two
_SLIP = 4.0  # sigmas
_SELF_CHECKING = 3  # spare satellites that expose a slip without Doppler's help
_STEADY = 3.0  # sigmas by which one interval's mean velocity may differ from the last one's without acceleration
_CLOCK_STEP_MPS = 30.0  # no oscillator changes its rate by this much between epochs: the clock was set
_MAX_DRIFT_MPS = 3000.0  # nor is any off by ten parts per million
_UNSEEN_MPS2 = 0.03  # acceleration that Doppler at both ends of a second's interval misses; more for a longer one
_BLIND_MPS = 30.0  # how fast the antenna may move when nothing measures it
_EYE = np.eye(3)


class Displacement(NamedTuple):
    offset_enu_m: Floats  # where the last position, moved by the step, lies from the site of the observables
    covariance: Floats
    by_phase: bool
    motion: Motion | None


class _Past(NamedTuple):
    observables: Observables
    offset_enu_m: Floats  # the position that was settled on
    phase_m: Floats  # the residuals there
    arcs: Ints
    motion: Motion | None
    mean_mps: Floats | None  # over the interval that ended then, if phase gave it


class _Reusable(NamedTuple):
    observables: Observables
    unbroken: bytes
    interval_s: float
    fit: LinearFit


class Tdcp:
    """Call `step` and then `settle` for each epoch."""

    def __init__(self) -> None:
        self._past: _Past | None = None
        self._reusable: _Reusable | None = None
        self._mean_mps: Floats | None = None
        self._phase_m, self._arcs = np.empty(0), np.empty(0, dtype=np.intp)

    def step(self, observables: Observables, trusted: Bools | None) -> Displacement:
        """`trusted` leaves out satellites whose pseudoranges are faulty, for their phase may be drifting too."""
        self._phase_m, self._arcs, self._mean_mps = observables.phase_residual_m(), observables.arcs(), None
        past = self._past
        if past is None:
            return Displacement(np.zeros(3), np.zeros((3, 3)), False, _motion(doppler_velocity(observables)))
        interval_s = observables.time - past.observables.time
        start_m = past.offset_enu_m
        if past.observables.site is not observables.site:
            start_m = observables.site.axes.dot(past.observables.site.offset(start_m) - observables.site.ecef_m)
        # The unknown is the departure from going on as before.
        onward_m = start_m if past.mean_mps is None else start_m + past.mean_mps * interval_s
        change_m, unbroken = self._changes(observables, past, interval_s)
        if trusted is not None:
            unbroken &= trusted
        change_m = np.where(unbroken, change_m - observables.gradient.dot(onward_m), 0.0)

        fit = self._fit_alone(observables, change_m, unbroken, interval_s)
        if fit and past.mean_mps is not None and past.motion and past.motion.drift_mps is not None:
            # The usual case: the velocity has not changed, and Doppler could add nothing but noise.
            east_m, north_m, up_m, clock_m = fit.solution.tolist()
            steady = east_m**2 + north_m**2 + up_m**2 < _STEADY**2 * position_variance(fit.covariance)
            if steady and abs(clock_m / interval_s - past.motion.drift_mps) < _CLOCK_STEP_MPS:
                self._mean_mps = past.mean_mps + fit.solution[:3] / interval_s
                motion = Motion(self._mean_mps, clock_m / interval_s)
                return Displacement(
                    onward_m + _departure(observables, fit, change_m), fit.covariance[:3, :3], True, motion
                )

        doppler = doppler_velocity(observables)
        moved_m, covariance = _coast(past.motion, doppler, interval_s)
        guess_m = start_m + moved_m - onward_m
        if fit is None or _disagree(fit.solution[:3] - guess_m, covariance):
            fit = _fit_guided(
                one_clock_design(observables),
                change_m,
                _weights(observables, unbroken, interval_s),
                guess_m,
                covariance,
            )
        if fit is None:
            return Displacement(start_m + moved_m, covariance, False, _motion(doppler))
        offset_m = onward_m + _departure(observables, fit, change_m)
        if position_variance(fit.covariance) > 0.1 * position_variance(covariance):  # Doppler did most of the work
            return Displacement(offset_m, fit.covariance[:3, :3], False, _motion(doppler))
        self._mean_mps = (onward_m + fit.solution[:3] - start_m) / interval_s
        motion = _present_motion(self._mean_mps, past.mean_mps, fit, doppler, interval_s)
        return Displacement(offset_m, fit.covariance[:3, :3], True, motion)

    def settle(self, observables: Observables, offset_enu_m: Floats, motion: Motion | None) -> None:
        """The next step starts from this position."""
        phase_m = self._phase_m - observables.gradient.dot(offset_enu_m)
        self._past = _Past(observables, offset_enu_m, phase_m, self._arcs, motion, self._mean_mps)

    def _changes(self, observables: Observables, past: _Past, interval_s: float) -> tuple[Floats, Bools]:
        """Each phase residual's change, and whether its arc is unbroken."""
        selection = observables.selection
        before_m, arcs_before = past.phase_m, past.arcs
        if selection is not past.observables.selection:
            rows = selection.rows_in(past.observables.selection)
            before_m, arcs_before = before_m[rows], np.where(rows < 0, -1, arcs_before[rows])
        change_m = self._phase_m - before_m + selection.ionosphere_mps * interval_s
        if (jump_m := observables.model_step_m(past.observables.selection)) is not None:
            change_m += jump_m
        return change_m, (self._arcs == arcs_before) & np.isfinite(change_m)

    def _fit_alone(
        self, observables: Observables, change_m: Floats, unbroken: Bools, interval_s: float
    ) -> LinearFit | None:
        """From phase alone, if there is enough of it to check itself even without the slips."""
        old, pattern = self._reusable, unbroken.tobytes()
        alike = old and old.observables.selection is observables.selection and old.unbroken == pattern
        if (
            old
            and alike
            and observables.time - old.observables.time < REUSE_S
            and 0.8 < interval_s / old.interval_s < 1.25
        ):
            old.fit.refit(change_m)
            if old.fit.passes(_SLIP):
                return old.fit
        satellites = len(set(observables.selection.satellite_index[unbroken].tolist()))
        if (to_spare := satellites - 4 - _SELF_CHECKING) < 0:
            return None
        weights = _weights(observables, unbroken, interval_s)
        fit = _fit_without_slips(one_clock_design(observables), change_m, weights, 1 + to_spare)
        self._reusable = _Reusable(observables, pattern, interval_s, fit) if fit and fit.weights is weights else None
        return fit


def _weights(observables: Observables, unbroken: Bools, interval_s: float) -> Floats:
    selection = observables.selection
    variance_m2 = noise.tdcp_variance_m2(observables.weakness, observables.slant, selection.clock_walk_m2ps, interval_s)
    weights: Floats = unbroken / (variance_m2 * selection.noise_gain)
    return weights


def _fit_without_slips(design: Floats, change_m: Floats, weights: Floats, allowed: int) -> LinearFit | None:
    """None if more than `allowed` rows would have to go."""
    try:
        fit = LinearFit(design, change_m, weights)
        return fit.without(slipped, change_m) if (slipped := fit.outliers(_SLIP, allowed)) is not None else None
    except SolveError:
        return None


def _fit_guided(design: Floats, change_m: Floats, weights: Floats, guess_m: Floats, spread: Floats) -> LinearFit | None:
    """The phases together with Doppler's idea of the step, which lets even two or three of them contribute."""
    count = int(np.count_nonzero(weights))
    if count < 2:
        return None
    root = np.linalg.cholesky(invert(spread)).T
    design = np.vstack([design, np.column_stack([root, np.zeros(3)])])
    rows = np.concatenate([change_m, root.dot(guess_m)]), np.concatenate([weights, np.ones(3)])
    fit = _fit_without_slips(design, *rows, count // 2)
    # Where phase overrules Doppler, it must be able to check itself.
    return fit if fit and (fit.weights[-3:].all() or np.count_nonzero(fit.weights[:-3]) >= 4 + _SELF_CHECKING) else None


def _departure(observables: Observables, fit: LinearFit, change_m: Floats) -> Floats:
    """The fit's position, less the ionosphere's unmodelled change wherever two bands measure it.

    That triples the noise of one step, but noise does not pile up from step to step as the ionosphere does.
    """
    selection = observables.selection
    if selection.membership is None:
        return fit.solution[:3]
    count = len(change_m)
    kept = fit.weights[:count] > 0
    ionosphere_m = (
        selection.partner_share * (change_m - change_m[selection.partners]) * (kept & kept[selection.partners])
    )
    departure_m: Floats = fit.solution[:3] + fit.gain[:3, :count].dot(ionosphere_m)
    return departure_m


def _coast(before: Motion | None, now: DopplerVelocity | None, interval_s: float) -> tuple[Floats, Floats]:
    """The step by the velocities at its two ends, and its covariance."""
    if before is None or now is None:
        known_mps = before.velocity_enu_mps if before else now.enu_mps if now else np.zeros(3)
        return known_mps * interval_s, _EYE * (_BLIND_MPS * interval_s) ** 2
    change_mps = now.enu_mps - before.velocity_enu_mps
    unseen_m = interval_s * (math.sqrt(change_mps.dot(change_mps)) / 4 + _UNSEEN_MPS2 * max(interval_s, interval_s**2))
    return (now.enu_mps - change_mps / 2) * interval_s, now.covariance * interval_s**2 + _EYE * unseen_m**2


def _disagree(difference_m: Floats, covariance: Floats) -> bool:
    return bool(difference_m.dot(difference_m) > _SLIP**2 * position_variance(covariance))


def _present_motion(
    mean_mps: Floats, mean_before_mps: Floats | None, fit: LinearFit, doppler: DopplerVelocity | None, interval_s: float
) -> Motion:
    """Phase gives the mean velocity over the interval, which lags by half of it; Doppler is noisy but does not lag.

    The more the mean has changed since the interval before, the more Doppler counts.
    """
    if doppler is None:
        drift_mps = fit.solution.item(3) / interval_s
        velocity_mps = mean_mps if mean_before_mps is None else 1.5 * mean_mps - 0.5 * mean_before_mps
        return Motion(velocity_mps, drift_mps if abs(drift_mps) < _MAX_DRIFT_MPS else None)
    noise_m2ps2, doppler_m2ps2 = (
        position_variance(fit.covariance) / interval_s**2,
        position_variance(doppler.covariance),
    )
    gap_mps = doppler.enu_mps - mean_mps
    lag_m2ps2 = max(0.0, gap_mps.dot(gap_mps) - _STEADY**2 * doppler_m2ps2)
    if mean_before_mps is not None:
        change_mps = mean_mps - mean_before_mps
        lag_m2ps2 = max(lag_m2ps2, change_mps.dot(change_mps) / 2)
    share = (lag_m2ps2 + noise_m2ps2) / (lag_m2ps2 + noise_m2ps2 + doppler_m2ps2)
    return Motion(mean_mps + share * gap_mps, doppler.drift_mps)


def _motion(doppler: DopplerVelocity | None) -> Motion | None:
    return Motion(doppler.enu_mps, doppler.drift_mps) if doppler else None
