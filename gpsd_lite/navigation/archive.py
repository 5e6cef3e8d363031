"""The store as JSON text, and back.

Format 1 is an object with `format`, and lists `ephemerides`, `almanacs`, `ionospheres` and `leap_seconds` of
objects whose keys are the fields in `gnss/ephemeris.py`. Satellites are RINEX names and times are [week, seconds].
Renaming such a field changes the format: raise FORMAT and migrate in `load`.
"""

from __future__ import annotations

import dataclasses
import json
from typing import Any

from gpsd_lite.gnss.ephemeris import Broadcast, GlonassEphemeris, KeplerEphemeris, Klobuchar, LeapSeconds
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.satellites import System, parse_satellite, satellite_name, system_of
from gpsd_lite.gnss.time import LAST_WEEK, WEEK_S, GpsTime
from gpsd_lite.navigation.limits import LIMITS, check_orbit
from gpsd_lite.navigation.store import Store

FORMAT = 1

_MESSAGES = {
    System.GPS: ("LNAV", "almanac"),
    System.QZSS: ("LNAV", "almanac"),
    System.GALILEO: ("INAV", "FNAV"),
    System.BEIDOU: ("D1", "D2"),
    System.GLONASS: ("FDMA",),
}
_MAX_NUMBER = 1e8  # of a field without a limit of its own
_MAX_WEEK = LAST_WEEK + 256  # a leap second is dated by eight bits


def snapshot(store: Store) -> dict[str, list[Broadcast]]:
    """A cheap copy of the contents that are not in doubt, which `dump` can then write out on another thread."""
    return {
        "ephemerides": [each for key, sets in store.ephemerides.items() if key not in store.withheld for each in sets],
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
            if ephemeris.message not in _MESSAGES.get(system_of(ephemeris.satellite), ()):
                raise ValueError(f"{record['satellite']} sends no {ephemeris.message!r}")
            check_orbit(ephemeris)
            store.add(ephemeris)
        for kind, section in ((Klobuchar, "ionospheres"), (LeapSeconds, "leap_seconds")):
            for record in document[section]:
                store.add(_item(kind, record))
    except MalformedError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError) as error:
        raise MalformedError(f"it is damaged ({type(error).__name__}: {error})") from error
    store.restored_leap_seconds = store.leap_seconds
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
            return int(_number(name, value))
        case "float":
            return _number(name, value)
        case "GpsTime":
            week, tow_s = value
            return GpsTime(int(_number(name, week, _MAX_WEEK)), _number(name, tow_s, WEEK_S))
    if len(value) != (3 if annotation == "Triple" else 4):
        raise ValueError(f"{name} has {len(value)} numbers")
    return tuple(_number(name, each) for each in value)


def _number(name: str, value: Any, limit: float | None = None) -> float:
    if not abs(value) <= (limit or LIMITS.get(name, _MAX_NUMBER)):
        raise ValueError(f"{name} cannot be {value}")
    return float(value)
