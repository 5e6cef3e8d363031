"""Integer least squares: decorrelate, then search, as in Teunissen's LAMBDA method.

The decorrelation is a Lenstra-Lenstra-Lovász reduction and the search is Schnorr and Euchner's. Both work on a
triangular root R of the inverse covariance, so that the distance to minimise is |R·(integers − floats)|².
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import Floats

_MAX_NODES = 20_000  # a search this long has no clear winner anyway
_LOVASZ = 0.9


class Search(NamedTuple):
    best: Floats
    distance2: float
    runner_up2: float  # the distance of the second best
    precisions: list[float]  # 1 / sigma of each decorrelated ambiguity, given those after it

    @property
    def ratio(self) -> float:
        return self.runner_up2 / max(self.distance2, 1e-9)

    def success_rate(self, variance_factor: float = 1.0) -> float:
        """That of bootstrapping, a lower bound for the search's, if the true covariance is this many times ours."""
        return _success_rate(self.precisions, variance_factor)


def search(
    floats: Floats, covariance: Floats, least_success_rate: float = 0.0, variance_factor: float = 1.0
) -> Search | None:
    """None if the success rate at that variance factor is too low, or the search does not end."""
    root = np.linalg.cholesky(np.linalg.inv(covariance)).T
    # No reduction can do better than make all conditional variances equal.
    mean = math.exp(float(np.log(root.diagonal()).mean()))
    if _success_rate([mean] * len(floats), variance_factor) < least_success_rate:
        return None
    root, basis = _reduce(root)
    precisions = np.abs(root.diagonal()).tolist()
    if _success_rate(precisions, variance_factor) < least_success_rate:
        return None
    nearby = np.round(floats)
    found = _two_nearest(root.tolist(), np.linalg.solve(basis, floats - nearby).tolist())
    return found and Search(nearby + basis.dot(found[0]), found[1], found[2], precisions)


def _success_rate(precisions: list[float], variance_factor: float) -> float:
    return math.prod(math.erf(each / math.sqrt(8 * variance_factor)) for each in precisions)


def _reduce(root: Floats) -> tuple[Floats, Floats]:
    """A better-shaped root, and the whole-number `basis` with old unknowns = basis · new ones.

    Only the diagonal matters to the search, so a column is reduced only when it is about to be swapped (Xie, Chang
    and Borno's partial reduction). At these sizes lists are three times as fast as arrays.
    """
    size = len(root)
    columns, basis = root.T.tolist(), list(np.eye(size))
    k = 1
    while k < size:
        last = k - 1
        before, column = columns[last], columns[k]
        above = math.remainder(column[last], before[last])
        if _LOVASZ * before[last] ** 2 <= above * above + column[k] ** 2:
            k += 1
            continue
        for row in range(last, -1, -1):
            if multiple := round(column[row] / columns[row][row]):
                other = columns[row]
                for each_row in range(row + 1):
                    column[each_row] -= multiple * other[each_row]
                basis[k] -= multiple * basis[row]
        columns[last], columns[k] = column, before
        basis[last], basis[k] = basis[k], basis[last]
        length = math.hypot(column[last], column[k])
        cos, sin = column[last] / length, column[k] / length
        for each in columns[last:]:  # a Givens rotation makes it triangular again
            upper, lower = each[last], each[k]
            each[last], each[k] = cos * upper + sin * lower, cos * lower - sin * upper
        k = last or 1
    return np.triu(np.array(columns).T), np.array(basis).T


def _two_nearest(root: list[list[float]], floats: list[float]) -> tuple[list[float], float, float] | None:
    """Depth first from the last unknown, trying each one's integers in the order of their distance."""
    size = len(floats)
    errors = [0.0] * size  # integer less float, on the path being tried
    best: list[float] = []
    bounds = [math.inf, math.inf]
    nodes = 0

    def descend(level: int, distance2: float) -> None:
        nonlocal best, bounds, nodes
        row = root[level]
        centre = floats[level] - sum(map(float.__mul__, row[level + 1 :], errors[level + 1 :])) / row[level]
        value = round(centre)
        stride = 1 if centre > value else -1
        while (nodes := nodes + 1) < _MAX_NODES:
            reached2 = distance2 + (row[level] * (value - centre)) ** 2
            if reached2 >= bounds[1]:
                return
            errors[level] = value - floats[level]
            if level:
                descend(level - 1, reached2)
            else:
                if reached2 < bounds[0]:
                    best = [round(error + each) for error, each in zip(errors, floats, strict=True)]
                bounds = sorted([bounds[0], reached2])
            value, stride = value + stride, -stride - (1 if stride > 0 else -1)

    descend(size - 1, 0.0)
    return (best, bounds[0], bounds[1]) if nodes < _MAX_NODES else None
