"""The displacement that fits the changes in carrier phase between two epochs, and the slips that do not fit it."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gpsd_lite.estimation.least_squares import LinearFit, position_variance
from gpsd_lite.estimation.mixture import conditioned, equivalent
from gpsd_lite.gnss.constants import Bools, Floats, Ints
from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.observables import noise
from gpsd_lite.observables.observables import Observables
from gpsd_lite.observables.site import Site
from gpsd_lite.positioning.velocity import rate_errors

SLIP = 4.0  # sigmas
_SELF_CHECKING = 3  # redundant satellites that expose a slip without Doppler's help
_REPAIR_CYCLES = 0.1  # a slip is repaired if it is measured this well, and lies this near to a whole or half cycle
_PARALLEL = 1 - 5e-7  # the cosine of a milliradian
_LONG_S = 2.5  # over a longer interval, a disturbed ionosphere can outweigh the noise model
_DISTURBED = (1.0, 25.0, 625.0)  # so these factors on its variance are tried in turn
_GUIDE_M = 100.0  # a displacement that Doppler knows less well than this is no guide
_CLOCK_M = 10.0  # what is left of the clock's change after its median is taken out is well within this
_SYSTEM_MPS = 0.02  # how fast the systems' clocks may part, where there are too few phases to leave each free
_UNFLAGGED = 0.02  # the least chance that a phase which failed the plain fit has slipped
_LEAST_MOVEMENT_M, _MOVEMENT = 0.05, 6.0  # and sigmas
_FALSE_MPS = 0.005  # what orbits and the atmosphere can pass off as a velocity
_SOUND = 0.9  # the probability from which a phase is trusted to measure the ionosphere


class PhaseChanges(NamedTuple):
    """Of each phase residual, had the antenna gone on as before."""

    change_m: Floats  # zero where it is not known
    known: Bools  # both epochs have the phase
    unbroken: Bools  # and it may be used
    arcs_before: Ints
    interval_s: float


class Slip(NamedTuple):
    slot: int  # of the track
    arc_before: int
    arc: int  # the same, if nothing else has noticed the slip
    size_m: float  # NaN if it cannot be told exactly


class PhaseFit(NamedTuple):
    departure_m: Floats  # from going on as before
    covariance: Floats
    clock_m: float
    ionosphere_m: Floats  # to be added to the departure, but too noisy for the velocity
    slips: tuple[Slip, ...] = ()
    variance_factor: float = 1.0  # by how much the residuals exceed the noise model

    @property
    def moved_m(self) -> Floats:
        return self.departure_m + self.ionosphere_m

    @property
    def least_moved_m(self) -> float:
        """A true movement shows both without the ionosphere's correction, and in spite of that correction's noise."""
        return min(math.hypot(*self.departure_m.tolist()), math.hypot(*self.moved_m.tolist()))

    def limit_m(self, interval_s: float) -> float:
        """The most movement that errors explain. On one band, where the residuals show a disturbed ionosphere, the part
        of it that they cannot show is larger still, so there the variance factor counts twice."""
        factor = self.variance_factor ** (1 if self.ionosphere_m.any() else 2)
        sigma_m = math.sqrt(position_variance(self.covariance) * factor)
        return max(_LEAST_MOVEMENT_M + _FALSE_MPS * interval_s, _MOVEMENT * sigma_m)


class _Reusable(NamedTuple):
    observables: Observables
    unbroken: bytes
    interval_s: float
    fit: LinearFit


def are_parallel(site: Site, other: Site) -> bool:
    """Whether a fit made at one serves at the other. Near a pole a few metres turn east and north right round."""
    return site is other or bool(site.axes[0].dot(other.axes[0]) > _PARALLEL)


def phase_changes(
    observables: Observables, before: Observables, before_m: Floats, onward_m: Floats, trusted: Bools | None
) -> PhaseChanges:
    """`before_m` are the earlier epoch's phase residuals at its position, and `onward_m` is where that would lead."""
    selection, interval_s, arcs_before = observables.selection, observables.time - before.time, before.arcs()
    if selection is not before.selection:
        rows = selection.rows_in(before.selection)
        before_m, arcs_before = np.where(rows < 0, np.nan, before_m[rows]), arcs_before[rows]
    change_m = observables.phase_residual_m() - before_m + selection.ionosphere_mps * interval_s
    if (step_m := observables.model_step_m(before.selection.models)) is not None:
        change_m += step_m
    known = np.isfinite(change_m) if trusted is None else np.isfinite(change_m) & trusted
    change_m = np.where(known, change_m - observables.path_gradient.dot(onward_m), 0.0)
    return PhaseChanges(change_m, known, known & (observables.arcs() == arcs_before), arcs_before, interval_s)


