"""The report's plots, as SVG. Dense layers are rasterised, so that the page's size does not grow with the log."""

from __future__ import annotations

import cmath
import io
from collections.abc import Callable, Iterator
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from gpsd_lite.analysis.axes import label_times, sky_axes
from gpsd_lite.analysis.report.history import QUALITIES, ReportSeries, Table
from gpsd_lite.analysis.report.summary import QUALITY_NAMES
from gpsd_lite.formats.systems import SYSTEM_COLOURS, SYSTEM_NAMES
from gpsd_lite.gnss.constants import Floats

OBLONG, SQUARE = (4.8, 2.7), (4.8, 4.6)  # inches: so narrow that their text can be read on a phone
_BLUE, _GREEN, _ORANGE, _RED, _PINK, _GREY, _ = SYSTEM_COLOURS.values()
_INK, _FAINT = "#757d89", "#8a8f9880"  # on no background, they suit a light page and a dark one alike
_STYLE: Any = {
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), _INK),
    "font.size": 9.5,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.edgecolor": _FAINT,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.xmargin": 0.02,
    "grid.color": _GREY,
    "grid.alpha": 0.22,
    "legend.frameon": False,
    "legend.columnspacing": 0.7,
    "legend.handlelength": 1.0,
    "legend.handletextpad": 0.4,
    "lines.linewidth": 1.0,
    "agg.path.chunksize": 10_000,
    "svg.hashsalt": "gpsd-lite",  # the same log gives the same page
}
_DPI = 200
_LEGEND_COLUMNS = 5
_MOST_TIME_TICKS = 7
_GAP_STEPS = 10  # a line is broken where this many epochs are missing
_ELEVATION_BIN_DEG = 10
_NAME_ROOM_DEG = 10.0  # a satellite that ends nearer than this to a named one goes without its name


def svg(draw: Callable[[Figure, ReportSeries], None], series: ReportSeries, size: tuple[float, float]) -> bytes:
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=size, layout="constrained")
        draw(figure, series)
        if figure.axes[0].get_legend_handles_labels()[1]:
            figure.legend(loc="outside upper center", ncols=_LEGEND_COLUMNS, markerscale=3)
        image = io.BytesIO()
        figure.savefig(image, format="svg", dpi=_DPI, transparent=True, metadata={"Date": None})
    return image.getvalue()


def track(figure: Figure, series: ReportSeries) -> None:
    axes = figure.subplots()
    if series.chip_source:
        _dots(axes, series.chip_enu_m[:, 0], series.chip_enu_m[:, 1], _FAINT, "the chip's own")
    for index, colour in enumerate((_BLUE, _PINK, _ORANGE, _GREEN)):
        if (rows := series.epochs["quality"] == index).any():
            _dots(axes, series.enu_m[rows, 0], series.enu_m[rows, 1], colour, QUALITY_NAMES[QUALITIES[index]])
    axes.plot(0, 0, "+", color=_RED, markersize=10)
    axes.set(xlabel="east (m)", ylabel="north (m)")
    axes.set_aspect("equal", adjustable="datalim")


def sky(figure: Figure, series: ReportSeries) -> None:
    axes = sky_axes(figure)
    placed = series.sightings[np.isfinite(series.sightings["elevation_deg"])]
    named: list[complex] = []
    for label, colour, rows in _by_system(placed):
        _dots(axes, np.radians(rows["azimuth_deg"]), 90 - rows["elevation_deg"], colour, label, size=3)
        for name, last in dict(zip(rows["name"], rows, strict=True)).items():
            place = (np.radians(last["azimuth_deg"]), 90 - last["elevation_deg"])
            spot = cmath.rect(place[1], place[0])
            if all(abs(spot - other) > _NAME_ROOM_DEG for other in named):
                named.append(spot)
                axes.annotate(name, place, (3, 3), textcoords="offset points", fontsize=8)


def offsets(figure: Figure, series: ReportSeries) -> None:
    _components(figure, series, series.enu_m)


def against_chip(figure: Figure, series: ReportSeries) -> None:
    _components(figure, series, series.enu_m - series.chip_enu_m)


def accuracy(figure: Figure, series: ReportSeries) -> None:
    epochs = series.epochs
    _lines(figure, series, "95 % bound (m)", horizontal=epochs["horizontal_m"], vertical=epochs["vertical_m"])


def speed(figure: Figure, series: ReportSeries) -> None:
    _lines(figure, series, "m/s", speed=series.epochs["speed_mps"])


