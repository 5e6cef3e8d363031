"""Decides when ambiguities may be taken for whole numbers, and for how long. A wrong fix is much worse than a float.

Integers are held from epoch to epoch, but never fed back into the float solution, which stays a witness against them.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from gpsd_lite.differential import integers
from gpsd_lite.differential.differences import Arc, Differences, spare_satellites
from gpsd_lite.differential.floating import Floating
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.gnss.satellites import System, system_of
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.solvers.linear import LinearFit, position_variance

# To fix: all of these.
_RATIO = 3.0
_SUCCESS = 0.99
_SPARE_TO_FIX = 3
_MAX_MISFIT = 4.0  # χ² per ambiguity between the floats and the integers
# To hold.
_SPARE_TO_HOLD = 2
_RESIDUAL = 4.0  # sigmas
_MAX_SIGMA_M = 0.06  # of the position, in three dimensions
_WITNESS = 6.0  # sigmas between the fixed position and the float one
# To join those already held.
_JOIN_CYCLES = 0.2
_JOIN_SIGMA_CYCLES = 0.25
_JOIN_S = 2.0

_MAX_SEARCHED = 32  # the best signals; the rest can join afterwards
_BANDS_SEARCHED = 2  # a third band adds less than another satellite does
_SEARCH_EVERY_S = 0.95
_SHARED = 1.5
_ANTENNA_M = 0.004
_MAX_RATIO = 999.9


class Fixed(NamedTuple):
    fit: LinearFit
    integers: dict[Arc, float]  # known up to one constant in each group
    spare: int

    @property
    def covariance(self) -> Floats:
        """Of the position. Signals share some of their multipath, and antennas have errors that no residual shows."""
        misfit = max(1.0, self.fit.chi2 / max(self.spare, len(self.integers) - len(self.fit.solution), 1))
        covariance: Floats = self.fit.covariance[:3, :3] * misfit * _SHARED + _ANTENNA_M**2 * np.eye(3)
        return covariance

    @property
    def is_precise(self) -> bool:
        return self.spare >= _SPARE_TO_HOLD and 0 < position_variance(self.fit.covariance) < _MAX_SIGMA_M**2


def fixed_position(differences: Differences, whole: dict[Arc, float]) -> Fixed | None:
    """From this epoch's phases alone. Integers that its residuals contradict are dropped, up to a quarter of them."""
    rows = [row for row, arc in enumerate(differences.arcs) if arc in whole and np.isfinite(differences.phase_m[row])]
    for _ in range(len(rows) // 4 + 1):
        arcs, index = [differences.arcs[row] for row in rows], np.array(rows, dtype=np.intp)
        spare = spare_satellites(arcs)
        if spare < 0:
            return None
        ranges_m = differences.phase_m[index] - differences.wavelength_m[index] * [whole[arc] for arc in arcs]
        try:
            fit = LinearFit(differences.design(index), ranges_m, 1 / differences.phase_variance_m2[index])
        except SolveError:
            return None
        if (worst := fit.worst(_RESIDUAL)) is None:
            return Fixed(fit, {arc: whole[arc] for arc in arcs}, spare)
        if spare < 2:  # too few to tell which
            return None
        del rows[worst]
    return None


class Fixer:
    def __init__(self) -> None:
        self.ratio: float | None = None  # of the latest search; while integers are held, of the one that found them
        self._held: dict[Arc, float] = {}
        self._searched: GpsTime | None = None

    def fix(self, floating: Floating) -> Fixed | None:
        """The position from whole ambiguities, if they are to be trusted."""
        differences = floating.differences
        fixed = fixed_position(differences, self._held)
        if fixed and not _float_agrees(floating, fixed):
            fixed = None
        if fixed and fixed.spare > 0:
            joining = _joining(floating, fixed.integers)
            fixed = (joining and fixed_position(differences, fixed.integers | joining)) or fixed
        if not (fixed and fixed.is_precise) and (
            self._searched is None or differences.time - self._searched >= _SEARCH_EVERY_S
        ):
            self._searched = differences.time
            fixed = self._search(floating) or fixed
        self._held = fixed.integers if fixed else {}
        return fixed if fixed and fixed.is_precise else None

    def _search(self, floating: Floating) -> Fixed | None:
        self.ratio = None
        for members in _subsets(floating):
            doubles = _Doubles(floating, members)
            found = integers.search(doubles.floats, doubles.root.dot(doubles.root.T), _SUCCESS)
            if found is None:
                continue
            self.ratio = max(self.ratio or 0.0, min(found.ratio, _MAX_RATIO))
            if found.ratio < _RATIO or found.distance2 > _MAX_MISFIT * len(found.best):
                continue
            whole = dict.fromkeys(doubles.pivots, 0.0) | dict(zip(doubles.arcs, found.best.tolist(), strict=True))
            fixed = fixed_position(floating.differences, whole)
            if fixed and fixed.is_precise and len(fixed.integers) == len(whole):
                return fixed
        return None


class _Doubles:
    """Double differences among some of the float ambiguities, against the first member of each group."""

    def __init__(self, floating: Floating, members: list[int]) -> None:
        names = [floating.differences.arcs[row] for row in floating.rows.tolist()]
        firsts: dict[Hashable, int] = {}
        pairs = [(member, firsts.setdefault(names[member].group, member)) for member in members]
        own = [member for member, pivot in pairs if member != pivot]
        against = [pivot for member, pivot in pairs if member != pivot]
        self.pivots = [names[pivot] for pivot in firsts.values()]
        self.arcs = [names[member] for member in own]
        self.against = [names[pivot] for pivot in against]
        self.floats: Floats = floating.cycles[own] - floating.cycles[against]
        self.root: Floats = floating.cycles_root[own] - floating.cycles_root[against]


def _candidates(floating: Floating) -> list[int]:
    """The ambiguities that are whole numbers, the most trustworthy first."""
    differences, rows = floating.differences, floating.rows
    doubt = differences.phase_variance_m2[rows] * (1 + 10 / (1 + floating.tracked_s))
    return [member for member in doubt.argsort().tolist() if differences.whole[rows[member]]]


def _subsets(floating: Floating) -> Iterator[list[int]]:
    """All candidates, then fewer. GLONASS's are whole only between receivers of one make, so it gets a turn out."""
    names = [floating.differences.arcs[row] for row in floating.rows.tolist()]
    every, bands = [], Counter[int]()
    for member in _candidates(floating):
        bands[names[member].satellite] += 1
        if bands[names[member].satellite] <= _BANDS_SEARCHED:
            every.append(member)
    others = [member for member in every if system_of(names[member].satellite) is not System.GLONASS]
    tried = []
    for share in (1.0, 0.85, 0.7):
        for members in (every[:_MAX_SEARCHED], others[:_MAX_SEARCHED]):
            members = members[: round(share * len(members))]
            sizes = Counter(names[member].group for member in members)
            members = [member for member in members if sizes[names[member].group] > 1]
            if members not in tried and spare_satellites([names[member] for member in members]) >= _SPARE_TO_FIX:
                tried.append(members)
                yield members


def _float_agrees(floating: Floating, fixed: Fixed) -> bool:
    apart_m = fixed.fit.solution[:3] - floating.offset_enu_m
    return bool(
        apart_m.dot(apart_m) < _WITNESS**2 * position_variance(floating.covariance + fixed.fit.covariance[:3, :3])
    )


def _joining(floating: Floating, held: dict[Arc, float]) -> dict[Arc, float]:
    """Once some integers are known the others are known to a fraction of a cycle, and rounding is enough."""
    names = [floating.differences.arcs[row] for row in floating.rows.tolist()]
    new = [
        member
        for member in _candidates(floating)
        if names[member] not in held and floating.tracked_s[member] >= _JOIN_S
    ]
    if not new:
        return {}
    doubles = _Doubles(floating, [member for member, name in enumerate(names) if name in held] + new)
    count = sum(arc in held for arc in doubles.arcs)
    known = [held[arc] - held[pivot] for arc, pivot in zip(doubles.arcs[:count], doubles.against, strict=False)]
    covariance = doubles.root.dot(doubles.root.T)
    gain = np.linalg.solve(covariance[:count, :count], covariance[:count, count:]).T
    floats = doubles.floats[count:] - gain.dot(doubles.floats[:count] - known)
    variances = covariance.diagonal()[count:] - (gain * covariance[count:, :count]).sum(axis=1)
    joining: dict[Arc, float] = {}
    for arc, pivot, cycles, variance in zip(
        doubles.arcs[count:], doubles.against[count:], floats, variances, strict=True
    ):
        if variance < _JOIN_SIGMA_CYCLES**2 and abs(cycles - round(cycles)) < _JOIN_CYCLES:
            joining[pivot] = held.get(pivot, 0.0)
            joining[arc] = joining[pivot] + round(cycles)
    return joining
