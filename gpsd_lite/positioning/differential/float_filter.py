"""The float solution: keeps the recursion's ambiguities in step with the signals, and keeps slips out of it."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from gpsd_lite.estimation.least_squares import MEDIAN_CHI2, UNSEEN, snoop
from gpsd_lite.estimation.recursion import NO_NAME, Conditional, Ending, Equations, Recursion, Transition, Trial
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.observables.site import Site
from gpsd_lite.positioning.differential.ambiguities import Ambiguities, Phases
from gpsd_lite.positioning.differential.atmosphere import Atmosphere
from gpsd_lite.positioning.differential.differences import Differences, redundant_satellites

_MEMORY_S = 600.0  # the past fades with this time constant, and with it whatever went wrong unnoticed
_PHASE_CORRELATION_S = 10.0  # multipath changes this slowly, so faster epochs repeat each other
_CODE_CORRELATION_S = 30.0
_STANDING = 0.25  # the variance of the multipath that does not change, as a share of the rest
_SLIP = 5.0  # sigmas
_CODE_OUTLIER = 3.0  # sigmas beyond which a code is weighted down
_WORTH_A_ROUND = 1.03  # the mean factor by which that would raise the codes' variances
_LEARN_CODE_S = 5.0
_MIN_CODE_FACTOR = 0.15
_MIN_PHASE_FACTOR = 0.2  # a geodetic antenna in the open, against the noise model's small one
_LEARN_PHASE_S = 60.0  # multipath hides in a new ambiguity for about this long
_CHECKED = 0.1  # a phase that shows less of its error than this in its residual is too new to judge by
_MAX_ROUNDS = 4
_UNEXPLAINED = 0.02  # of the phases' χ²: if a movement leaves no more than this, the rest is slips
_MOVED_M = 0.3  # in one epoch; more than a slip of one cycle could pass for


class FloatSolution(NamedTuple):
    """The float solution of one epoch. Its ambiguities are known up to one constant in each group."""

    time: GpsTime
    previous: GpsTime | None  # the time of the update before
    site: Site  # which offsets are counted from
    phases: Phases
    offset_enu_m: Floats
    covariance: Floats
    cycles_root: Floats  # the covariance of the phases' cycles is root · rootᵀ
    position: Conditional
    doubles: Floats  # the estimates of its pairs
    endings: list[Ending]  # before this epoch was taken in
    moved: bool  # the phases say so of a static rover


class FloatFilter:
    """Time must only go forward, but epochs may be skipped.

    The recursion takes errors for white. So that it may, its variances are all too small by `_repeats`, the number of
    epochs that make one independent one, and the covariance is widened by as much on the way out.
    """

    def __init__(self, ambiguities: Ambiguities, *, static: bool) -> None:
        self.time: GpsTime | None = None  # of the latest update
        self._ambiguities = ambiguities
        self._static = static
        self._recursion = Recursion(static=static)
        self._states: dict[int, int] = {}  # the recursion's name for each of the atmosphere's keys
        self._state_names = itertools.count(-1, -1)  # ambiguities count upwards
        self._endings: list[Ending] = []
        self._origin: Site | None = None  # a static position is counted from here
        self._position_m = np.zeros(3)
        self._repeats = 1.0
        self._code_factor = 1.0  # the codes' variance factor
        self.phase_factor = 1.0  # for the caller to apply to the phases' variances
        self._seen_factor = 1.0  # the same, learnt faster and unbounded: a higher one widens the covariance

    def update(self, differences: Differences) -> FloatSolution:
        """Raises SolveError if the signals determine no position."""
        site, codes = differences.site, len(differences.slots)
        interval_s = differences.time - self.time if self.time else _PHASE_CORRELATION_S
        self._origin = self._origin if self._static and self._origin else site
        shift_m = site.axes.dot(site.ecef_m - self._origin.ecef_m)
        self._predict(interval_s, differences.atmosphere)
        phases, moved = self._phases(differences), False
        code_m2, code_sigma_m = self._code_noise(differences, phases, interval_s)
        weakened = np.ones(codes)
        for rounds_left in reversed(range(_MAX_ROUNDS)):
            equations = self._equations(differences, phases, code_sigma_m, shift_m)
            trial = self._recursion.attempt(equations)
            shown, tests = _w_tests(trial)
            if self._static and _has_slip(tests[codes:]) and (free := self._as_movement(equations, trial)):
                moved = math.dist(free.solution[:3], self._position_m) > _MOVED_M
                trial, (shown, tests) = free, _w_tests(free)
                self._recursion.release()
            code_tests = tests[:codes] * (code_sigma_m**2 / code_m2)
            excess = np.maximum(code_tests / (_CODE_OUTLIER**2 * weakened), 1.0)
            if rounds_left and _has_slip(tests[codes:]):
                self._ambiguities.end(phases.slots[_slipped(trial, codes)] if rounds_left > 1 else phases.slots)
                phases = self._phases(differences)
            elif rounds_left > 1 and sum(excess.tolist()) > _WORTH_A_ROUND * codes:
                code_sigma_m, weakened = code_sigma_m * np.sqrt(excess), weakened * excess
            else:
                break
        self._learn(interval_s, code_tests, tests[codes:][shown[codes:] > _CHECKED])
        return self._accept(differences, phases, trial, shift_m, moved=moved)

    def release(self) -> None:
        """A static rover has moved."""
        self._recursion.release()

    def _predict(self, interval_s: float, atmosphere: Atmosphere | None) -> None:
        repeats = max(1.0, _PHASE_CORRELATION_S / interval_s)
        fading = 1.0 if self._static else math.exp(-interval_s / _MEMORY_S)
        self._recursion.weigh(repeats / self._repeats * fading)
        self._repeats, old, self._states = repeats, self._states, {}
        if atmosphere is None:
            return
        transitions = []
        for key, sigma, correlation_s in zip(
            atmosphere.keys, atmosphere.sigma.tolist(), atmosphere.correlation_s.tolist(), strict=True
        ):
            self._states[key] = name = next(self._state_names)
            kept = math.exp(-interval_s / correlation_s) if key in old else 0.0
            # The fading is made up for, or it would wear away the prior along with the measurements.
            factor, noise = kept * math.sqrt(fading), sigma * math.sqrt((1 - kept * kept) / repeats)
            transitions.append(Transition(old.get(key, NO_NAME), name, factor, noise))
        self._recursion.propagate(transitions)

    def _phases(self, differences: Differences) -> Phases:
        phases = self._ambiguities.phases(differences)
        over = self._recursion.names() - self._ambiguities.alive() - set(self._states.values())
        if ending := self._recursion.remove(over):
            self._endings.append(ending)
        unbroken = phases.tracked_s > 0
        if self._static and redundant_satellites(phases.satellites[unbroken], phases.groups[unbroken]) < 0:
            self._recursion.release()  # it may have been carried elsewhere, and no phase would show it
        self._recursion.add(dict(zip(phases.ids, phases.groups.tolist(), strict=True)))
        return phases

    def _code_noise(self, differences: Differences, phases: Phases, interval_s: float) -> tuple[Floats, Floats]:
        """Each code's variance, and the sigma that stands for it in the recursion, where errors must be white.

        An error that stays for a time repeats itself in all the epochs of that time. Multipath stays for
        `_CODE_CORRELATION_S`, and a bias for as long as the arc has been averaged.
        """
        noise_m2 = differences.code_variance_m2 * self._code_factor
        averaged_s = np.zeros(len(noise_m2))
        averaged_s[phases.rows] = phases.tracked_s if self._static else np.minimum(phases.tracked_s, _MEMORY_S)
        white_m2 = noise_m2 * max(1.0, _CODE_CORRELATION_S / interval_s)
        white_m2 += (_STANDING * noise_m2 + differences.code_bias_m2) * (averaged_s + _CODE_CORRELATION_S) / interval_s
        return noise_m2 + differences.code_bias_m2, np.sqrt(white_m2 / self._repeats)

    def _as_movement(self, equations: Equations, still: Trial) -> Trial | None:
        """The epoch with a position of its own, if that explains the residuals better than slips would."""
        free = self._recursion.attempt(equations, released=True)
        phases = slice(len(equations.sigma_m) - len(equations.names), None)
        before, after = (float(np.square(each.residuals[phases]).sum()) for each in (still, free))
        return free if after < _UNEXPLAINED * before or not _has_slip(_w_tests(free)[1][phases]) else None

    def _learn(self, interval_s: float, code_tests: Floats, phase_tests: Floats) -> None:
        typical = sorted(code_tests.tolist())[len(code_tests) // 2] * self._code_factor / MEDIAN_CHI2
        self._code_factor += min(0.5, interval_s / _LEARN_CODE_S) * (typical - self._code_factor)
        self._code_factor = max(_MIN_CODE_FACTOR, self._code_factor)
        if checked := phase_tests.tolist():
            seen = self.phase_factor * sum(checked) / len(checked)
            self._seen_factor += min(0.5, interval_s / _PHASE_CORRELATION_S) * (seen - self._seen_factor)
            self.phase_factor += min(0.6, interval_s / _LEARN_PHASE_S) * (seen - self.phase_factor)
            self.phase_factor = min(max(self.phase_factor, _MIN_PHASE_FACTOR), 1.0)

    def _accept(
        self, differences: Differences, phases: Phases, trial: Trial, shift_m: Floats, *, moved: bool
    ) -> FloatSolution:
        position, self._position_m = self._recursion.accept(trial), trial.solution[:3]
        table = np.zeros((len(trial.root) + 1, len(trial.root) + 1))  # its last row stands for the references
        scale = math.sqrt(self._repeats * max(1.0, self._seen_factor / self.phase_factor))
        table[:-1, 0], table[:-1, 1:] = trial.solution, trial.root * scale
        ambiguities, root = table.take(self._recursion.columns(phases.ids), axis=0), table[:3, 1:]
        cycles = ambiguities[:, 0].copy()
        self._ambiguities.note(phases.slots, cycles)
        endings, self._endings = self._endings, []
        previous, self.time = self.time, differences.time
        return FloatSolution(
            time=differences.time,
            previous=previous,
            site=differences.site,
            phases=phases._replace(cycles=cycles),
            offset_enu_m=trial.solution[:3] - shift_m,
            covariance=root.dot(root.T),
            cycles_root=ambiguities[:, 1:],
            position=position,
            doubles=trial.solution[3:],
            endings=endings,
            moved=moved,
        )

    def _equations(self, differences: Differences, phases: Phases, code_sigma_m: Floats, shift_m: Floats) -> Equations:
        """Code and phase each have their own clock in each group."""
        (codes, columns), phase_clocks = differences.design.shape, phases.design[:, 3:]
        phase_clocks = phase_clocks.compress(phase_clocks.any(axis=0), axis=1)
        design = np.zeros((codes + len(phase_clocks), columns + phase_clocks.shape[1]))
        design[:codes, :columns] = differences.design
        design[codes:, :3], design[codes:, columns:] = phases.design[:, :3], phase_clocks
        atmosphere = differences.atmosphere
        return Equations(
            design[:, :3],
            design[:, 3:],
            np.concatenate([differences.code_m, phases.phase_m]) + design[:, :3].dot(shift_m),
            np.concatenate([code_sigma_m, np.sqrt(phases.variance_m2)]),
            phases.ids,
            phases.wavelength_m,
            list(self._states.values()),
            atmosphere and np.concatenate([atmosphere.code_m, atmosphere.phase_m[phases.rows]]),
        )


def _w_tests(trial: Trial) -> tuple[Floats, Floats]:
    """The share of each row's error that its residual shows, and the residual squared over its own variance."""
    shown = np.maximum(1 - np.einsum("ij,ij->i", trial.hat_root, trial.hat_root), UNSEEN)
    return shown, trial.residuals * trial.residuals / shown


def _has_slip(phase_tests: Floats) -> bool:
    return bool(max(phase_tests.tolist(), default=0) > _SLIP**2)


def _slipped(trial: Trial, codes: int) -> list[int] | slice:
    """A new ambiguity frees a phase as if its row were dropped. Where most have slipped, none can be trusted."""
    residuals, hat_root = trial.residuals[codes:], trial.hat_root[codes:]
    return snoop(residuals, hat_root.dot(hat_root.T), _SLIP, max(2, len(residuals) // 3)) or slice(None)
