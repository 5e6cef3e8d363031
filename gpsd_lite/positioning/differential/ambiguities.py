"""Gives each arc of a single-difference phase an id, which stands for its ambiguity."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gpsd_lite.estimation.least_squares import TINY
from gpsd_lite.gnss.constants import Bools, Floats, Ints
from gpsd_lite.gnss.epoch import TRACK_SLOTS
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.positioning.differential.differences import Differences

_ABSENT_S = 30.0  # an arc unseen for longer is given up, unless there was no epoch in between
_MAX_INTERVAL_S = 330.0  # between epochs; archives go down to one in five minutes
_ENOUGH_PHASES = 30


class Phases(NamedTuple):
    """The single differences that have a phase, less the bulk of each one's ambiguity."""

    ids: list[int]
    slots: Ints
    satellites: Ints
    groups: Ints
    design: Floats
    phase_m: Floats
    variance_m2: Floats
    wavelength_m: Floats
    integer: Bools
    atmosphere_m: Floats  # how each phase changes with one sigma of each of the atmosphere's states
    rows: Ints  # among the differences
    tracked_s: Floats
    cycles: Floats  # the rest of the ambiguity, as last estimated


class Ambiguities:
    """Time must only go forward. The arrays are by track slot."""

    def __init__(self, start: GpsTime) -> None:
        self._start = start
        self._now_s = 0.0
        self._oldest_s = 0.0  # an arc must have been seen since
        self._last_id = 0
        self._ids = np.zeros(TRACK_SLOTS, dtype=np.intp)
        self._arcs = np.zeros(TRACK_SLOTS, dtype=np.int64)
        self._bulk_cycles, self._cycles, self._born_s = np.zeros((3, TRACK_SLOTS))
        self._seen_s = np.full(TRACK_SLOTS, -math.inf)

    def alive(self) -> set[int]:
        return set(self._ids[self._seen_s >= self._oldest_s].tolist())

    def end(self, slots: Ints) -> None:
        """For slips that the receivers did not flag."""
        self._seen_s[slots] = -math.inf

    def note(self, slots: Ints, cycles: Floats) -> None:
        self._cycles[slots] = cycles

    def phases(self, differences: Differences) -> Phases:
        """Starts an ambiguity for each phase that has none."""
        if (now_s := differences.time - self._start) > self._now_s:
            self._oldest_s = max(min(now_s - _ABSENT_S, self._now_s), now_s - _MAX_INTERVAL_S)
            self._now_s = now_s
        self.end(differences.slots[differences.arcs != self._arcs[differences.slots]])
        self._arcs[differences.slots] = differences.arcs
        rows = _worth_following(differences)
        slots, wavelength_m, phase_m = (
            differences.slots[rows],
            differences.wavelength_m[rows],
            differences.phase_m[rows],
        )
        ahead_cycles = (phase_m - differences.code_m[rows]) / wavelength_m
        if len(new := (self._seen_s[slots] < self._oldest_s).nonzero()[0]):
            born, first = slots[new], self._last_id + 1
            self._last_id += len(new)
            self._ids[born], self._bulk_cycles[born] = np.arange(first, first + len(new)), ahead_cycles[new].round()
            self._born_s[born], self._cycles[born] = now_s, 0.0
        self._seen_s[slots] = now_s

        # The cycles common to a group go into its clock, but not quite for GLONASS, whose wavelengths differ. The code
        # tells their number to about five, which leaves two millimetres.
        design, bulk_cycles, cycles = (
            differences.design.take(rows, axis=0),
            self._bulk_cycles[slots],
            self._cycles[slots],
        )
        members, weights = design[:, 3:], 1 / differences.code_variance_m2[rows]
        common = ((ahead_cycles - bulk_cycles - cycles) * weights).dot(members) / (weights.dot(members) + TINY)
        atmosphere = differences.atmosphere
        return Phases(
            ids=self._ids[slots].tolist(),
            slots=slots,
            satellites=differences.satellites[rows],
            groups=differences.groups[rows],
            design=design,
            phase_m=phase_m - wavelength_m * (bulk_cycles + members.dot(common)),
            variance_m2=differences.phase_variance_m2[rows],
            wavelength_m=wavelength_m,
            integer=differences.integer[rows],
            atmosphere_m=atmosphere.phase_m[rows] * atmosphere.sigma if atmosphere else np.empty((len(rows), 0)),
            rows=rows,
            tracked_s=now_s - self._born_s[slots],
            cycles=cycles,
        )


def _worth_following(differences: Differences) -> Ints:
    """The rows with a phase. One whose half cycle is still open starts anew within seconds, when that is settled, so
    where there are plenty of others it is not worth an ambiguity."""
    usable = np.isfinite(differences.phase_m)
    integer = (usable & differences.integer).nonzero()[0]
    return integer if len(integer) >= _ENOUGH_PHASES else usable.nonzero()[0]
