"""Keeps the PPP filter's states true when the models that they are the errors of step.

A new ephemeris, a correction that starts or stops, or new ionosphere terms move a prediction but not the signal.
"""

from __future__ import annotations

import numpy as np

from gpsd_lite.corrections.states import SatelliteModel
from gpsd_lite.estimation.gauss_markov import Processes, ProcessFilter, Slots
from gpsd_lite.estimation.kalman import whitening_of
from gpsd_lite.gnss.epoch import TRACK_SLOTS
from gpsd_lite.gnss.satellites import SATELLITE_SLOTS
from gpsd_lite.observables.observables import Observables
from gpsd_lite.observables.selection import Selection
from gpsd_lite.positioning.ppp.signals import PppSignals
from gpsd_lite.positioning.ppp.states import PppStates

_FRESH_UPLOAD = 0.3  # a step of this many sigmas is new information; a smaller one is the old prediction, refitted
_NEW_ISSUE = 2.0  # sigmas of zero that a fresh upload's error is then drawn to: it shares much with the old one's
_IONOSPHERE_STEP_M = 0.15  # more than a model bends between two updates
_CODE_BIAS_STEP_M = 0.05
_FAR_BETTER = 4.0  # in variance, as when a receiver has settled after being switched on


class Handover:
    def __init__(self) -> None:
        self._models: dict[int, SatelliteModel] = {}
        self._ionosphere_m, self._ionosphere_mps, self._seen_s = np.zeros((3, SATELLITE_SLOTS))
        self._code_bias_m = np.zeros(TRACK_SLOTS)
        self._now_s = 0.0
        self._has_grid = False
        self.took_grid = False  # in the latest update

    def apply(
        self,
        kalman: ProcessFilter,
        observables: Observables,
        signals: PppSignals,
        kinds: PppStates[Processes],
        slots: PppStates[Slots],
        elapsed_s: float,
    ) -> None:
        self._now_s += elapsed_s
        self._orbits(kalman, observables, signals, slots.orbits)
        self._ionosphere(kalman, observables, signals, slots.slant_ionosphere)
        self._grid(kalman, observables.selection, signals, slots)
        self._code_biases(kalman, observables.selection, signals, kinds.code_biases, slots.code_biases)

    def _grid(self, kalman: ProcessFilter, selection: Selection, signals: PppSignals, slots: PppStates[Slots]) -> None:
        """A grid that arrives is a measurement of the ionosphere, and on one band the only one."""
        rows, errors = signals.first_rows, selection.ionosphere_errors
        served = np.isfinite(selection.grid_sigma_m[rows])
        had_grid, self._has_grid = self._has_grid, 2 * int(np.count_nonzero(served)) > len(rows)
        one_band = len(signals.rows) == len(rows)
        self.took_grid = self._has_grid and not had_grid and one_band and not slots.sky_ionosphere.new.any()
        if not self.took_grid:
            return
        rows = rows[served]
        sky_design, design = errors.sky_design[rows], np.zeros((len(rows), len(kalman.state)))
        design[:, slots.sky_ionosphere.indices] = sky_design
        design[np.arange(len(rows)), slots.slant_ionosphere.indices[served]] = 1.0
        cross, covariance = kalman.project(design)
        covariance += (sky_design * errors.sky_m**2).dot(sky_design.T) + np.diag(errors.local_m[rows] ** 2)
        kalman.update(cross, whitening_of(covariance), -design.dot(kalman.state))

    def _code_biases(
        self, kalman: ProcessFilter, selection: Selection, signals: PppSignals, kind: Processes, slots: Slots
    ) -> None:
        """One starts afresh when its model steps, or when its signal has become far better than it was."""
        tracks, bias_m = selection.slots[signals.rows], selection.code_bias_m[signals.rows]
        stepped = np.abs(bias_m - self._code_bias_m[tracks]) > _CODE_BIAS_STEP_M
        stale = stepped | (kalman.covariance.diagonal()[slots.indices] > _FAR_BETTER * kind.variance)
        if stale.any():
            kalman.restart(slots.indices[stale], np.broadcast_to(kind.variance, len(tracks))[stale])
        self._code_bias_m[tracks] = bias_m

    def _orbits(self, kalman: ProcessFilter, observables: Observables, signals: PppSignals, slots: Slots) -> None:
        """The step goes into the satellite's error, so that its phase runs on unbroken."""
        selection, steps_m = observables.selection, observables.model_step_m(self._models)
        for row, index, new in zip(
            signals.first_rows.tolist(), slots.indices.tolist(), slots.new.tolist(), strict=True
        ):
            satellite, model = selection.signals[row].satellite, selection.signals[row].model
            if steps_m is not None and not new and model is not self._models[satellite]:
                kalman.state[index] -= steps_m[row]
                if model.correction != self._models[satellite].correction:
                    kalman.observe(index, 0.0, model.sigma_m**2)
                elif abs(steps_m[row]) > _FRESH_UPLOAD * model.sigma_m:
                    kalman.observe(index, 0.0, (_NEW_ISSUE * model.sigma_m) ** 2)
            self._models[satellite] = model

    def _ionosphere(self, kalman: ProcessFilter, observables: Observables, signals: PppSignals, slots: Slots) -> None:
        selection = observables.selection
        satellites = selection.satellite[signals.first_rows]
        rate_mps = selection.l1_rate_mps[signals.first_rows]
        delay_m = selection.l1_delay_m[signals.first_rows] + rate_mps * (observables.time - selection.reviewed)
        expected_m = self._ionosphere_m[satellites] + self._ionosphere_mps[satellites] * (
            self._now_s - self._seen_s[satellites]
        )
        step_m = delay_m - expected_m
        kalman.state[slots.indices] -= step_m * (~slots.new & (np.abs(step_m) > _IONOSPHERE_STEP_M))
        self._ionosphere_m[satellites], self._ionosphere_mps[satellites], self._seen_s[satellites] = (
            delay_m,
            rate_mps,
            self._now_s,
        )
