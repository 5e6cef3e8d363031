"""What is wrong with a broadcast orbit and clock. The true satellite moves smoothly; each new ephemeris errs anew."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import LIGHT_MPS, Floats
from gpsd_lite.gnss.satellites import System, is_beidou_geo, system_of
from gpsd_lite.simulator.constellations import Orbit


class _Sigmas(NamedTuple):
    clock_m: float
    radial_m: float
    along_m: float
    across_m: float
    wander_m: float  # of the true clock, as a random walk: in one second


#: These give range errors of about 0.5 m for GPS and QZSS, 0.15 m for Galileo, 0.7 m for BeiDou and 2 m for GLONASS.
_SIGMAS = {
    System.GPS: _Sigmas(0.45, 0.15, 1.0, 0.4, 0.002),
    System.QZSS: _Sigmas(0.45, 0.2, 1.0, 0.6, 0.001),
    System.GALILEO: _Sigmas(0.12, 0.08, 0.25, 0.15, 0.0004),
    System.BEIDOU: _Sigmas(0.65, 0.12, 0.5, 0.4, 0.001),
    System.GLONASS: _Sigmas(1.9, 0.4, 2.2, 0.7, 0.004),
}
_BEIDOU_GEO = _Sigmas(1.0, 0.6, 6.0, 3.0, 0.002)  # it hardly moves against the stations that track it
_FRESH_SHARE = 0.25  # of each sigma is new with each ephemeris; the rest changes over these periods
_LASTING_PERIODS_S = (11 * 3600, 31 * 3600, 200 * 3600)
_DRIFT_S = 4 * 3600  # in this time the error of the clock's rate adds up to its sigma
_WANDER_PERIODS_S = 20.0 * 2 ** np.arange(10)


def _sigmas(satellite: int) -> _Sigmas:
    return _BEIDOU_GEO if is_beidou_geo(satellite) else _SIGMAS[system_of(satellite)]


@dataclass(frozen=True)
class PredictedOrbit(Orbit):
    """An orbit as the control segment believes it to be, at each reference time."""

    error_scale: float

    def elements(self, time_s: int) -> dict[str, float]:
        terms = super().elements(time_s)
        sigmas, axis_m = _sigmas(self.satellite), terms["sqrt_a"] ** 2
        terms["m0"] = math.remainder(terms["m0"] + self._error("along", time_s) * sigmas.along_m / axis_m, math.tau)
        for name in ("crc", "crs"):
            terms[name] += self._error(name, time_s) * sigmas.radial_m
        for name in ("cic", "cis"):
            terms[name] += self._error(name, time_s) * sigmas.across_m * math.sqrt(2) / axis_m
        return terms

    def clock(self, time_s: int) -> tuple[float, float]:
        bias_s, drift = super().clock(time_s)
        sigma_s = _sigmas(self.satellite).clock_m / LIGHT_MPS
        return bias_s + self._error("bias", time_s) * sigma_s, drift + self._error("drift", time_s) * sigma_s / _DRIFT_S

    def state_vector(self, time_s: int) -> tuple[Floats, Floats]:
        position_m, velocity_mps = super().state_vector(time_s)
        sigmas = _sigmas(self.satellite)
        axes = {
            "radial": (position_m, sigmas.radial_m),
            "along": (velocity_mps, sigmas.along_m),
            "across": (np.cross(position_m, velocity_mps), sigmas.across_m),
        }
        for name, (axis, sigma_m) in axes.items():
            position_m = position_m + axis / np.linalg.norm(axis) * sigma_m * self._error(name, time_s)
        return position_m, velocity_mps

    def _error(self, term: str, time_s: int) -> float:
        """In sigmas."""
        phase = random.Random(f"{self.satellite} {term}").random
        waves = [math.cos(math.tau * (time_s / period_s + phase())) for period_s in _LASTING_PERIODS_S]
        fresh = random.Random(f"{self.satellite} {term} {time_s}").gauss()
        lasting = sum(waves) * math.sqrt(2 / len(waves))
        return self.error_scale * (_FRESH_SHARE * fresh + math.sqrt(1 - _FRESH_SHARE**2) * lasting)


class ClockWander:
    """What the true clocks do that no polynomial follows: a random walk, made of one wave in each octave."""

    def __init__(self, satellites: Sequence[int], scale: float) -> None:
        draws = np.array([np.random.default_rng(each).random((2, len(_WANDER_PERIODS_S))) for each in satellites])
        periods_s = _WANDER_PERIODS_S * 2 ** draws[:, 0]
        wander_m = scale * np.array([[_sigmas(each).wander_m] for each in satellites])
        self._amplitudes_m = wander_m * np.sqrt(periods_s * math.log(2)) / math.pi
        self._radps, self._phases = math.tau / periods_s, math.tau * draws[:, 1]

    def at(self, time_s: Floats) -> Floats:
        """In metres, with one satellite in each column. The times are a column."""
        angles = (time_s[..., np.newaxis] * self._radps + self._phases) % math.tau
        wander_m: Floats = (self._amplitudes_m * np.cos(angles)).sum(axis=-1)
        return wander_m
