"""The choices that shape a fix. Everything else in the configuration concerns the service."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from gpsd_lite.gnss.errors import ConfigError
from gpsd_lite.gnss.satellites import USABLE_SYSTEMS
from gpsd_lite.gnss.time import GPS_START

SOLVERS = ("filter", "least-squares", "underdetermined", "spherical-plane", "hyperbolic-plane", "bisection")
BAND_USES = ("all", "first", "ionosphere-free")
DIFFERENTIALS = ("rtk", "dgps")
CORRECTION_WORDS = ("auto", "off", "sbas", "has")
MAX_ANTENNA_HEIGHT_M = 100.0  # a larger figure is centimetres or millimetres, typed by mistake
HEIGHT_RANGE_M = (-1000.0, 100_000.0)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Each field is also a configuration key and a flag. A wrong value raises ConfigError."""

    systems: Sequence[str] = tuple(USABLE_SYSTEMS)
    solver: str = "filter"
    bands: str = "all"
    elevation_mask: float = 5.0  # degrees
    best_four: bool = False  # give a closed-form solver only the four satellites of least GDOP
    height: float | None = None  # metres above the ellipsoid, if known
    position: Sequence[float] | None = None  # latitude, longitude and height, if known
    base_position: Sequence[float] | None = None
    differential: str = "rtk"
    static: bool = False  # the antenna does not move, so each fix is the best estimate so far
    date: dt.date | None = None  # near the start of a stream that holds no week
    corrections: str | Sequence[str] = "auto"  # which of those that the receiver hears
    moving_base: bool = False  # the base rides on the same vehicle
    heading_offset: float = 0.0  # degrees clockwise from the vehicle's forward axis to the baseline
    antenna_height: float = 0.0  # metres; fixes, `position` and `height` are those of the mark so far below it

    @property
    def correction_words(self) -> Collection[str]:
        return (self.corrections,) if isinstance(self.corrections, str) else self.corrections

    def __post_init__(self) -> None:
        if isinstance(self.systems, str) or not self.systems:
            raise ConfigError(f"systems must be a list of some of {', '.join(USABLE_SYSTEMS)}")
        for system in self.systems:
            _choice("systems", system, USABLE_SYSTEMS)
        _choice("solver", self.solver, SOLVERS)
        _choice("bands", self.bands, BAND_USES)
        _choice("differential", self.differential, DIFFERENTIALS)
        for word in self.correction_words:
            _choice("corrections", word, CORRECTION_WORDS)
        if "off" in self.correction_words and set(self.correction_words) != {"off"}:
            raise ConfigError("corrections cannot be both off and on")
        _within("elevation_mask", self.elevation_mask, 0, 89)
        _within("heading_offset", self.heading_offset, -360, 360)
        _within("antenna_height", self.antenna_height, -MAX_ANTENNA_HEIGHT_M, MAX_ANTENNA_HEIGHT_M)
        surveying = self.static or self.base_position or self.antenna_height
        if self.moving_base and (surveying or self.differential != "rtk"):
            others = "static, base_position or antenna_height"
            raise ConfigError(f"moving_base needs differential = rtk, and cannot go with {others}")
        if self.height is not None:
            _within("height", self.height, *HEIGHT_RANGE_M)
        for key, place in (("position", self.position), ("base_position", self.base_position)):
            if place is not None:
                check_place(key, place)
        if self.date is not None and self.date < GPS_START:
            raise ConfigError(f"date {self.date} is before GPS began, on {GPS_START}")


def check_place(key: str, place: Sequence[float]) -> None:
    if len(place) != 3:
        raise ConfigError(f"{key} must be three numbers: latitude, longitude and height above the ellipsoid")
    _within(f"the latitude of {key}", place[0], -90, 90)
    _within(f"the longitude of {key}", place[1], -180, 360)
    _within(f"the height of {key}", place[2], *HEIGHT_RANGE_M)


def _choice(key: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise ConfigError(f"{key} cannot be {value!r}: choose from {', '.join(choices)}")


def _within(key: str, value: float, low: float, high: float) -> None:
    if not (math.isfinite(value) and low <= value <= high):
        raise ConfigError(f"{key} must be between {low:g} and {high:g}, not {value:g}")
