"""Which signals of an epoch take part.

This is plain Python, because it is worked out only when the signal set changes and once a minute. What it leaves for
each epoch is a handful of array operations.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from itertools import chain, repeat
from typing import TypeAlias

import numpy as np

from gpsd_lite.corrections.states import SatelliteModel, StateSource
from gpsd_lite.gnss.constants import LIGHT_MPS, Floats, Ints
from gpsd_lite.gnss.coordinates import Geodetic, azimuth_elevation_rad, ecef_to_geodetic, enu_axes
from gpsd_lite.gnss.ephemeris import Klobuchar
from gpsd_lite.gnss.epoch import SignalSet
from gpsd_lite.gnss.satellites import PER_SYSTEM, USABLE_SYSTEMS, time_system_of
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.models import ionosphere, troposphere
from gpsd_lite.navigation.store import Store
from gpsd_lite.observables import noise
from gpsd_lite.observables.combinations import ionosphere_free
from gpsd_lite.observables.ionosphere_errors import IonosphereErrors, ionosphere_errors
from gpsd_lite.observables.observable import LookAngles, ModelTerms, Observable, make_observables

_REVIEW_S = 60.0
_REVIEW_M = 20_000.0  # moving this far changes elevations by 0.2°
_MAX_SELECTIONS = 32  # kept between reviews; under trees nearly every epoch has a signal set of its own

_Angles: TypeAlias = tuple[float, float]
_Group: TypeAlias = tuple[int, tuple[int, ...]]  # a satellite, and the slots of its tracks


class Selection:
    """Arrays with one element per signal. `ModelTerms` explains those of the same names. It never changes."""

    def __init__(
        self,
        signal_set: SignalSet,
        signals: list[Observable],
        left_out: Mapping[int, str],
        look_angles: Mapping[int, LookAngles],
        time: GpsTime,
        source: StateSource,
    ) -> None:
        self.signals = signals
        self.left_out = left_out  # why each other satellite is
        self.look_angles = look_angles
        self.reviewed = time
        self.combined = bool(signals) and len(signals[0].bands) > 1
        slots, partner_slots, satellites, clocks, terms, *_ = zip(*signals, strict=True) if signals else [()] * 5
        self.states = source.states(satellites)
        self.satellites: list[int] = list(dict.fromkeys(satellites))
        satellite_places = {satellite: place for place, satellite in enumerate(self.satellites)}
        self._keys = list(zip(slots, partner_slots, strict=True)) if self.combined else slots
        self.clocks: list[int] = sorted(set(clocks))
        rows, places = signal_set.rows, {slot: place for place, slot in enumerate(slots)}
        numbers = chain(
            slots,
            satellites,
            clocks,
            map(rows.__getitem__, slots),
            map(rows.__getitem__, partner_slots),
            map(places.get, partner_slots, range(len(signals))),
            map(satellite_places.__getitem__, satellites),
            map(self.clocks.index, clocks),
        )
        (
            self.slots,
            self.satellite,
            self.clock,
            self.rows,  # in the epoch
            self.partner_rows,
            self.partners,  # among the signals; its own place, if the partner is none of them
            self.satellite_index,  # in `satellites`
            self.clock_index,  # in `clocks`
        ) = np.fromiter(numbers, np.intp).reshape(8, -1)
        (
            self.wavelength_m,
            self.dispersion,
            self.partner_share,
            self.code_bias_m,
            self.orbit_sigma_m,
            self.code_bias_variance_m2,
            self.noise_gain,
            self.clock_walk_m2ps,
        ) = np.fromiter(chain.from_iterable(terms), float).reshape(-1, len(ModelTerms._fields)).T.copy()
        looks = np.fromiter(chain.from_iterable(map(look_angles.__getitem__, self.satellites)), float)
        looks = looks.reshape(-1, len(LookAngles._fields)).T.take(self.satellite_index, axis=1)
        self._azimuth_rad, self._elevation_rad, self.l1_delay_m, self.l1_rate_mps, self.grid_sigma_m = looks
        self.ionosphere_m: Floats = self.dispersion * self.l1_delay_m
        self.ionosphere_mps: Floats = self.dispersion * self.l1_rate_mps

    @cached_property
    def bias_variance_m2(self) -> Floats:
        signals = np.bincount(self.satellite_index)[self.satellite_index]
        ionosphere_m = self.dispersion * self.ionosphere_errors.local_m
        return noise.bias_variance_m2(self.orbit_sigma_m, ionosphere_m, self.code_bias_variance_m2, signals)

    @cached_property
    def ionosphere_errors(self) -> IonosphereErrors:
        return ionosphere_errors(self._azimuth_rad, self._elevation_rad, self.l1_delay_m, self.grid_sigma_m)

    @cached_property
    def common_errors_m(self) -> Floats:
        """Errors of the atmosphere's models that all pseudoranges share. Each column is one sigma of one of them."""
        errors = self.ionosphere_errors
        wet_m = troposphere.ZENITH_SIGMA_M * troposphere.slant_factor(np.sin(self._elevation_rad))
        return np.column_stack([errors.sky_design * errors.sky_m * self.dispersion[:, np.newaxis], wet_m])

    @cached_property
    def first_rows(self) -> Ints:
        """Among the signals: each satellite's first. A satellite's signals stand together."""
        return self.satellite_index.searchsorted(np.arange(len(self.satellites)))

    @cached_property
    def strength_rows(self) -> Ints:
        """Whose C/N0 speaks for each signal. One that is tracked without its code (W in RINEX) is up to 20 dB weaker
        than its satellite's open signal, yet is steered by that one and is about as good."""
        codeless = [each.track.signal.code[1] == "W" for each in self.signals]
        return (
            np.where(codeless, self.rows[self.first_rows[self.satellite_index]], self.rows)
            if any(codeless)
            else self.rows
        )

    @cached_property
    def partner_wavelength_m(self) -> Floats:
        return np.array([LIGHT_MPS / (each.partner or each.track).frequency_hz for each in self.signals])

    @cached_property
    def design(self) -> Floats:
        """For unknowns east, north, up and the clocks; the first three columns are left to each epoch."""
        return np.eye(3 + len(self.clocks))[3 + self.clock_index]

    @cached_property
    def membership(self) -> Floats | None:
        """Signals × satellites, where some satellite has several signals."""
        count = len(self.satellites)
        return np.eye(count)[self.satellite_index] if count < len(self.signals) else None

    @cached_property
    def models(self) -> dict[int, SatelliteModel]:
        return {signal.satellite: signal.model for signal in self.signals}

    @cached_property
    def system_clock(self) -> Ints:
        """Numbered from 0: the system whose time each signal keeps."""
        systems = list(map(time_system_of, self.satellite.tolist()))
        return np.array(list(map(sorted(set(systems)).index, systems)), dtype=np.intp)

    @cached_property
    def by_band(self) -> dict[tuple[int, int], int]:
        """The place of each satellite and clock. Two receivers may track different signals on one band."""
        return {key: place for place, key in enumerate(zip(self.satellite.tolist(), self.clock.tolist(), strict=True))}

    def rows_in(self, other: Selection) -> Ints:
        """Where each signal stands in another selection; −1 if it is not there."""
        if other._keys == self._keys:
            return np.arange(len(self._keys))
        places = dict(zip(other._keys, range(len(other._keys)), strict=True))
        return np.fromiter(map(places.get, self._keys, repeat(-1)), np.intp)


