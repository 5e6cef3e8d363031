"""The float solution: keeps the recursion's ambiguities in step with the signals, and keeps slips out of it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gpsd_lite.estimation.least_squares import MEDIAN_CHI2, UNSEEN, snoop
from gpsd_lite.estimation.recursion import Conditional, Ending, Equations, Recursion, Trial
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.observables.site import Site
from gpsd_lite.positioning.differential.ambiguities import Ambiguities, Phases
from gpsd_lite.positioning.differential.differences import Differences

_MEMORY_S = 600.0  # the past fades with this time constant, and with it whatever went wrong unnoticed
_PHASE_CORRELATION_S = 10.0  # multipath changes this slowly, so faster epochs repeat each other
_CODE_CORRELATION_S = 30.0
_SLIP = 5.0  # sigmas
_CODE_OUTLIER = 3.0  # sigmas beyond which a code is weighted down
_WORTH_A_ROUND = 1.03  # the mean factor by which that would raise the codes' variances
_LEARN_S = 5.0
_MIN_CODE_FACTOR = 0.15
_CHECKED = 0.1  # a phase that shows less of its error than this in its residual is too new to judge by
_MAX_ROUNDS = 4


class FloatSolution(NamedTuple):
    """The float solution of one epoch. Its ambiguities are known up to one constant in each group."""

    time: GpsTime
    site: Site  # which offsets are counted from
    phases: Phases
    offset_enu_m: Floats
    covariance: Floats
    cycles_root: Floats  # the covariance of the phases' cycles is root · rootᵀ
    position: Conditional
    doubles: Floats  # the estimates of its pairs
    endings: list[Ending]  # before this epoch was taken in


class FloatFilter:
    """Time must only go forward, but epochs may be skipped."""

    def __init__(self, ambiguities: Ambiguities, start: GpsTime, *, static: bool) -> None:
        self.time = start.plus(-_PHASE_CORRELATION_S)  # of the latest update
        self._ambiguities = ambiguities
        self._static = static
        self._recursion = Recursion(static=static)
        self._endings: list[Ending] = []
        self._origin: Site | None = None  # a static position is counted from here
        self._repeats = 1.0  # how many of the recursion's epochs make one independent one
        self._code_factor = 1.0  # the codes' variance here, as a share of the model's
        self._phase_factor = 1.0  # the same for the phases, by which the covariance is widened

    def update(self, differences: Differences) -> FloatSolution:
        """Raises SolveError if the signals determine no position."""
        site, codes = differences.site, len(differences.slots)
        interval_s, self.time = differences.time - self.time, differences.time
        self._origin = self._origin if self._static and self._origin else site
        shift_m = site.axes.dot(site.ecef_m - self._origin.ecef_m)
        repeats = max(1.0, _PHASE_CORRELATION_S / interval_s)
        self._recursion.weigh(repeats / self._repeats * (1.0 if self._static else math.exp(-interval_s / _MEMORY_S)))
        self._repeats, code_repeats = repeats, max(1.0, _CODE_CORRELATION_S / interval_s) / repeats
        code_sigma_m = np.sqrt(differences.code_variance_m2 * (code_repeats * self._code_factor))

        phases = self._phases(differences)
        for rounds_left in reversed(range(_MAX_ROUNDS)):
            trial = self._recursion.attempt(_equations(differences, phases, code_sigma_m, shift_m))
            shown = np.maximum(1 - np.einsum("ij,ij->i", trial.hat_root, trial.hat_root), UNSEEN)
            tests = trial.residuals * trial.residuals / shown
            excess = np.maximum(tests[:codes] * (code_repeats / _CODE_OUTLIER**2), 1.0)
            if rounds_left and max(tests[codes:].tolist(), default=0) > _SLIP**2:
                self._ambiguities.end(phases.slots[_slipped(trial, codes)] if rounds_left > 1 else phases.slots)
                phases = self._phases(differences)
            elif rounds_left > 1 and sum(excess.tolist()) > _WORTH_A_ROUND * codes:
                code_sigma_m *= np.sqrt(excess)
            else:
                break
        typical = sorted(tests[:codes].tolist())[codes // 2] * code_repeats * self._code_factor / MEDIAN_CHI2
        self._code_factor = max(
            _MIN_CODE_FACTOR, self._code_factor + min(0.5, interval_s / _LEARN_S) * (typical - self._code_factor)
        )
        if checked := tests[codes:][shown[codes:] > _CHECKED].tolist():
            self._phase_factor += min(0.5, interval_s / _PHASE_CORRELATION_S) * (
                sum(checked) / len(checked) - self._phase_factor
            )
        return self._accept(differences, phases, trial, shift_m)

    def _phases(self, differences: Differences) -> Phases:
        phases = self._ambiguities.phases(differences)
        if ending := self._recursion.remove(self._recursion.names() - self._ambiguities.alive()):
            self._endings.append(ending)
        self._recursion.add(dict(zip(phases.ids, phases.groups.tolist(), strict=True)))
        return phases

    def _accept(self, differences: Differences, phases: Phases, trial: Trial, shift_m: Floats) -> FloatSolution:
        position = self._recursion.accept(trial)
        table = np.zeros((len(trial.root) + 1, len(trial.root) + 1))  # its last row stands for the references
        table[:-1, 0], table[:-1, 1:] = (
            trial.solution,
            trial.root * math.sqrt(self._repeats * max(1.0, self._phase_factor)),
        )
        ambiguities, root = table.take(self._recursion.columns(phases.ids), axis=0), table[:3, 1:]
        cycles = ambiguities[:, 0].copy()
        self._ambiguities.note(phases.slots, cycles)
        endings, self._endings = self._endings, []
        return FloatSolution(
            time=differences.time,
            site=differences.site,
            phases=phases._replace(cycles=cycles),
            offset_enu_m=trial.solution[:3] - shift_m,
            covariance=root.dot(root.T),
            cycles_root=ambiguities[:, 1:],
            position=position,
            doubles=trial.solution[3:],
            endings=endings,
        )


def _slipped(trial: Trial, codes: int) -> list[int] | slice:
    """A new ambiguity frees a phase as if its row were dropped. Where most have slipped, none can be trusted."""
    residuals, hat_root = trial.residuals[codes:], trial.hat_root[codes:]
    return snoop(residuals, hat_root.dot(hat_root.T), _SLIP, max(2, len(residuals) // 3)) or slice(None)


def _equations(differences: Differences, phases: Phases, code_sigma_m: Floats, shift_m: Floats) -> Equations:
    """Code and phase each have their own clock in each group."""
    (codes, columns), phase_clocks = differences.design.shape, phases.design[:, 3:]
    phase_clocks = phase_clocks.compress(phase_clocks.any(axis=0), axis=1)
    design = np.zeros((codes + len(phase_clocks), columns + phase_clocks.shape[1]))
    design[:codes, :columns] = differences.design
    design[codes:, :3], design[codes:, columns:] = phases.design[:, :3], phase_clocks
    return Equations(
        design[:, :3],
        design[:, 3:],
        np.concatenate([differences.code_m, phases.phase_m]) + design[:, :3].dot(shift_m),
        np.concatenate([code_sigma_m, np.sqrt(phases.variance_m2)]),
        phases.ids,
        phases.wavelength_m,
    )
