"""Errors as the real world makes them. Nothing here uses `gpsd_lite.models`, so a solver cannot know them."""

from __future__ import annotations

from dataclasses import dataclass

from gpsd_lite.gnss.errors import ConfigError

_MAX_SIZE = 100.0


@dataclass(frozen=True, kw_only=True)
class Errors:
    """How much of each: 0 is off and 1 is usual. They do not depend on a scenario's `noise`."""

    ephemeris: float = 0.0  # broadcast orbits and clocks, against the true ones
    ionosphere: float = 0.0  # scales its gradients and travelling disturbances; 5 is a storm
    troposphere: float = 0.0  # scales its weather
    multipath: float = 0.0  # scales the amplitude of echoes from the ground and from things nearby
    street: float = 0.0  # scales the height of the buildings on both sides; 2 is a deep canyon
    slips: float = 0.0  # unflagged cycle slips an hour, on each satellite

    def __post_init__(self) -> None:
        for name, size in vars(self).items():
            if not 0 <= size <= _MAX_SIZE:
                raise ConfigError(f"errors.{name} must be between 0 and {_MAX_SIZE:g}, not {size:g}")


OPEN_SKY = Errors(ephemeris=1, ionosphere=1, troposphere=1, multipath=1)
STREET = Errors(ephemeris=1, ionosphere=1, troposphere=1, multipath=1, street=1, slips=6)
