"""Fixes as GeoJSON (RFC 7946): a point for each, whose properties are flat, so that a GIS shows them as columns."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator

from gpsd_lite.formats.track import COLOURS, is_located
from gpsd_lite.gnss.fix import Fix, Quality

_PROPERTIES = ("time", "mode", "quality", "corrections", "altitude_msl_m", "speed_mps", "track_deg", "heading_deg")


def document(fixes: Iterable[Fix]) -> Iterator[str]:
    yield '{"type":"FeatureCollection","features":['
    for index, fix in enumerate(filter(is_located, fixes)):
        yield (",\n" if index else "\n") + json.dumps(_feature(fix), separators=(",", ":"))
    yield "\n]}\n"


def _feature(fix: Fix) -> dict[str, object]:
    values = fix.to_dict()
    properties = {key: values[key] for key in _PROPERTIES if key in values}
    for group in ("accuracy", "satellites"):
        properties |= {f"{group}_{key}": value for key, value in values.get(group, {}).items()}
    properties["marker-color"] = "#" + COLOURS[fix.quality or Quality.SINGLE]  # as web viewers look for it
    position = [values[key] for key in ("lon_deg", "lat_deg", "height_m")]  # the RFC's height is the ellipsoid's
    return {"type": "Feature", "geometry": {"type": "Point", "coordinates": position}, "properties": properties}