class PhaseFitter:
    """Fits phases alone, with a clock for each system, where there are enough to check themselves."""

    def __init__(self, reuse_s: float, redundancy: int = _SELF_CHECKING) -> None:
        """While nothing else changes, one fit's matrices serve for `reuse_s`. `redundancy` is in satellites."""
        self._reuse_s = reuse_s
        self._redundancy = redundancy
        self._reusable: _Reusable | None = None

    def fit(self, observables: Observables, changes: PhaseChanges) -> PhaseFit | None:
        selection, unbroken, interval_s = observables.selection, changes.unbroken, changes.interval_s
        old, pattern = self._reusable, unbroken.tobytes()
        alike = old and old.observables.selection is selection and old.unbroken == pattern
        recent = old and observables.time - old.observables.time < self._reuse_s
        parallel = old and are_parallel(observables.site, old.observables.site)
        if old and alike and recent and parallel and 0.8 < interval_s / old.interval_s < 1.25:
            old.fit.refit(changes.change_m)
            if old.fit.passes(SLIP):
                return _checked_fit(observables, old.fit, changes)
        self._reusable = None
        satellites, clocks = len(set(selection.satellite_index[unbroken].tolist())), selection.system_clock
        if (droppable := satellites - 3 - len(set(clocks[unbroken].tolist())) - self._redundancy) < 0:
            return None
        design = np.eye(4 + max(clocks.tolist())).take(3 + clocks, axis=0)
        design[:, :3] = observables.path_gradient
        weights = unbroken / _variance_m2(observables, interval_s)
        long = interval_s > _LONG_S
        most = min(1 + droppable, satellites // 4) if long else 1 + droppable
        with suppress(SolveError):
            for factor in _DISTURBED if long else _DISTURBED[:1]:
                fit = LinearFit(design, changes.change_m, weights / factor)
                if (slipped := fit.outliers(SLIP, most)) is not None:
                    self._reusable = None if slipped else _Reusable(observables, pattern, interval_s, fit)
                    return _checked_fit(observables, fit.without(slipped, changes.change_m), changes)
        return None


def _checked_fit(observables: Observables, fit: LinearFit, changes: PhaseChanges) -> PhaseFit:
    kept = fit.weights > 0
    clock_m = fit.solution.item(3 + observables.selection.system_clock[fit.weights.argmax()])
    ionosphere_m = _ionosphere_m(observables, fit.gain[:3], changes.change_m, kept)
    (left_out,) = (changes.known & ~kept).nonzero()
    slips = _slips(observables, fit, changes, left_out) if len(left_out) and changes.interval_s <= _LONG_S else ()
    variance_factor = max(1.0, fit.chi2 / max(1, int(np.count_nonzero(kept)) - len(fit.solution)))
    return PhaseFit(fit.solution[:3], fit.covariance[:3, :3], clock_m, ionosphere_m, slips, variance_factor)


def _slips(observables: Observables, fit: LinearFit, changes: PhaseChanges, rows: Ints) -> tuple[Slip, ...]:
    """The other phases predict these to millimetres, so their residuals are the sizes of their slips."""
    selection = observables.selection
    variance_m2 = _variance_m2(observables, changes.interval_s)[rows] + fit.predicted_variances(rows)
    wavelength_m, residuals_m = selection.wavelength_m[rows], fit.residuals[rows]
    size_m = np.rint(2 * residuals_m / wavelength_m) * wavelength_m / 2
    sure = np.maximum((residuals_m - size_m) ** 2, variance_m2) < (_REPAIR_CYCLES * wavelength_m) ** 2
    if selection.combined:  # it has no wavelength to round to
        sure = np.abs(residuals_m) < _REPAIR_CYCLES * wavelength_m
    columns = (
        selection.slots[rows],
        changes.arcs_before[rows],
        observables.arcs()[rows],
        np.where(sure, size_m, math.nan),
    )
    return tuple(map(Slip, *(column.tolist() for column in columns)))


def guided_fit(
    observables: Observables,
    changes: PhaseChanges,
    guess_m: Floats,
    covariance: Floats,
    reflected: Floats,
    speed_mps: float,
) -> PhaseFit | None:
    """The phases together with Doppler's idea of the displacement, which lets even two or three contribute."""
    change_m, _, unbroken, _, interval_s = changes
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
    return PhaseFit(departure_m, covariance, clock_m, _ionosphere_m(observables, gain, change_m, sound))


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
