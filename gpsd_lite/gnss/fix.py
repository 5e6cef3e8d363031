"""The result of one epoch. Attributes mirror the JSON keys, and None stands for unknown."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from gpsd_lite.gnss.constants import Triple
from gpsd_lite.gnss.time import GpsTime, Utc

MOVING_MPS = 0.2  # below this a course over ground would be mostly noise


class Mode(StrEnum):
    NONE = "none"
    TIME = "time"
    TWO_D = "2d"
    THREE_D = "3d"


class Quality(StrEnum):
    SINGLE = "single"
    DGPS = "dgps"
    RTK_FLOAT = "rtk_float"
    RTK_FIXED = "rtk_fixed"


class Reason(StrEnum):
    """Why there is no fix, in the order in which a start-up passes through them."""

    NO_RECEIVER = "no_receiver"
    RECEIVER_SILENT = "receiver_silent"
    NO_RAW_MEASUREMENTS = "no_raw_measurements"
    NO_SUBFRAMES = "no_subframes"
    WAITING_FOR_EPHEMERIS = "waiting_for_ephemeris"
    TOO_FEW_SATELLITES = "too_few_satellites"
    POOR_GEOMETRY = "poor_geometry"
    INCONSISTENT_MEASUREMENTS = "inconsistent_measurements"


class IntegrityState(StrEnum):
    OK = "ok"
    UNCHECKED = "unchecked"
    FAILED = "failed"


@dataclass(frozen=True, slots=True)
class Clock:
    """The receiver's clock against GPS time."""

    bias_s: float
    drift: float | None = None


@dataclass(frozen=True, slots=True)
class SatelliteCount:
    used: int
    tracked: int


@dataclass(frozen=True, slots=True)
class Dop:
    gdop: float
    pdop: float
    hdop: float
    vdop: float
    tdop: float


@dataclass(frozen=True, slots=True)
class Accuracy:
    """95 % bounds."""

    horizontal_m: float
    vertical_m: float | None = None


@dataclass(frozen=True, slots=True)
class Integrity:
    state: IntegrityState
    excluded: tuple[str, ...] = ()
    horizontal_protection_m: float | None = None
    vertical_protection_m: float | None = None


@dataclass(frozen=True, slots=True)
class Baseline:
    """From the base to the rover, in the base's local frame; or the `problem` that keeps the base out of this fix."""

    enu_m: Triple | None = None
    age_s: float | None = None
    ratio: float | None = None
    problem: str | None = None
    detail: str | None = None


@dataclass(frozen=True, slots=True)
class SatelliteView:
    """One tracked satellite."""

    name: str
    cn0_dbhz: float  # of its strongest signal
    bands: tuple[str, ...]
    used: bool
    why_not: str | None = None
    azimuth_deg: float | None = None
    elevation_deg: float | None = None
    residual_m: float | None = None  # measured minus computed

    def to_dict(self) -> dict[str, Any]:
        return _known(
            name=self.name,
            azimuth_deg=_rounded(self.azimuth_deg, 1),
            elevation_deg=_rounded(self.elevation_deg, 1),
            cn0_dbhz=round(self.cn0_dbhz, 1),
            bands=list(self.bands),
            used=self.used,
            why_not=self.why_not,
            residual_m=_rounded(self.residual_m, 2),
        )


