"""State-space corrections as a provider: those of an RTCM 3 stream, and those of Galileo HAS."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gpsd_lite.corrections.provider import bias_of_band, named_ephemeris
from gpsd_lite.corrections.states import WAITING, CodeBias, CorrectionProblem
from gpsd_lite.corrections.vectors import along_axes, cross, relativity_m, unit
from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.ephemeris import KeplerEphemeris
from gpsd_lite.gnss.satellites import System, system_of
from gpsd_lite.gnss.signals import Signal
from gpsd_lite.gnss.ssr import OrbitCorrection, SsrUpdate
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.navigation.store import Store

#: What is left of orbit, clock and code bias along the line of sight. Against final products, Galileo's ranges are
#: good to 5 cm. GPS's are off by up to 0.3 m, mostly because its code biases depend on the make of receiver.
_SIGMA_M = {
    "ssr": {System.GPS: 0.20, System.GALILEO: 0.08},
    "has": {System.GPS: 0.25, System.GALILEO: 0.10},
}
_WALK_M = 0.001  # in one second: real-time clocks wander from the final ones by 3 cm in a quarter of an hour
_AGEING_MPS = 0.001  # how fast a clock correction loses its worth
_KEPT = 3  # of each satellite's orbit corrections, and of its clocks for different ephemerides
_EARLY_S = 10.0  # a live correction may be stamped so far ahead of the epoch being solved


class _Orbit(NamedTuple):
    update: SsrUpdate
    correction: OrbitCorrection


class _Pair(NamedTuple):
    orbit: _Orbit
    clock: SsrUpdate


class SsrCorrection(NamedTuple):
    ephemeris: KeplerEphemeris
    sigma_m: float
    orbit: _Orbit
    clock: SsrUpdate
    biases_m: Mapping[str, float]

    @property
    def walk_m2ps(self) -> float:
        return _WALK_M**2

    @property
    def issued(self) -> GpsTime:
        return self.clock.time

    def offset_m(self, time: GpsTime, broadcast: Sequence[float]) -> Sequence[float]:
        """HAS SIS ICD 7.2 and 7.3. The corrected clock has the relativistic term of the actual orbit."""
        along = unit(broadcast[4:7])
        across = unit(cross(broadcast, along))
        update, (_, offset_m, rate_mps, _) = self.orbit
        since_s = time - update.time - update.origin_s
        lengths_m = [value + rate * since_s for value, rate in zip(offset_m, rate_mps, strict=True)]

        eph, since_toc_s = self.ephemeris, time - self.ephemeris.toc
        clock_m = LIGHT_MPS * (eph.af0 + (eph.af1 + eph.af2 * since_toc_s) * since_toc_s) + relativity_m(broadcast)
        c0, c1, c2 = self.clock.clocks[eph.satellite]
        since_s = time - self.clock.time - self.clock.origin_s
        clock_m += c0 + (c1 + c2 * since_s) * since_s
        return *along_axes(lengths_m, cross(along, across), along, across), clock_m - broadcast[3]

    def code_bias(self, signal: Signal) -> CodeBias | None:
        bias_m = bias_of_band(self.biases_m, signal)
        return None if bias_m is None else CodeBias(-bias_m, known=True)


class SsrProvider:
    """Pairs each clock correction with its orbit correction, and that with the ephemeris which it names."""

    step_s = 5.0  # the fastest streams' interval
    slew_s = 5.0  # a clock correction's steps, of centimetres, then stay below the noise of a phase difference

    def __init__(self, name: str, store: Store) -> None:
        self.name = name
        self._store = store
        self.forget()

    def forget(self) -> None:
        self._orbits: dict[int, list[_Orbit]] = {}  # by satellite, in order of arrival
        self._clocks: dict[int, SsrUpdate] = {}
        self._pairs: dict[int, list[_Pair]] = {}
        self._biases: dict[int, SsrUpdate] = {}
        self._forbidden: dict[int, SsrUpdate] = {}
        self._latest: SsrUpdate | None = None  # with clocks

    def add(self, update: SsrUpdate) -> None:
        for satellite, correction in update.orbits.items():
            self._orbits[satellite] = [*self._orbits.get(satellite, ())[1 - _KEPT :], _Orbit(update, correction)]
        self._clocks |= dict.fromkeys(update.clocks, update)
        self._biases |= dict.fromkeys(update.biases_m, update)
        self._forbidden |= dict.fromkeys(update.do_not_use, update)
        for satellite in update.clocks:
            self._forbidden.pop(satellite, None)
        for satellite in update.orbits.keys() | update.clocks.keys():
            self._pair(satellite)
        if update.clocks:
            self._latest = update

    def correction(self, satellite: int, start: GpsTime, end: GpsTime) -> SsrCorrection | None:
        """If the ephemeris that the newest names has not been heard yet, the one before serves until it expires."""
        for orbit, clock in reversed(self._pairs.get(satellite, ())):
            age_s = start - clock.time
            if -_EARLY_S < age_s < clock.clock_valid_s and start - orbit.update.time < orbit.update.orbit_valid_s:
                iod, _, _, span = orbit.correction
                if ephemeris := named_ephemeris(self._store, satellite, start, iod, span):
                    sigma_m = math.hypot(_SIGMA_M[self.name][system_of(satellite)], _AGEING_MPS * age_s)
                    return SsrCorrection(ephemeris, sigma_m, orbit, clock, self._biases_m(satellite, start))
        return None

    def forbids(self, satellite: int, time: GpsTime) -> bool:
        update = self._forbidden.get(satellite)
        return update is not None and abs(time - update.time) < update.clock_valid_s

    def problem(self, time: GpsTime) -> CorrectionProblem:
        what = self.name.upper()
        if self._latest is None or not self._pairs:
            return CorrectionProblem(WAITING, f"{what} has not yet given both orbit and clock corrections.")
        if not -_EARLY_S < time - self._latest.time < self._latest.clock_valid_s:
            stamp, now = (f"{each.calendar():%A %H:%M:%S}" for each in (self._latest.time, time))
            return CorrectionProblem("stale", f"The latest {what} corrections are for {stamp}, and it is {now}.")
        detail = f"{what} names ephemerides that are not known: they are still to be heard, or it is of another week."
        return CorrectionProblem(WAITING, detail)

    def _pair(self, satellite: int) -> None:
        """An orbit correction that is newer than the clock's may be for another ephemeris than the clock's is."""
        if (clock := self._clocks.get(satellite)) is None:
            return
        for orbit in reversed(self._orbits.get(satellite, ())):
            if orbit.update.issue == clock.issue and orbit.update.time <= clock.time:
                others = [
                    pair
                    for pair in self._pairs.get(satellite, ())
                    if pair.orbit.correction.iod != orbit.correction.iod and pair.clock is not clock
                ]
                self._pairs[satellite] = [*others[1 - _KEPT :], _Pair(orbit, clock)]
                return

    def _biases_m(self, satellite: int, time: GpsTime) -> Mapping[str, float]:
        update = self._biases.get(satellite)
        return update.biases_m[satellite] if update and abs(time - update.time) < update.bias_valid_s else {}
