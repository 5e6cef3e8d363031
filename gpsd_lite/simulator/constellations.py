"""Nominal constellations: smooth orbits and clocks for all time, from which each broadcast set is cut.

Times are seconds since GPS began. The numbering is plausible, but it is not that of the real satellites.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.satellites import System, is_beidou_geo, satellite_id, system_of
from gpsd_lite.gnss.time import BEIDOU_LAG_S, DAY_S, WEEK_S
from gpsd_lite.models.orbits import EARTH

_EQUATOR_M, _J2 = 6_378_136.0, 1.0826257e-3
_SLOW_RADPS = math.tau / (400 * DAY_S)  # clocks and inclinations swing this slowly, which keeps them in their fields
_INCLINATION_SWING_RAD = 2e-3
_BEIDOU_GEO_TILT_RAD = math.radians(5)
_BEIDOU_GEO_EAST_DEG = (140.0, 80.0, 110.5, 160.0, 58.75)
_BEIDOU_MEO = (*range(19, 31), *range(32, 38), *range(41, 47))

#: By slot. Satellites on opposite sides of the Earth share a channel.
GLONASS_CHANNELS = dict(enumerate((1, -4, 5, 6) * 2 + (-2, -7, 0, -1) * 2 + (4, -3, 3, 2) * 2, 1))


@dataclass(frozen=True)
class Orbit:
    satellite: int
    turns_per_day: float  # sidereal; a ratio of small numbers makes the ground track repeat
    inclination_rad: float
    node_rad: float  # east of Greenwich when GPS began
    phase_rad: float  # from the node, at that time
    eccentricity: float
    perigee_rad: float

    def elements(self, time_s: int) -> dict[str, float]:
        """The Keplerian terms with `time_s` as their reference time, under the names of the message tables."""
        system = system_of(self.satellite)
        mu, earth_radps = EARTH[system]
        draw = self._traits().uniform
        stationary = self.inclination_rad < 0.1  # kept on station by its thrusters
        node_radps = 0.0 if stationary else -2e-9 * self.turns_per_day**2
        mean_radps = self.turns_per_day * (earth_radps - node_radps)
        delta_n = draw(1e-9, 2e-9) * self.turns_per_day
        swing_rad, swing_phase = (0.0 if stationary else _INCLINATION_SWING_RAD), draw(0, 6) + _SLOW_RADPS * time_s
        inclination = self.inclination_rad + swing_rad * math.sin(swing_phase)
        node, perigee = self.node_rad + (node_radps - earth_radps) * time_s, self.perigee_rad
        sizes = {"cuc": 5e-6, "cus": 9e-6, "crc": 300.0, "crs": 100.0, "cic": 2e-7, "cis": 2e-7}
        harmonics = {name: 0.0 if stationary else draw(-size, size) for name, size in sizes.items()}
        if is_beidou_geo(self.satellite):
            inclination, node, perigee = _in_tilted_frame(inclination, node, perigee)
        own_week_s = (time_s - BEIDOU_LAG_S * (system is System.BEIDOU)) % WEEK_S
        bias_s, drift = self.clock(time_s)
        return harmonics | {
            "sqrt_a": (mu / (mean_radps - delta_n) ** 2) ** (1 / 6),
            "delta_n": delta_n,
            "e": self.eccentricity,
            "m0": math.remainder(self.phase_rad - self.perigee_rad + mean_radps * time_s, math.tau),
            "omega": math.remainder(perigee, math.tau),
            "omega0": math.remainder(node + earth_radps * own_week_s, math.tau),
            "omega_dot": node_radps,
            "i0": inclination,
            "idot": swing_rad * _SLOW_RADPS * math.cos(swing_phase),
            "af0": bias_s,
            "af1": drift,
            "tgd1": draw(-1e-8, 1e-8),
            "tgd2": draw(-1e-8, 1e-8),
        }

    def clock(self, time_s: int) -> tuple[float, float]:
        """Bias in seconds, and drift."""
        draw = self._traits().uniform
        swing_s, phase = draw(1e-5, 1e-4), draw(0, 6) + _SLOW_RADPS * time_s
        return draw(-5e-4, 5e-4) + swing_s * math.sin(phase), swing_s * _SLOW_RADPS * math.cos(phase)

    def state_vector(self, time_s: int) -> tuple[Floats, Floats]:
        """ECEF position and velocity on a circular orbit about an oblate Earth, as GLONASS integrates it.

        The terms are Brouwer's, to first order in J2 and with no eccentricity.
        """
        mu, earth_radps = EARTH[System.GLONASS]
        mean_radps = self.turns_per_day * earth_radps
        axis_m = math.cbrt(mu / mean_radps**2)
        k = _J2 / 2 * (_EQUATOR_M / axis_m) ** 2
        sin_i, cos_i = math.sin(self.inclination_rad), math.cos(self.inclination_rad)
        latitude_radps = mean_radps * (1 + 3 * k * (4 * cos_i**2 - 1))
        node_radps = -3 * k * mean_radps * cos_i - earth_radps

        def position_m(later_s: float) -> Floats:
            latitude = (self.phase_rad + latitude_radps * time_s) % math.tau + latitude_radps * later_s
            node = (self.node_rad + node_radps * time_s) % math.tau + node_radps * later_s
            sin_2, cos_2 = math.sin(2 * latitude), math.cos(2 * latitude)
            radius_m = axis_m * (1 - 1.5 * k * (3 * cos_i**2 - 1) + 0.5 * k * sin_i**2 * cos_2)
            direction = _direction(
                self.inclination_rad + 1.5 * k * cos_i * sin_i * cos_2,
                node + 1.5 * k * cos_i * sin_2,
                latitude - 0.25 * k * (7 * cos_i**2 - 1) * sin_2,
            )
            return radius_m * direction

        return position_m(0.0), position_m(0.5) - position_m(-0.5)

    def _traits(self) -> random.Random:
        """The same draws every time: what sets this satellite apart from its siblings."""
        return random.Random(self.satellite)


def constellation(system: System) -> list[Orbit]:
    match system:
        case System.GPS:
            return list(_walker(system, tuple(range(1, 31)), planes=6, turns=2, inclination_deg=55, most_e=0.02))
        case System.GALILEO:
            return list(_walker(system, tuple(range(1, 25)), planes=3, turns=17 / 10, inclination_deg=56, most_e=5e-4))
        case System.GLONASS:
            return list(_walker(system, tuple(range(1, 25)), planes=3, turns=17 / 8, inclination_deg=64.8, most_e=0))
        case System.BEIDOU:
            return [
                *(_synchronous(system, number, east, 1.0) for number, east in enumerate(_BEIDOU_GEO_EAST_DEG, 1)),
                *(_synchronous(system, number, 118, 55, 0.004) for number in (6, 7, 8)),
                *_walker(system, _BEIDOU_MEO, planes=3, turns=13 / 7, inclination_deg=55, most_e=1e-3),
            ]
        case System.QZSS:
            inclined = [_synchronous(system, number, 139, 41, 0.075) for number in (2, 3, 4)]
            return [*inclined, _synchronous(system, 7, 127, 0.05)]
    raise ValueError(f"{system.name} is not simulated")


def _walker(
    system: System, numbers: tuple[int, ...], *, planes: int, turns: float, inclination_deg: float, most_e: float
) -> Iterator[Orbit]:
    """Evenly spaced planes of evenly spaced satellites, each plane a little ahead of the last."""
    per_plane = len(numbers) // planes
    draw = random.Random(system.value).uniform
    for index, number in enumerate(numbers):
        plane, slot = divmod(index, per_plane)
        node = system + math.tau * plane / planes
        phase = math.tau * (slot / per_plane + plane / len(numbers)) + draw(-0.05, 0.05)
        inclination = math.radians(inclination_deg + draw(-0.5, 0.5))
        yield Orbit(satellite_id(system, number), turns, inclination, node, phase, draw(0.1, 1) * most_e, draw(-3, 3))


def _synchronous(system: System, number: int, east_deg: float, inclination_deg: float, e: float = 3e-4) -> Orbit:
    """A figure of eight about a meridian, with its slow part in the north. Three in a row share one evenly."""
    phase = math.tau * number / 3
    node = math.radians(east_deg) - phase
    return Orbit(satellite_id(system, number), 1, math.radians(inclination_deg), node, phase, e, -math.pi / 2)


def _direction(inclination: float, node: float, latitude: float) -> Floats:
    along, across = math.cos(latitude), math.sin(latitude) * math.cos(inclination)
    x, y = along * math.cos(node) - across * math.sin(node), along * math.sin(node) + across * math.cos(node)
    return np.array((x, y, math.sin(latitude) * math.sin(inclination)))


def _in_tilted_frame(inclination: float, node: float, perigee: float) -> tuple[float, float, float]:
    """The same orbit in the frame in which BeiDou describes its geostationary ones (B1I ICD 5.2.4)."""
    sin, cos = math.sin(_BEIDOU_GEO_TILT_RAD), math.cos(_BEIDOU_GEO_TILT_RAD)
    tilt = np.array(((1, 0, 0), (0, cos, sin), (0, -sin, cos)))
    lowest, onward = (tilt @ _direction(inclination, node, perigee + turn) for turn in (0, math.pi / 2))
    x, y, z = np.cross(lowest, onward).tolist()
    return math.acos(z), math.atan2(x, -y), math.atan2(lowest[2], onward[2])
