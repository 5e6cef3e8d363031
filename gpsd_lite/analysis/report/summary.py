"""What became of a recording, in plain sentences."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator

import numpy as np

from gpsd_lite.analysis.report.history import QUALITIES, ReportSeries
from gpsd_lite.gnss.fix import Quality

QUALITY_NAMES = {
    Quality.SINGLE: "single-receiver",
    Quality.DGPS: "DGPS",
    Quality.RTK_FLOAT: "RTK float",
    Quality.RTK_FIXED: "RTK fixed",
}
_CORRECTION_NAMES = {"sbas": "SBAS", "has": "Galileo HAS", "ssr": "SSR", "precise": "precise orbits and clocks"}


def sentences(series: ReportSeries, *, has_reference: bool) -> Iterator[str]:
    """Of a recording that gave fixes."""
    epochs = series.epochs
    fixes = int(np.isfinite(epochs["quality"]).sum())
    yield f"{fixes:,} of its {len(epochs):,} epochs gave a fix{'' if series.origin else ' of time alone'}."
    if series.origin is None:
        return
    counts = {QUALITY_NAMES[each]: int((epochs["quality"] == index).sum()) for index, each in enumerate(QUALITIES)}
    kinds = [f"{share(count / fixes)} are {name}" for name, count in reversed(counts.items()) if count]
    if counts[QUALITY_NAMES[Quality.SINGLE]] < fixes:
        yield f"Of those, {', '.join(kinds)}."
    for kind, count in series.corrections.items():
        yield f"{share(count / fixes)} are corrected by {_CORRECTION_NAMES.get(kind, kind)}."
    reach = distance(np.nanpercentile(np.hypot(*series.enu_m.T[:2]), 95))
    yield f"Horizontally, 95 % lie within {reach} of " + (
        "the reference." if has_reference else "their median, which shows scatter or travel and not error."
    )
    relative = ", relative to the base" if np.isfinite(epochs["baseline_m"]).any() else ""
    yield f"The typical fix claims to be right to {distance(np.nanmedian(epochs['horizontal_m']))}{relative}."


def facts(series: ReportSeries) -> dict[str, str]:
    listed, unix_s, lengths_m = {}, series.epochs["unix_s"], series.epochs["baseline_m"]
    if len(unix_s):
        start, end = moment(unix_s.min()), moment(unix_s.max())
        listed["Time"] = f"{start:%Y-%m-%d %H:%M:%S} UTC, for {end - start}"
    if np.isfinite(lengths_m).any():
        listed["Baseline"] = "median {1:,.3f} m, from {0:,.3f} to {2:,.3f} m".format(
            *np.nanpercentile(lengths_m, (0, 50, 100))
        )
    return listed


def moment(unix_s: float) -> dt.datetime:
    return dt.datetime.fromtimestamp(round(unix_s), dt.UTC)


def share(part: float) -> str:
    """Neither a few nor nearly all are rounded away."""
    if 0 < part < 0.01 or 0.99 < part < 1:
        return "under 1 %" if part < 0.5 else "over 99 %"
    return f"{100 * part:.0f} %"


def distance(metres: float) -> str:
    value, unit = (metres / 1000, "km") if metres >= 1000 else (metres, "m") if metres >= 1 else (metres * 100, "cm")
    return f"{value:.{1 if value < 10 else 0}f} {unit}"
