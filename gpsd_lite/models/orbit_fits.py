"""Each satellite's next ten minutes as a polynomial, so that an epoch evaluates all of them in one product."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gpsd_lite.broadcast.store import Store
from gpsd_lite.gnss.constants import LIGHT_MPS, Floats
from gpsd_lite.gnss.ephemeris import Ephemeris
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.models.orbits import clock_offset_s, satellite_state, trajectory

TERMS = 7  # over this window the fit is good to 0.1 mm
HALF_WINDOW_S = 360.0
_LOOK_BACK_S = 60.0  # the window starts this far back, for a base station's late epochs
_REVIEW_S = 60.0  # how often to ask whether each ephemeris is still the one to use

_NODES = -np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS)  # Chebyshev's, rising
_NODES_TO_TERMS = np.linalg.inv(np.vander(_NODES, increasing=True))
_DIFFERENTIATE = np.diag(np.arange(1.0, TERMS), 1) / HALF_WINDOW_S


class OrbitFit(NamedTuple):
    ephemeris: Ephemeris
    #: TERMS × 8: x, y, z and clock in metres, then their rates. The variable is the satellite's own clock reading,
    #: which a pseudorange gives directly.
    terms: Floats


class OrbitFits:
    def __init__(self, store: Store) -> None:
        self.revision = 0  # rises whenever a fit handed out earlier is no longer the one to use
        self.jumps: dict[int, Floats] = {}  # x, y, z and clock: new minus old, where the last `advance` changed sets
        self._store = store
        self._fits: dict[int, OrbitFit | None] = {}
        self._centre = self._reviewed = self._now = GpsTime(0, 0.0)
        self._store_revision = -1

    def advance(self, time: GpsTime) -> None:
        self._now = time
        if self.jumps:
            self.jumps = {}
        if self._store_revision == self._store.orbit_revision and 0 <= time - self._reviewed < _REVIEW_S:
            return
        self._store_revision, self._reviewed = self._store.orbit_revision, time
        moved_on = not -HALF_WINDOW_S < time - self._centre < HALF_WINDOW_S - _REVIEW_S
        for satellite, fit in list(self._fits.items()):
            old, new = fit and fit.ephemeris, self._store.ephemeris(satellite, time)
            if old is not new:
                del self._fits[satellite]
                self.revision += 1
                if old and new and old.covers(time.plus(-_REVIEW_S)):
                    change = np.subtract(satellite_state(new, time), satellite_state(old, time))
                    self.jumps[satellite] = change * (1, 1, 1, LIGHT_MPS)
        if moved_on:
            self._centre = time.plus(HALF_WINDOW_S - _LOOK_BACK_S)
            self._fits = {}
            self.revision += 1

    def of(self, satellite: int) -> OrbitFit | None:
        """None without an ephemeris for the present time."""
        if satellite not in self._fits:
            ephemeris = self._store.ephemeris(satellite, self._now)
            self._fits[satellite] = OrbitFit(ephemeris, self._fit(ephemeris)) if ephemeris else None
        return self._fits[satellite]

    def evaluate(self, terms: Floats, time: GpsTime, earlier_m: Floats) -> Floats:
        """The eight values of each fit, when its satellite's clock read `time` less `earlier_m` of light travel."""
        variable = (time - self._centre) / HALF_WINDOW_S - earlier_m / (LIGHT_MPS * HALF_WINDOW_S)
        powers = np.empty((TERMS, len(variable)))
        powers[0], powers[1:] = 1.0, variable
        np.multiply.accumulate(powers, out=powers)  # a third of the cost of raising to each power
        states: Floats = np.matmul(powers.T[:, np.newaxis], terms)[:, 0]
        return states

    def _fit(self, ephemeris: Ephemeris) -> Floats:
        # A clock changes by nanoseconds in the window, so one reading of it serves to turn its time into GPS time.
        clock_s = clock_offset_s(ephemeris, self._centre)
        states = np.array(list(trajectory(ephemeris, self._centre, (_NODES * HALF_WINDOW_S - clock_s).tolist())))
        terms = _NODES_TO_TERMS @ (states * (1, 1, 1, LIGHT_MPS))
        return np.hstack([terms, _DIFFERENTIATE @ terms])
