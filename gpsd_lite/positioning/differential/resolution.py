"""Integer ambiguity resolution and its validation. A wrong fix is much worse than a float.

Integers are held from epoch to epoch, but never fed back into the float solution, which stays an independent check.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from gpsd_lite.estimation import integers
from gpsd_lite.estimation.least_squares import position_variance
from gpsd_lite.gnss.satellites import PER_SYSTEM, System
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.positioning.differential.ambiguities import Phases
from gpsd_lite.positioning.differential.differences import redundant_satellites
from gpsd_lite.positioning.differential.fixed import FixedSolution, HeldIntegers, UnfixedPhases, fixed_position
from gpsd_lite.positioning.differential.float_filter import FloatSolution

# To fix: all of these.
_RATIO = 3.0
_SUCCESS_RATE = 0.997  # at 0.99, one band on a walking antenna now and then fixed a metre off
_MIN_REDUNDANCY = 3
_MAX_CHI2 = 4.0  # χ² per ambiguity between the floats and the integers
_MIN_LIKELIHOOD = -1.0  # from the phases left out of the search

_MAX_SEPARATION = 6.0  # sigmas between the fixed position and the float one
_MAX_SEARCHED = 28  # the best signals; the rest can join afterwards
_BANDS_SEARCHED = 2  # a third band adds less than another satellite does
_SEARCH_EVERY_S = 0.95
_MAX_RATIO = 999.9


class Resolution(NamedTuple):
    fixed: FixedSolution | None
    ratio: float | None  # of the latest search; while integers are held, of the one that found them


class AmbiguityResolver:
    def __init__(self, start: GpsTime) -> None:
        self._ratio: float | None = None
        self._hold: HeldIntegers | None = None
        self._time = self._searched = start.plus(-1)

    def follow(self, phases: Phases, now: GpsTime) -> Resolution:
        """The position from the integers that are held, if any are."""
        fixed = self._hold.follow(phases, now - self._time) if self._hold else None
        self._hold, self._time = self._hold if fixed else None, now
        return Resolution(fixed, self._ratio)

    def resolve(self, floating: FloatSolution) -> Resolution:
        """The position from integer ambiguities, if they are to be trusted."""
        now = floating.time
        fixed = self.follow(floating.phases, now).fixed
        if not (fixed and _float_agrees(floating, fixed)):
            self._hold = fixed = None
        if fixed and fixed.is_precise:
            return Resolution(fixed, self._ratio)
        if now - self._searched < _SEARCH_EVERY_S:
            return Resolution(None, self._ratio)
        self._searched = now
        if fixed := self._search(floating):
            self._hold = HeldIntegers(fixed)
        return Resolution(fixed, self._ratio)

    def _search(self, floating: FloatSolution) -> FixedSolution | None:
        self._ratio = None
        phases, groups = floating.phases, floating.phases.groups.tolist()
        for members in _subsets(phases):
            firsts: dict[int, int] = {}  # double differences are against the best member of each group
            own = [member for member in members if firsts.setdefault(groups[member], member) != member]
            against = [firsts[groups[member]] for member in own]
            root = floating.cycles_root[own] - floating.cycles_root[against]
            found = integers.search(phases.cycles[own] - phases.cycles[against], root.dot(root.T), _SUCCESS_RATE)
            if found is None:
                continue
            self._ratio = max(self._ratio or 0.0, min(found.ratio, _MAX_RATIO))
            if found.ratio < _RATIO or found.distance2 > _MAX_CHI2 * len(own):
                continue
            cycles = phases.cycles.round()
            cycles[own] = cycles[against] + found.best
            fixed = fixed_position(phases, {phases.ids[member]: cycles.item(member) for member in members})
            sound = fixed and fixed.is_precise and len(fixed.integers) == len(members)
            if fixed and sound and UnfixedPhases(phases, fixed.fit).log_likelihood_ratio() > _MIN_LIKELIHOOD:
                return fixed
        return None


def _subsets(phases: Phases) -> Iterator[list[int]]:
    """The most trustworthy phases, then fewer. GLONASS's ambiguities are integers only between receivers of one make,
    so each set is also tried without it."""
    satellites, groups = phases.satellites.tolist(), phases.groups.tolist()
    rank = phases.variance_m2 * (1 + 10 / (1 + phases.tracked_s))
    every, bands = [], Counter[int]()
    for member in rank.argsort().tolist():
        if phases.integer[member] and bands[satellites[member]] < _BANDS_SEARCHED:
            bands[satellites[member]] += 1
            every.append(member)
    others = [member for member in every if satellites[member] // PER_SYSTEM != System.GLONASS]
    tried = []
    for share in (1.0, 0.85, 0.7):
        for members in (every[:_MAX_SEARCHED], others[:_MAX_SEARCHED]):
            members = members[: round(share * len(members))]
            sizes = Counter(groups[member] for member in members)
            members = [member for member in members if sizes[groups[member]] > 1]
            redundancy = redundant_satellites(phases.satellites[members], phases.groups[members])
            if members not in tried and redundancy >= _MIN_REDUNDANCY:
                tried.append(members)
                yield members


def _float_agrees(floating: FloatSolution, fixed: FixedSolution) -> bool:
    apart_m = fixed.fit.solution[:3] - floating.offset_enu_m
    variance_m2 = position_variance(floating.covariance) + position_variance(fixed.fit.covariance)
    return bool(apart_m.dot(apart_m) < _MAX_SEPARATION**2 * variance_m2)
