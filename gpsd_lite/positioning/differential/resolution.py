"""Integer ambiguity resolution and its validation. A wrong fix is much worse than a float.

Integers are held from epoch to epoch, but never fed back into the float solution, which stays an independent check.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from gpsd_lite.estimation import integers
from gpsd_lite.estimation.least_squares import position_variance
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.positioning.differential.ambiguities import Phases
from gpsd_lite.positioning.differential.fixed import FixedSolution, HeldIntegers, UnfixedPhases, fixed_position
from gpsd_lite.positioning.differential.float_filter import FloatSolution
from gpsd_lite.positioning.differential.subsets import best_subsets, subsets_without_a_part

# To fix: all of these.
_RATIO = 2.0
_SUCCESS_RATE = 0.9
_RISK = 1e-4  # the failure rate times the odds on the second best: the weaker the model, the clearer the winner must be
_LEAST_FAILURE_RATE = 0.01  # whatever the covariance says, since it knows nothing of reflections
_MAX_CHI2 = 12.0  # per ambiguity, between the floats and the integers
_MAX_CONTRADICTED = 1 / 8  # the share of the integers that the fixed position's residuals may reject
_MIN_LIKELIHOOD = -1.0  # the log-likelihood ratio of the phases left out of the search

# To add one satellite to those held. Its two or three ambiguities tell nothing of the variance factor.
_JOIN_RATIO = 3.0
_JOIN_SUCCESS_RATE = 0.997
_JOIN_CHI2 = 4.0

_MAX_SEPARATION = 6.0  # sigmas between the fixed position and the float one
_STANDING = 0.5  # the share of a phase's variance that no averaging removes: slow multipath, and the antennas
_PRIOR_FREEDOM = 6  # in the variance factor, the noise model counts for as much as this many ambiguities
_SEARCH_EVERY_S = 0.95
_MAX_TURNS = 6
_MAX_RATIO = 999.9


class Resolution(NamedTuple):
    fixed: FixedSolution | None
    ratio: float | None  # of the latest search; while integers are held, of the one that found them


class AmbiguityResolver:
    def __init__(self, start: GpsTime) -> None:
        self._ratio: float | None = None
        self._held: HeldIntegers | None = None
        self._time = self._searched = start.plus(-1)
        self._turn = 0  # of the subsets that leave a part out

    def follow(self, phases: Phases, now: GpsTime) -> Resolution:
        """The position from the integers that are held, if any are."""
        fixed = self._held.follow(phases, now - self._time) if self._held else None
        self._held, self._time = self._held if fixed else None, now
        return Resolution(fixed, self._ratio)

    def release(self) -> None:
        """Gives up the integers that are held."""
        self._held = None

    def resolve(self, floating: FloatSolution) -> Resolution:
        """The position from integer ambiguities, if they are to be trusted."""
        now = floating.time
        fixed = self.follow(floating.phases, now).fixed
        if not (fixed and _float_agrees(floating, fixed)):
            self._held = fixed = None
        if self._held and fixed and floating.phases.atmosphere_m.size and (more := _extended(floating, fixed)):
            fixed = self._held.extend(floating.phases, fixed, more)
        if fixed and fixed.is_precise:
            return Resolution(fixed, self._ratio)
        if (waited_s := now - self._searched) < _SEARCH_EVERY_S:
            return Resolution(None, self._ratio)
        self._searched = now
        if fixed := self._search(floating, round(waited_s)):
            self._held = HeldIntegers(fixed)
        return Resolution(fixed, self._ratio)

    def _search(self, floating: FloatSolution, turns: int) -> FixedSolution | None:
        """Searches are costly, so the subsets that leave a part out take turns: one for each second."""
        self._ratio = None
        phases = floating.phases
        others = subsets_without_a_part(phases)
        first, self._turn = self._turn, self._turn + turns
        in_turn = (others[turn % len(others)] for turn in range(first, first + min(turns, _MAX_TURNS, len(others))))
        for members in itertools.chain(best_subsets(phases), in_turn):
            own, against = _double_differences(phases, members)
            floats, covariance = _float_ambiguities(floating, own, against)
            found = integers.search(floats, covariance, _SUCCESS_RATE, _variance_factor(0.0, len(own)))
            if found is None:
                continue
            self._ratio = max(self._ratio or 0.0, min(found.ratio, _MAX_RATIO))
            if not is_valid(found):
                continue
            cycles = phases.cycles.round()
            cycles[own] = cycles[against] + found.best
            fixed = fixed_position(phases, {phases.ids[member]: cycles.item(member) for member in members})
            sound = fixed and fixed.is_precise and len(members) - len(fixed.integers) <= _MAX_CONTRADICTED * len(own)
            if fixed and sound and UnfixedPhases(phases, fixed.fit).log_likelihood_ratio() > _MIN_LIKELIHOOD:
                return fixed
        return None


def _variance_factor(chi2: float, count: int) -> float:
    """The noise model is for small antennas, and geodetic ones do better. The distance to the integers shows by how
    much; integers that are near by chance alone are never near enough to give a high success rate."""
    return (_PRIOR_FREEDOM + chi2) / (_PRIOR_FREEDOM + count)


def is_valid(found: integers.Search) -> bool:
    """With the variance factor unknown, the odds between two candidates follow Student's distribution."""
    count = len(found.best)
    success_rate = found.success_rate(_variance_factor(found.distance2, count))
    odds = ((_PRIOR_FREEDOM + found.distance2) / (_PRIOR_FREEDOM + found.runner_up2)) ** ((_PRIOR_FREEDOM + count) / 2)
    return (
        found.ratio >= _RATIO
        and found.distance2 <= _MAX_CHI2 * count
        and success_rate >= _SUCCESS_RATE
        and odds * max(1 - success_rate, _LEAST_FAILURE_RATE) <= _RISK
    )


