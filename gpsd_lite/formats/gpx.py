"""Fixes as a GPX 1.1 track. A loss of the fix ends a segment, so that no line is drawn across the outage."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import groupby

from gpsd_lite.formats.track import is_located, xml_time
from gpsd_lite.gnss.fix import Fix, Quality
from gpsd_lite.version import __version__

_HEAD = f"""\
<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.1" creator="gpsd-lite {__version__}" xmlns="http://www.topografix.com/GPX/1/1">
<trk>
"""


def document(fixes: Iterable[Fix]) -> Iterator[str]:
    yield _HEAD
    for located, run in groupby(fixes, is_located):
        if located:
            yield "<trkseg>\n"
            yield from map(_point, run)
            yield "</trkseg>\n"
    yield "</trk>\n</gpx>\n"


def _point(fix: Fix) -> str:
    """The elements are in the order that the schema demands."""
    assert fix.lon_deg is not None and fix.height_m is not None and fix.altitude_msl_m is not None
    elements: dict[str, object] = {
        "ele": f"{fix.altitude_msl_m:.3f}",
        "time": xml_time(fix),
        "geoidheight": f"{fix.height_m - fix.altitude_msl_m:.3f}",
        "fix": fix.mode.value if fix.quality in (None, Quality.SINGLE) else "dgps",
    }
    if fix.satellites:
        elements["sat"] = fix.satellites.used
    if fix.dop:
        elements |= {name: f"{getattr(fix.dop, name):.2f}" for name in ("hdop", "vdop", "pdop")}
    if fix.baseline:
        elements["ageofdgpsdata"] = f"{fix.baseline.age_s:.2f}"
    lon_deg = (round(fix.lon_deg, 9) + 180) % 360 - 180  # the schema excludes +180
    body = "".join(f"<{name}>{value}</{name}>" for name, value in elements.items())
    return f'<trkpt lat="{fix.lat_deg:.9f}" lon="{lon_deg:.9f}">{body}</trkpt>\n'
