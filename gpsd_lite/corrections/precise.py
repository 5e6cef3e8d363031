"""Precise products as a provider: orbits moved to the antenna's phase centre, and clocks with relativity."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from gpsd_lite.corrections.products import ORBIT_NODES, Products, Window, span_s
from gpsd_lite.corrections.provider import bias_of_band
from gpsd_lite.corrections.states import CodeBias, CorrectionProblem
from gpsd_lite.corrections.vectors import along_axes, cross, relativity_m, unit
from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.ephemeris import Ephemeris
from gpsd_lite.gnss.satellites import System, system_of
from gpsd_lite.gnss.signals import BANDS, Band, Signal
from gpsd_lite.gnss.time import DAY_S, ORIGIN, GpsTime
from gpsd_lite.models.group_delay import group_delay_s
from gpsd_lite.models.sun_and_moon import sun_ecef_m
from gpsd_lite.navigation.store import Store

#: The IGS's clocks refer to the ionosphere-free combination of these bands.
_CLOCK_BANDS = {
    System.GPS: ("L1", "L2"),
    System.QZSS: ("L1", "L2"),
    System.GALILEO: ("E1", "E5a"),
    System.BEIDOU: ("B1I", "B3I"),
    System.GLONASS: ("G1", "G2"),
}
#: Of final products along the line of sight. Solar pressure is modelled less well for BeiDou and QZSS.
_SIGMA_M = {System.GPS: 0.02, System.GALILEO: 0.02, System.GLONASS: 0.05, System.BEIDOU: 0.08, System.QZSS: 0.08}
_USUAL_INTERVAL_S = 30.0  # of clock files; some have 5 s
_WALK_M = 0.0001  # in one second. The clocks were fitted to carrier phases, so their errors hardly change
_SPARSE_WALK_M = 0.002  # between samples further apart than usual, the real clock's walk is left
_BIAS_VALID_S = 31 * DAY_S  # outside its own period

log = logging.getLogger(__name__)


def _ionosphere_free(system: System) -> list[tuple[Band, float]]:
    """The clocks' two bands, each with its weight."""
    first, second = (band for band in BANDS if band.system is system and band.name in _CLOCK_BANDS[system])
    weight = first.centre_hz**2 / (first.centre_hz**2 - second.centre_hz**2)
    return [(first, weight), (second, 1 - weight)]


_COMBINATIONS = {system: _ionosphere_free(system) for system in _CLOCK_BANDS}


@lru_cache(maxsize=2)
def _sun_m(time: GpsTime) -> list[float]:
    sun_m: list[float] = sun_ecef_m(time).tolist()
    return sun_m


class PreciseCorrection(NamedTuple):
    ephemeris: Ephemeris
    orbit: Window
    clock: Window
    antenna_m: Sequence[float] | None
    delays_m: Mapping[str, float]

    @property
    def sigma_m(self) -> float:
        between_m2 = self.walk_m2ps * self.clock.offsets_s[1]
        return math.sqrt(_SIGMA_M[system_of(self.ephemeris.satellite)] ** 2 + between_m2)

    @property
    def walk_m2ps(self) -> float:
        return (_WALK_M if self.clock.offsets_s[1] <= _USUAL_INTERVAL_S else _SPARSE_WALK_M) ** 2

    @property
    def issued(self) -> None:
        return None

    def offset_m(self, time: GpsTime, broadcast: Sequence[float]) -> Sequence[float]:
        """The satellite is taken to keep its nominal attitude: z to the Earth, and y square to the Sun."""
        time_s = time - ORIGIN
        centre_m, (clock_m,) = self.orbit.at(time_s), self.clock.at(time_s)
        z = unit(centre_m, -1)
        y = unit(cross(z, _sun_m(time)))  # from the Earth's centre, which lies along z, it is in the same plane
        antenna_m = along_axes(self.antenna_m or (0.0, 0.0, 0.0), cross(y, z), y, z)
        position_m = (centre_m[axis] + antenna_m[axis] - broadcast[axis] for axis in range(3))
        return *position_m, clock_m + relativity_m(broadcast) - broadcast[3]

    def code_bias(self, signal: Signal) -> CodeBias | None:
        """Without a bias file it is the broadcast group delay, referred to the bands of the precise clock.

        An antenna offset that is not known lengthens the range by a nearly constant metre or two, as a bias does.
        """
        has_antenna = self.antenna_m is not None
        if self.delays_m:
            delay_m = bias_of_band(self.delays_m, signal)
            return None if delay_m is None else CodeBias(delay_m, known=has_antenna)
        delay_s, known = group_delay_s(self.ephemeris, signal.band)
        for band, weight in _COMBINATIONS[signal.band.system]:
            delay_s -= weight * group_delay_s(self.ephemeris, band)[0]
        return CodeBias(LIGHT_MPS * delay_s, known and has_antenna)


