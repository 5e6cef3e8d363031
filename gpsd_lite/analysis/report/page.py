"""The report as one HTML page that loads nothing and runs no script."""

from __future__ import annotations

import base64
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from gpsd_lite.analysis.report import figures, summary
from gpsd_lite.analysis.report.figures import OBLONG, SQUARE
from gpsd_lite.analysis.report.history import NO_FIX, Notice, ReportSeries, Table
from gpsd_lite.formats.systems import WHY_NOT
from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.fix import Fix
from gpsd_lite.version import __version__

_STYLE = """
:root { color-scheme: light dark; --page: #fff; --ink: #1b2028; --muted: #59616e; --line: #e6e9ee; }
body { font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--page); max-width: 68rem;
       margin: 0 auto; padding: 1.5rem .9rem; }
h1 { font-size: 1.6rem; margin: 0 0 .5rem; }
h2 { font-size: 1.05rem; margin: 1.8rem 0 .1rem; }
h1, dd, li { overflow-wrap: anywhere; }
section p, footer, dt, thead, small, .why { color: var(--muted); }
p { margin: 0 0 .4rem; }
#summary { font-size: 1.1rem; max-width: 50rem; }
ul { list-style: none; margin: .8rem 0; padding: 0; }
li { margin: .5rem 0; padding: .1rem .7rem; border-left: 4px solid #e69f00; }
dl { display: grid; grid-template-columns: minmax(min-content, 8rem) 1fr; gap: .2rem 1rem; margin: 0; }
dd { margin: 0; }
main { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(23rem, 100%), 1fr)); gap: 0 2rem; }
section { display: flex; flex-direction: column; min-width: 0; break-inside: avoid; }
.wide { grid-column: 1 / -1; }
img { width: 100%; margin-top: auto; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem 0 .2rem .6rem; text-align: right; border-top: 1px solid var(--line); font-weight: normal; }
th { border: 0; vertical-align: bottom; }
th:first-child, td:first-child { text-align: left; padding-left: 0; }
td + td { white-space: nowrap; }
.why td { border: 0; padding-top: 0; font-size: .85em; }
footer { margin-top: 2rem; font-size: .85rem; }
@media (max-width: 30rem) { table { font-size: .8rem; } th, td { padding-left: .55rem; } }
@media screen and (prefers-color-scheme: dark) {
  :root { --page: #12161c; --ink: #e7eaef; --muted: #9aa3b1; --line: #313946; }
  img { filter: brightness(1.35); }
}
"""


