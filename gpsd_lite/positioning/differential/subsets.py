"""Partial ambiguity resolution: which phases to search together. A subset lists its rows, the most reliable first."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

from gpsd_lite.gnss.satellites import PER_SYSTEM, System
from gpsd_lite.positioning.differential.ambiguities import Phases
from gpsd_lite.positioning.differential.differences import redundant_satellites

_MIN_REDUNDANCY = 3  # satellites
_MAX_SEARCHED = 28  # the best signals; the rest can join afterwards
_BANDS_SEARCHED = 2  # a third band adds less than another satellite does
_SHARES = (1.0, 0.85, 0.7)
_SETTLE_S = 10.0  # a phase tracked for this long counts as twice as noisy


def best_subsets(phases: Phases) -> Iterator[list[int]]:
    """The best phases, then fewer. Each is also tried without GLONASS, in case its biases are not as stated."""
    ranked, systems = _ranked(phases), (phases.satellites // PER_SYSTEM).tolist()
    choices = _searched(phases, ranked), _searched(phases, [row for row in ranked if systems[row] != System.GLONASS])
    return _sound(phases, (rows[: round(share * len(rows))] for share in _SHARES for rows in choices))


def subsets_without_a_part(phases: Phases) -> list[list[int]]:
    """Without one band, one system or one satellite, for when its phases fit no integers."""
    ranked = _ranked(phases)
    searched, choices = _searched(phases, ranked), []
    for parts in (phases.groups.tolist(), (phases.satellites // PER_SYSTEM).tolist(), phases.satellites.tolist()):
        for part in dict.fromkeys(parts[row] for row in searched):
            choices.append(_searched(phases, [row for row in ranked if parts[row] != part]))
    return list(_sound(phases, choices))


def _ranked(phases: Phases) -> list[int]:
    order = (phases.variance_m2 * (1 + _SETTLE_S / (1 + phases.tracked_s))).argsort()
    ranked: list[int] = order[phases.integer[order]].tolist()
    return ranked


def _searched(phases: Phases, ranked: list[int]) -> list[int]:
    satellites, bands, rows = phases.satellites.tolist(), Counter[int](), []
    for row in ranked:
        bands[satellites[row]] += 1
        if bands[satellites[row]] <= _BANDS_SEARCHED:
            rows.append(row)
    return rows[:_MAX_SEARCHED]


def _sound(phases: Phases, subsets: Iterable[list[int]]) -> Iterator[list[int]]:
    """Those with enough satellites, each once, and without the phases that are alone in their groups."""
    groups, seen = phases.groups.tolist(), []
    for subset in subsets:
        sizes = Counter(groups[row] for row in subset)
        rows = [row for row in subset if sizes[groups[row]] > 1]
        if rows not in seen and redundant_satellites(phases.satellites[rows], phases.groups[rows]) >= _MIN_REDUNDANCY:
            seen.append(rows)
            yield rows
