"""Single differences, rover minus base: orbit, satellite clock and most of the atmosphere cancel."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import Bools, Floats, Ints
from gpsd_lite.gnss.satellites import System, system_of
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.models import noise
from gpsd_lite.models.ranges import Ranges, Site

_TROPOSPHERE_SCALE_M = 7500.0  # its delay falls by 1/e over this height


class Arc(NamedTuple):
    """One signal for as long as both receivers hold its phase. It names one ambiguity."""

    group: Hashable  # signals that share the receivers' delays, and so can be differenced against each other
    satellite: int
    at_rover: int
    at_base: int
    format: str


@dataclass(frozen=True, slots=True)
class Differences:
    """One element per signal that both receivers have."""

    time: GpsTime
    site: Site  # of the rover: what is solved for is the offset from here
    arcs: list[Arc]
    rows: Ints  # in the rover's selection
    group_index: Ints
    gradient: Floats
    code_m: Floats
    code_variance_m2: Floats
    phase_m: Floats  # NaN where either receiver has none
    phase_variance_m2: Floats
    wavelength_m: Floats
    whole: Bools  # the ambiguity is a whole number of cycles
    age_s: Floats

    def design(self, rows: Ints | slice = slice(None)) -> Floats:
        """For unknowns east, north, up and one clock for each group."""
        return np.hstack([self.gradient[rows], np.eye(self.group_index.max() + 1)[self.group_index[rows]]])


class Side:
    """One receiver's share of the differences. The broadcast ionosphere is left out: it would only cancel."""

    def __init__(self, ranges: Ranges) -> None:
        selection, epoch = ranges.selection, ranges.epoch
        self.ranges = ranges
        self.arcs = ranges.arcs().tolist()
        self.rows = {
            (track.satellite, track.signal.band.name, partner and partner.signal.band.name): row
            for row, (track, partner) in enumerate(selection.keys)
        }
        self.columns = np.array(
            [
                ranges.pseudorange_m - ranges.path_m,
                ranges.phase_residual_m(),
                ranges.code_noise_m2,
                noise.phase_variance_m2(ranges.weakness, ranges.slant) * selection.noise_gain,
                epoch.half_cycle[selection.rows] | selection.combined,
            ]
        ).T


def single_differences(
    ranges: Ranges, trusted: Bools, bases: Mapping[System, Side], baseline_m: float
) -> Differences | None:
    """None if the receivers have no signal in common."""
    rover = Side(ranges)
    rows, arcs, base_rows, ages_s = [], [], [], []
    for key, row in rover.rows.items():
        base = bases.get(system_of(key[0]))
        if base and trusted[row] and (match := base.rows.get(key)) is not None:
            track, base_track = ranges.selection.picks[row].track, base.ranges.selection.picks[match].track
            group = (track.signal.band.system, track.signal.code, base_track.signal.code, key[2])
            rows.append(row)
            arcs.append(Arc(group, track.satellite, rover.arcs[row], base.arcs[match], base.ranges.epoch.format))
            base_rows.append(base.columns[match])
            ages_s.append(abs(ranges.time - base.ranges.time))
    if not rows:
        return None
    index, age_s = np.array(rows), np.array(ages_s)
    at_rover, at_base = rover.columns[index].T, np.array(base_rows).T
    code_m, phase_m = at_rover[:2] - at_base[:2]
    code_m2, phase_m2, halves = at_rover[2:] + at_base[2:]
    slant = ranges.slant[index]
    left_m2 = noise.uncancelled_variance_m2(slant, ranges.selection.clock_walk_m2ps[index], age_s, baseline_m)
    # The troposphere was modelled at the site's height, which may be metres off: a millimetre for every three.
    gradient = ranges.gradient[index]
    gradient[:, 2] -= ranges.troposphere_m[index] / _TROPOSPHERE_SCALE_M
    groups: dict[Hashable, int] = {}
    group_index = np.array([groups.setdefault(arc.group, len(groups)) for arc in arcs])
    return Differences(
        time=ranges.time,
        site=ranges.site,
        arcs=arcs,
        rows=index,
        group_index=group_index,
        gradient=gradient,
        code_m=code_m - code_m[0],
        code_variance_m2=code_m2 + left_m2,
        phase_m=phase_m - code_m[0],
        phase_variance_m2=phase_m2 + left_m2,
        wavelength_m=ranges.selection.wavelength_m[index],
        whole=halves == 0,
        age_s=age_s,
    )


def spare_satellites(arcs: list[Arc]) -> int:
    """Satellites beyond the three for position and the one for each system's clock."""
    satellites = {arc.satellite for arc in arcs}
    return len(satellites) - 3 - len(set(map(system_of, satellites)))
