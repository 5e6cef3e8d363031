"""The result of one epoch. Attributes mirror the JSON keys, and None stands for unknown."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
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


class WarningReason(StrEnum):
    """The fix stands, but the user should act."""

    BASE_POSITION_SUSPECT = "base_position_suspect"
    BASE_MOVING = "base_moving"
    BASE_LATE = "base_late"
    ROVER_MOVED = "rover_moved"
    POSITION_SUSPECT = "position_suspect"
    ANOTHER_STATION = "another_station"
    TIME_JUMPED = "time_jumped"
    JAMMING = "jamming"
    SPOOFING = "spoofing"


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
    heading_deg: float | None = None
    speed_mps: float | None = None  # of the velocity over ground
    time_s: float | None = None


@dataclass(frozen=True, slots=True)
class Integrity:
    state: IntegrityState
    excluded: tuple[str, ...] = ()
    horizontal_protection_m: float | None = None
    vertical_protection_m: float | None = None


@dataclass(frozen=True, slots=True)
class Baseline:
    enu_m: Triple  # from the base to the rover, in the base's local frame
    age_s: float  # of the base's measurements
    ratio: float | None = None  # of the integer search: how much worse the second-best set fits
    station: int | None = None  # the base's id, where its format has one

    @property
    def length_m(self) -> float:
        return math.hypot(*self.enu_m)


@dataclass(frozen=True, slots=True)
class BaseProblem:
    """Why a base was asked for and this fix is without it."""

    reason: str
    detail: str


@dataclass(frozen=True, slots=True)
class FixWarning:
    reason: WarningReason
    detail: str


@dataclass(frozen=True, slots=True)
class SatelliteView:
    """One tracked satellite."""

    name: str
    cn0_dbhz: float | None  # of its strongest signal; a RINEX file need not have it
    bands: tuple[str, ...]
    used: bool
    why_not: str | None = None
    azimuth_deg: float | None = None
    elevation_deg: float | None = None
    residual_m: float | None = None  # measured minus computed

    def to_dict(self) -> dict[str, Any]:
        return known(
            name=self.name,
            azimuth_deg=_rounded(self.azimuth_deg, 1),
            elevation_deg=_rounded(self.elevation_deg, 1),
            cn0_dbhz=_rounded(self.cn0_dbhz, 1),
            bands=list(self.bands),
            used=self.used,
            why_not=self.why_not,
            residual_m=_rounded(self.residual_m, 2),
        )


@dataclass(frozen=True, kw_only=True)
class Fix:
    mode: Mode
    quality: Quality | None = None
    corrections: str | None = None  # sbas, has, ssr or precise
    lat_deg: float | None = None
    lon_deg: float | None = None
    height_m: float | None = None
    altitude_msl_m: float | None = None
    ecef_m: Triple | None = None
    velocity_enu_mps: Triple | None = None
    heading_deg: float | None = None  # with a moving base
    pitch_deg: float | None = None
    clock: Clock | None = None
    satellites: SatelliteCount | None = None
    dop: Dop | None = None
    accuracy: Accuracy | None = None
    integrity: Integrity | None = None
    baseline: Baseline | None = None
    base_problem: BaseProblem | None = None
    warnings: tuple[FixWarning, ...] = ()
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
        """The published object, rounded to what is meaningful. What is unknown is left out."""
        published: dict[str, Any] = json.loads(self.to_json())
        return published

    def to_json(self) -> str:
        """The same as one line of JSON."""
        # Formatted by hand: rounding each number for `json.dumps` takes three times as long, a tenth of a replay.
        text = "{"
        if self._instant:
            time, utc = self._instant
            text += _TIME % (utc.text(time), *time, utc.leap_s, "true" if utc.confirmed else "false")
        text += '"mode":"' + self.mode + ('","quality":"' + self.quality + '"' if self.quality else '"')
        if self.corrections:
            text += ',"corrections":"' + self.corrections + '"'
        if self.ecef_m:
            text += _PLACE % (self.lat_deg, self.lon_deg, self.height_m, self.altitude_msl_m, *self.ecef_m)
        if self.velocity_enu_mps:
            text += _VELOCITY % (*self.velocity_enu_mps, self.speed_mps)
            if (track_deg := self.track_deg) is not None:
                text += f',"track_deg":{round(track_deg, 2) % 360:.2f}'
        if self.heading_deg is not None:
            text += f',"heading_deg":{round(self.heading_deg, 3) % 360:.3f}'
            text += _member(',"pitch_deg":%.3f', self.pitch_deg)
        if clock := self.clock:
            text += f',"clock":{{"bias_s":{clock.bias_s:.10f}' + _member(',"drift":%.5e', clock.drift) + "}"
        if count := self.satellites:
            text += f',"satellites":{{"used":{count.used},"tracked":{count.tracked}}}'
        if dop := self.dop:
            text += _DOP % (dop.gdop, dop.pdop, dop.hdop, dop.vdop, dop.tdop)
        if accuracy := self.accuracy:
            text += f',"accuracy":{{"horizontal_m":{accuracy.horizontal_m:.3f}'
            text += _member(',"vertical_m":%.3f', accuracy.vertical_m)
            text += _member(',"speed_mps":%.3f', accuracy.speed_mps) + _member(',"time_s":%.1e', accuracy.time_s)
            text += _member(',"heading_deg":%.3f', accuracy.heading_deg) + "}"
        if integrity := self.integrity:
            excluded = _quoted(integrity.excluded) if integrity.excluded else "[]"
            text += ',"integrity":{"state":"' + integrity.state + '","excluded":' + excluded
            text += _member(',"horizontal_protection_m":%.2f', integrity.horizontal_protection_m)
            text += _member(',"vertical_protection_m":%.2f', integrity.vertical_protection_m) + "}"
        if baseline := self.baseline:
            text += _BASELINE % (*baseline.enu_m, baseline.age_s) + _member(',"ratio":%.1f', baseline.ratio)
            text += f',"length_m":{baseline.length_m:.4f}' + _member(',"station":%d', baseline.station) + "}"
        if problem := self.base_problem:
            text += f',"base_problem":{{"reason":"{problem.reason}","detail":{_quoted(problem.detail)}}}'
        if self.warnings:
            text += ',"warnings":' + _quoted([{"reason": each.reason, "detail": each.detail} for each in self.warnings])
        if self.reason:
            text += f',"reason":"{self.reason}","detail":{_quoted(self.detail)}'
        return text + "}"


def instant_of(fix: Fix) -> tuple[GpsTime, Utc] | None:
    """A fix's time in the package's own types, which are not public."""
    return fix._instant


def with_warnings(fix: Fix, *warnings: FixWarning) -> Fix:
    """The fix with these warnings too. Of those with one reason, the first stands."""
    merged = {each.reason: each for each in reversed((*fix.warnings, *warnings))}
    return replace(fix, warnings=tuple(reversed(merged.values()))) if warnings else fix


def with_attitude(fix: Fix, heading_offset_deg: float) -> Fix:
    """With the direction of a moving base's baseline, if its accuracy says that it has one."""
    if not (fix.baseline and fix.accuracy and fix.accuracy.heading_deg):
        return fix
    east_m, north_m, up_m = fix.baseline.enu_m
    return replace(
        fix,
        heading_deg=(math.degrees(math.atan2(east_m, north_m)) - heading_offset_deg) % 360,
        pitch_deg=math.degrees(math.atan2(up_m, math.hypot(east_m, north_m))),
    )


def no_fix(reason: Reason, detail: str) -> Fix:
    """A no-fix that belongs to no epoch."""
    return Fix(mode=Mode.NONE, reason=reason, detail=detail)


_quoted = json.JSONEncoder(separators=(",", ":")).encode
_TIME = '"time":"%s","gps_week":%d,"gps_tow_s":%.9f,"leap_s":%d,"utc_confirmed":%s,'
_PLACE = ',"lat_deg":%.9f,"lon_deg":%.9f,"height_m":%.3f,"altitude_msl_m":%.3f,"ecef_m":[%.3f,%.3f,%.3f]'
_VELOCITY = ',"velocity_enu_mps":[%.4f,%.4f,%.4f],"speed_mps":%.3f'
_DOP = ',"dop":{"gdop":%.2f,"pdop":%.2f,"hdop":%.2f,"vdop":%.2f,"tdop":%.2f}'
_BASELINE = ',"baseline":{"enu_m":[%.4f,%.4f,%.4f],"age_s":%.2f'


def _member(form: str, value: float | None) -> str:
    return "" if value is None else form % value


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)


def known(**values: Any) -> dict[str, Any]:
    """What is unknown is left out of all that is published."""
    return {key: value for key, value in values.items() if value is not None}
