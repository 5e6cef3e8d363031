"""The report as one HTML page that loads nothing and runs no script."""

from __future__ import annotations

import base64
import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Mapping
from html import escape
from typing import Any

import numpy as np

from gpsd_lite.analysis.report import figures
from gpsd_lite.analysis.report.figures import SQUARE, WIDE
from gpsd_lite.analysis.report.history import Series, Table
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.version import __version__

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1b2028; background: #fff; max-width: 64rem; margin: 0 auto;
       padding: 1.5rem 1rem; }
h1 { font-size: 1.6rem; margin: 0 0 1rem; overflow-wrap: anywhere; }
h2 { font-size: 1.05rem; margin: 1.8rem 0 .1rem; }
p, footer, dt, thead { color: #59616e; }
p { margin: 0 0 .4rem; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .2rem 1.2rem; margin: 0; }
dd { margin: 0; overflow-wrap: anywhere; }
main { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(24rem, 100%), 1fr)); gap: 0 1.5rem; }
section { min-width: 0; overflow-x: auto; break-inside: avoid; }
.wide { grid-column: 1 / -1; }
.wide img { min-width: 40rem; }
img { display: block; width: 100%; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .6rem; text-align: right; border-bottom: 1px solid #e6e9ee; font-weight: normal; }
th:first-child, td:first-child { text-align: left; padding-left: 0; }
footer { margin-top: 2rem; font-size: .85rem; }
"""


def page(title: str, facts: Mapping[str, str], series: Series, *, has_reference: bool) -> str:
    """`facts` open the page. With a reference, the series' origin is the truth and its offsets are errors."""
    origin = "the reference" if has_reference else "the median position"
    listed = _span(series) | dict(facts)
    if place := series.origin:
        listed[origin.removeprefix("the ").capitalize()] = (
            f"{place.lat_deg:.8f}°, {place.lon_deg:.8f}°, {place.height_m:.3f} m above the ellipsoid"
        )
    terms = "".join(f"<dt>{escape(name)}</dt><dd>{escape(text)}</dd>" for name, text in listed.items())
    sections = "\n".join([*_position_sections(series, origin, has_reference), *_satellite_sections(series)])
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{escape(title)} · gpsd-lite report</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>{escape(title)}</h1>
<dl>{terms}</dl>
<main>
{sections}
</main>
<footer>Solved from raw measurements by gpsd-lite {__version__}.</footer>
</body>
</html>
"""


def _position_sections(series: Series, origin: str, has_reference: bool) -> Iterator[str]:
    if series.origin is None:
        return
    caveat = "" if has_reference else " For a still antenna these are its errors, less what is common to all fixes."
    epochs = series.epochs
    rows = [
        _spread(f"Horizontal distance from {origin}", np.hypot(*series.enu_m.T[:2])),
        _spread(f"Vertical distance from {origin}", np.abs(series.enu_m[:, 2])),
        _spread("Stated horizontal accuracy (95 %)", epochs["horizontal_m"]),
        _spread("Stated vertical accuracy (95 %)", epochs["vertical_m"]),
    ]
    if series.chip_source:
        east, north, up = (series.enu_m - series.chip_enu_m).T
        rows.append(_spread("Horizontal distance from the chip's solution", np.hypot(east, north)))
        rows.append(_spread("Vertical distance from the chip's solution", np.abs(up)))
    yield _section("In figures", "In metres.", _table(("", "Median", "95 %", "Largest", "Epochs"), rows))
    yield _plot(series, figures.track, SQUARE, "Track", f"The cross marks {origin}.")
    yield _plot(series, figures.sky, SQUARE, "Sky", "An empty sector may be an obstacle.")
    title = "Errors" if has_reference else "Offsets"
    yield _plot(series, figures.offsets, WIDE, title, f"East, north and up from {origin}.{caveat}")
    if series.chip_source:
        note = f"Ours minus the receiver's own solution in {series.chip_source}, which has errors too."
        yield _plot(series, figures.against_chip, WIDE, "Against the chip", note)
    yield _plot(series, figures.accuracy, WIDE, "Stated accuracy", "What each fix claims for itself.")
    yield _plot(series, figures.speed, WIDE, "Speed", "Over ground.")
    yield _plot(series, figures.dop, WIDE, "DOP", "How much the satellites' geometry magnifies range errors.")


def _satellite_sections(series: Series) -> Iterator[str]:
    sightings = series.sightings
    if not len(sightings):
        return
    yield _plot(series, figures.satellites, WIDE, "Satellites", "Tracked by the receiver, and used in the fix.")
    if sightings["used"].any():
        yield _plot(series, figures.residuals, WIDE, "Residuals", "Measured minus computed range of each satellite.")
        note = "Large ones point to reflections."
        yield _plot(series, figures.residuals_by_elevation, SQUARE, "Residuals by elevation", note)
    if np.isfinite(sightings["elevation_deg"]).any():
        note = "Under open sky it rises smoothly, to 45 dB-Hz or more."
        yield _plot(series, figures.strength_by_elevation, SQUARE, "Signal strength by elevation", note)
    else:
        yield _plot(series, figures.strength, WIDE, "Signal strength", "Without a fix, elevations are unknown.")
    head = ("Satellite", "Elevation (°)", "C/N0 (dB-Hz)", "Residual RMS (m)", "Used", "Epochs excluded")
    rows = [_satellite(sightings[sightings["name"] == name], series) for name in np.unique(sightings["name"])]
    yield _section("By satellite", "Elevation and C/N0 are medians.", _table(head, rows))


def _span(series: Series) -> dict[str, str]:
    unix_s = series.epochs["unix_s"]
    if not len(unix_s):
        return {}
    start, end = (dt.datetime.fromtimestamp(round(each), dt.UTC) for each in (unix_s.min(), unix_s.max()))
    return {"Time": f"{start:%Y-%m-%d %H:%M:%S} UTC, for {end - start}"}


def _spread(label: str, values: Floats) -> tuple[str, ...]:
    known = values[np.isfinite(values)]
    levels = [f"{level:.3f}" for level in np.percentile(known, (50, 95, 100))] if len(known) else [""] * 3
    return label, *levels, str(len(known))


def _satellite(rows: Table, series: Series) -> tuple[str, ...]:
    name = str(rows["name"][0])
    elevations_deg, residuals_m = (rows[key][np.isfinite(rows[key])] for key in ("elevation_deg", "residual_m"))
    return (
        name,
        f"{np.median(elevations_deg):.0f}" if len(elevations_deg) else "",
        f"{np.median(rows['cn0_dbhz']):.0f}",
        f"{np.sqrt(np.mean(residuals_m**2)):.2f}" if len(residuals_m) else "",
        f"{100 * rows['used'].mean():.0f} %",
        str(series.excluded[name] or ""),
    )


def _plot(series: Series, draw: Callable[[Any, Series], None], size: tuple[float, float], title: str, note: str) -> str:
    data = base64.b64encode(figures.svg(draw, series, size)).decode()
    return _section(title, note, f'<img alt="{title}" src="data:image/svg+xml;base64,{data}">', wide=size == WIDE)


def _section(title: str, note: str, body: str, *, wide: bool = True) -> str:
    return f'<section class="{"wide" if wide else "half"}"><h2>{title}</h2><p>{note}</p>{body}</section>'


def _table(head: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    def row(tag: str, cells: Iterable[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell, quote=False)}</{tag}>" for cell in cells) + "</tr>\n"

    return f"<table><thead>{row('th', head)}</thead><tbody>{''.join(row('td', each) for each in rows)}</tbody></table>"
