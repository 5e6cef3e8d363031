"""How far the antenna has moved since the last epoch, and how fast it moves now.

Carrier phase differenced in time gives the step to millimetres, for its ambiguity cancels. Doppler is the check on
it and the stand-in for it. No motion is assumed, so a mast, a walker and a car need no tuning.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import Bools, Floats, Ints
from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.models import noise
from gpsd_lite.models.ranges import Ranges
from gpsd_lite.solvers.doppler import DopplerVelocity, doppler_velocity, one_clock_design
from gpsd_lite.solvers.estimate import Motion
from gpsd_lite.solvers.linear import LinearFit, invert, position_variance

_SLIP = 4.0  # sigmas
_SELF_CHECKING = 3  # spare phases that expose a slip without Doppler's help
_STEADY = 3.0  # sigmas by which one interval's mean velocity may differ from the last one's without acceleration
_CLOCK_STEP_MPS = 30.0  # no oscillator changes its rate by this much between epochs: the clock was set
_UNSEEN_MPS2 = 0.03  # acceleration that Doppler at both ends of a second's interval misses; more for a longer one
_BLIND_MPS = 30.0  # how fast the antenna may move when nothing measures it
_EYE = np.eye(3)


class Step(NamedTuple):
    offset_enu_m: Floats  # where the last position, moved by the step, lies from the site of the ranges
    covariance: Floats
    by_phase: bool
    motion: Motion | None


class _Past(NamedTuple):
    ranges: Ranges
    phase_m: Floats  # residuals at the position that was settled on
    arcs: Ints
    ecef_m: Floats
    motion: Motion | None
    mean_mps: Floats | None  # over the interval that ended then, if phase gave it


class Stepper:
    """Call `step` and then `settle` for each epoch."""

    def __init__(self) -> None:
        self._past: _Past | None = None
        self._mean_mps: Floats | None = None
        self._phase_m, self._arcs = np.empty(0), np.empty(0, dtype=np.intp)

    def step(self, ranges: Ranges, trusted: Bools | None) -> Step:
        """`trusted` leaves out satellites whose pseudoranges are faulty, for their phase may be drifting too."""
        self._phase_m, self._arcs, self._mean_mps = ranges.phase_residual_m(), ranges.arcs(), None
        past = self._past
        if past is None:
            return Step(np.zeros(3), np.zeros((3, 3)), False, _motion(doppler_velocity(ranges)))
        interval_s = ranges.time - past.ranges.time
        start_m = ranges.site.axes.dot(past.ecef_m - ranges.site.ecef_m)
        change_m, weights = self._changes(ranges, past, interval_s)
        if trusted is not None:
            weights *= trusted
        design = one_clock_design(ranges)
        observed_m = np.where(weights, change_m, 0.0)

        spare = np.count_nonzero(weights) * len(ranges.selection.satellites) // len(weights) - 4
        fit = _fit_without_slips(design, observed_m, weights, 1) if spare >= _SELF_CHECKING else None
        if fit and past.mean_mps is not None and past.motion and past.motion.drift_mps is not None:
            # The usual case: the velocity has not changed, and Doppler could add nothing but noise.
            mean_mps, drift_mps = (fit.solution[:3] - start_m) / interval_s, fit.solution.item(3) / interval_s
            change_mps = mean_mps - past.mean_mps
            steady = change_mps.dot(change_mps) * interval_s**2 < _STEADY**2 * position_variance(fit.covariance)
            if steady and abs(drift_mps - past.motion.drift_mps) < _CLOCK_STEP_MPS:
                self._mean_mps = mean_mps
                return Step(_landing(ranges, fit, change_m), fit.covariance[:3, :3], True, Motion(mean_mps, drift_mps))

        doppler = doppler_velocity(ranges)
        moved_m, covariance = _coast(past.motion, doppler, interval_s)
        if fit is None or _disagree(fit.solution[:3] - start_m - moved_m, covariance):
            fit = _fit_guided(design, observed_m, weights, start_m + moved_m, covariance)
        if fit is None:
            return Step(start_m + moved_m, covariance, False, _motion(doppler))
        by_phase = position_variance(fit.covariance) < 0.1 * position_variance(covariance)
        motion = _motion(doppler)
        if by_phase:
            self._mean_mps = (fit.solution[:3] - start_m) / interval_s
            motion = _present_motion(self._mean_mps, past.mean_mps, fit, doppler, interval_s)
        return Step(_landing(ranges, fit, change_m), fit.covariance[:3, :3], by_phase, motion)

    def settle(self, ranges: Ranges, offset_enu_m: Floats, motion: Motion | None) -> None:
        """The next step starts from this position."""
        phase_m = self._phase_m - ranges.gradient.dot(offset_enu_m)
        self._past = _Past(ranges, phase_m, self._arcs, ranges.site.offset(offset_enu_m), motion, self._mean_mps)

    def _changes(self, ranges: Ranges, past: _Past, interval_s: float) -> tuple[Floats, Floats]:
        """Each phase residual's change and its weight, which is zero where the arc is broken."""
        selection = ranges.selection
        before_m, arcs_before = past.phase_m, past.arcs
        if selection is not past.ranges.selection:
            rows = selection.rows_in(past.ranges.selection)
            before_m, arcs_before = before_m[rows], np.where(rows < 0, -1, arcs_before[rows])
        change_m = self._phase_m - before_m + selection.ionosphere_mps * interval_s
        if (jump_m := ranges.path_jump_m()) is not None:
            change_m += jump_m
        unbroken = (self._arcs == arcs_before) & (change_m == change_m)
        variance_m2 = noise.phase_step_variance_m2(ranges.weakness, ranges.slant, selection.clock_walk_m2ps, interval_s)
        return change_m, unbroken / (variance_m2 * selection.noise_gain if selection.combined else variance_m2)


