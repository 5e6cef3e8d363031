"""What to simulate: when, where, which signals, and how the antenna moves."""

from __future__ import annotations

import dataclasses
import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

from gpsd_lite.gnss.coordinates import ecef_to_geodetic, enu_to_ecef
from gpsd_lite.gnss.ephemeris import LeapSeconds
from gpsd_lite.gnss.errors import ConfigError
from gpsd_lite.gnss.satellites import USABLE_SYSTEMS
from gpsd_lite.gnss.settings import Settings, check_place
from gpsd_lite.gnss.time import DAY_S, GpsTime, past_leap_seconds
from gpsd_lite.simulator.errors import Errors
from gpsd_lite.simulator.motion import MOTIONS

RATE_RANGE_HZ = (0.03, 25.0)  # from a reference station's 30 s to the fastest u-blox
MAX_NOISE = 100.0
FIRST_DAY = dt.date(2007, 1, 1)  # BeiDou's weeks count from 2006
LAST_DAY = dt.date(2077, 12, 31)  # Galileo's run out in 2078

NO_ERRORS = Errors()
DEFAULT_START = GpsTime.from_utc(dt.datetime(2026, 6, 1, 3, tzinfo=dt.UTC))
DEFAULT_POSITION = (35.6717, 139.6949, 75.0)  # a park in Tokyo, which sees all five systems


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The sky depends on the time alone, so any two scenarios that overlap in time are receivers under one sky."""

    start: GpsTime = DEFAULT_START
    position: Sequence[float] = DEFAULT_POSITION  # latitude, longitude and ellipsoidal height at the start
    motion: str = "still"
    rate_hz: float = 1.0
    systems: Sequence[str] = tuple(USABLE_SYSTEMS)
    bands: int = 2
    seed: int = 0  # of the receiver: its noise, ambiguities and hardware delays
    noise: float = 1.0  # scales the receiver's noise and the stand-ins for `errors`; 0 gives exact measurements
    errors: Errors = NO_ERRORS  # each that is on takes the place of its simple stand-in
    clock_bias_s: float = -3.2e-3
    clock_drift: float = 1.9e-7
    burst: bool = False  # send every ephemeris and the almanac right after the first epoch
    leap_second: dt.date | None = None  # a UTC day that ends with an inserted second

    def __post_init__(self) -> None:
        Settings(systems=self.systems)
        check_place("position", self.position)
        if not GpsTime.from_date(FIRST_DAY) <= self.start < GpsTime.from_date(LAST_DAY, DAY_S):
            raise ConfigError(f"start must be between {FIRST_DAY} and {LAST_DAY}")
        if self.motion not in MOTIONS:
            raise ConfigError(f"motion cannot be {self.motion!r}: choose from {', '.join(MOTIONS)}")
        slowest_hz, fastest_hz = RATE_RANGE_HZ
        if not slowest_hz <= self.rate_hz <= fastest_hz:
            raise ConfigError(f"rate must be between {slowest_hz:g} and {fastest_hz:g} Hz, not {self.rate_hz:g}")
        if self.bands not in (1, 2):
            raise ConfigError(f"bands must be 1 or 2, not {self.bands}")
        if not 0 <= self.noise <= MAX_NOISE:
            raise ConfigError(f"noise must be between 0 and {MAX_NOISE:g}, not {self.noise:g}")
        if self.seed < 0:
            raise ConfigError(f"seed must be 0 or more, not {self.seed}")

    def base(self, enu_m: Sequence[float]) -> Scenario:
        """A second receiver, with its own clock and noise, in the open so far east, north and up from the start."""
        return dataclasses.replace(
            self,
            position=ecef_to_geodetic(enu_to_ecef(enu_m, self.position)),
            motion="still",
            seed=self.seed + 1,
            errors=dataclasses.replace(self.errors, street=0),
            clock_bias_s=self.clock_bias_s + 4.6e-3,
            clock_drift=-0.6 * self.clock_drift,
        )

    def leap_seconds(self) -> LeapSeconds:
        if self.leap_second is None:
            leap_s = past_leap_seconds(self.start)
            return LeapSeconds(leap_s, leap_s, None, self.start)
        midnight = GpsTime.from_date(self.leap_second, DAY_S)
        leap_s = past_leap_seconds(min(self.start, midnight))
        return LeapSeconds(leap_s, leap_s + 1, midnight, self.start)
