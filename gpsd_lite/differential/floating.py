"""The float solution: keeps the recursion's ambiguities in step with the signals, and keeps slips out of it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gpsd_lite.differential.differences import Differences
from gpsd_lite.differential.recursion import Conditional, Ending, Equations, Recursion, Trial
from gpsd_lite.gnss.constants import Bools, Floats, Ints
from gpsd_lite.gnss.epoch import TRACK_SLOTS
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.models.ranges import Site
from gpsd_lite.solvers.linear import MEDIAN_CHI2, UNSEEN, snoop

_MEMORY_S = 600.0  # the past fades with this time constant, and with it whatever went wrong unnoticed
_PHASE_LIFE_S = 10.0  # multipath changes this slowly, so faster epochs repeat each other
_CODE_LIFE_S = 30.0
_ABSENT_S = 30.0  # an arc unseen for longer is given up
_SLIP = 5.0  # sigmas
_CODE_OUTLIER = 3.0  # sigmas beyond which a code is weighted down
_WORTH_A_ROUND = 1.03  # the mean factor on the codes' variances
_AMPLE_PHASES = 30
_LEARN_S = 5.0
_LEAST_SCATTER = 0.15
_CHECKED = 0.1  # a phase that shows less of its error than this in its residual is too new to judge by
_MAX_ROUNDS = 4


class Phases(NamedTuple):
    """The single differences that have a phase, less the bulk of each one's whole cycles."""

    names: list[int]  # of the ambiguities; a slip that the receivers did not flag gives a new one too
    satellites: Ints
    groups: Ints
    design: Floats
    phase_m: Floats
    variance_m2: Floats
    wavelength_m: Floats
    whole: Bools
    tracked_s: Floats


class Floating(NamedTuple):
    """The float solution of one epoch. Its ambiguities are known up to one constant in each group."""

    time: GpsTime
    site: Site  # which offsets are counted from
    phases: Phases
    offset_enu_m: Floats
    covariance: Floats
    cycles: Floats  # of each phase
    cycles_root: Floats  # their covariance is root · rootᵀ
    position: Conditional
    doubles: Floats  # the estimates of its pairs
    endings: list[Ending]  # before this epoch was taken in


