"""Single differences, rover minus base: orbit, satellite clock and most of the atmosphere cancel."""

from __future__ import annotations

from collections.abc import Container, Mapping
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from gpsd_lite.estimation.least_squares import TINY, LinearFit
from gpsd_lite.gnss.constants import Bools, Floats, Ints
from gpsd_lite.gnss.satellites import PER_SYSTEM, System
from gpsd_lite.gnss.signals import SIGNALS_PER_SYSTEM
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.observables.observables import Observables
from gpsd_lite.observables.site import Site
from gpsd_lite.positioning.differential import noise
from gpsd_lite.positioning.differential.atmosphere import (
    Atmosphere,
    Separation,
    atmosphere,
    expected_gradient,
    obliquity,
)
from gpsd_lite.positioning.differential.glonass import GlonassCalibration
from gpsd_lite.positioning.integrity import satellite_redundancy

_GROSS = 15.0  # sigmas of code; the estimators weight smaller errors down
_KINDS = 1 << 13  # more than one receiver has: clocks × signals
#: Arc numbers are compared modulo this. It is a prime, since the slip detector makes them step by a power of two.
_ARCS = 262_139


class Differences(NamedTuple):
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
    code_bias_m2: Floats  # the variance of the receivers' delays, where they differ within a group
    phase_m: Floats  # NaN where either receiver has none
    phase_variance_m2: Floats
    wavelength_m: Floats
    integer: Bools  # the ambiguity is an integer
    atmosphere: Atmosphere | None
    age_s: float  # of the base's freshest measurements


class _Columns(NamedTuple):
    """One element per signal of one receiver. Code and phase are measured minus computed."""

    code_m: Floats
    phase_m: Floats
    code_variance_m2: Floats
    code_bias_m2: Floats
    phase_variance_m2: Floats
    obliquity: Floats
    not_integer: Floats
    signal: Floats
    arc: Floats


class Undifferenced:
    """One receiver's share of the differences."""

    def __init__(self, observables: Observables, glonass: GlonassCalibration) -> None:
        self.observables = observables
        selection, epoch = observables.selection, observables.epoch
        is_glonass = selection.satellite // PER_SYSTEM == int(System.GLONASS)  # numpy probes an enum for array methods
        phase_m, arcs, not_integer = (
            observables.phase_residual_m(),
            observables.arcs(),
            epoch.half_cycle[selection.rows],
        )
        if glonass.phase_biases_m != {}:
            biases_m = np.zeros(len(is_glonass))
            biases_m[is_glonass] = [
                glonass.phase_bias_m(each.track.signal.code) for each in compress(selection.signals, is_glonass)
            ]
            unknown = np.isnan(biases_m)
            biases_m[unknown] = 0.0
            phase_m, not_integer = phase_m + biases_m, not_integer | unknown
            arcs = arcs + np.rint(1000 * biases_m).astype(np.intp)  # a new bias starts a new arc too
        self.columns = _Columns(
            code_m=observables.pseudorange_m - observables.path_m,
            phase_m=phase_m,
            code_variance_m2=observables.code_noise_m2,
            code_bias_m2=is_glonass * glonass.code_variance_m2,
            phase_variance_m2=noise.phase_variance_m2(observables.weakness, observables.slant) * selection.noise_gain,
            obliquity=obliquity(observables.gradient[:, 2]),
            not_integer=(not_integer | selection.combined).astype(float),
            signal=(selection.clock * SIGNALS_PER_SYSTEM + selection.slots % SIGNALS_PER_SYSTEM).astype(float),
            arc=(arcs % _ARCS).astype(float),
        )
        self.table: Floats = np.array(self.columns)  # as one array, so that one call picks signals from all columns


