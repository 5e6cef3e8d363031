"""A forecast as a picture: satellites in view, DOP, and the tracks across the sky."""

from __future__ import annotations

import io
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gpsd_lite.analysis.axes import label_times, sky_axes
from gpsd_lite.analysis.forecast import Forecast
from gpsd_lite.analysis.plan import caveat, title, utc_of
from gpsd_lite.formats.systems import SYSTEM_COLOURS, SYSTEM_NAMES
from gpsd_lite.gnss.satellites import satellite_name

_DOPS = {"gdop": "#8a8f98", "pdop": "#000000", "hdop": "#56b4e9", "vdop": "#7b4fa3"}
_HIGHEST_DOP = 10.0  # higher is no use, and would flatten the rest
_GRID = "#e6e9ee"


def plan_plot(forecast: Forecast, image_format: str) -> bytes:
    figure = Figure(figsize=(13, 6), layout="constrained")
    grid = figure.add_gridspec(2, 2, width_ratios=(3, 2))
    upper = figure.add_subplot(grid[0, 0])
    lower = figure.add_subplot(grid[1, 0], sharex=upper)
    times = np.array([utc_of(time) for time in forecast.times], dtype="datetime64[s]")
    _counts(upper, times, forecast)
    _dops(lower, times, forecast)
    _sky(sky_axes(figure, grid[:, 1]), forecast)
    for axes in (upper, lower):
        axes.margins(x=0)
        axes.set_axisbelow(True)
        axes.grid(color=_GRID)
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False, borderaxespad=0)
    figure.suptitle(title(forecast))
    if note := caveat(forecast):
        figure.supxlabel(note, fontsize=9)
    image = io.BytesIO()
    figure.savefig(image, format=image_format, dpi=110)
    return image.getvalue()


def _counts(axes: Axes, times: Any, forecast: Forecast) -> None:
    counts = forecast.counts()
    names, colours = ([table[system.letter] for system in counts] for table in (SYSTEM_NAMES, SYSTEM_COLOURS))
    axes.stackplot(times, *counts.values(), labels=names, colors=colours, step="mid", linewidth=0)
    axes.set(ylabel="satellites in view", ylim=(0, max(5, forecast.in_view.sum(axis=1).max() + 1)))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.tick_params(labelbottom=False)


def _dops(axes: Axes, times: Any, forecast: Forecast) -> None:
    for name, colour in _DOPS.items():
        values = [getattr(dop, name) if dop else np.nan for dop in forecast.dops]
        axes.plot(times, values, color=colour, linewidth=1.2, label=name.upper())
    highest = max((dop.gdop for dop in forecast.dops if dop), default=_HIGHEST_DOP)
    axes.set(ylabel="dilution of precision", ylim=(0, min(1.1 * highest, _HIGHEST_DOP)))
    label_times(axes)


def _sky(axes: Any, forecast: Forecast) -> None:
    azimuths = np.unwrap(np.radians(forecast.azimuth_deg), axis=0)
    zeniths = np.where(forecast.in_view, 90 - forecast.elevation_deg, np.nan)
    for orbit, azimuth, zenith in zip(forecast.orbits, azimuths.T, zeniths.T, strict=True):
        name = satellite_name(orbit.satellite)
        colour = SYSTEM_COLOURS[name[0]]
        axes.plot(azimuth, zenith, color=colour, linewidth=0.8, alpha=0.45)
        if np.isfinite(zenith[0]):
            axes.plot(azimuth[0], zenith[0], "o", color=colour, markersize=5)
            axes.annotate(name, (azimuth[0], zenith[0]), (4, 3), textcoords="offset points", fontsize=7)
    axes.fill_between(np.linspace(0, 2 * np.pi, 181), 90 - forecast.mask_deg, 90, color=_GRID)
    axes.set_xlabel("Dots mark the satellites in view at the start.")