def _double_differences(phases: Phases, members: list[int]) -> tuple[list[int], list[int]]:
    """Each member but the first of its group, and that first."""
    groups, firsts = phases.groups.tolist(), dict[int, int]()
    own = [member for member in members if firsts.setdefault(groups[member], member) != member]
    return own, [firsts[groups[member]] for member in own]


def _float_ambiguities(floating: FloatSolution, own: list[int], against: list[int]) -> tuple[Floats, Floats]:
    """Of these double differences, with their covariance."""
    phases = floating.phases
    root = np.hstack([floating.cycles_root, np.diag(np.sqrt(_STANDING * phases.variance_m2) / phases.wavelength_m)])
    root = root[own] - root[against]
    return phases.cycles[own] - phases.cycles[against], root.dot(root.T)


def _extended(floating: FloatSolution, fixed: FixedSolution) -> dict[int, float]:
    """Integers for further satellites, from their float ambiguities given those that are held. On a long baseline one
    epoch cannot tell a rising satellite's ambiguities from its ionosphere, but the filter can."""
    phases = floating.phases
    held = [row for row, each in enumerate(phases.ids) if each in fixed.integers]
    begun = np.isin(phases.groups, phases.groups[held])
    waiting = [row for row in (phases.integer & begun).nonzero()[0].tolist() if phases.ids[row] not in fixed.integers]
    if not waiting:
        return {}
    own, against = _double_differences(phases, held + waiting)
    floats, covariance = _float_ambiguities(floating, own, against)
    cycles = np.array([fixed.integers.get(each, 0.0) for each in phases.ids])
    known = len(own) - len(waiting)
    gain = np.linalg.solve(covariance[:known, :known], covariance[:known, known:]).T
    floats = floats[known:] + gain.dot((cycles[own] - cycles[against] - floats)[:known]) + cycles[against[known:]]
    covariance = covariance[known:, known:] - gain.dot(covariance[:known, known:])
    satellites, more = phases.satellites[waiting], dict[int, float]()
    for satellite in set(satellites.tolist()):
        rows = (satellites == satellite).nonzero()[0]
        found = integers.search(floats[rows], covariance[np.ix_(rows, rows)], _JOIN_SUCCESS_RATE)
        if found and found.ratio >= _JOIN_RATIO and found.distance2 <= _JOIN_CHI2 * len(rows):
            more |= {phases.ids[waiting[row]]: each for row, each in zip(rows, found.best.tolist(), strict=True)}
    return more


def _float_agrees(floating: FloatSolution, fixed: FixedSolution) -> bool:
    apart_m = fixed.fit.solution[:3] - floating.offset_enu_m
    variance_m2 = position_variance(floating.covariance) + position_variance(fixed.fit.covariance)
    return bool(apart_m.dot(apart_m) < _MAX_SEPARATION**2 * variance_m2)
