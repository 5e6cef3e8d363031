"""Where the antenna is at any instant: closed circuits of straights and arcs, exact in position and velocity."""

from __future__ import annotations

import bisect
import cmath
import math
from typing import NamedTuple

from gpsd_lite.gnss.constants import Triple

_HILL_M, _HILL_RADIUS_M = 3.0, 100.0  # the ground rises and falls from west to east, by 3 % at most


class Leg(NamedTuple):
    """Either the speed changes or the heading does."""

    duration_s: float
    acceleration_mps2: float = 0.0
    left_turn_deg: float = 0.0


#: Half of each circuit. It starts and ends at rest and turns through 180°, so doing it twice closes the loop.
MOTIONS = {
    "still": (Leg(60),),
    "walk": (Leg(4), Leg(2, 0.7), Leg(40), Leg(2, 0, 90), Leg(20), Leg(2, 0, 90), Leg(8), Leg(2, -0.7)),
    "drive": (
        Leg(5),
        Leg(10, 2.5),  # up to 90 km/h
        Leg(10),
        Leg(2, -8.0),  # as hard as tyres allow
        Leg(2, 0, 90),  # a corner of 11 m radius, at 0.7 g
        Leg(3, 2.0),
        Leg(6, 0, -45),
        Leg(9, 0, 135),
        Leg(2, -7.5),
    ),
}


class _State(NamedTuple):
    place_m: complex  # east + i·north
    speed_mps: float
    heading: complex  # of length 1


class Route:
    def __init__(self, motion: str) -> None:
        self._legs = MOTIONS[motion] * 2
        self._starts_s = [0.0]
        self._states = [_State(0j, 0.0, cmath.rect(1, math.radians(20)))]
        for leg in self._legs:
            self._starts_s.append(self._starts_s[-1] + leg.duration_s)
            self._states.append(_follow(self._states[-1], leg, leg.duration_s))

    def at(self, elapsed_s: float) -> tuple[Triple, Triple]:
        """Position and velocity, east, north and up in the frame of the starting point."""
        lap_s = max(elapsed_s, 0.0) % self._starts_s[-1]
        index = bisect.bisect_right(self._starts_s, lap_s) - 1
        place_m, speed_mps, heading = _follow(self._states[index], self._legs[index], lap_s - self._starts_s[index])
        velocity_mps = speed_mps * heading
        hill_rad = place_m.real / _HILL_RADIUS_M
        climb_mps = _HILL_M * math.cos(hill_rad) * velocity_mps.real / _HILL_RADIUS_M
        position_m = (place_m.real, place_m.imag, _HILL_M * math.sin(hill_rad))
        return position_m, (velocity_mps.real, velocity_mps.imag, climb_mps)


def _follow(start: _State, leg: Leg, seconds: float) -> _State:
    place_m, speed_mps, heading = start
    if leg.left_turn_deg:
        turn_radps = math.radians(leg.left_turn_deg) / leg.duration_s
        turned = heading * cmath.rect(1, turn_radps * seconds)
        return _State(place_m + speed_mps * (turned - heading) / (1j * turn_radps), speed_mps, turned)
    gained_mps = leg.acceleration_mps2 * seconds
    return _State(place_m + heading * (speed_mps + gained_mps / 2) * seconds, speed_mps + gained_mps, heading)
