"""The float solution: keeps the recursion's ambiguities in step with the signals, and keeps slips out of it."""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from gpsd_lite.differential.differences import Arc, Differences
from gpsd_lite.differential.recursion import Conditional, Equations, Recursion, Trial
from gpsd_lite.gnss.constants import Floats, Ints
from gpsd_lite.gnss.satellites import System, system_of
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.models.ranges import Site
from gpsd_lite.solvers.linear import MEDIAN_CHI2

_MEMORY_S = 600.0  # the past fades with this time constant, and with it whatever went wrong unnoticed
_PHASE_LIFE_S = 10.0  # multipath changes this slowly, so faster epochs repeat each other
_CODE_LIFE_S = 30.0
_ABSENT_S = 30.0  # an arc unseen for longer is given up
_SLIP = 5.0  # sigmas
_CODE_OUTLIER = 3.0
_LEARN_S = 5.0
_LEAST_SCATTER = 0.15
_MAX_ROUNDS = 6


class Ending(NamedTuple):
    """An ambiguity that has left the recursion."""

    arc: Arc
    reference: Arc
    cycles: Conditional


class Floating(NamedTuple):
    """The float solution of one epoch. Its ambiguities are known up to one constant in each group."""

    differences: Differences  # with the arcs' bulk of whole cycles taken off the phases
    rows: Ints  # those with a phase; the arrays below follow them
    offset_enu_m: Floats
    covariance: Floats
    cycles: Floats
    cycles_root: Floats  # their covariance is root · rootᵀ
    position_root: Floats  # likewise, so that position_root · cycles_rootᵀ is the covariance between the two
    tracked_s: Floats
    position: Conditional
    doubles: Floats  # the estimates of its pairs
    endings: list[Ending]  # before this epoch was taken in
    is_first: bool


@dataclasses.dataclass(slots=True)
class _Life:
    name: Arc  # differs from the receivers' arc after a slip that they did not flag
    bulk_cycles: int
    born: GpsTime
    seen: GpsTime
    cycles: float = 0.0


