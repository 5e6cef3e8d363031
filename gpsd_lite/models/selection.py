"""Which signals of an epoch take part.

This is plain Python, because it is worked out only when the lineup changes and once a minute. What it leaves for each
epoch is a handful of array operations.
"""

from __future__ import annotations

import math
from functools import cached_property
from itertools import chain

import numpy as np

from gpsd_lite.broadcast.store import Store
from gpsd_lite.gnss.constants import Floats, Ints
from gpsd_lite.gnss.coordinates import azimuth_elevation_rad, ecef_to_geodetic, enu_axes
from gpsd_lite.gnss.epoch import Lineup, Track
from gpsd_lite.gnss.satellites import PER_SYSTEM, USABLE_SYSTEMS
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.models import ionosphere
from gpsd_lite.models.orbit_fits import OrbitFit, OrbitFits
from gpsd_lite.models.picks import CLOCKS, Constants, Outlook, Pick, make_picks

_REVIEW_S = 60.0
_REVIEW_M = 20_000.0  # moving this far changes elevations by 0.2°
_MAX_SELECTIONS = 32  # kept between reviews; under trees nearly every epoch has a lineup of its own


class Selection:
    """Arrays with one element per pick. `Constants` explains those of the same names."""

    def __init__(
        self,
        lineup: Lineup,
        picks: list[Pick],
        left_out: dict[int, str],
        outlooks: dict[int, Outlook],
        time: GpsTime,
        combine: bool,
    ) -> None:
        self.picks = picks
        self.left_out = left_out  # why each other satellite is
        self.outlooks = outlooks
        self.reviewed = time
        self.combined = combine
        slots, partner_slots, satellites, clocks, constants, orbits, *_ = (
            zip(*picks, strict=True) if picks else [()] * 6
        )
        self.satellites: list[int] = list(dict.fromkeys(satellites))
        self._keys = list(zip(slots, partner_slots, strict=True)) if combine else slots
        in_use = sorted(set(clocks))
        self.clocks = [CLOCKS[clock] for clock in in_use]
        rows, places = lineup.rows, {slot: place for place, slot in enumerate(slots)}
        numbers = chain(
            slots,
            satellites,
            clocks,
            map(rows.__getitem__, slots),
            map(rows.__getitem__, partner_slots),
            map(places.get, partner_slots, range(len(picks))),
            map(self.satellites.index, satellites),
            map(in_use.index, clocks),
        )
        (
            self.slots,
            self.satellite,
            self.clock,
            self.rows,  # in the epoch
            self.partner_rows,
            self.partners,  # among the picks; its own place, if the partner is none of them
            self.satellite_index,  # in `satellites`
            self.clock_index,  # in `clocks`
        ) = np.fromiter(numbers, np.intp).reshape(8, -1)
        (
            self.wavelength_m,
            self.partner_wavelength_m,
            self.partner_share,
            self.group_delay_m,
            self.ionosphere_m,
            self.ionosphere_mps,
            self.bias_variance_m2,
            self.orbit_sigma_m,
            self.own_variance_m2,
            self.noise_gain,
            self.clock_walk_m2ps,
        ) = np.fromiter(chain.from_iterable(constants), float).reshape(-1, len(Constants._fields)).T.copy()
        self.orbit_terms: Floats = np.array([orbit.terms for orbit in orbits])

    @cached_property
    def design(self) -> Floats:
        """For unknowns east, north, up and the clocks; the first three columns are left to each epoch."""
        return np.eye(3 + len(self.clocks))[3 + self.clock_index]

    @cached_property
    def membership(self) -> Floats | None:
        """Picks × satellites, where some satellite has several picks."""
        return np.eye(len(self.satellites))[self.satellite_index] if len(self.satellites) < len(self.picks) else None

    @cached_property
    def by_band(self) -> dict[tuple[int, int], int]:
        """The place of each satellite and clock. Two receivers may track different signals on one band."""
        return {key: place for place, key in enumerate(zip(self.satellite.tolist(), self.clock.tolist(), strict=True))}

    def rows_in(self, other: Selection) -> Ints:
        """Where each pick stands in another selection; −1 if it is not there."""
        places = {key: row for row, key in enumerate(other._keys)}
        return np.array([places.get(key, -1) for key in self._keys], dtype=np.intp)


