"""Errors as the real world makes them. Nothing here uses `gpsd_lite.models`, so a solver cannot know them."""

from __future__ import annotations

from dataclasses import dataclass

from gpsd_lite.gnss.errors import ConfigError

_MAX_SIZE = 100.0


@dataclass(frozen=True, kw_only=True)
class Errors:
    """How much of each: 0 is off and 1 is usual, for which the sizes are given. They do not depend on `noise`.

    The first three are functions of time and place, so `Scenario.base` shares them as far as its distance allows. The
    rest are a receiver's own, and a base stands in the open.
    """

    #: Broadcast orbits and clocks are wrong, and jump at each new ephemeris. In range: GPS and QZSS 0.5 m, Galileo
    #: 0.15 m, BeiDou 0.8 m, GLONASS 2 m.
    ephemeris: float = 0.0
    #: Gradients and travelling disturbances: 1.5 mm between receivers for each km. 5 is a storm.
    ionosphere: float = 0.0
    #: Weather: some centimetres from the solver's model at the zenith.
    troposphere: float = 0.0
    #: Echoes from the ground and four walls: 0.4 m of code and 3 mm of phase, most of it at low elevation.
    multipath: float = 0.0
    #: Roofs of 6 to 30 m along streets 30 m wide; 2 is a deep canyon. A hidden satellite is heard tens of metres late
    #: by one or two reflections, 7 dB weaker for each, or not at all. A change of path breaks the lock.
    street: float = 0.0
    #: Unflagged slips of 1 to 9 cycles, on one band or on all: one an hour on each satellite.
    slips: float = 0.0

    def __post_init__(self) -> None:
        for name, size in vars(self).items():
            if not 0 <= size <= _MAX_SIZE:
                raise ConfigError(f"errors.{name} must be between 0 and {_MAX_SIZE:g}, not {size:g}")


OPEN_SKY = Errors(ephemeris=1, ionosphere=1, troposphere=1, multipath=1)
STREET = Errors(ephemeris=1, ionosphere=1, troposphere=1, multipath=1, street=1, slips=6)
