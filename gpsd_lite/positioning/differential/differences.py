"""Single differences, rover minus base: orbit, satellite clock and most of the atmosphere cancel."""

from __future__ import annotations

from collections.abc import Container, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import Bools, Floats, Ints
from gpsd_lite.gnss.satellites import PER_SYSTEM
from gpsd_lite.gnss.signals import SIGNALS_PER_SYSTEM
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.observables import noise
from gpsd_lite.observables.observables import Observables
from gpsd_lite.observables.site import Site
from gpsd_lite.positioning.integrity import satellite_redundancy

_TROPOSPHERE_SCALE_M = 7500.0  # its delay falls by 1/e over this height
_KINDS = 1 << 13  # more than one receiver has: clocks × signals
_ARCS = 1 << 18  # a receiver's arc numbers may wrap, for only those of the last minute are compared


@dataclass(frozen=True, slots=True)
class Differences:
    """One element per signal that both receivers have."""

    time: GpsTime
    site: Site  # of the rover: what is solved for is the offset from here
    slots: Ints  # of the rover's tracks
    satellites: Ints
    groups: Ints  # signals of one group share the receivers' delays, so they can be differenced against each other
    arcs: Ints  # changes whenever either receiver may have lost count of the cycles
    design: Floats  # for unknowns east, north, up and one clock for each group
    code_m: Floats
    code_variance_m2: Floats
    phase_m: Floats  # NaN where either receiver has none
    phase_variance_m2: Floats
    wavelength_m: Floats
    integer: Bools  # the ambiguity is an integer
    age_s: float  # of the base's freshest measurements


class _Columns(NamedTuple):
    """One element per signal of one receiver. Code and phase are measured minus computed."""

    code_m: Floats
    phase_m: Floats
    code_variance_m2: Floats
    phase_variance_m2: Floats
    not_integer: Floats
    signal: Floats
    arc: Floats


class Undifferenced:
    """One receiver's share of the differences. The broadcast ionosphere is left out: it would only cancel."""

    def __init__(self, observables: Observables) -> None:
        selection, epoch = observables.selection, observables.epoch
        self.time = observables.time
        self.by_band = selection.by_band
        signals = selection.clock * SIGNALS_PER_SYSTEM + selection.slots % SIGNALS_PER_SYSTEM
        columns = _Columns(
            code_m=observables.pseudorange_m - observables.path_m,
            phase_m=observables.phase_residual_m(),
            code_variance_m2=observables.code_noise_m2,
            phase_variance_m2=noise.phase_variance_m2(observables.weakness, observables.slant) * selection.noise_gain,
            not_integer=(epoch.half_cycle[selection.rows] | selection.combined).astype(float),
            signal=signals.astype(float),
            arc=(observables.arcs() % _ARCS).astype(float),
        )
        self.table: Floats = np.array(columns)  # as one array, so that one call picks signals from all columns


def single_differences(
    observables: Observables, trusted: Bools, bases: Mapping[Undifferenced, Container[int]], baseline_m: float
) -> Differences | None:
    """`bases` holds the systems that each of the base's epochs speaks for. None if no signal is in common."""
    rover, selection = Undifferenced(observables), observables.selection
    wanted = [(key, row) for (key, row), sound in zip(rover.by_band.items(), trusted.tolist(), strict=True) if sound]
    rows, tables, ages_s = [], [], []
    for base, systems in bases.items():
        common = [(key, row) for key, row in wanted if key in base.by_band and key[0] // PER_SYSTEM in systems]
        rows += [row for _, row in common]
        tables.append(base.table.take([base.by_band[key] for key, _ in common], axis=1))
        ages_s += [abs(rover.time - base.time)] * len(common)
    if not rows:
        return None
    index = np.array(rows)
    at_rover, at_base = _Columns(*rover.table.take(index, axis=1)), _Columns(*np.concatenate(tables, axis=1))
    code_m, phase_m = at_rover.code_m - at_base.code_m, at_rover.phase_m - at_base.phase_m
    groups = (at_rover.signal * _KINDS + at_base.signal).astype(np.intp)
    arcs = (at_rover.arc * _ARCS + at_base.arc).astype(np.intp)
    walk_m2ps = selection.clock_walk_m2ps[index]
    left_m2 = noise.uncancelled_variance_m2(observables.slant[index], walk_m2ps, np.array(ages_s), baseline_m)

    columns: dict[int, int] = {}
    clocks = [columns.setdefault(group, 3 + len(columns)) for group in groups.tolist()]
    design = np.eye(3 + len(columns)).take(clocks, axis=0)
    design[:, :3] = observables.gradient.take(index, axis=0)
    # The troposphere was modelled at the site's height, which may be metres off: a millimetre for every three.
    design[:, 2] -= observables.troposphere_m[index] / _TROPOSPHERE_SCALE_M
    return Differences(
        time=observables.time,
        site=observables.site,
        slots=selection.slots[index],
        satellites=selection.satellite[index],
        groups=groups,
        arcs=groups * _ARCS**2 + arcs,
        design=design,
        code_m=code_m - code_m[0],
        code_variance_m2=at_rover.code_variance_m2 + at_base.code_variance_m2 + left_m2,
        phase_m=phase_m - code_m[0],
        phase_variance_m2=at_rover.phase_variance_m2 + at_base.phase_variance_m2 + left_m2,
        wavelength_m=selection.wavelength_m[index],
        integer=at_rover.not_integer + at_base.not_integer == 0,
        age_s=min(ages_s),
    )


def redundant_satellites(satellites: Ints, groups: Ints) -> int:
    """Beyond the three for position and the one for each system's clock. A group of one signal tells nothing."""
    members = groups.tolist()
    lone = [group for group in set(members) if members.count(group) == 1]
    telling = {satellite for satellite, group in zip(satellites.tolist(), members, strict=True) if group not in lone}
    return satellite_redundancy(telling)
