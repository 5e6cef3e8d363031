"""Finds the cycle slips that a receiver does not flag, from one receiver's own measurements.

It serves every estimator: a slip starts a new arc, just as a loss of lock does. Slips too small for these tests are
left to each estimator's residuals.
"""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import LIGHT_MPS, Bools, Floats, Ints
from gpsd_lite.gnss.epoch import TRACK_SLOTS, Epoch, SignalSet
from gpsd_lite.gnss.time import GpsTime

_GEOMETRY_FREE_M = 0.07  # a third of a cycle: above a weak signal's noise, below any slip on one band
_IONOSPHERE_MPS = 0.03  # how fast a disturbed ionosphere parts two bands
_DOPPLER_INTERVAL_S = 2.5  # over a longer one, Doppler at the two ends says too little about the change of range
_DOPPLER_M, _DOPPLER_MPS, _DOPPLER_MPS2 = 0.1, 0.5, 0.7  # phase noise, Doppler noise, and a change of acceleration
_DOPPLER_QUORUM = 4  # signals that must agree with their Doppler before it is believed about the others
_SLIPS_PER_ARC = 1 << 10  # the count of slips may wrap, for arcs are only compared over minutes


class _SignalTable(NamedTuple):
    signal_set: SignalSet
    wavelength_m: Floats
    first_rows: Ints  # of each signal's satellite's preferred signal


class _EarlierEpoch(NamedTuple):
    epoch: Epoch
    time: GpsTime


class SlipDetector:
    def __init__(self) -> None:
        self._slips = np.zeros(TRACK_SLOTS, dtype=np.intp)
        self._layout = _layout(SignalSet(()))
        self._previous: _EarlierEpoch | None = None

    def mark(self, epoch: Epoch, time: GpsTime) -> Epoch:
        """The epoch with arcs that also change at the slips found. Give it every epoch of the receiver, in order."""
        signal_set, previous = epoch.signal_set, self._previous
        self._previous = _EarlierEpoch(epoch, time)
        if signal_set is not self._layout.signal_set:
            self._layout = _layout(signal_set)
        if previous and previous.epoch.signal_set.tracks and time > previous.time:
            self._slips[signal_set.slots[self._slipped(epoch, previous.epoch, time - previous.time)]] += 1
        return dataclasses.replace(
            epoch, arc=epoch.arc * _SLIPS_PER_ARC + self._slips[signal_set.slots] % _SLIPS_PER_ARC
        )

    def _slipped(self, epoch: Epoch, before: Epoch, interval_s: float) -> Bools:
        _, wavelength_m, first_rows = self._layout
        phase_cycles, doppler_hz, arc = before.phase_cycles, before.doppler_hz, before.arc
        if before.signal_set is not epoch.signal_set:
            rows = np.array([before.signal_set.rows.get(slot, -1) for slot in epoch.signal_set.rows])
            phase_cycles, doppler_hz, arc = phase_cycles[rows], doppler_hz[rows], np.where(rows < 0, -1, arc[rows])
        change_m = np.where(epoch.arc == arc, epoch.phase_cycles - phase_cycles, np.nan) * wavelength_m

        slipped = np.zeros(len(change_m), dtype=bool)
        if interval_s <= _DOPPLER_INTERVAL_S:
            slipped = _against_doppler(
                change_m + (epoch.doppler_hz + doppler_hz) * wavelength_m * (interval_s / 2), interval_s
            )
            change_m[slipped] = np.nan
        parted = np.abs(change_m - change_m[first_rows]) > _GEOMETRY_FREE_M + _IONOSPHERE_MPS * interval_s
        slipped[first_rows[parted]] = True  # which of the two it was is not known
        return slipped | parted


def _against_doppler(excess_m: Floats, interval_s: float) -> Bools:
    """`excess_m` is each phase's change less what Doppler says. What all have in common is the receiver's clock."""
    limit_m = _DOPPLER_M + (_DOPPLER_MPS + _DOPPLER_MPS2 * interval_s) * interval_s
    known = sorted(excess_m[excess_m == excess_m].tolist())
    if len(known) <= _DOPPLER_QUORUM or known[-1] - known[0] < limit_m:
        return np.zeros(len(excess_m), dtype=bool)
    slipped: Bools = np.abs(excess_m - known[len(known) // 2]) > limit_m
    return slipped if len(known) - np.count_nonzero(slipped) >= _DOPPLER_QUORUM else slipped & False


def _layout(signal_set: SignalSet) -> _SignalTable:
    tracks = signal_set.tracks
    first_rows = [signal_set.rows[signal_set.by_satellite[track.satellite][0]] for track in tracks]
    return _SignalTable(
        signal_set, np.array([LIGHT_MPS / track.frequency_hz for track in tracks]), np.array(first_rows, dtype=np.intp)
    )
