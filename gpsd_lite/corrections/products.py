"""Precise products in memory: orbits, clocks, code biases and antenna offsets, each by satellite and time.

Times are seconds since `ORIGIN`, which is exact for the whole seconds at which products are given and read.
"""

from __future__ import annotations

import math
from array import array
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import Floats, Triple

ORBIT_NODES = 10  # good to a millimetre at intervals of up to 15 minutes
_LONGEST_STEP_S = 900.0


class Series:
    """One satellite's samples. Add them all, in any order, before reading any; of two at one time the last counts."""

    def __init__(self) -> None:
        self._added_s = array("d")
        self._added = array("d")

    def add(self, time_s: float, *values: float) -> None:
        self._added_s.append(time_s)
        self._added.extend(values)

    @cached_property
    def _sorted(self) -> tuple[array[float], Floats]:
        times_s, rows = np.unique(self._added_s[::-1], return_index=True)
        return array("d", times_s.tobytes()), np.reshape(self._added, (len(self._added_s), -1))[::-1][rows]

    @property
    def span_s(self) -> tuple[float, float]:
        times_s = self._sorted[0]
        return times_s[0], times_s[-1]

    @property
    def interval_s(self) -> float:
        """The shortest between two samples."""
        return float(np.diff(self._sorted[0]).min(initial=math.inf))

    def window(self, start_s: float, end_s: float, nodes: int) -> Window | None:
        """So many samples around this time. None if that would extrapolate, or bridge more than one missing sample."""
        times_s, values = self._sorted
        if len(times_s) < nodes or start_s < times_s[0] or end_s > times_s[-1]:
            return None
        first = min(max(bisect_right(times_s, start_s) - nodes // 2, 0), len(times_s) - nodes)
        origin_s = times_s[first]
        offsets_s = tuple([time_s - origin_s for time_s in times_s[first : first + nodes]])
        return Window(origin_s, offsets_s, values[first : first + nodes]) if _is_even(offsets_s) else None


class Window(NamedTuple):
    origin_s: float
    offsets_s: tuple[float, ...]
    values: Floats

    def at(self, time_s: float) -> list[float]:
        """By the polynomial through all its samples."""
        values: list[float] = _lagrange_weights(self.offsets_s, time_s - self.origin_s).dot(self.values).tolist()
        return values


@lru_cache(maxsize=16)
def _is_even(offsets_s: tuple[float, ...]) -> bool:
    step_s = float(np.diff(offsets_s).min())
    return step_s <= _LONGEST_STEP_S and offsets_s[-1] <= len(offsets_s) * step_s


@lru_cache(maxsize=16)  # all satellites have the same nodes
def _lagrange_weights(nodes: tuple[float, ...], at: float) -> Floats:
    return np.array([math.prod((at - other) / (node - other) for other in nodes if other != node) for node in nodes])


class BiasSet(NamedTuple):
    start_s: float
    end_s: float
    delays_m: dict[str, float]  # by RINEX code; to be subtracted from the pseudorange


class SatelliteAntenna(NamedTuple):
    start_s: float
    end_s: float
    offsets_m: Mapping[str, Triple]  # by the band's RINEX digit: from the centre of mass, along the body's x, y and z


class Products:
    """The readers fill it. After that it never changes, so engines may share one."""

    def __init__(self) -> None:
        self.orbits: dict[int, Series] = defaultdict(Series)  # of the centre of mass: ECEF, in metres
        self.clocks: dict[int, Series] = defaultdict(Series)  # in metres, without the relativistic term
        self.orbit_clocks: dict[int, Series] = defaultdict(Series)  # the sparser ones that come with the orbits
        self.biases: dict[int, list[BiasSet]] = defaultdict(list)
        self.antennas: dict[int, list[SatelliteAntenna]] = defaultdict(list)


def span_s(series: Mapping[int, Series]) -> tuple[float, float]:
    """From the first sample of any satellite to the last. Without any it holds no time."""
    spans_s = [each.span_s for each in series.values()]
    return min((first for first, _ in spans_s), default=math.inf), max((last for _, last in spans_s), default=-math.inf)
