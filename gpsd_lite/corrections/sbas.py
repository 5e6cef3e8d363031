"""SBAS as a provider. All corrections come from one geostationary satellite, whose service reaches the receiver."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from gpsd_lite.corrections.provider import named_ephemeris
from gpsd_lite.corrections.sbas_geo import FastCorrection, Geo, LongTermCorrection
from gpsd_lite.corrections.states import WAITING, CorrectionProblem, SlantDelay
from gpsd_lite.gnss.coordinates import Geodetic
from gpsd_lite.gnss.ephemeris import KeplerEphemeris
from gpsd_lite.gnss.messages import CorrectionFrame
from gpsd_lite.gnss.satellites import System, number_of, system_of
from gpsd_lite.gnss.signals import Signal
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.navigation import sbas
from gpsd_lite.navigation.store import Store

# UDRE and GIVE are bounds for aviation, some three times the usual error.
_SIGMA_PER_BOUND = 0.4
_LEAST_SIGMA_M = 0.3  # the messages are rounded to 0.125 m in each of five terms
_WALK_M = 0.005  # in one second: the last bit of a correction changes in about ten minutes
_WORST_UDREI = 7  # beyond this the broadcast orbit and clock are as good
_WORST_IONOSPHERE_M = 6.0  # of a slant bound; beyond it Klobuchar's model is as good
_CHOICE_REVIEW_S = 15.0
_SILENT_S = 18.0  # after which another satellite takes over


class SbasCorrection(NamedTuple):
    ephemeris: KeplerEphemeris
    fast: FastCorrection
    long_term: LongTermCorrection

    @property
    def sigma_m(self) -> float:
        return max(_LEAST_SIGMA_M, _SIGMA_PER_BOUND * math.sqrt(sbas.UDRE_M2[self.fast.udrei]))

    @property
    def walk_m2ps(self) -> float:
        return _WALK_M**2

    @property
    def issued(self) -> GpsTime:
        return self.fast.time

    def offset_m(self, time: GpsTime, broadcast: Sequence[float]) -> Sequence[float]:
        *position_m, clock_m = self.long_term.at(time)
        return *position_m, clock_m + self.fast.range_m

    def code_bias(self, signal: Signal) -> None:
        """The broadcast group delay still applies."""


class SbasProvider:
    name = "sbas"
    step_s = 5.0  # so that "do not use" takes effect about as soon as the standard's 6 s ask
    slew_s = 60.0  # a fast correction flickers by its last bit, 0.125 m, which is averaged away

    def __init__(self, store: Store, *, by_name: bool) -> None:
        """Unless it was asked for `by_name`, it gives only the ionosphere and "do not use", and takes nothing from a
        system under test."""
        self.prn: int | None = None  # of the satellite in use
        self.grid_in_use = False  # its grid gives the delay overhead
        self._store = store
        self._by_name = by_name
        self._geos: dict[int, Geo] = {}
        self._heard: dict[int, GpsTime] = {}
        self._geo = Geo()
        self._reviewed: GpsTime | None = None
        self._elsewhere = False

    def hear(self, frame: CorrectionFrame, now: GpsTime) -> None:
        """Raises MalformedError."""
        message = sbas.read_message(frame.payload)
        if frame.sender not in self._geos:
            self._geos[frame.sender] = Geo()
        self._heard[frame.sender] = now
        self._geos[frame.sender].add(message, now)

    def choose(self, place: Geodetic, satellites: Collection[int], time: GpsTime) -> None:
        """The satellite in use stays for as long as no other is better placed."""
        settled = self._reviewed and abs(time - self._reviewed) < _CHOICE_REVIEW_S
        if settled and (self._by_name or not self._geo.under_test(time)):
            return
        self._reviewed = time
        prns = [number_of(satellite) for satellite in satellites if system_of(satellite) is System.GPS]
        ranks = {}
        self._elsewhere = False
        for prn, geo in self._geos.items():
            serves = geo.grid.serves(place)
            self._elsewhere |= serves is False
            if serves is False or (geo.under_test(time) and not self._by_name):
                continue
            # Until its grid is known, a service that sees most of our satellites is taken to be near.
            monitored = sum(fast.udrei <= _WORST_UDREI for each in prns if (fast := geo.fast(each, time)))
            if serves or 2 * monitored > len(prns):
                audible = abs(time - self._heard[prn]) < _SILENT_S
                ranks[prn] = audible, bool(serves), monitored > 0, not geo.under_test(time), prn == self.prn, monitored
        self.prn = max(ranks, key=ranks.__getitem__, default=None)
        self._geo = Geo() if self.prn is None else self._geos[self.prn]
        self.grid_in_use = self.ionosphere(place, 0.0, math.pi / 2, time) is not None

    def correction(self, satellite: int, start: GpsTime, end: GpsTime) -> SbasCorrection | None:
        fast = self._fast(satellite, start) if self._by_name else None
        if fast is None or fast.udrei > _WORST_UDREI:
            return None
        if (long_term := self._geo.long_term(number_of(satellite), start)) is None:
            return None
        ephemeris = named_ephemeris(self._store, satellite, start, long_term.iode, 256)
        return SbasCorrection(ephemeris, fast, long_term) if ephemeris else None

    def forbids(self, satellite: int, time: GpsTime) -> bool:
        fast = self._fast(satellite, time)
        return fast is not None and fast.udrei == sbas.DO_NOT_USE

    def ionosphere(self, place: Geodetic, azimuth_rad: float, elevation_rad: float, time: GpsTime) -> SlantDelay | None:
        bound = self._geo.grid.slant_delay(place, azimuth_rad, max(elevation_rad, 0.0), time)
        if bound is None or bound.sigma_m > _WORST_IONOSPHERE_M:
            return None
        return SlantDelay(bound.delay_m, _SIGMA_PER_BOUND * bound.sigma_m)

    def problem(self, time: GpsTime) -> CorrectionProblem:
        if self.prn is None and self._elsewhere:
            return CorrectionProblem("out_of_area", "The SBAS satellites that are heard serve another region.")
        if all(abs(time - heard) > _SILENT_S for heard in self._heard.values()):
            return CorrectionProblem("stale", "No SBAS satellite is heard any more.")
        return CorrectionProblem(WAITING, "SBAS takes two minutes to send its corrections, and ten for the ionosphere.")

    def _fast(self, satellite: int, time: GpsTime) -> FastCorrection | None:
        return self._geo.fast(number_of(satellite), time) if system_of(satellite) is System.GPS else None
