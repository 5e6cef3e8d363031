"""Fixes as KML 2.2: a line for each stretch of one quality, in its colour. None is drawn across an outage."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import groupby, islice

from gpsd_lite.formats.track import COLOURS, is_located, xml_time
from gpsd_lite.gnss.fix import Fix, Quality

_HEAD = '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">\n<Document>\n'
_FIXES_PER_LINE = 600  # a line's end time comes before its points, so they are held until then


def document(fixes: Iterable[Fix]) -> Iterator[str]:
    yield _HEAD
    for name, rgb in COLOURS.items():
        colour = f"<color>ff{rgb[4:]}{rgb[2:4]}{rgb[:2]}</color>"
        styles = f"<IconStyle>{colour}</IconStyle><LineStyle>{colour}<width>3</width></LineStyle>"
        yield f'<Style id="{name}">{styles}</Style>\n'
    joint: list[Fix] = []  # a line starts where the last one ended
    for quality, run in groupby(fixes, lambda fix: (fix.quality or Quality.SINGLE) if is_located(fix) else None):
        if quality is None:
            joint = []
            continue
        while stretch := list(islice(run, _FIXES_PER_LINE)):
            yield _placemark(quality, joint + stretch)
            joint = stretch[-1:]
    yield "</Document>\n</kml>\n"


def _placemark(quality: Quality, fixes: list[Fix]) -> str:
    """Heights are above sea level, as KML has them. Viewers drape the line on the ground unless told otherwise."""
    shape = "LineString" if len(fixes) > 1 else "Point"
    coordinates = "\n".join(f"{fix.lon_deg:.9f},{fix.lat_deg:.9f},{fix.altitude_msl_m:.3f}" for fix in fixes)
    return (
        f"<Placemark><name>{quality}</name>"
        f"<TimeSpan><begin>{xml_time(fixes[0])}</begin><end>{xml_time(fixes[-1])}</end></TimeSpan>"
        f"<styleUrl>#{quality}</styleUrl><{shape}><coordinates>\n{coordinates}\n</coordinates></{shape}></Placemark>\n"
    )