@dataclass(frozen=True, kw_only=True)
class Fix:
    mode: Mode
    quality: Quality | None = None
    lat_deg: float | None = None
    lon_deg: float | None = None
    height_m: float | None = None
    altitude_msl_m: float | None = None
    ecef_m: Triple | None = None
    velocity_enu_mps: Triple | None = None
    clock: Clock | None = None
    satellites: SatelliteCount | None = None
    dop: Dop | None = None
    accuracy: Accuracy | None = None
    integrity: Integrity | None = None
    baseline: Baseline | None = None
    reason: Reason | None = None
    detail: str | None = None
    # For the package's own use. Most consumers never ask for the sky, so it is worked out on demand.
    _instant: tuple[GpsTime, Utc] | None = None
    _sky: Callable[[], tuple[SatelliteView, ...]] = field(default=tuple, compare=False, repr=False)

    @property
    def time(self) -> str | None:
        """UTC in ISO 8601. It is text because a datetime cannot hold a leap second."""
        return self._instant[1].text(self._instant[0]) if self._instant else None

    @property
    def gps_week(self) -> int | None:
        return self._instant[0].week if self._instant else None

    @property
    def gps_tow_s(self) -> float | None:
        return self._instant[0].tow_s if self._instant else None

    @property
    def leap_s(self) -> int | None:
        return self._instant[1].leap_s if self._instant else None

    @property
    def utc_confirmed(self) -> bool | None:
        return self._instant[1].confirmed if self._instant else None

    @property
    def speed_mps(self) -> float | None:
        """Over ground."""
        return math.hypot(*self.velocity_enu_mps[:2]) if self.velocity_enu_mps else None

    @property
    def track_deg(self) -> float | None:
        if self.velocity_enu_mps is None or math.hypot(*self.velocity_enu_mps[:2]) < MOVING_MPS:
            return None
        return math.degrees(math.atan2(*self.velocity_enu_mps[:2])) % 360

    @property
    def sky(self) -> tuple[SatelliteView, ...]:
        return self._sky()

    def to_dict(self) -> dict[str, Any]:
        """The published JSON object, rounded to what is meaningful. What is unknown is left out."""
        out: dict[str, Any] = {}
        if self._instant:
            time, utc = self._instant
            out = {
                "time": utc.text(time),
                "gps_week": time.week,
                "gps_tow_s": round(time.tow_s, 9),
                "leap_s": utc.leap_s,
                "utc_confirmed": utc.confirmed,
            }
        out["mode"] = self.mode.value
        if self.quality:
            out["quality"] = self.quality.value
        if self.ecef_m:
            out["lat_deg"] = _rounded(self.lat_deg, 9)
            out["lon_deg"] = _rounded(self.lon_deg, 9)
            out["height_m"] = _rounded(self.height_m, 3)
            out["altitude_msl_m"] = _rounded(self.altitude_msl_m, 3)
            out["ecef_m"] = [round(axis, 3) for axis in self.ecef_m]
        if self.velocity_enu_mps:
            out["velocity_enu_mps"] = [round(axis, 4) for axis in self.velocity_enu_mps]
            out["speed_mps"] = _rounded(self.speed_mps, 3)
            if (track_deg := self.track_deg) is not None:
                out["track_deg"] = round(track_deg, 2) % 360
        if clock := self.clock:
            out["clock"] = _known(bias_s=round(clock.bias_s, 10), drift=_rounded(clock.drift, 12))
        if count := self.satellites:
            out["satellites"] = {"used": count.used, "tracked": count.tracked}
        if dop := self.dop:
            out["dop"] = {name: round(getattr(dop, name), 2) for name in Dop.__slots__}
        if accuracy := self.accuracy:
            out["accuracy"] = _known(
                horizontal_m=round(accuracy.horizontal_m, 3), vertical_m=_rounded(accuracy.vertical_m, 3)
            )
        if integrity := self.integrity:
            out["integrity"] = _known(
                state=integrity.state.value,
                excluded=list(integrity.excluded),
                horizontal_protection_m=_rounded(integrity.horizontal_protection_m, 2),
                vertical_protection_m=_rounded(integrity.vertical_protection_m, 2),
            )
        if baseline := self.baseline:
            out["baseline"] = _known(
                enu_m=baseline.enu_m and [round(axis, 4) for axis in baseline.enu_m],
                age_s=_rounded(baseline.age_s, 2),
                ratio=_rounded(baseline.ratio, 1),
                problem=baseline.problem,
                detail=baseline.detail,
            )
        if self.reason:
            out["reason"] = self.reason.value
            out["detail"] = self.detail
        return out


def instant_of(fix: Fix) -> tuple[GpsTime, Utc] | None:
    """A fix's time in the package's own types, which are not public."""
    return fix._instant


def no_fix(reason: Reason, detail: str) -> Fix:
    """A no-fix that belongs to no epoch."""
    return Fix(mode=Mode.NONE, reason=reason, detail=detail)


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)


def _known(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}
