"""Brings a service's clocks and code biases to the level of the broadcast ones.

A service's clocks of one system share an arbitrary offset, and so do its biases of one band. A receiver clock absorbs
that only if every satellite has it. With it taken out, satellites with and without a correction can share a fix, and
the receiver's clock stays in GPS time.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from statistics import median

_TOLERANCE_M = 1.0  # the median of a handful of broadcast errors wanders by less
_LEAST_TO_MOVE = 3  # so that one wrong satellite cannot move it


class Datum:
    """Each offset stays as it was first found, since the filter takes a receiver's delays for constant."""

    def __init__(self) -> None:
        self.moves = 0
        self._offsets_m: dict[Hashable, float] = {}

    def offset_m(self, group: Hashable, differences_m: Sequence[float]) -> float:
        """Given the service's value less the broadcast one, for each satellite of the group."""
        found_m = median(differences_m)
        held_m = self._offsets_m.setdefault(group, found_m)
        if abs(found_m - held_m) > _TOLERANCE_M and len(differences_m) >= _LEAST_TO_MOVE:
            self._offsets_m[group] = found_m
            self.moves += 1
        return self._offsets_m[group]