def satellites(figure: Figure, series: ReportSeries) -> None:
    axes = _lines(figure, series, "satellites", used=series.epochs["used"], tracked=series.epochs["tracked"])
    axes.yaxis.get_major_locator().set_params(integer=True)


def dop(figure: Figure, series: ReportSeries) -> None:
    _lines(figure, series, "DOP", **{name.upper(): series.epochs[name] for name in ("hdop", "vdop", "pdop")})


def residuals(figure: Figure, series: ReportSeries) -> None:
    axes = _time_axes(figure, series, "residual (m)")
    for label, colour, rows in _by_system(series.sightings[series.sightings["used"]]):
        _dots(axes, _moments(rows["unix_s"]), rows["residual_m"], colour, label, size=1.5)


def residuals_by_elevation(figure: Figure, series: ReportSeries) -> None:
    _by_elevation(figure, series.sightings[series.sightings["used"]], "residual_m", "residual (m)")


def strength_by_elevation(figure: Figure, series: ReportSeries) -> None:
    rows = series.sightings[np.isfinite(series.sightings["elevation_deg"] + series.sightings["cn0_dbhz"])]
    axes = _by_elevation(figure, rows, "cn0_dbhz", "C/N0 (dB-Hz)")
    bins = rows["elevation_deg"] // _ELEVATION_BIN_DEG
    groups = [rows[bins == each] for each in np.unique(bins)]
    medians = ([np.median(group[name]) for group in groups] for name in ("elevation_deg", "cn0_dbhz"))
    axes.plot(*medians, color=_INK, linewidth=2.5, label="median")


def strength(figure: Figure, series: ReportSeries) -> None:
    axes = _time_axes(figure, series, "C/N0 (dB-Hz)")
    for label, colour, rows in _by_system(series.sightings):
        _dots(axes, _moments(rows["unix_s"]), rows["cn0_dbhz"], colour, label, size=1.5)


def _by_elevation(figure: Figure, sightings: Table, column: str, label: str) -> Any:
    axes = figure.subplots()
    for system, colour, rows in _by_system(sightings):
        _dots(axes, rows["elevation_deg"], rows[column], colour, system)
    axes.set(xlabel="elevation (°)", ylabel=label, xlim=(0, 90))
    return axes


def _components(figure: Figure, series: ReportSeries, enu_m: Floats) -> None:
    east, north, up = enu_m.T
    _lines(figure, series, "m", east=east, north=north, up=up)


def _lines(figure: Figure, series: ReportSeries, unit: str, **columns: Floats) -> Any:
    axes = _time_axes(figure, series, unit)
    unix_s = series.epochs["unix_s"]
    steps_s = np.diff(unix_s)
    gaps: Any = 1 + np.flatnonzero((steps_s < 0) | (steps_s > _GAP_STEPS * np.median(steps_s))) if len(steps_s) else []
    moments = _moments(np.insert(unix_s, gaps, unix_s[gaps]))
    for (label, values), colour in zip(columns.items(), (_BLUE, _ORANGE, _GREEN), strict=False):
        known = np.insert(values, gaps, np.nan)
        axes.plot(moments, known, ".-", markersize=0.6, color=colour, label=label, rasterized=True)
    axes.axhline(0, color=_GREY, linewidth=0.6, zorder=1)  # which also keeps zero on the scale
    return axes


def _time_axes(figure: Figure, series: ReportSeries, label: str) -> Any:
    axes: Any = figure.subplots()
    label_times(axes)
    locator = axes.xaxis.get_major_locator()
    locator.minticks, locator.maxticks = 3, dict.fromkeys(locator.maxticks, _MOST_TIME_TICKS)
    unix_s = series.epochs["unix_s"]
    axes.set(xlim=_moments(np.array([unix_s.min() - 1, unix_s.max() + 1])), ylabel=label)
    return axes


def _dots(axes: Any, x: Any, y: Floats, colour: str, label: str, size: float = 2.0) -> None:
    axes.plot(x, y, "o", markersize=size, markeredgewidth=0, color=colour, label=label, rasterized=True)


def _by_system(sightings: Table) -> Iterator[tuple[str, str, Table]]:
    letters = sightings["name"].astype("U1")
    for letter, name in SYSTEM_NAMES.items():
        if (rows := letters == letter).any():
            yield name, SYSTEM_COLOURS[letter], sightings[rows]


def _moments(unix_s: Floats) -> Table:
    return (unix_s * 1000).astype("datetime64[ms]")