class Selector:
    """Makes selections for one receiver, and keeps them for as long as they hold."""

    def __init__(self, store: Store, orbits: OrbitFits, settings: Settings) -> None:
        self._store = store
        self._orbits = orbits
        self._systems = {USABLE_SYSTEMS[name] for name in settings.systems}
        self._bands = settings.bands
        self._mask_rad = math.radians(settings.elevation_mask)
        self._reviewed = GpsTime(0, 0.0)
        self._position_m: list[float] | None = None
        self._revision = -1
        self._outlooks: dict[int, Outlook] = {}
        self._picks: dict[tuple[int, tuple[int, ...]], list[Pick] | str] = {}  # by satellite and its tracks' slots
        self._selections: dict[Lineup, Selection] = {}

    def select(self, lineup: Lineup, time: GpsTime, position_m: list[float] | None) -> Selection:
        """Without a position there is no elevation mask and no ionosphere."""
        here = self._position_m
        moved = math.dist(position_m, here) > _REVIEW_M if position_m and here else position_m is not here
        if moved or abs(time - self._reviewed) >= _REVIEW_S:
            self._reviewed, self._position_m, self._outlooks, self._revision = time, position_m, {}, -1
        if self._revision != self._orbits.revision:
            self._revision, self._picks, self._selections = self._orbits.revision, {}, {}
        if lineup not in self._selections:
            if len(self._selections) >= _MAX_SELECTIONS:
                self._selections = {}
            self._selections[lineup] = self._select(lineup)
        return self._selections[lineup]

    def _select(self, lineup: Lineup) -> Selection:
        groups = _first_bands(lineup) if self._bands == "first" else lineup.by_satellite
        new = [group for group in groups.items() if group not in self._picks]
        wanted = [satellite for satellite, _ in new if satellite // PER_SYSTEM in self._systems]
        orbits = {satellite: self._orbits.of(satellite) for satellite in wanted if satellite not in self._outlooks}
        self._look({satellite: fit for satellite, fit in orbits.items() if fit})
        for satellite, slots in new:
            self._picks[satellite, slots] = self._pick(satellite, [lineup.tracks[lineup.rows[slot]] for slot in slots])
        picks: list[Pick] = []
        left_out = {}
        for satellite, slots in groups.items():
            if isinstance(own := self._picks[satellite, slots], str):
                left_out[satellite] = own
            else:
                picks += own
        return Selection(lineup, picks, left_out, self._outlooks, self._reviewed, self._bands == "ionosphere-free")

    def _pick(self, satellite: int, tracks: list[Track]) -> list[Pick] | str:
        """Or why the satellite is left out."""
        if satellite // PER_SYSTEM not in self._systems:
            return "system_not_used"
        if (orbit := self._orbits.of(satellite)) is None:
            return "no_ephemeris"
        if not orbit.ephemeris.healthy:
            return "unhealthy"
        if (outlook := self._outlooks[satellite]).elevation_rad < self._mask_rad:
            return "below_mask"
        return make_picks(tracks, orbit, outlook, self._bands == "ionosphere-free") or "band_missing"

    def _look(self, orbits: dict[int, OrbitFit]) -> None:
        if self._position_m is None:
            self._outlooks |= dict.fromkeys(orbits, Outlook(math.nan, math.nan, 0.0, 0.0))
        if self._position_m is None or not orbits:
            return
        place = ecef_to_geodetic(self._position_m)
        axes = enu_axes(place.lat_deg, place.lon_deg)
        model = self._store.ionosphere(self._reviewed) or ionosphere.DEFAULT_TERMS
        terms = np.array([orbit.terms for orbit in orbits.values()])
        views = []
        for time in (self._reviewed, self._reviewed.plus(_REVIEW_S)):
            satellites_m = self._orbits.evaluate(terms, time, np.zeros(len(terms)))[:, :3]
            azimuths, elevations = azimuth_elevation_rad((satellites_m - self._position_m) @ axes.T)
            angles = zip(azimuths.tolist(), elevations.tolist(), strict=True)
            views.append([(*angle, ionosphere.l1_delay_m(model, place, *angle, time)) for angle in angles])
        for satellite, now, later in zip(orbits, *views, strict=True):
            self._outlooks[satellite] = Outlook(now[0], now[1], now[2], (later[2] - now[2]) / _REVIEW_S)


def _first_bands(lineup: Lineup) -> dict[int, tuple[int, ...]]:
    """Each satellite's tracks on the most preferred band that any satellite of its system has."""
    bands = {track.slot: track.signal.band for track in sorted(lineup.tracks, key=lambda track: -track.signal.rank)}
    firsts = {band.system: band for band in bands.values()}
    return {
        satellite: tuple(slot for slot in slots if bands[slot] is firsts[bands[slot].system])
        for satellite, slots in lineup.by_satellite.items()
    }
