"""What a service's network would find: the true GPS and Galileo satellites against their broadcast ephemerides."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import LIGHT_MPS, Floats
from gpsd_lite.gnss.ephemeris import KeplerEphemeris
from gpsd_lite.gnss.satellites import System, system_of
from gpsd_lite.gnss.signals import SIGNALS
from gpsd_lite.gnss.time import WEEK_S, GpsTime
from gpsd_lite.models.group_delay import group_delay_s
from gpsd_lite.models.orbits import trajectory
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.sky import Sky

#: What all of a system's clocks, and all of a band's biases, have in common. Users must not depend on it.
CLOCK_DATUM_M = {System.GPS: 1.8, System.GALILEO: -2.6}
_BIAS_DATUM_M = {"1": 2.3, "2": 3.8, "5": -1.1, "7": -1.4}
CODES = {System.GPS: ("1C", "2L"), System.GALILEO: ("1C", "5Q", "7Q")}
_IOD_LAG_S = 60  # a service names the old ephemeris until receivers have had time to hear the new one


class SatelliteFinding(NamedTuple):
    """Of one satellite at one time."""

    ephemeris: KeplerEphemeris
    true_m: Floats  # x, y, z and clock
    error_m: Floats  # the same, less the broadcast
    radial_along_cross_m: Floats
    relativity_m: float  # −2 r·v/c
    polynomial_m: float  # the broadcast clock without relativity

    @property
    def satellite(self) -> int:
        return self.ephemeris.satellite

    @property
    def clock_m(self) -> float:
        """The true clock without relativity, in the service's datum."""
        return float(self.true_m[3]) - self.relativity_m + CLOCK_DATUM_M[system_of(self.satellite)]

    def delays_m(self) -> dict[str, float]:
        """By RINEX code, in the service's datum."""
        system = system_of(self.satellite)
        delays_s = {code: group_delay_s(self.ephemeris, SIGNALS[system, code].band)[0] for code in CODES[system]}
        return {code: LIGHT_MPS * delay_s + _BIAS_DATUM_M[code[0]] for code, delay_s in delays_s.items()}


class Network:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._sky = Sky(scenario)

    def findings(self, time: GpsTime) -> list[SatelliteFinding]:
        """In the order of the satellites' numbers, GPS first."""
        on_air_s = time.week * WEEK_S + round(time.tow_s) - _IOD_LAG_S
        rows = [
            (ephemeris, true_m)
            for transmitter, true_m in zip(self._sky.transmitters, self._sky.states_m(time), strict=True)
            if transmitter.system in CODES and isinstance(ephemeris := transmitter.ephemeris(on_air_s), KeplerEphemeris)
        ]
        ephemerides, true_m = [ephemeris for ephemeris, _ in rows], np.array([true_m for _, true_m in rows])
        states = np.array([list(trajectory(each, time, (-0.5, 0, 0.5))) for each in ephemerides])
        before, now, after = states.swapaxes(0, 1) * (1, 1, 1, LIGHT_MPS)
        position_m, velocity_mps, error_m = now[:, :3], (after - before)[:, :3], true_m - now
        across = np.cross(position_m, velocity_mps)
        axes = np.stack([np.cross(velocity_mps, across), velocity_mps, across], axis=1)
        turned_m = (axes * error_m[:, np.newaxis, :3]).sum(axis=2) / np.linalg.norm(axes, axis=2)
        relativity_m = (-2 / LIGHT_MPS * (position_m * velocity_mps).sum(axis=1)).tolist()
        polynomial_m = [LIGHT_MPS * (each.af0 + each.af1 * (time - each.toc)) for each in ephemerides]
        columns = zip(ephemerides, true_m, error_m, turned_m, relativity_m, polynomial_m, strict=True)
        return sorted((SatelliteFinding(*each) for each in columns), key=lambda each: each.satellite)


def packed(fields: Iterable[tuple[int, float]], size: int | None = None) -> bytes:
    """Each value in so many bits, one after the other, with zeros to fill the last byte or `size` bytes."""
    message = bits = 0
    for width, value in fields:
        message, bits = message << width | round(value) & (1 << width) - 1, bits + width
    size = size or -(-bits // 8)
    return (message << 8 * size - bits).to_bytes(size)
