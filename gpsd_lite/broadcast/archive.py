"""The store as JSON text, and back.

Format 1 is an object with `format`, and lists `ephemerides`, `almanacs`, `ionospheres` and `leap_seconds` of
objects whose keys are the fields in `gnss/ephemeris.py`. Satellites are RINEX names and times are [week, seconds].
Renaming such a field changes the format: raise FORMAT and migrate in `load`.
"""

from __future__ import annotations

import dataclasses
import json
from typing import Any

from gpsd_lite.broadcast.common import check_orbit
from gpsd_lite.broadcast.store import Store
from gpsd_lite.gnss.ephemeris import Broadcast, GlonassEphemeris, KeplerEphemeris, Klobuchar, LeapSeconds
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.satellites import System, parse_satellite, satellite_name
from gpsd_lite.gnss.time import LAST_WEEK, GpsTime

FORMAT = 1
_MAX_NUMBER = 1e9


def snapshot(store: Store) -> dict[str, list[Broadcast]]:
    """A cheap copy of the contents, which `dump` can then write out on another thread."""
    return {
        "ephemerides": [each for sets in store.ephemerides.values() for each in sets],
        "almanacs": list(store.almanacs.values()),
        "ionospheres": list(store.ionospheres.values()),
        "leap_seconds": [store.leap_seconds] if store.leap_seconds else [],
    }


def dump(contents: dict[str, list[Broadcast]]) -> str:
    """One record a line."""
    sections = (f'"{name}": [\n' + ",\n".join(map(_record, items)) + "\n]" for name, items in contents.items())
    return f'{{"format": {FORMAT},\n' + ",\n".join(sections) + "}\n"


def load(text: str | bytes) -> Store:
    """Raises MalformedError, naming the cause, unless all of it is sound."""
    store = Store()
    try:
        document = json.loads(text)
        if document["format"] != FORMAT:
            raise MalformedError(f"it has format {document['format']!r}, and this release reads format {FORMAT}")
        for record in document["ephemerides"] + document["almanacs"]:
            glonass = record["satellite"].startswith(System.GLONASS.letter)
            ephemeris = _item(GlonassEphemeris if glonass else KeplerEphemeris, record)
            check_orbit(ephemeris)
            store.add(ephemeris)
        for kind, section in ((Klobuchar, "ionospheres"), (LeapSeconds, "leap_seconds")):
            for record in document[section]:
                store.add(_item(kind, record))
    except MalformedError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError) as error:
        raise MalformedError(f"it is damaged ({type(error).__name__}: {error})") from error
    return store


def _record(item: Broadcast) -> str:
    record = {field.name: getattr(item, field.name) for field in dataclasses.fields(item)}
    if "satellite" in record:
        record["satellite"] = satellite_name(record["satellite"])
    if "system" in record:
        record["system"] = record["system"].name.lower()
    return json.dumps(record, separators=(",", ":"))


def _item(kind: Any, record: dict[str, Any]) -> Any:
    return kind(
        **{field.name: _value(field.name, field.type, record[field.name]) for field in dataclasses.fields(kind)}
    )


def _value(name: str, annotation: Any, value: Any) -> Any:
    if name == "satellite":
        return parse_satellite(value)
    if value is None and annotation.endswith("| None"):
        return None
    match annotation.removesuffix(" | None"):
        case "System":
            return System[value.upper()]
        case "str":
            return str(value)
        case "int":
            return int(_number(value))
        case "float":
            return _number(value)
        case "GpsTime":
            week, tow_s = value
            return GpsTime(int(_number(week, LAST_WEEK)), _number(tow_s))
    if len(value) != (3 if annotation == "Triple" else 4):
        raise ValueError(f"{name} has {len(value)} numbers")
    return tuple(map(_number, value))


def _number(value: Any, limit: float = _MAX_NUMBER) -> float:
    if not abs(value) <= limit:
        raise ValueError(f"{value} is out of range")
    return float(value)
