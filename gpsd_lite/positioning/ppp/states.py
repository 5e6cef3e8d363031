"""The PPP filter's states: how large each is at first, how fast it changes, and how the measurements see it.

    code  = range + clock + orbit error + troposphere + γ · ionosphere + code bias
    phase = range + clock + orbit error + troposphere − γ · ionosphere + ambiguity

Each state is the error of its model, so it starts from zero. Figures are one sigma, and walks are per √s.
"""

from __future__ import annotations

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from gpsd_lite.estimation.gauss_markov import Processes
from gpsd_lite.estimation.kalman import SparseDesign
from gpsd_lite.gnss.constants import Floats, Ints
from gpsd_lite.models.troposphere import ZENITH_SIGMA_M
from gpsd_lite.observables.observables import Observables
from gpsd_lite.observables.selection import Selection
from gpsd_lite.positioning.ppp.signals import PppSignals

FREE_M2 = 100.0**2  # of what nothing is known about: the first position, a clock, a new ambiguity

# The zenith's wet delay about the climate's, and its gradients to the east and the north.
_WET_M = np.array((ZENITH_SIGMA_M, 0.001, 0.001))
_WET_WALK_M = np.array((1e-4, 1e-5, 1e-5))
_GRADIENT_MAPPING = 0.0032  # Chen and Herring's constant, 1997

_ORBIT_LIFE_S = 40_000.0  # an orbit's error goes round with the orbit, and a clock's lasts until the next upload
_SKY_LIFE_S = 7200.0  # the ionosphere's model errs in the same way for about this long
_ONE_BAND_WALK_M, _WALK_SHARE = 0.01, 0.0015  # of the vertical ionosphere at one pierce point; more where it is dense
_TWO_BAND_WALK_M = 0.03  # two bands measure it, so it can be left free enough for a disturbed day
_TWO_BAND_WIDTH = 3.0  # and so can its first value, which also takes up a wrong group delay in the ephemeris

_MULTIPATH_SHARE = 0.15  # of the code's noise variance: what does not average away in a minute
_MULTIPATH_LIFE_S, _MULTIPATH_REACH_M = 300.0, 300.0  # it changes in this time at rest, or over this distance

T = TypeVar("T")


class PppStates(NamedTuple, Generic[T]):
    """Something for each kind of state. The position comes first in the filter."""

    position: T  # ECEF
    troposphere: T
    sky_ionosphere: T
    orbits: T  # each satellite's orbit and clock along the line of sight
    slant_ionosphere: T  # on L1
    code_biases: T  # the satellite's delay on that signal, and standing multipath
    ambiguities: T  # in metres, and real-valued: they hold the phase delays of satellite and receiver too


def ambiguity_key(slot: int) -> tuple[str, int]:
    return "ambiguity", slot


def processes(
    selection: Selection, signals: PppSignals, code_noise_m2: Floats, speed_mps: float
) -> PppStates[Processes]:
    """The position's process noise is not here: it is the covariance of each displacement."""
    first_rows, errors = signals.first_rows, selection.ionosphere_errors
    satellites = selection.satellite[first_rows].tolist()
    orbit_m2, sky_m2, slant_m2 = (
        selection.orbit_sigma_m[first_rows] ** 2,
        errors.sky_m**2,
        errors.local_m[first_rows] ** 2,
    )
    two_bands = np.bincount(signals.satellite_index) > 1
    slant_m2 = slant_m2 * np.where(two_bands, _TWO_BAND_WIDTH**2, 1.0)
    obliquity, delay_m = errors.obliquity[first_rows], errors.delay_m[first_rows]
    usual_walk_m = _ONE_BAND_WALK_M * obliquity + _WALK_SHARE * delay_m
    walk_m = np.where(two_bands, np.maximum(_TWO_BAND_WALK_M * obliquity, usual_walk_m), usual_walk_m)
    multipath_m2 = _MULTIPATH_SHARE * code_noise_m2
    return PppStates(
        position=Processes(("x", "y", "z"), FREE_M2, 0.0, 0.0),
        troposphere=Processes.stationary(("wet", "wet east", "wet north"), _WET_M**2, _WET_WALK_M**2),
        sky_ionosphere=Processes.stationary(("sky", "sky east", "sky north"), sky_m2, 2 * sky_m2 / _SKY_LIFE_S),
        orbits=Processes.stationary(
            [("orbit", satellite) for satellite in satellites],
            orbit_m2,
            2 * orbit_m2 / _ORBIT_LIFE_S + selection.clock_walk_m2ps[first_rows],
        ),
        slant_ionosphere=Processes(
            [("ionosphere", satellite) for satellite in satellites],
            slant_m2,
            walk_m**2,
            usual_walk_m**2 / (2 * slant_m2),
        ),
        code_biases=Processes.stationary(
            [("code", slot) for slot in selection.slots[signals.rows].tolist()],
            selection.code_bias_variance_m2[signals.rows] + multipath_m2,
            2 * multipath_m2 * (1 / _MULTIPATH_LIFE_S + speed_mps / _MULTIPATH_REACH_M),
        ),
        ambiguities=Processes(
            [ambiguity_key(slot) for slot in selection.slots[signals.phase_rows].tolist()], FREE_M2, 0.0, 0.0
        ),
    )


def design_matrix(
    observables: Observables, signals: PppSignals, wet_factor: Floats, columns: PppStates[Ints]
) -> SparseDesign:
    """One row for each code, and then one for each phase."""
    selection = observables.selection
    rows = np.concatenate([signals.rows, signals.phase_rows])
    satellite = np.concatenate([signals.satellite_index, signals.satellite_index[signals.phased]])
    dispersion = selection.dispersion[rows]
    dispersion[len(signals.rows) :] *= -1.0
    sine2 = np.square(observables.sin_elevation[:, np.newaxis])
    # The line of sight's level part is cos(elevation) long, which turns sin · tan into sin².
    tilt = -observables.gradient[:, :2] / (sine2 + _GRADIENT_MAPPING * np.sqrt(np.abs(1.0 - sine2)))
    position, sky = observables.path_gradient.dot(observables.site.axes), selection.ionosphere_errors.sky_design
    shared = np.concatenate([position, wet_factor[:, np.newaxis], tilt, sky], axis=1).take(rows, axis=0)
    shared[:, -sky.shape[1] :] *= dispersion[:, np.newaxis]
    return SparseDesign(
        shared_states=np.concatenate([columns.position, columns.troposphere, columns.sky_ionosphere]),
        shared=shared,
        scaled_states=columns.slant_ionosphere[satellite],
        scale=dispersion,
        unit_states=(columns.orbits[satellite], np.concatenate([columns.code_biases, columns.ambiguities])),
    )
