"""Satellite states from the broadcast ephemerides.

Each satellite's next ten minutes are kept as a polynomial, so that an epoch evaluates all of them in one product.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from gpsd_lite.corrections.states import CodeBias, States
from gpsd_lite.gnss.constants import LIGHT_MPS, Floats
from gpsd_lite.gnss.coordinates import Geodetic
from gpsd_lite.gnss.ephemeris import Ephemeris
from gpsd_lite.gnss.satellites import System, is_beidou_geo, system_of
from gpsd_lite.gnss.signals import Signal
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.models.group_delay import group_delay_s
from gpsd_lite.models.orbits import clock_offset_s, satellite_state, trajectory
from gpsd_lite.navigation.store import Store

TERMS = 7  # over this window the fit is good to 0.1 mm
HALF_WINDOW_S = 360.0
_LOOK_BACK_S = 60.0  # the window starts this far back, for a base station's late epochs
_REVIEW_S = 60.0  # how often to ask whether each ephemeris is still the one to use

_NODES = -np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS)  # Chebyshev's, rising
_NODES_S = (_NODES * HALF_WINDOW_S).tolist()
_NODES_TO_TERMS = np.linalg.inv(np.vander(_NODES, increasing=True))
_DIFFERENTIATE = np.diag(np.arange(1.0, TERMS), 1) / HALF_WINDOW_S
_TO_METRES = np.array((1, 1, 1, LIGHT_MPS))
_NO_TERMS = np.empty((0, 8))

# Signal-in-space range errors as monitoring networks find them, rounded up for each system's older satellites.
_SIGMA_M = {System.GPS: 0.55, System.QZSS: 0.6, System.GALILEO: 0.21, System.BEIDOU: 0.8, System.GLONASS: 2.5}
_BEIDOU_GEO_SIGMA_M = 2.0
_USUAL_URA_M = 4.0  # a satellite that broadcasts a worse user range accuracy is taken at its word
_CLOCK_WALK_M, _GLONASS_CLOCK_WALK_M = 0.001, 0.004  # in one second


class BroadcastModel(NamedTuple):
    """A `SatelliteModel` that is one ephemeris as it stands."""

    ephemeris: Ephemeris

    @property
    def correction(self) -> None:
        return None

    @property
    def issue(self) -> object:
        return self.ephemeris

    @property
    def sigma_m(self) -> float:
        satellite = self.ephemeris.satellite
        usual_m = _BEIDOU_GEO_SIGMA_M if is_beidou_geo(satellite) else _SIGMA_M[system_of(satellite)]
        return max(usual_m, self.ephemeris.accuracy_m - _USUAL_URA_M)

    @property
    def clock_walk_m2ps(self) -> float:
        return (_GLONASS_CLOCK_WALK_M if system_of(self.ephemeris.satellite) is System.GLONASS else _CLOCK_WALK_M) ** 2

    def code_bias(self, signal: Signal) -> CodeBias:
        delay_s, known = group_delay_s(self.ephemeris, signal.band)
        return CodeBias(LIGHT_MPS * delay_s, known)

    def state_m(self, time: GpsTime) -> Floats:
        state_m: Floats = np.multiply(satellite_state(self.ephemeris, time), _TO_METRES)
        return state_m


class BroadcastOrbits:
    """The `StateSource` that every other one falls back on."""

    def __init__(self, store: Store) -> None:
        self.revision = 0
        self._store = store
        self._ephemerides: dict[int, Ephemeris | None] = {}  # in use, by satellite
        self._fits: dict[int, tuple[Ephemeris, Floats]] = {}  # by id, which holding the set keeps unique
        self._centre = self._reviewed = self._now = GpsTime(0, 0.0)
        self._store_revision = -1

    def advance(self, time: GpsTime) -> None:
        self._now = time
        if self._store_revision == self._store.orbit_revision and 0 <= time - self._reviewed < _REVIEW_S:
            return
        self._store_revision, self._reviewed = self._store.orbit_revision, time
        for satellite, in_use in list(self._ephemerides.items()):
            if in_use is not self._store.ephemeris(satellite, time):
                del self._ephemerides[satellite]
                self.revision += 1
        if not -HALF_WINDOW_S < time - self._centre < HALF_WINDOW_S - _REVIEW_S:
            self._centre = time.plus(HALF_WINDOW_S - _LOOK_BACK_S)
            self._ephemerides, self._fits = {}, {}
            self.revision += 1

    def model(self, satellite: int) -> BroadcastModel | None:
        ephemeris = self._ephemeris(satellite)
        return BroadcastModel(ephemeris) if ephemeris else None

    def states(self, satellites: Sequence[int]) -> States:
        return self.states_of(list(filter(None, map(self._ephemeris, satellites))))

    def states_of(self, ephemerides: Sequence[Ephemeris]) -> States:
        """By these sets, which need not be the ones in use: a correction may name an older one."""
        fits = self._fits
        for each in ephemerides:
            if id(each) not in fits:
                fits[id(each)] = each, _fit(each, self._centre)
        terms = np.concatenate([_NO_TERMS, *(fits[id(each)][1] for each in ephemerides)])
        return partial(_evaluate, terms.reshape(-1, TERMS, 8), self._centre)

    def ionosphere(self, place: Geodetic, azimuth_rad: float, elevation_rad: float, time: GpsTime) -> None:
        return None

    def _ephemeris(self, satellite: int) -> Ephemeris | None:
        if satellite not in self._ephemerides:
            self._ephemerides[satellite] = self._store.ephemeris(satellite, self._now)
        return self._ephemerides[satellite]


def _fit(ephemeris: Ephemeris, centre: GpsTime) -> Floats:
    """TERMS × 8. The variable is the satellite's own clock reading, which a pseudorange gives directly."""
    # A clock changes by nanoseconds in the window, so one reading of it serves to turn its time into GPS time.
    clock_s = clock_offset_s(ephemeris, centre)
    states = trajectory(ephemeris, centre, [node_s - clock_s for node_s in _NODES_S])
    terms = _NODES_TO_TERMS.dot(np.fromiter(chain.from_iterable(states), float).reshape(TERMS, 4) * _TO_METRES)
    return np.concatenate([terms, _DIFFERENTIATE.dot(terms)], axis=1)


def _evaluate(terms: Floats, centre: GpsTime, time: GpsTime, pseudorange_m: Floats) -> Floats:
    variable = (time - centre) / HALF_WINDOW_S - pseudorange_m / (LIGHT_MPS * HALF_WINDOW_S)
    powers = np.empty((TERMS, len(variable)))
    powers[0], powers[1:] = 1.0, variable
    np.multiply.accumulate(powers, out=powers)  # a third of the cost of raising to each power
    states: Floats = np.matmul(powers.T[:, np.newaxis], terms)[:, 0]
    return states