def page(
    title: str, facts: Mapping[str, str], series: ReportSeries, *, has_reference: bool, why_none: Fix | None
) -> str:
    """With a reference, the series' origin is the truth and its offsets are errors.

    `why_none` is the most telling no-fix of a recording that gave no fix.
    """
    origin = "the reference" if has_reference else "the median position"
    notices = series.notices
    if why_none:
        opening = f"This recording gave no fix. {why_none.detail} ({why_none.reason})"
        notices = [each for each in notices if each.heading != NO_FIX]
    else:
        opening = " ".join(summary.sentences(series, has_reference=has_reference))
    listed = dict(facts) | summary.facts(series)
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
<p id="summary">{escape(opening)}</p>
<ul>{"".join(map(_notice, notices))}</ul>
<dl>{terms}</dl>
<main>
{sections}
</main>
<footer>Solved from raw measurements by gpsd-lite {__version__}.</footer>
</body>
</html>
"""


def _notice(notice: Notice) -> str:
    when = f"{_epochs(notice.epochs)}, from {summary.moment(notice.first_unix_s):%H:%M:%S} UTC; {notice.reason}"
    return f"<li><b>{notice.heading}.</b> {escape(notice.detail)} <small>({escape(when)})</small></li>"


def _position_sections(series: ReportSeries, origin: str, has_reference: bool) -> Iterator[str]:
    if series.origin is None:
        return
    caveat = "" if has_reference else " For a still antenna these are its errors, less what is common to all fixes."
    epochs = series.epochs
    rows = [
        _percentiles(f"Horizontal distance from {origin}", np.hypot(*series.enu_m.T[:2])),
        _percentiles(f"Vertical distance from {origin}", np.abs(series.enu_m[:, 2])),
        _percentiles("Stated horizontal accuracy (95 %)", epochs["horizontal_m"]),
        _percentiles("Stated vertical accuracy (95 %)", epochs["vertical_m"]),
    ]
    if series.chip_source:
        east, north, up = (series.enu_m - series.chip_enu_m).T
        rows.append(_percentiles("Horizontal distance from the chip's solution", np.hypot(east, north)))
        rows.append(_percentiles("Vertical distance from the chip's solution", np.abs(up)))
    yield _table("In figures", "In metres.", ("", "Median", "95 %", "Largest", "Epochs"), rows)
    yield _plot(series, figures.track, "Track", f"The cross marks {origin}.", SQUARE)
    yield _plot(series, figures.sky, "Sky", "An empty sector may be an obstacle.", SQUARE)
    title = "Errors" if has_reference else "Offsets"
    yield _plot(series, figures.offsets, title, f"East, north and up from {origin}.{caveat}")
    if series.chip_source:
        note = f"Ours minus the receiver's own solution in {series.chip_source}, which has errors too."
        yield _plot(series, figures.against_chip, "Against the chip", note)
    yield _plot(series, figures.accuracy, "Stated accuracy", "What each fix claims for itself.")
    yield _plot(series, figures.speed, "Speed", "Over ground.")
    yield _plot(series, figures.dop, "DOP", "How much the satellites' geometry magnifies range errors.")


def _satellite_sections(series: ReportSeries) -> Iterator[str]:
    sightings = series.sightings
    if not len(sightings):
        return
    yield _plot(series, figures.satellites, "Satellites", "Tracked by the receiver, and used in the fix.")
    if sightings["used"].any():
        yield _plot(series, figures.residuals, "Residuals", "Measured minus computed range of each satellite in use.")
        note = "Large ones point to reflections."
        yield _plot(series, figures.residuals_by_elevation, "Residuals by elevation", note)
    if np.isfinite(sightings["elevation_deg"] + sightings["cn0_dbhz"]).any():
        note = "Under open sky it rises smoothly, to 45 dB-Hz or more."
        yield _plot(series, figures.strength_by_elevation, "Signal strength by elevation", note)
    elif np.isfinite(sightings["cn0_dbhz"]).any():
        yield _plot(series, figures.strength, "Signal strength", "Without a fix, elevations are unknown.")
    head = ("Satellite", "Elevation (°)", "C/N0 (dB\N{NON-BREAKING HYPHEN}Hz)", "Residual RMS (m)", "Used")
    names, times_s = sightings["name"], sightings["unix_s"]
    if sightings["used"].any():  # why whole epochs gave no fix has been told already
        sightings = sightings.copy()
        sightings["why_not"][~np.isin(times_s, times_s[sightings["used"]])] = None
    rows = [row for name in np.unique(names) for row in _satellite(sightings[names == name], series)]
    yield _table("By satellite", "Elevation and C/N0 are medians. Residuals count while it is used.", head, rows)


def _percentiles(label: str, values: Floats) -> tuple[str, ...]:
    known = values[np.isfinite(values)]
    levels = (
        [f"{level:.{3 if level < 10 else 1}f}" for level in np.percentile(known, (50, 95, 100))]
        if len(known)
        else [""] * 3
    )
    return label, *levels, str(len(known))


def _satellite(rows: Table, series: ReportSeries) -> Iterator[tuple[str, ...]]:
    """Its row, and under that any reasons why it was not used."""
    name, used = str(rows["name"][0]), rows["used"]
    medians = (_median(rows[key]) for key in ("elevation_deg", "cn0_dbhz"))
    rms = f"{np.sqrt(np.mean(rows['residual_m'][used] ** 2)):.2f}" if used.any() else ""
    yield name, *medians, rms, summary.share(used.mean())
    counts = Counter(why for why in rows["why_not"] if why not in (None, "excluded", "no_fix"))
    reasons = [f"{WHY_NOT.get(why, why)} ({summary.share(count / len(rows))})" for why, count in counts.most_common()]
    if excluded := series.excluded[name]:  # counted in every epoch, since a sample could miss them
        reasons.append(f"{WHY_NOT['excluded']} ({_epochs(excluded)})")
    if reasons:
        yield (f"Not used: {'; '.join(reasons)}.",)


def _median(values: Floats) -> str:
    known = values[np.isfinite(values)]
    return f"{np.median(known):.0f}" if len(known) else ""


def _epochs(count: int) -> str:
    return "1 epoch" if count == 1 else f"{count:,} epochs"


def _plot(
    series: ReportSeries,
    draw: Callable[[Any, ReportSeries], None],
    title: str,
    note: str,
    size: tuple[float, float] = OBLONG,
) -> str:
    data = base64.b64encode(figures.svg(draw, series, size)).decode()
    return f'<section><h2>{title}</h2><p>{note}</p><img alt="{title}" src="data:image/svg+xml;base64,{data}"></section>'


def _table(title: str, note: str, head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A row of one cell is a remark on the row above."""

    def row(cells: Sequence[str], tag: str = "td") -> str:
        if len(cells) == 1:
            return f'<tr class="why"><td colspan="{len(head)}">{escape(cells[0], quote=False)}</td></tr>\n'
        return "<tr>" + "".join(f"<{tag}>{escape(cell, quote=False)}</{tag}>" for cell in cells) + "</tr>\n"

    table = f"<table><thead>{row(head, 'th')}</thead><tbody>{''.join(map(row, rows))}</tbody></table>"
    return f'<section class="wide"><h2>{title}</h2><p>{note}</p>{table}</section>'
