"""The PPP filter's measurement update. `states.py` has its model.

The receiver's clocks are no states. They are free at each update, one for each band's code and one for each system's
phase, so that no step or drift of any of them can reach the position.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gpsd_lite.estimation.gauss_markov import ProcessFilter, Slots
from gpsd_lite.estimation.kalman import whitening_of
from gpsd_lite.estimation.least_squares import position_variance, snoop
from gpsd_lite.gnss.constants import Bools, Floats, Ints
from gpsd_lite.gnss.epoch import TRACK_SLOTS
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.observables import noise
from gpsd_lite.observables.observables import Observables
from gpsd_lite.observables.reflections import Reflections
from gpsd_lite.observables.small_terms import SmallTermModel, SmallTerms
from gpsd_lite.positioning.phase_fit import Slip
from gpsd_lite.positioning.ppp import weights
from gpsd_lite.positioning.ppp.handover import Handover
from gpsd_lite.positioning.ppp.signals import PppSignals, choose
from gpsd_lite.positioning.ppp.states import FREE_M2, PppStates, ambiguity_key, design_matrix, processes

_REMEMBER_S = 300.0  # a satellite that returns within this time brings its states back
_SLIP = 4.5  # sigmas
#: What all orbits err by together shifts their reference frame, and no length of survey averages it away. It is this
#: share of the best satellite's sigma along each axis, and at most these metres.
_FRAME_SHARE, _FRAME_M = 0.3, 0.08
_FRAME_SHAPE = np.diag((1.0, 1.0, 9.0))  # in height it is three times that, as radial errors scale the whole Earth
_DIRECT = 0.1  # a phase that is likelier than this to be reflected would lead the position astray, and is left out


class Prediction(NamedTuple):
    """Where the antenna is expected. Vectors are east, north and up at the site of the observables."""

    offset_m: Floats
    moved_m2: Floats  # the covariance of its displacement since the last update
    speed_mps: float


class PppFilter:
    """It holds the position's error alone. The caller carries the position, and adds each correction to it."""

    def __init__(self, start: GpsTime, reflections: Reflections) -> None:
        self.time = start  # of the latest update
        self.covariance_m2: Floats = FREE_M2 * np.eye(3)  # of the position: east, north and up
        self._reflections = reflections
        self._kalman = ProcessFilter(_REMEMBER_S)
        self._small_terms = SmallTermModel()
        self._handover = Handover()
        self._weights = weights.CodeWeights()
        self._arcs = np.zeros(TRACK_SLOTS, dtype=np.intp)  # that each ambiguity belongs to

    @property
    def took_grid(self) -> bool:
        """Whether the latest update took up an ionosphere grid that had just arrived."""
        return self._handover.took_grid

    def update(self, observables: Observables, predicted: Prediction, trusted: Bools) -> Floats:
        """The correction to the predicted position, from the `trusted` signals. Raises SolveError."""
        selection, axes, kalman = observables.selection, observables.site.axes, self._kalman
        elapsed_s, self.time = observables.time - self.time, observables.time
        terms, reflected = self._small_terms.terms(observables), self._reflections.probability(observables)
        code_m, phase_m = _residuals_m(observables, terms, predicted.offset_m)
        signals = choose(selection, trusted, np.isfinite(phase_m) & (reflected < _DIRECT))
        rows, phase_rows, codes = signals.rows, signals.phase_rows, slice(len(signals.rows))
        noise_m2 = self._weights.noise_m2(
            selection.slots[rows], observables.code_noise_m2[rows], observables.weakness[rows]
        )

        # Multipath changes as walls go by. That off the vehicle itself does not.
        passing_mps = predicted.speed_mps * self._reflections.enclosure
        kinds = processes(selection, signals, noise_m2, passing_mps)
        slots = PppStates(*kalman.advance(elapsed_s, kinds))
        kalman.covariance[:3, :3] += axes.T.dot(predicted.moved_m2).dot(axes)
        self._handover.apply(kalman, observables, signals, kinds, slots, elapsed_s)
        fresh = self._start_ambiguities(observables, signals, slots.ambiguities)

        columns = PppStates(*(each.indices for each in slots))
        design = design_matrix(observables, signals, terms.wet_factor, columns)
        clocks = np.concatenate([selection.clock[rows], -1 - selection.system_clock[phase_rows]])
        innovation_m = np.concatenate([code_m[rows], phase_m[phase_rows]]) - design.dot(kalman.state)
        innovation_m = _less_clocks(innovation_m, clocks, np.concatenate([np.ones(len(rows), dtype=bool), ~fresh]))
        self._absorb(innovation_m[codes.stop :], columns.ambiguities, fresh)
        cross, covariance = kalman.project(design)
        covariance += (clocks[:, np.newaxis] == clocks) * (FREE_M2 + position_variance(kalman.covariance))

        weighed = weights.weigh(innovation_m[codes], covariance[codes, codes], noise_m2, reflected[rows])
        self._weights.learn(selection.slots[rows], observables.code_noise_m2[rows], noise_m2, weighed, elapsed_s)
        self._reflections.learn(observables, reflected[rows], 1 - weighed.sound, elapsed_s)
        innovation_m[codes] = weighed.innovation
        code_m2 = weighed.variance * weights.repeats(elapsed_s, passing_mps)
        phase_m2 = noise.undifferenced_phase_variance_m2(observables.weakness, observables.slant) * selection.noise_gain
        covariance.flat[:: len(covariance) + 1] += np.concatenate([code_m2, phase_m2[phase_rows]])
        self._update_without_slips(cross, covariance, innovation_m, columns.ambiguities)

        correction_m: Floats = axes.dot(kalman.state[:3])
        kalman.state[:3] = 0.0
        frame_m2 = min(_FRAME_SHARE * float(selection.orbit_sigma_m.min()), _FRAME_M) ** 2
        self.covariance_m2 = axes.dot(kalman.covariance[:3, :3]).dot(axes.T) + frame_m2 * _FRAME_SHAPE
        return correction_m

    def repair(self, slips: Iterable[Slip]) -> None:
        """Carries each ambiguity over a slip whose size is known, and ends it at one whose size is not."""
        for slot, arc_before, arc, size_m in slips:
            index = self._kalman.index.get(ambiguity_key(slot))
            if index is not None and self._arcs[slot] == arc_before and math.isfinite(size_m):
                self._kalman.state[index] += size_m
                self._arcs[slot] = arc
            else:
                self._arcs[slot] = -1

    def _start_ambiguities(self, observables: Observables, signals: PppSignals, ambiguities: Slots) -> Bools:
        """Which phases begin an arc."""
        tracks, arcs = observables.selection.slots[signals.phase_rows], observables.arcs()[signals.phase_rows]
        fresh: Bools = ambiguities.new | (arcs != self._arcs[tracks])
        self._arcs[tracks] = arcs
        if fresh.any():
            self._kalman.restart(ambiguities.indices[fresh], FREE_M2)
        return fresh

    def _absorb(self, phase_innovation_m: Floats, ambiguities: Ints, which: Bools | list[int]) -> None:
        """Moves these phases' innovations, which may be thousands of kilometres, into their free ambiguities."""
        self._kalman.state[ambiguities[which]] += phase_innovation_m[which]
        phase_innovation_m[which] = 0.0

    def _update_without_slips(self, cross: Floats, covariance: Floats, innovation_m: Floats, ambiguities: Ints) -> None:
        """The phases are the last rows. One that fails its test has its ambiguity freed."""
        first_phase, whitening = len(innovation_m) - len(ambiguities), whitening_of(covariance)
        if slipped := _slipped(whitening[:, first_phase:], whitening.dot(innovation_m)):
            self._absorb(innovation_m[first_phase:], ambiguities, slipped)
            states, rows = ambiguities[slipped], first_phase + np.array(slipped)
            self._kalman.covariance[states, states] += FREE_M2
            cross[rows, states] += FREE_M2
            covariance[rows, rows] += FREE_M2
            whitening = whitening_of(covariance)
        self._kalman.update(cross, whitening, innovation_m)


