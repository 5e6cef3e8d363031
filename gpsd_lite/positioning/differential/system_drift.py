"""Finds a system whose carrier phases trace another movement than those of the rest.

Its pseudoranges must part from the others' by tens of metres before RAIM sees it. Long before that, a fixed solution
would drop the smaller system as so many slips and follow the larger one, whichever is right.
"""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from gpsd_lite.estimation.least_squares import LinearFit
from gpsd_lite.gnss.constants import Bools, Floats, Ints
from gpsd_lite.gnss.epoch import TRACK_SLOTS
from gpsd_lite.gnss.fix import FixWarning
from gpsd_lite.gnss.satellites import time_system_of
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.positioning.differential.differences import Differences
from gpsd_lite.positioning.jumps import WARN_S, spoofing

_SAMPLE_EVERY_S, _WINDOW_S = 0.95, 25.0
_DRIFT_MPS = 0.001  # of the atmosphere between the receivers
_RESIDUAL = 4.0  # sigmas
_SLIPS = 2  # satellites that may fail by themselves
_TRACING = 4  # satellites that trace a movement
_HOLD, _HOLD_S = 1.5, 2.0  # times the interval over which it showed, and more: by then a drift has shown again
_REPEATS, _LASTING_S = 5, 4.0  # a drift parts the systems again and again; slips and reflections do so once


class _PhaseSample(NamedTuple):
    """The arrays are by track slot."""

    time: GpsTime
    arcs: Ints
    phase_m: Floats
    variance_m2: Floats  # far above the next epoch's, if the base's data was old and has been renewed since


class Drift(NamedTuple):
    system: int | None  # to be left out; None if there was no third to decide
    first: GpsTime
    latest: GpsTime
    repeats: int
    hold_s: float

    @property
    def is_lasting(self) -> bool:
        return self.repeats >= _REPEATS and self.latest - self.first >= _LASTING_S

    @property
    def warnings(self) -> tuple[FixWarning, ...]:
        if not self.is_lasting:
            return ()
        return (spoofing("The carrier phases of one satellite system trace another movement than the rest"),)


class SystemDrift:
    def __init__(self) -> None:
        self._samples: deque[_PhaseSample] = deque()
        self._drift: Drift | None = None

    def check(self, differences: Differences) -> Drift | None:
        """The drift that stands at this epoch."""
        now, samples, drift = differences.time, self._samples, self._drift
        if drift and now - drift.latest > (WARN_S if drift.is_lasting else drift.hold_s):
            drift = None
        while len(samples) > 1 and now - samples[0].time > _WINDOW_S:
            samples.popleft()
        # The latest sample shares the most unbroken phases with this epoch, and the oldest shows a slow drift.
        for before in (samples[-1], samples[0])[: len(samples)] if samples else ():
            if suspects := _suspects(differences, before):
                system, hold_s = suspects[0] if len(suspects) == 1 else None, _HOLD * (now - before.time) + _HOLD_S
                if drift and (drift.system == system or drift.is_lasting):
                    drift = Drift(system, drift.first, now, drift.repeats + 1, hold_s)
                else:
                    drift = Drift(system, now, now, 1, hold_s)
                samples.clear()
                break
        self._drift = drift
        return drift

    def note(self, differences: Differences, offset_enu_m: Floats) -> None:
        """With the epoch's solution."""
        if not self._samples or differences.time - self._samples[-1].time >= _SAMPLE_EVERY_S:
            arcs, phase_m = np.full(TRACK_SLOTS, -1, dtype=np.int64), np.zeros(TRACK_SLOTS)
            variance_m2 = np.zeros(TRACK_SLOTS)
            arcs[differences.slots], variance_m2[differences.slots] = differences.arcs, differences.phase_variance_m2
            phase_m[differences.slots] = differences.phase_m - differences.design[:, :3].dot(offset_enu_m)
            self._samples.append(_PhaseSample(differences.time, arcs, phase_m, variance_m2))


def systems_of(differences: Differences) -> Ints:
    return np.array(list(map(time_system_of, differences.satellites.tolist())), dtype=np.intp)


def _suspects(differences: Differences, before: _PhaseSample) -> list[int]:
    """The systems that agree within themselves but not with the rest. Of only two, either may be the wrong one."""
    change_m = differences.phase_m - before.phase_m[differences.slots]
    (unbroken,) = (np.isfinite(change_m) & (differences.arcs == before.arcs[differences.slots])).nonzero()
    rows = unbroken[np.unique(differences.satellites[unbroken], return_index=True)[1]]  # one for each satellite
    systems = systems_of(differences)[rows]
    tracing = [system for system, count in enumerate(np.bincount(systems).tolist()) if count >= _TRACING]
    if len(tracing) < 2:
        return []
    design = np.eye(4 + systems.max())[3 + systems]
    design[:, :3] = differences.design[rows, :3]
    change_m = change_m[rows] - change_m[rows[0]]
    variance_m2 = differences.phase_variance_m2[rows] + before.variance_m2[differences.slots[rows]]
    weights = 1 / (variance_m2 + (_DRIFT_MPS * (differences.time - before.time)) ** 2)

    def agree(among: Bools, slips: int) -> bool:
        return LinearFit(design, change_m, weights * among).outliers(_RESIDUAL, slips) is not None

    if agree(systems >= 0, _SLIPS):
        return []
    apart = [system for system in tracing if agree(systems == system, 0) and agree(systems != system, 1)]
    return tracing if apart and len(tracing) == 2 else apart