def _fit_without_slips(design: Floats, observed_m: Floats, weights: Floats, allowed: int) -> LinearFit | None:
    """None if more than `allowed` rows would have to go."""
    try:
        for _ in range(allowed + 1):
            fit = LinearFit(design, observed_m, weights)
            if fit.chi2 < _SLIP**2:
                return fit
            tests = fit.normalised2()
            worst = tests.argmax()
            if tests[worst] < _SLIP**2:
                return fit
            weights = weights.copy()
            weights[worst] = 0.0
    except SolveError:
        pass
    return None


def _fit_guided(
    design: Floats, observed_m: Floats, weights: Floats, guess_m: Floats, spread: Floats
) -> LinearFit | None:
    """The phases together with Doppler's idea of the step, which lets even two or three of them contribute."""
    count = int(np.count_nonzero(weights))
    if count < 2:
        return None
    root = np.linalg.cholesky(invert(spread)).T
    design = np.vstack([design, np.column_stack([root, np.zeros(3)])])
    rows = np.concatenate([observed_m, root.dot(guess_m)]), np.concatenate([weights, np.ones(3)])
    fit = _fit_without_slips(design, *rows, count // 2)
    # Where phase overrules Doppler, it must be able to check itself.
    return fit if fit and (fit.weights[-3:].all() or np.count_nonzero(fit.weights[:-3]) >= 4 + _SELF_CHECKING) else None


def _landing(ranges: Ranges, fit: LinearFit, change_m: Floats) -> Floats:
    """The fit's position, less the ionosphere's unmodelled change wherever two bands measure it.

    That triples the noise of one step, but noise does not pile up from step to step as the ionosphere does.
    """
    selection = ranges.selection
    if selection.membership is None:
        return fit.solution[:3]
    count = len(change_m)
    kept = fit.weights[:count] > 0
    ionosphere_m = selection.partner_share * (change_m - change_m[selection.partners])
    landing_m: Floats = fit.solution[:3] + fit.gain[:3, :count].dot(
        np.where(kept & kept[selection.partners], ionosphere_m, 0)
    )
    return landing_m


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
        return Motion(mean_mps if mean_before_mps is None else 1.5 * mean_mps - 0.5 * mean_before_mps, None)
    noise_m2ps2 = position_variance(fit.covariance) / interval_s**2
    gap_mps = doppler.enu_mps - mean_mps
    lag_m2ps2 = max(0.0, gap_mps.dot(gap_mps) - _STEADY**2 * position_variance(doppler.covariance))
    if mean_before_mps is not None:
        change_mps = mean_mps - mean_before_mps
        lag_m2ps2 = max(lag_m2ps2, change_mps.dot(change_mps) / 2)
    share = (lag_m2ps2 + noise_m2ps2) / (lag_m2ps2 + noise_m2ps2 + position_variance(doppler.covariance))
    return Motion(mean_mps + share * gap_mps, doppler.drift_mps)


def _motion(doppler: DopplerVelocity | None) -> Motion | None:
    return Motion(doppler.enu_mps, doppler.drift_mps) if doppler else None