def _residuals_m(observables: Observables, terms: SmallTerms, offset_m: Floats) -> tuple[Floats, Floats]:
    """Of code and phase at this position, with every model applied."""
    common_m = observables.path_gradient.dot(offset_m) + terms.tide_m + terms.mapping_m
    phase_m = observables.phase_residual_m() + observables.ionosphere_m - terms.windup_m
    return observables.code_residual_m - common_m, phase_m - common_m


def _less_clocks(innovation_m: Floats, clocks: Ints, telling: Bools) -> Floats:
    """Takes out each clock's median, so that what is left of it lies well within its prior."""
    by_clock: dict[int, list[float]] = {}
    for clock, value_m in zip(clocks[telling].tolist(), innovation_m[telling].tolist(), strict=True):
        by_clock.setdefault(clock, []).append(value_m)
    medians_m = {clock: sorted(values_m)[len(values_m) // 2] for clock, values_m in by_clock.items()}
    centred_m: Floats = innovation_m - np.array([medians_m.get(clock, 0.0) for clock in clocks.tolist()])
    return centred_m


def _slipped(whitening: Floats, whitened: Floats) -> list[int]:
    """The measurements of these columns that fail Baarda's test, the worst first."""
    lengths = np.sqrt(np.einsum("ij,ij->j", whitening, whitening))
    tests, count = whitened.dot(whitening) / lengths, len(lengths)
    if max(map(abs, tests.tolist()), default=0.0) < _SLIP:
        return []
    directions = whitening / lengths
    return snoop(tests, np.eye(count) - directions.T.dot(directions), _SLIP, count) or list(range(count))