def single_differences(
    rover: Undifferenced, trusted: Bools, bases: Mapping[Undifferenced, Container[int]], separation: Separation
) -> Differences | None:
    """`bases` holds the systems that each of the base's epochs speaks for. None if no signal is in common."""
    observables, selection = rover.observables, rover.observables.selection
    wanted = [
        (key, row) for (key, row), sound in zip(selection.by_band.items(), trusted.tolist(), strict=True) if sound
    ]
    rows, tables, ages_s = [], [], []
    for base, systems in bases.items():
        by_band = base.observables.selection.by_band
        common = [(key, row) for key, row in wanted if key in by_band and key[0] // PER_SYSTEM in systems]
        rows += [row for _, row in common]
        tables.append(base.table.take([by_band[key] for key, _ in common], axis=1))
        ages_s += [abs(observables.time - base.observables.time)] * len(common)
    if not rows:
        return None
    index = np.array(rows)
    at_rover, at_base = _Columns(*rover.table.take(index, axis=1)), _Columns(*np.concatenate(tables, axis=1))
    # Of the broadcast ionosphere only this is worth keeping: the two see each satellite at different elevations.
    ionosphere_m, ionosphere_scale = observables.ionosphere_m[index], selection.dispersion[index] * at_rover.obliquity
    modelled_m = ionosphere_m * (1 - at_base.obliquity / at_rover.obliquity)
    gradient = expected_gradient(float(ionosphere_m.sum() / (ionosphere_scale.sum() + TINY)))
    code_m, phase_m = at_rover.code_m - at_base.code_m - modelled_m, at_rover.phase_m - at_base.phase_m + modelled_m
    groups = (at_rover.signal * _KINDS + at_base.signal).astype(np.intp)
    arcs = (at_rover.arc * _ARCS + at_base.arc).astype(np.int64)
    satellites, slant = selection.satellite[index], observables.slant[index]
    left_m2 = noise.age_variance_m2(slant, selection.clock_walk_m2ps[index], np.array(ages_s))
    left_m2 += (separation.turbulence_sigma_m * slant) ** 2

    columns: dict[int, int] = {}
    clocks = [columns.setdefault(group, 3 + len(columns)) for group in groups.tolist()]
    design = np.eye(3 + len(columns)).take(clocks, axis=0)
    design[:, :3] = observables.path_gradient.take(index, axis=0)
    return Differences(
        time=observables.time,
        site=observables.site,
        slots=selection.slots[index],
        satellites=satellites,
        groups=groups,
        arcs=groups.astype(np.int64) * _ARCS**2 + arcs,  # 64 bits even where an index has 32
        design=design,
        code_m=code_m - code_m[0],
        code_variance_m2=at_rover.code_variance_m2 + at_base.code_variance_m2 + left_m2,
        code_bias_m2=at_rover.code_bias_m2 + at_base.code_bias_m2,
        phase_m=phase_m - code_m[0],
        phase_variance_m2=at_rover.phase_variance_m2 + at_base.phase_variance_m2 + left_m2,
        wavelength_m=selection.wavelength_m[index],
        integer=at_rover.not_integer + at_base.not_integer == 0,
        atmosphere=atmosphere(separation, gradient, satellites, ionosphere_scale, slant),
        age_s=min(ages_s),
    )


def without_gross_codes(differences: Differences) -> Differences | None:
    """The rover's ranges have been screened, but the base's have not. None if too many contradict the rest."""
    design, variance_m2 = differences.design, differences.code_variance_m2 + differences.code_bias_m2
    if atmosphere := differences.atmosphere:
        variance_m2 = variance_m2 + np.square(atmosphere.code_m).dot(np.square(atmosphere.sigma))
    most = (len(design) - design.shape[1]) // 2
    gross = LinearFit(design, differences.code_m, 1 / variance_m2).outliers(_GROSS, most)
    if not gross:
        return None if gross is None else differences
    return only(differences, np.delete(np.arange(len(design)), gross))


def only(differences: Differences, rows: Ints | Bools) -> Differences:
    arrays: dict[str, Any] = {
        name: value[rows] for name, value in differences._asdict().items() if isinstance(value, np.ndarray)
    }
    design = arrays["design"]
    arrays["design"] = np.hstack([design[:, :3], design[:, 3:][:, design[:, 3:].any(axis=0)]])  # no clock without rows
    if atmosphere := differences.atmosphere:
        atmosphere = atmosphere._replace(code_m=atmosphere.code_m[rows], phase_m=atmosphere.phase_m[rows])
    return differences._replace(**arrays, atmosphere=atmosphere)


def redundant_satellites(satellites: Ints, groups: Ints) -> int:
    """Beyond the three for position and the one for each system's clock. A group of one signal tells nothing."""
    members = groups.tolist()
    lone = [group for group in set(members) if members.count(group) == 1]
    telling = {satellite for satellite, group in zip(satellites.tolist(), members, strict=True) if group not in lone}
    return satellite_redundancy(telling)