class Selector:
    """Makes selections for one receiver, and keeps them for as long as they hold."""

    def __init__(self, store: Store, source: StateSource, settings: Settings) -> None:
        self._store = store
        self._source = source
        self._systems = {USABLE_SYSTEMS[name] for name in settings.systems}
        self._bands = settings.bands
        self._mask_rad = math.radians(settings.elevation_mask)
        self._reviewed = GpsTime(0, 0.0)
        self._position_m: list[float] | None = None
        self._revision = -1
        self._look_angles: dict[int, LookAngles] = {}  # replaced as it grows, never changed: selections hold it
        self._signals: dict[_Group, list[Observable] | str] = {}
        self._earlier_signals = self._signals  # before the last review or revision, which leaves most as they were
        self._selections: dict[SignalSet, Selection] = {}

    def select(self, signal_set: SignalSet, time: GpsTime, position_m: list[float] | None) -> Selection:
        """Without a position there is no elevation mask and no ionosphere."""
        here = self._position_m
        moved = math.dist(position_m, here) > _REVIEW_M if position_m and here else position_m is not here
        if moved or abs(time - self._reviewed) >= _REVIEW_S:
            self._reviewed, self._position_m, self._look_angles, self._revision = time, position_m, {}, -1
        if self._revision != self._source.revision:
            self._earlier_signals = self._signals
            self._revision, self._signals, self._selections = self._source.revision, {}, {}
        if (selection := self._selections.get(signal_set)) is None:
            if len(self._selections) >= _MAX_SELECTIONS:
                self._selections = {}
            selection = self._selections[signal_set] = self._select(signal_set)
        return selection

    def _select(self, signal_set: SignalSet) -> Selection:
        groups = _first_bands(signal_set) if self._bands == "first" else signal_set.by_satellite
        new = [group for group in groups.items() if group not in self._signals]
        wanted = [satellite for satellite, _ in new if satellite // PER_SYSTEM in self._systems]
        if unseen := [each for each in wanted if each not in self._look_angles and self._source.model(each)]:
            self._look_angles = self._look_angles | self._look(unseen)
        for satellite, slots in new:
            self._signals[satellite, slots] = self._choose(satellite, slots, signal_set)
        signals: list[Observable] = []
        left_out = {}
        for satellite, slots in groups.items():
            if isinstance(own := self._signals[satellite, slots], str):
                left_out[satellite] = own
            else:
                signals += own
        return Selection(signal_set, signals, left_out, self._look_angles, self._reviewed, self._source)

    def _choose(self, satellite: int, slots: tuple[int, ...], signal_set: SignalSet) -> list[Observable] | str:
        """The satellite's observables, or why it is left out."""
        if satellite // PER_SYSTEM not in self._systems:
            return "system_not_used"
        if (model := self._source.model(satellite)) is None:
            return "no_ephemeris"
        if not model.ephemeris.healthy:
            return "unhealthy"
        if self._look_angles[satellite].elevation_rad < self._mask_rad:
            return "below_mask"
        if not slots:
            return "band_missing"
        earlier, first = self._earlier_signals.get((satellite, slots)), signal_set.tracks[signal_set.rows[slots[0]]]
        if isinstance(earlier, list) and earlier[0].model == model and earlier[0].track == first:
            return earlier
        signals = make_observables([signal_set.tracks[signal_set.rows[slot]] for slot in slots], model)
        if signals and self._bands == "ionosphere-free":
            signals = ionosphere_free(signals)
        return signals or "band_missing"

    def _look(self, satellites: list[int]) -> dict[int, LookAngles]:
        if self._position_m is None:
            return dict.fromkeys(satellites, LookAngles(math.nan, math.nan, 0.0, 0.0))
        place = ecef_to_geodetic(self._position_m)
        axes = enu_axes(place.lat_deg, place.lon_deg)
        terms = self._store.ionosphere(self._reviewed) or ionosphere.DEFAULT_TERMS
        states, then = self._source.states(satellites), self._reviewed.plus(_REVIEW_S)
        views = []
        for time in (self._reviewed, then):
            satellites_m = states(time, np.zeros(len(satellites)))[:, :3]
            azimuths, elevations = azimuth_elevation_rad((satellites_m - self._position_m) @ axes.T)
            views.append(zip(azimuths.tolist(), elevations.tolist(), strict=True))
        return {
            satellite: self._look_along(place, terms, now, later, then)
            for satellite, now, later in zip(satellites, *views, strict=True)
        }

    def _look_along(self, place: Geodetic, terms: Klobuchar, now: _Angles, later: _Angles, then: GpsTime) -> LookAngles:
        """From the azimuth and elevation at this review and at the next, which is `then`."""
        time, source = self._reviewed, self._source
        if (grid := source.ionosphere(place, *now, time)) and (ahead := source.ionosphere(place, *later, then)):
            return LookAngles(*now, grid.delay_m, (ahead.delay_m - grid.delay_m) / _REVIEW_S, grid.sigma_m)
        delay_m = ionosphere.l1_delay_m(terms, place, *now, time)
        rate_mps = (ionosphere.l1_delay_m(terms, place, *later, then) - delay_m) / _REVIEW_S
        return LookAngles(*now, delay_m, rate_mps, math.inf if terms is ionosphere.DEFAULT_TERMS else math.nan)


def _first_bands(signal_set: SignalSet) -> dict[int, tuple[int, ...]]:
    """Each satellite's tracks on the most preferred band that any satellite of its system has."""
    tracks = sorted(signal_set.tracks, key=lambda track: -track.signal.rank)
    bands = {track.slot: track.signal.band for track in tracks}
    firsts = {band.system: band for band in bands.values()}
    return {
        satellite: tuple(slot for slot in slots if bands[slot] is firsts[bands[slot].system])
        for satellite, slots in signal_set.by_satellite.items()
    }