class FloatFilter:
    """Time must only go forward. The arrays are by track slot."""

    def __init__(self, start: GpsTime, *, static: bool) -> None:
        self._start = start
        self._static = static
        self._recursion = Recursion(static=static)
        self._endings: list[Ending] = []
        self._now_s = -_PHASE_LIFE_S
        self._anchor: Site | None = None  # a static position is counted from here
        self._scatter = 1.0  # the codes' variance here, as a share of the model's
        self._misfit = 1.0  # the same for the phases, by which the covariance is widened
        self._last_name = 0
        self._names, self._arcs = np.zeros((2, TRACK_SLOTS), dtype=np.intp)  # a name of 0 is none
        self._bulk_cycles, self._cycles, self._born_s, self._seen_s = np.zeros((4, TRACK_SLOTS))

    def update(self, differences: Differences) -> Floating:
        """Raises SolveError if the signals determine no position."""
        now_s, site = differences.time - self._start, differences.site
        interval_s, self._now_s = now_s - self._now_s, now_s
        self._anchor = self._anchor if self._static and self._anchor else site
        shift_m = site.axes.dot(site.ecef_m - self._anchor.ecef_m)
        if not self._static:
            self._recursion.fade(math.exp(-interval_s / _MEMORY_S))
        self._retire(differences)
        rows = _worth_following(differences)
        slots, codes = differences.slots[rows], len(differences.slots)
        repeats = max(1.0, _PHASE_LIFE_S / interval_s)
        code_repeats = max(1.0, _CODE_LIFE_S / interval_s) / repeats
        code_sigma_m = np.sqrt(differences.code_variance_m2 * (code_repeats * self._scatter))

        phases = self._phases(differences, rows)
        for rounds_left in reversed(range(_MAX_ROUNDS)):
            trial = self._recursion.attempt(_equations(differences, phases, code_sigma_m, shift_m))
            shown = np.maximum(1 - np.einsum("ij,ij->i", trial.hat_root, trial.hat_root), UNSEEN)
            tests = trial.residuals * trial.residuals / shown
            excess = np.maximum(tests[:codes] * (code_repeats / _CODE_OUTLIER**2), 1.0)
            if rounds_left and max(tests[codes:].tolist(), default=0) > _SLIP**2:
                self._end(slots[_slipped(trial, codes)] if rounds_left > 1 else slots)
                phases = self._phases(differences, rows)
            elif rounds_left > 1 and sum(excess.tolist()) > _WORTH_A_ROUND * codes:
                code_sigma_m *= np.sqrt(excess)
            else:
                break
        typical = sorted(tests[:codes].tolist())[codes // 2] * code_repeats * self._scatter / MEDIAN_CHI2
        self._scatter = max(_LEAST_SCATTER, self._scatter + min(0.5, interval_s / _LEARN_S) * (typical - self._scatter))
        if checked := tests[codes:][shown[codes:] > _CHECKED].tolist():
            self._misfit += min(0.5, interval_s / _PHASE_LIFE_S) * (sum(checked) / len(checked) - self._misfit)
        floating = self._accept(differences, phases, trial, shift_m, repeats * max(1.0, self._misfit))
        self._cycles[slots] = floating.cycles
        return floating

    def _retire(self, differences: Differences) -> None:
        slots = differences.slots
        self._seen_s[slots[differences.arcs != self._arcs[slots]]] = -math.inf
        self._arcs[slots] = differences.arcs
        named = (self._names > 0).nonzero()[0]
        self._end(named[self._seen_s[named] < self._now_s - _ABSENT_S])

    def _end(self, slots: Ints) -> None:
        if len(slots) and (ending := self._recursion.remove(set(self._names[slots].tolist()))):
            self._endings.append(ending)
        self._names[slots] = 0

    def _phases(self, differences: Differences, rows: Ints) -> Phases:
        """Starts an ambiguity for each phase that has none."""
        slots, groups, wavelength_m = differences.slots[rows], differences.groups[rows], differences.wavelength_m[rows]
        phase_m, design = differences.phase_m[rows], differences.design.take(rows, axis=0)
        ahead_cycles = (phase_m - differences.code_m[rows]) / wavelength_m
        if len(new := (self._names[slots] == 0).nonzero()[0]):
            names, born = range(self._last_name + 1, self._last_name + 1 + len(new)), slots[new]
            self._last_name = names[-1]
            self._names[born], self._bulk_cycles[born] = names, ahead_cycles[new].round()
            self._born_s[born], self._cycles[born] = self._now_s, 0.0
            self._recursion.add(dict(zip(names, groups[new].tolist(), strict=True)))
        self._seen_s[slots] = self._now_s
        # The cycles common to a group go into its clock, but not quite for GLONASS, whose wavelengths differ. The code
        # tells their number to about five, which leaves two millimetres.
        bulk_cycles, members, weights = self._bulk_cycles[slots], design[:, 3:], 1 / differences.code_variance_m2[rows]
        common = ((ahead_cycles - bulk_cycles - self._cycles[slots]) * weights).dot(members)
        phase_m -= wavelength_m * (bulk_cycles + members.dot(common / (weights.dot(members) + UNSEEN)))
        return Phases(
            self._names[slots].tolist(),
            differences.satellites[rows],
            groups,
            design,
            phase_m,
            differences.phase_variance_m2[rows],
            wavelength_m,
            differences.whole[rows],
            self._now_s - self._born_s[slots],
        )

    def _accept(
        self, differences: Differences, phases: Phases, trial: Trial, shift_m: Floats, widening: float
    ) -> Floating:
        position = self._recursion.accept(trial)
        table = np.zeros((len(trial.root) + 1, len(trial.root) + 1))  # its last row stands for the references
        table[:-1, 0], table[:-1, 1:] = trial.solution, trial.root * math.sqrt(widening)
        ambiguities, root = table.take(self._recursion.columns(phases.names), axis=0), table[:3, 1:]
        endings, self._endings = self._endings, []
        return Floating(
            time=differences.time,
            site=differences.site,
            phases=phases,
            offset_enu_m=trial.solution[:3] - shift_m,
            covariance=root.dot(root.T),
            cycles=ambiguities[:, 0],
            cycles_root=ambiguities[:, 1:],
            position=position,
            doubles=trial.solution[3:],
            endings=endings,
        )


def _worth_following(differences: Differences) -> Ints:
    """The rows with a phase. One whose half cycle is still open starts anew within seconds, when that is settled, so
    where there are plenty of others it is not worth an ambiguity."""
    usable = np.isfinite(differences.phase_m)
    whole = (usable & differences.whole).nonzero()[0]
    return whole if len(whole) >= _AMPLE_PHASES else usable.nonzero()[0]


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
        phases.names,
        phases.wavelength_m,
    )
