"""Recursive least squares on single differences by orthogonal transformations.

After X.-W. Chang and C. C. Paige, "An orthogonal transformation algorithm for GPS positioning", as Krista Katayama
presents it. Each epoch has its own position and clocks; the ambiguities stay. A Householder reflection takes
out the clocks, and a QR factorisation splits the rest into

    [ R  T ] [ x ]   [ u ]
    [ 0  S ] [ a ] = [ w ]

where x is this epoch's position and a the double-difference ambiguities. S and w are all that the next epoch needs,
so the cost of an epoch does not grow with time. The caller names each ambiguity with a number of its own.

This is a square-root information filter, so a takes other states too. One that changes with time gets a new name at
each step, and a row that ties it to the old one, which is then eliminated like an ambiguity that has ended.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gpsd_lite.estimation.least_squares import invert
from gpsd_lite.gnss.constants import Floats

_UNKNOWN = 1e4  # the sigma of a new ambiguity, in cycles, or position, in metres: it only keeps S regular
NO_NAME = 0  # the reference of a state, which is no difference


class Equations(NamedTuple):
    """observed = gradient · x + the row's clock + wavelength · ambiguity + sensitivity · states + noise.

    The phases are the last rows.
    """

    gradient: Floats
    clocks: Floats  # a column for each clock, with 1 in its rows
    observed_m: Floats
    sigma_m: Floats
    names: list[int]  # of the phases' ambiguities
    wavelength_m: Floats
    states: Sequence[int] = ()  # their names
    sensitivity: Floats | None = None


class Transition(NamedTuple):
    """new = factor · old + noise."""

    old: int  # NO_NAME for a state that begins here
    new: int
    factor: float
    sigma: float


class Conditional(NamedTuple):
    """Some unknowns as a function of the ambiguities that outlive them."""

    rows: Floats  # [R T u]
    pairs: dict[int, int]  # the name and the reference of each column of T

    def given(self, cycles: Mapping[int, float]) -> Floats:
        count = len(self.rows)
        doubles = [cycles.get(name, 0.0) - cycles.get(reference, 0.0) for name, reference in self.pairs.items()]
        unknowns: Floats = invert(self.rows[:, :count]).dot(self.rows[:, -1] - self.rows[:, count:-1].dot(doubles))
        return unknowns


class Ending(NamedTuple):
    """Ambiguities or states that have left the recursion."""

    pairs: dict[int, int]  # each one's name and reference
    doubles: Conditional

    def recover(self, later: Mapping[int, float]) -> dict[int, float]:
        """The estimates of all that the recursion held before they left, from those of the rest."""
        known = {name: later.get(name, 0.0) for pair in self.doubles.pairs.items() for name in pair}
        for (name, reference), double in zip(self.pairs.items(), self.doubles.given(later).tolist(), strict=True):
            known[name] = known.setdefault(reference, later.get(reference, 0.0)) + double
        return known


class Trial(NamedTuple):
    """An epoch solved but not yet accepted."""

    triangle: Floats  # [R T u; 0 S w]
    root: Floats  # the covariance of [x a] is root · rootᵀ
    solution: Floats
    residuals: Floats  # over their rows' sigmas
    hat_root: Floats  # their covariance is I − hat_root · hat_rootᵀ


class Recursion:
    """With `static`, x is the same at every epoch and is carried along with the ambiguities."""

    def __init__(self, *, static: bool = False) -> None:
        self.pairs: dict[int, int] = {}  # the name and the reference of each double difference, in the order of a
        self._references: dict[int, int] = {}  # by group
        self._static = static
        self._carried: Floats = np.zeros((3 * static, 4))  # [0 S w], below [R T u] if static

    def names(self) -> set[int]:
        return {*self.pairs, *self._references.values()}

    def add(self, groups: Mapping[int, int]) -> None:
        """Those of these ambiguities that are new. The first of a group is its reference."""
        for name, group in groups.items():
            if name not in self.pairs and (reference := self._references.setdefault(group, name)) != name:
                self.pairs[name] = reference
        old, (rows, columns) = self._carried, self._carried.shape
        if not (count := len(self.pairs) + 4 - columns):
            return
        self._carried = np.eye(rows + count, columns + count, columns - 1 - rows) / _UNKNOWN
        self._carried[:rows, : columns - 1], self._carried[:rows, -1] = old[:, :-1], old[:, -1]

    def propagate(self, transitions: Sequence[Transition]) -> None:
        """The time update. It leaves the old states for `remove`."""
        old, (rows, columns) = self._carried, self._carried.shape
        olds, news, factors, sigmas = zip(*transitions, strict=True)
        self.pairs |= dict.fromkeys(news, NO_NAME)
        self._carried = np.zeros((rows + len(news), columns + len(news)))
        self._carried[:rows, : columns - 1], self._carried[:rows, -1] = old[:, :-1], old[:, -1]
        ties = np.arange(rows, rows + len(news))
        self._carried[ties, self.columns(olds)] = -np.divide(factors, sigmas)
        self._carried[ties, self.columns(news)] = np.reciprocal(sigmas)
        self._carried[ties, -1] = 0.0

    def release(self) -> None:
        """Forget a static position, keeping what it taught about the rest."""
        self._carried = self._carried.copy()
        self._carried[:3] = np.eye(3, self._carried.shape[1]) / _UNKNOWN

    def remove(self, names: Set[int]) -> Ending | None:
        """Eliminate ambiguities or states, keeping what they taught about the others."""
        for group, reference in list(self._references.items()):
            if reference in names:
                self._hand_over(group, names)
        going = {name: reference for name, reference in self.pairs.items() if name in names}
        if not going:
            return None
        columns = dict(zip(self.pairs, range(3, 3 + len(self.pairs)), strict=True))
        order = [*map(columns.pop, going), 0, 1, 2, *columns.values(), -1]
        self.pairs = {name: self.pairs[name] for name in columns}
        count = len(going)
        if not self._static:
            del order[count : count + 3]
        triangle = _triangle(self._carried.take(order, axis=1))
        self._carried = np.zeros((len(triangle) - count, 4 + len(columns)))
        self._carried[:, count - len(order) :] = triangle[count:, count:]
        return None if self._static else Ending(going, Conditional(triangle[:count].copy(), self.pairs.copy()))

    def weigh(self, factor: float) -> None:
        """Multiply the weight of the past."""
        self._carried = self._carried * factor**0.5

    def columns(self, names: Sequence[int]) -> list[int]:
        """In [x a]; −1 for a reference, whose own ambiguity goes into its group's clock."""
        columns = dict(zip(self.pairs, range(3, 3 + len(self.pairs)), strict=True))
        return [columns.get(name, -1) for name in names]

    def attempt(self, equations: Equations, *, released: bool = False) -> Trial:
        """With `released`, as it would be after `release`."""
        count, size = len(equations.observed_m), 3 + len(self.pairs)
        rows = np.zeros((count, size + 1))
        rows[np.arange(count - len(equations.names), count), self.columns(equations.names)] = equations.wavelength_m
        rows[:, :3], rows[:, -1] = equations.gradient, equations.observed_m
        if equations.sensitivity is not None:
            rows[:, self.columns(equations.states)] = equations.sensitivity
        scale = 1 / equations.sigma_m[:, np.newaxis]
        rows *= scale
        clocks = equations.clocks * scale
        clocks /= np.sqrt(np.add.reduce(clocks * clocks))

        carried = self._carried[3:] if released else self._carried
        triangle = _triangle(np.concatenate([carried, _without_clocks(rows, clocks)]))[:size]
        root = invert(triangle[:, :-1])
        solution = root.dot(triangle[:, -1])

        rows -= clocks.dot(clocks.T.dot(rows))
        hat_root = np.concatenate([clocks, rows[:, :-1].dot(root)], axis=1)
        return Trial(triangle, root, solution, rows[:, -1] - rows[:, :-1].dot(solution), hat_root)

    def accept(self, trial: Trial) -> Conditional:
        """Returns this epoch's position as a function of the ambiguities, from which later epochs can improve it."""
        self._carried = trial.triangle if self._static else trial.triangle[3:]
        return Conditional(trial.triangle[:3].copy(), self.pairs.copy())

    def _hand_over(self, group: int, going: Set[int]) -> None:
        """Make another of the group its reference. With b the heir's old ambiguity, the others' become a − b and the
        old reference's −b: a change of variables in whole numbers."""
        old = self._references.pop(group)
        members = [name for name, reference in self.pairs.items() if reference == old]
        heir = next((name for name in members if name not in going), None)
        if heir is None:
            return
        self._references[group] = heir
        self._carried = self._carried.copy()
        self._carried[:, self.columns([heir])[0]] = -self._carried.take(self.columns(members), axis=1).sum(axis=1)
        self.pairs = {
            old if name == heir else name: heir if reference == old else reference
            for name, reference in self.pairs.items()
        }


def _without_clocks(rows: Floats, clocks: Floats) -> Floats:
    """Reflect each clock's unit column onto one of its rows, and clear that row. The noise stays white, as it would
    not if one satellite were subtracted from the others."""
    pivots = clocks.argmax(axis=0)
    mirrors = clocks.copy()
    mirrors[pivots, np.arange(len(pivots))] += 1.0  # the sign that cannot cancel
    reflected: Floats = rows - (mirrors * (2 / np.add.reduce(mirrors * mirrors))).dot(mirrors.T.dot(rows))
    reflected[pivots] = 0.0
    return reflected


def _triangle(matrix: Floats) -> Floats:
    """The R of a QR factorisation. numpy's own mode "r" spends longer on making its mask than LAPACK does on R."""
    size = matrix.shape[1]
    triangle: Floats = np.linalg.qr(matrix, mode="raw")[0].T[:size]
    return triangle * _upper(size)[: len(triangle)]


@lru_cache(maxsize=16)
def _upper(size: int) -> Floats:
    return np.triu(np.ones((size, size)))
