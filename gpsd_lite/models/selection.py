"""Which signals of an epoch take part, and everything about them that changes slowly.

All of this is plain Python, one signal at a time, because it is worked out only when the lineup changes and once a
minute. What it leaves for each epoch is a handful of array operations.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpsd_lite.broadcast.store import Store
from gpsd_lite.gnss.constants import LIGHT_MPS, Floats, Ints
from gpsd_lite.gnss.coordinates import azimuth_elevation_rad, ecef_to_geodetic, enu_axes
from gpsd_lite.gnss.epoch import Lineup, Track
from gpsd_lite.gnss.satellites import USABLE_SYSTEMS, system_of
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.gnss.signals import BANDS, Band
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.models import ionosphere, noise
from gpsd_lite.models.group_delay import group_delay_s
from gpsd_lite.models.orbit_fits import OrbitFit, OrbitFits

_REVIEW_S = 60.0
_REVIEW_M = 20_000.0  # moving this far changes elevations by 0.2°
_BAND_ORDER = {band: order for order, band in enumerate(BANDS)}
_MIN_SPLIT_HZ = 200e6  # bands closer than this tell too little about the ionosphere


class Outlook(NamedTuple):
    """One satellite as seen at the last review."""

    azimuth_rad: float
    elevation_rad: float
    ionosphere_m: float  # on L1
    ionosphere_mps: float


class Pick(NamedTuple):
    """A row of the selection: one signal, or the ionosphere-free combination of it with its partner."""

    track: Track
    row: int  # in the epoch
    partner: Track | None  # the same satellite on a distant band
    partner_row: int
    orbit: OrbitFit
    outlook: Outlook
    signals: int  # rows that this satellite has


class Selection:
    """Arrays with one element per pick."""

    def __init__(
        self, picks: list[Pick], left_out: dict[int, str], outlooks: dict[int, Outlook], time: GpsTime, combine: bool
    ) -> None:
        self.picks = picks
        self.left_out = left_out  # why each other satellite is
        self.outlooks = outlooks
        self.reviewed = time
        self.combined = combine
        self.satellites = list(dict.fromkeys(pick.track.satellite for pick in picks))

        # Each band of each system has its own delay in the receiver, hence its own clock.
        kinds = [
            (pick.track.signal.band, pick.partner.signal.band if combine and pick.partner else None) for pick in picks
        ]
        self.clocks: list[tuple[Band, Band | None]] = sorted(
            dict.fromkeys(kinds), key=lambda kind: _BAND_ORDER[kind[0]]
        )
        place = {pick.row: index for index, pick in enumerate(picks)}
        indices = [
            (
                pick.row,
                pick.partner_row,
                place.get(pick.partner_row, index),
                pick.track.slot,
                self.satellites.index(pick.track.satellite),
                self.clocks.index(kind),
            )
            for index, (pick, kind) in enumerate(zip(picks, kinds, strict=True))
        ]
        self.rows, self.partner_rows, self.partners, self.slots, self.satellite_index, self.clock_index = _columns(
            indices, 6, np.intp
        )
        (
            self.wavelength_m,
            self.partner_wavelength_m,
            self.partner_share,  # the ionosphere-free value is one's own plus this × (one's own − the partner's)
            self.group_delay_m,
            self.ionosphere_m,
            self.ionosphere_mps,
            self.bias_variance_m2,  # of the errors that last: orbit, clock, ionosphere and group delay
            self.orbit_sigma_m,
            self.own_variance_m2,  # the part that the satellite's other signals do not share
            self.noise_gain,
            self.clock_walk_m2ps,
        ) = _columns([_constants(pick, combine) for pick in picks], 11, np.float64)
        self.keys = [(pick.track, pick.partner if combine else None) for pick in picks]
        self.orbit_terms: Floats = np.array([pick.orbit.terms for pick in picks])
        #: For unknowns east, north, up and the clocks; the first three columns are left to each epoch.
        self.design: Floats = np.eye(3 + len(self.clocks))[3 + self.clock_index]
        #: Picks × satellites, where some satellite has several picks.
        self.membership: Floats | None = None
        if len(self.satellites) < len(picks):
            self.membership = np.eye(len(self.satellites))[self.satellite_index]

    def rows_in(self, other: Selection) -> Ints:
        """Where each pick stands in another selection; −1 if it is not there."""
        places = {key: row for row, key in enumerate(other.keys)}
        return np.array([places.get(key, -1) for key in self.keys], dtype=np.intp)


def _columns(rows: Sequence[Sequence[float]], count: int, kind: type) -> list[Any]:
    return list(np.array(rows, dtype=kind).reshape(-1, count).T.copy())


def _constants(pick: Pick, combine: bool) -> tuple[float, ...]:
    ephemeris = pick.orbit.ephemeris
    frequency_hz = pick.track.frequency_hz
    partner_hz = pick.partner.frequency_hz if pick.partner else frequency_hz
    share = partner_hz**2 / (frequency_hz**2 - partner_hz**2) if pick.partner else 0.0
    delay_s, delay_known = group_delay_s(ephemeris, pick.track.signal.band)
    dispersion, noise_gain = ionosphere.dispersion(frequency_hz), 1.0
    if combine and pick.partner:
        partner_delay_s, partner_known = group_delay_s(ephemeris, pick.partner.signal.band)
        delay_s, delay_known = delay_s + share * (delay_s - partner_delay_s), delay_known and partner_known
        dispersion, noise_gain = 0.0, (1 + share) ** 2 + share**2
    ionosphere_m = dispersion * pick.outlook.ionosphere_m
    orbit_m = noise.orbit_sigma_m(ephemeris)
    own_m2 = noise_gain * (noise.GROUP_DELAY_M if delay_known else noise.UNKNOWN_GROUP_DELAY_M) ** 2
    # A satellite's signals share these errors, so n of them must weigh no more than one.
    shared_m2 = pick.signals * (orbit_m**2 + (noise.IONOSPHERE_LOCAL * ionosphere_m) ** 2)
    return (
        LIGHT_MPS / frequency_hz,
        LIGHT_MPS / partner_hz,
        share,
        LIGHT_MPS * delay_s,
        ionosphere_m,
        dispersion * pick.outlook.ionosphere_mps,
        shared_m2 + own_m2,
        orbit_m,
        own_m2,
        noise_gain,
        noise.clock_walk_m2ps(ephemeris),
    )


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
        self._selections: dict[Lineup, Selection] = {}

    def select(self, lineup: Lineup, time: GpsTime, position_m: list[float] | None) -> Selection:
        """Without a position there is no elevation mask and no ionosphere."""
        here = self._position_m
        moved = math.dist(position_m, here) > _REVIEW_M if position_m and here else position_m is not here
        if moved or abs(time - self._reviewed) >= _REVIEW_S:
            self._reviewed, self._position_m, self._outlooks, self._selections = time, position_m, {}, {}
        if self._revision != self._orbits.revision:
            self._revision, self._selections = self._orbits.revision, {}
        if lineup not in self._selections:
            self._selections[lineup] = self._select(lineup)
        return self._selections[lineup]

    def _select(self, lineup: Lineup) -> Selection:
        by_satellite: dict[int, dict[Band, tuple[Track, int]]] = {}
        for row, track in sorted(enumerate(lineup.tracks), key=lambda entry: entry[1].signal.rank):
            by_satellite.setdefault(track.satellite, {}).setdefault(track.signal.band, (track, row))
        left_out = {
            satellite: "system_not_used" for satellite in by_satellite if system_of(satellite) not in self._systems
        }
        orbits = {satellite: self._orbits.of(satellite) for satellite in by_satellite if satellite not in left_out}
        self._look({satellite: fit for satellite, fit in orbits.items() if fit and satellite not in self._outlooks})

        first_bands: dict[int, Band] = {}
        for band in sorted({band for bands in by_satellite.values() for band in bands}, key=_BAND_ORDER.__getitem__):
            first_bands.setdefault(band.system, band)
        picks: list[Pick] = []
        for satellite, orbit in orbits.items():
            if orbit is None:
                left_out[satellite] = "no_ephemeris"
            elif not orbit.ephemeris.healthy:
                left_out[satellite] = "unhealthy"
            elif self._outlooks[satellite].elevation_rad < self._mask_rad:
                left_out[satellite] = "below_mask"
            elif own := self._pick(list(by_satellite[satellite].values()), first_bands[system_of(satellite)], orbit):
                picks += own
            else:
                left_out[satellite] = "band_missing"
        return Selection(picks, left_out, self._outlooks, self._reviewed, self._bands == "ionosphere-free")

    def _pick(self, tracks: list[tuple[Track, int]], first_band: Band, orbit: OrbitFit) -> list[Pick]:
        if self._bands == "first":
            tracks = [(track, row) for track, row in tracks if track.signal.band is first_band]
        chosen = tracks if self._bands == "all" else tracks[:1]
        picks = []
        for track, row in chosen:
            distant = (other for other in tracks if abs(other[0].frequency_hz - track.frequency_hz) > _MIN_SPLIT_HZ)
            partner, partner_row = next(distant, (None, row))
            if partner or self._bands != "ionosphere-free":
                picks.append(
                    Pick(track, row, partner, partner_row, orbit, self._outlooks[track.satellite], len(chosen))
                )
        return picks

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