class PreciseProvider:
    name = "precise"
    slew_s = 1.0  # one step starts where the last one ended, so there is nothing to slew

    def __init__(self, products: Products, store: Store) -> None:
        self._products = products
        self._store = store
        self._orbit_span_s, self._clock_span_s = span_s(products.orbits), span_s(products.clocks)
        shortest_s = min((each.interval_s for each in products.clocks.values()), default=math.inf)
        self.step_s = min(max(shortest_s, 1.0), _USUAL_INTERVAL_S)
        self._told: set[str] = set()

    def correction(self, satellite: int, start: GpsTime, end: GpsTime) -> PreciseCorrection | None:
        products, start_s, end_s = self._products, start - ORIGIN, end - ORIGIN
        orbits, ephemeris = products.orbits.get(satellite), self._store.ephemeris(satellite, start)
        if not (orbits and ephemeris and (orbit := orbits.window(start_s, end_s, ORBIT_NODES))):
            return None
        has_clock_file = self._clock_span_s[0] <= start_s and end_s <= self._clock_span_s[1]
        if not has_clock_file:
            self._tell_once("where no clock file covers the measurements, the SP3 file's clocks may cost decimetres")
        clocks = (products.clocks if has_clock_file else products.orbit_clocks).get(satellite)
        antenna_m = self._antenna_m(satellite, start_s)
        if not (clocks and (clock := clocks.window(start_s, end_s, 2))) or (products.antennas and not antenna_m):
            return None
        if not antenna_m:
            self._tell_once("no antenna file is given: without the satellites' offsets, fixes are decimetres off")
        return PreciseCorrection(ephemeris, orbit, clock, antenna_m, self._delays_m(satellite, start_s))

    def forbids(self, satellite: int, time: GpsTime) -> bool:
        return False

    def problem(self, time: GpsTime) -> CorrectionProblem:
        first_s, last_s = self._orbit_span_s
        if not self._products.orbits:
            return CorrectionProblem("no_orbits", "The precise products hold no orbits: add an SP3 file.")
        if not first_s <= time - ORIGIN <= last_s - self.step_s:
            first, last, now = (each.calendar() for each in (GpsTime(0, first_s), GpsTime(0, last_s), time))
            detail = f"The precise orbits are for {first:%F %R} to {last:%F %R}, and the measurements of {now:%F %R}."
            return CorrectionProblem("another_time", detail)
        detail = "The precise products lack the orbit, the clock or the antenna of the satellites in view."
        return CorrectionProblem("too_few_satellites", detail)

    def _antenna_m(self, satellite: int, time_s: float) -> list[float] | None:
        (first, weight), (second, other_weight) = _COMBINATIONS[system_of(satellite)]
        for start_s, end_s, offsets_m in self._products.antennas.get(satellite, ()):
            if start_s <= time_s <= end_s and first.digit in offsets_m:
                pairs = zip(offsets_m[first.digit], offsets_m.get(second.digit, offsets_m[first.digit]), strict=True)
                return [weight * one + other_weight * other for one, other in pairs]
        return None

    def _delays_m(self, satellite: int, time_s: float) -> Mapping[str, float]:
        """Where periods overlap or none holds the time, each code takes the nearest one's."""
        sets = self._products.biases.get(satellite, ())
        apart = sorted((max(each.start_s - time_s, time_s - each.end_s), index) for index, each in enumerate(sets))
        if apart and apart[0][0] > _BIAS_VALID_S:
            self._tell_once("the bias file is for another month, and is not used")
        near = [sets[index] for apart_s, index in reversed(apart) if apart_s <= _BIAS_VALID_S]
        return {code: delay_m for each in near for code, delay_m in each.delays_m.items()}

    def _tell_once(self, remark: str) -> None:
        if remark not in self._told:
            self._told.add(remark)
            log.warning("%s", remark)