class FloatFilter:
    def __init__(self, *, static: bool) -> None:
        self._static = static
        self._recursion = Recursion(static=static)
        self._lives: dict[Arc, _Life] = {}
        self._endings: list[Ending] = []
        self._time: GpsTime | None = None
        self._started: GpsTime | None = None
        self._anchor: Site | None = None  # a static position is counted from here
        self._slips = 0
        self._scatter = 1.0  # the codes' variance here, as a share of the model's

    def update(self, differences: Differences) -> Floating:
        """Raises numpy's LinAlgError if the signals determine no position."""
        now = differences.time
        interval_s = now - self._time if self._time else _PHASE_LIFE_S
        self._time, self._started = now, self._started or now
        self._anchor = self._anchor if self._static and self._anchor else differences.site
        if not self._static:
            self._recursion.fade(math.exp(-interval_s / _MEMORY_S))
        rows = np.flatnonzero(np.isfinite(differences.phase_m))
        self._retire(differences)
        repeats = max(1.0, _PHASE_LIFE_S / interval_s)
        code_repeats = max(1.0, _CODE_LIFE_S / interval_s) / repeats
        code_sigma_m = np.sqrt(differences.code_variance_m2 * code_repeats * self._scatter)
        shift_m = differences.site.axes.dot(differences.site.ecef_m - self._anchor.ecef_m)

        for rounds_left in reversed(range(_MAX_ROUNDS)):
            lives = [self._life(differences, row) for row in rows.tolist()]
            named = self._named(differences, rows, lives)
            trial = self._recursion.attempt(_equations(named, rows, code_sigma_m, shift_m))
            code_tests, phase_tests = np.split(np.abs(trial.tests), [len(code_sigma_m)])
            excess = code_tests * math.sqrt(code_repeats) / _CODE_OUTLIER
            if not rounds_left:
                break
            if phase_tests.max(initial=0) > _SLIP:
                worst = rows[phase_tests.argmax()] if rounds_left > 1 else None
                for row in rows.tolist() if worst is None else [worst]:  # slips without end: start them all anew
                    self._end(differences.arcs[row])
            elif excess.max() > 1.2 and rounds_left > 2:
                code_sigma_m = code_sigma_m * np.maximum(excess, 1.0)
            else:
                break
        typical = float(np.median(code_tests)) ** 2 * code_repeats * self._scatter / MEDIAN_CHI2
        self._scatter = max(_LEAST_SCATTER, self._scatter + min(0.5, interval_s / _LEARN_S) * (typical - self._scatter))
        return self._result(named, rows, lives, trial, shift_m, repeats)

    def _retire(self, differences: Differences) -> None:
        present = {arc[:2]: arc for arc in differences.arcs}
        for arc, life in list(self._lives.items()):
            if present.get(arc[:2], arc) != arc or differences.time - life.seen > _ABSENT_S:
                self._end(arc)

    def _end(self, arc: Arc) -> None:
        name = self._lives.pop(arc).name
        if ending := self._recursion.remove(name):
            self._endings.append(Ending(name, *ending))

    def _life(self, differences: Differences, row: int) -> _Life:
        arc = differences.arcs[row]
        if arc not in self._lives:
            self._slips += 1
            bulk = round((differences.phase_m[row] - differences.code_m[row]) / differences.wavelength_m[row])
            self._lives[arc] = _Life(arc._replace(at_rover=-self._slips), bulk, differences.time, differences.time)
            self._recursion.add(self._lives[arc].name)
        self._lives[arc].seen = differences.time
        return self._lives[arc]

    def _named(self, differences: Differences, rows: Ints, lives: list[_Life]) -> Differences:
        arcs, phase_m, wavelength_m = list(differences.arcs), differences.phase_m.copy(), differences.wavelength_m
        for row, life in zip(rows.tolist(), lives, strict=True):
            arcs[row] = life.name
        phase_m[rows] -= wavelength_m[rows] * [life.bulk_cycles for life in lives]
        # GLONASS's wavelengths differ, so the cycles common to a group do not quite go into its clock. The code tells
        # their number to about five, which leaves two millimetres.
        glonass = [index for index, life in enumerate(lives) if system_of(life.name.satellite) is System.GLONASS]
        for group in {lives[index].name.group for index in glonass}:
            members = [index for index in glonass if lives[index].name.group == group]
            own, weights = rows[members], 1 / differences.code_variance_m2[rows[members]]
            gaps = (phase_m[own] - differences.code_m[own]) / wavelength_m[own] - [
                lives[index].cycles for index in members
            ]
            phase_m[own] -= wavelength_m[own] * gaps.dot(weights) / weights.sum()
        return dataclasses.replace(differences, arcs=arcs, phase_m=phase_m)

    def _result(
        self, named: Differences, rows: Ints, lives: list[_Life], trial: Trial, shift_m: Floats, repeats: float
    ) -> Floating:
        position = self._recursion.accept(trial)
        columns = {arc: column for column, arc in enumerate(self._recursion.arcs, 3)}
        index = [columns.get(life.name, -1) for life in lives]  # −1 picks the zeros that stand for a reference
        root = np.vstack([trial.root, np.zeros(len(trial.root))]) * math.sqrt(repeats)
        cycles = np.append(trial.solution, 0.0)[index]
        for life, value in zip(lives, cycles.tolist(), strict=True):
            life.cycles = value
        endings, self._endings = self._endings, []
        return Floating(
            differences=named,
            rows=rows,
            offset_enu_m=trial.solution[:3] - shift_m,
            covariance=root[:3].dot(root[:3].T),
            cycles=cycles,
            cycles_root=root[index],
            position_root=root[:3],
            tracked_s=np.array([named.time - life.born for life in lives]),
            position=position._replace(constant=position.constant - shift_m),
            doubles=trial.solution[3:],
            endings=endings,
            is_first=named.time == self._started,
        )


def _equations(differences: Differences, rows: Ints, code_sigma_m: Floats, shift_m: Floats) -> Equations:
    """All the codes, then the phases. Code and phase each have their own clock in each group."""
    both = np.concatenate([np.arange(len(code_sigma_m)), rows])
    gradient = differences.gradient[both]
    return Equations(
        gradient,
        np.concatenate([2 * differences.group_index, 2 * differences.group_index[rows] + 1]),
        [None] * len(code_sigma_m) + [differences.arcs[row] for row in rows.tolist()],
        differences.wavelength_m[both],
        np.concatenate([differences.code_m, differences.phase_m[rows]]) + gradient.dot(shift_m),
        np.concatenate([code_sigma_m, np.sqrt(differences.phase_variance_m2[rows])]),
    )
