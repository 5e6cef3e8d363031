"""Recursive least squares on single differences by orthogonal transformations.

After X.-W. Chang and C. C. Paige, "An orthogonal transformation algorithm for GPS positioning", SIAM J. Sci.
Comput. 24(5), 2003. Each epoch has its own position and clocks; the ambiguities stay. A Householder reflection takes
out the clocks, and a QR factorisation splits the rest into

    [ R  T ] [ x ]   [ u ]
    [ 0  S ] [ a ] = [ w ]

where x is this epoch's position and a the double-difference ambiguities. S and w are all that the next epoch needs,
so the cost of an epoch does not grow with time.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from gpsd_lite.differential.differences import Arc
from gpsd_lite.gnss.constants import Floats, Ints
from gpsd_lite.solvers.linear import invert

_UNKNOWN_CYCLES = 1e4  # the sigma of a new ambiguity: it keeps S regular and says nothing


class Equations(NamedTuple):
    """observed = gradient · x + the row's clock + wavelength · ambiguity + noise."""

    gradient: Floats
    clock: Ints  # rows with the same number share one
    arcs: list[Arc | None]  # None for code
    wavelength_m: Floats
    observed_m: Floats
    sigma_m: Floats


class Conditional(NamedTuple):
    """Some unknowns as a function of the ambiguities that outlive them: constant − slope · (arc − its reference)."""

    constant: Floats
    slope: Floats
    pairs: list[tuple[Arc, Arc]]

    def given(self, cycles: dict[Arc, float]) -> Floats:
        doubles = [cycles.get(arc, 0.0) - cycles.get(reference, 0.0) for arc, reference in self.pairs]
        unknowns: Floats = self.constant - self.slope.dot(doubles)
        return unknowns


class Trial(NamedTuple):
    """An epoch solved but not yet accepted."""

    triangle: Floats  # [R T u; 0 S w]
    root: Floats  # the covariance of [x a] is root · rootᵀ
    solution: Floats
    tests: Floats  # each row's residual in its own sigmas


class Recursion:
    """With `static`, x is the same at every epoch and is carried along with the ambiguities."""

    def __init__(self, *, static: bool = False) -> None:
        self.arcs: list[Arc] = []  # the double differences, in the order of a
        self.references: dict[Hashable, Arc] = {}  # of each group
        self._static = static
        self._carried: Floats = np.zeros((3 * static, 4))  # [0 S w], below [R T u] if static

    def __contains__(self, arc: Arc) -> bool:
        return arc == self.references.get(arc.group) or arc in self.arcs

    def add(self, arc: Arc) -> None:
        if self.references.setdefault(arc.group, arc) is arc:
            return
        self.arcs.append(arc)
        rows, columns = self._carried.shape
        grown = np.zeros((rows + 1, columns + 1))
        grown[:rows, : columns - 1], grown[:rows, -1] = self._carried[:, :-1], self._carried[:, -1]
        grown[-1, -2] = 1 / _UNKNOWN_CYCLES
        self._carried = grown

    def remove(self, arc: Arc) -> tuple[Arc, Conditional] | None:
        """Eliminate an ambiguity, keeping what it taught about the others. Returns its reference and how the
        difference between the two follows from those others; None if it was the last of its group."""
        if arc == self.references[arc.group] and not self._hand_over(arc):
            return None
        column = 3 + self.arcs.index(arc)
        self.arcs.remove(arc)
        first = 0 if self._static else 3
        others = [index for index in range(first, self._carried.shape[1]) if index != column]
        triangle = _triangle(self._carried[:, [column, *others]])
        self._carried = np.hstack([np.zeros((len(triangle) - 1, first)), triangle[1:, 1:]])
        row = triangle[:1, 4 - first :] / triangle[0, 0]
        return self.references[arc.group], Conditional(row[:, -1], row[:, :-1], self._pairs())

    def fade(self, weight: float) -> None:
        """Give the past this share of its weight."""
        self._carried = self._carried * weight**0.5

    def attempt(self, equations: Equations) -> Trial:
        columns = {arc: column for column, arc in enumerate(self.arcs, 3)}
        rows = np.zeros((len(equations.arcs), 4 + len(columns)))
        rows[:, :3], rows[:, -1] = equations.gradient, equations.observed_m
        for row, arc in enumerate(equations.arcs):
            if arc and arc in columns:  # a reference's own ambiguity goes into its group's clock
                rows[row, columns[arc]] = equations.wavelength_m[row]
        rows /= equations.sigma_m[:, np.newaxis]
        _, firsts, clock = np.unique(equations.clock, return_index=True, return_inverse=True)
        clocks = np.eye(len(firsts))[clock] / equations.sigma_m[:, np.newaxis]
        clocks /= np.sqrt((clocks * clocks).sum(axis=0))

        stacked = np.vstack([_without_clocks(rows, clocks, firsts), self._carried])
        triangle = _triangle(stacked)[: rows.shape[1] - 1]
        root = invert(triangle[:, :-1])
        solution = root.dot(triangle[:, -1])

        centred = rows - clocks.dot(clocks.T.dot(rows))
        leverage = (centred[:, :-1].dot(root) ** 2).sum(axis=1) + (clocks * clocks).sum(axis=1)
        tests = (centred[:, -1] - centred[:, :-1].dot(solution)) / np.sqrt(np.maximum(1 - leverage, 1e-6))
        return Trial(triangle, root, solution, tests)

    def accept(self, trial: Trial) -> Conditional:
        """Returns this epoch's position as a function of the ambiguities, from which later epochs can improve it."""
        self._carried = trial.triangle if self._static else trial.triangle[3:]
        rows = trial.root[:3, :3].dot(trial.triangle[:3, 3:])
        return Conditional(rows[:, -1], rows[:, :-1], self._pairs())

    def _hand_over(self, old: Arc) -> bool:
        """Make another arc of the group the reference. With b its old ambiguity, the others' become a − b and the old
        reference's −b: a change of variables in whole numbers."""
        members = [column for column, arc in enumerate(self.arcs, 3) if arc.group == old.group]
        if not members:
            del self.references[old.group]
            return False
        heir = members[0]
        self._carried = self._carried.copy()
        self._carried[:, heir] = -self._carried[:, members].sum(axis=1)
        self.references[old.group], self.arcs[heir - 3] = self.arcs[heir - 3], old
        return True

    def _pairs(self) -> list[tuple[Arc, Arc]]:
        return [(arc, self.references[arc.group]) for arc in self.arcs]


def _without_clocks(rows: Floats, clocks: Floats, firsts: Ints) -> Floats:
    """Reflect each clock's unit column onto the first of its rows, and drop that row. The noise stays white, as it
    would not if one satellite were subtracted from the others."""
    mirrors = clocks.copy()
    mirrors[firsts, np.arange(len(firsts))] += 1.0  # the sign that cannot cancel
    mirrors /= np.sqrt((mirrors * mirrors).sum(axis=0))
    reflected: Floats = rows - 2 * mirrors.dot(mirrors.T.dot(rows))
    return np.delete(reflected, firsts, axis=0)


def _triangle(matrix: Floats) -> Floats:
    """The R of a QR factorisation."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))
