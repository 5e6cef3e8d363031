"""A recording's fixes as columns of numbers, with NaN for what is unknown."""

from __future__ import annotations

import math
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpsd_lite.analysis.report.chip import ChipTrack
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.coordinates import Geodetic, ecef_to_geodetic, enu_axes, geodetic_to_ecef
from gpsd_lite.gnss.fix import Fix, Mode, Quality, instant_of
from gpsd_lite.gnss.time import ORIGIN

QUALITIES = tuple(Quality)
NO_FIX = "No fix"
MAX_SKIES = 1000  # more would only overprint each other; a longer log keeps every second, fourth, ... epoch's

_EPOCH_COLUMNS = ("gps_s", "unix_s", "x", "y", "z", "quality", "speed_mps", "horizontal_m", "vertical_m")
_EPOCH = np.dtype(
    [(name, float) for name in (*_EPOCH_COLUMNS, "used", "tracked", "hdop", "vdop", "pdop", "baseline_m")]
)
_SIGHTING = np.dtype(
    [("name", "U3"), ("used", bool), ("why_not", object)]
    + [(name, float) for name in ("unix_s", "azimuth_deg", "elevation_deg", "cn0_dbhz", "residual_m")]
)

Table = np.ndarray[Any, Any]


class Notice(NamedTuple):
    """A warning, or a reason for no fix or for not using the base."""

    heading: str
    reason: str
    detail: str  # when it was last given
    first_unix_s: float
    epochs: int = 0


class ReportSeries(NamedTuple):
    epochs: Table  # one row per dated epoch
    sightings: Table  # one row per satellite of each sampled epoch
    origin: Geodetic | None  # the reference, else the median of the fixes; None without a position
    enu_m: Floats  # from the origin, by epoch
    chip_enu_m: Floats
    chip_source: str | None
    excluded: Counter[str]  # epochs, by satellite
    corrections: Counter[str]  # fixes, by the kind that shaped them
    notices: list[Notice]


class FixColumns:
    """It grows by 120 bytes an epoch."""

    def __init__(self) -> None:
        self.chip = ChipTrack()
        self._epochs = array("d")
        self._count = 0
        self._skies: list[Table] = []
        self._sky_stride = 1
        self._excluded: Counter[str] = Counter()
        self._corrections: Counter[str] = Counter()
        self._notices: dict[str, Notice] = {}

    def add(self, fix: Fix) -> None:
        if (instant := instant_of(fix)) is None:
            return
        time, utc = instant
        located = fix.ecef_m if fix.mode is not Mode.TIME else None
        values = (
            time - ORIGIN,
            utc.unix_s(time),
            *(located or [None] * 3),
            QUALITIES.index(fix.quality) if fix.quality else None,
            fix.speed_mps,
            *(getattr(fix.accuracy, name, None) for name in ("horizontal_m", "vertical_m")),
            *(getattr(fix.satellites, name, None) for name in ("used", "tracked")),
            *(getattr(fix.dop, name, None) for name in ("hdop", "vdop", "pdop")),
            fix.baseline.length_m if fix.baseline else None,
        )
        self._epochs.extend(math.nan if value is None else value for value in values)
        self._excluded.update(fix.integrity.excluded if fix.integrity else ())
        self._corrections.update([fix.corrections] if fix.corrections else ())
        for heading, reason, detail in _notices(fix):
            known = self._notices.get(reason) or Notice(heading, reason, detail, utc.unix_s(time))
            self._notices[reason] = known._replace(detail=detail, epochs=known.epochs + 1)
        if self._count % self._sky_stride == 0:
            self._add_sky(fix, utc.unix_s(time))
        self._count += 1

    def series(self, reference: Sequence[float] | None = None) -> ReportSeries:
        epochs = np.array(self._epochs).view(_EPOCH)
        ecef_m = np.column_stack([epochs[axis] for axis in "xyz"])
        enu_m, chip_enu_m, origin = ecef_m, self.chip.at(epochs["gps_s"]), None
        if np.isfinite(ecef_m).any():
            origin = Geodetic(*reference) if reference else ecef_to_geodetic(np.nanmedian(ecef_m, axis=0).tolist())
            axes = enu_axes(origin.lat_deg, origin.lon_deg)
            enu_m, chip_enu_m = ((each - geodetic_to_ecef(origin)) @ axes.T for each in (enu_m, chip_enu_m))
        source = self.chip.source if np.isfinite(enu_m - chip_enu_m).any() else None
        sightings = np.concatenate([np.empty(0, _SIGHTING), *self._skies])
        notices = list(self._notices.values())
        return ReportSeries(
            epochs, sightings, origin, enu_m, chip_enu_m, source, self._excluded, self._corrections, notices
        )

    def _add_sky(self, fix: Fix, unix_s: float) -> None:
        rows = [
            (v.name, v.used, v.why_not, unix_s, v.azimuth_deg, v.elevation_deg, v.cn0_dbhz, v.residual_m)
            for v in fix.sky
        ]
        self._skies.append(np.array(rows, _SIGHTING))
        if len(self._skies) > MAX_SKIES:
            self._skies, self._sky_stride = self._skies[::2], 2 * self._sky_stride


def _notices(fix: Fix) -> Iterator[tuple[str, str, str]]:
    for warning in fix.warnings:
        yield "Warning", warning.reason, warning.detail
    if fix.base_problem:
        yield "The base was not used", fix.base_problem.reason, fix.base_problem.detail
    if fix.reason:
        yield NO_FIX, fix.reason, fix.detail or ""
