"""Home Assistant's MQTT discovery: a device tracker and sensors, all fed by one flat message."""

from __future__ import annotations

import re
import zlib
from collections.abc import Mapping
from typing import Any

from gpsd_lite.formats.topics import topic
from gpsd_lite.gnss.fix import Fix, Mode, Quality
from gpsd_lite.version import __version__

BIRTH_TOPIC = "homeassistant/status"
STATE_LEAF = "location"

_MEASURED = {"state_class": "measurement"}
_METRES = _MEASURED | {"device_class": "distance", "unit_of_measurement": "m"}
_DIAGNOSTIC = {"entity_category": "diagnostic"}
#: By their keys in the state message.
_SENSORS: dict[str, dict[str, Any]] = {
    "mode": {"name": "Fix", "device_class": "enum", "options": [mode.value for mode in Mode]},
    "quality": {"name": "Quality", "device_class": "enum", "options": [quality.value for quality in Quality]},
    "altitude": {"name": "Altitude"} | _METRES,
    "gps_accuracy": {"name": "Accuracy"} | _METRES,
    "speed": {"name": "Speed", "device_class": "speed", "unit_of_measurement": "m/s"} | _MEASURED,
    "satellites": {"name": "Satellites used"} | _MEASURED,
    "hdop": {"name": "HDOP"} | _MEASURED | _DIAGNOSTIC,
    "reason": {"name": "Reason for no fix"} | _DIAGNOSTIC,
    "warnings": {"name": "Warnings"},
    "jamming": {"name": "Jamming"} | _DIAGNOSTIC,
    "spoofing": {"name": "Spoofing"} | _DIAGNOSTIC,
    "antenna": {"name": "Antenna"} | _DIAGNOSTIC,
}
_WHEN_ABSENT = {"warnings": "'none'"}  # any other sensor is then unknown


def discovery(name: str) -> dict[str, dict[str, Any]]:
    """Configurations by their topics."""
    node, state_topic = _node_id(name), topic(name, STATE_LEAF)
    shared = {
        "availability_topic": topic(name, "availability"),
        "device": {"identifiers": [node], "name": name, "model": "gpsd-lite", "sw_version": __version__},
    }
    # A tracker with a state topic would show that text instead of the zone it is in.
    tracker = {"name": "Location", "json_attributes_topic": state_topic, "source_type": "gps"}
    entities = {("device_tracker", "location"): tracker}
    for key, sensor in _SENSORS.items():
        template = f"{{{{ value_json.{key} | default({_WHEN_ABSENT.get(key)}) }}}}"
        entities["sensor", key] = sensor | {"state_topic": state_topic, "value_template": template}
    return {
        f"homeassistant/{component}/{node}/{key}/config": entity | shared | {"unique_id": f"{node}_{key}"}
        for (component, key), entity in entities.items()
    }


def state(fix: Fix, condition: Mapping[str, object] | None = None) -> dict[str, Any]:
    """Without a position the coordinates are null. Were they left out, the tracker would keep its last place.

    `condition` is what the receiver says of jamming, spoofing and its antenna.
    """
    known = fix.to_dict()
    out = {
        "mode": known["mode"],
        "quality": known.get("quality"),
        "reason": known.get("reason"),
        "latitude": known.get("lat_deg"),
        "longitude": known.get("lon_deg"),
        "gps_accuracy": known.get("accuracy", {}).get("horizontal_m"),
        "altitude": known.get("altitude_msl_m"),
        "speed": known.get("speed_mps"),
        "course": known.get("track_deg"),
        "satellites": known.get("satellites", {}).get("used"),
        "hdop": known.get("dop", {}).get("hdop"),
        "warnings": ", ".join(warning.reason for warning in fix.warnings) or None,
    } | {key: value for key, value in (condition or {}).items() if key in _SENSORS}
    return {key: value for key, value in out.items() if value is not None or key in ("latitude", "longitude")}


def _node_id(name: str) -> str:
    """Names that differ only in characters an id cannot hold are told apart by a checksum."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", name)
    return f"gpsd-lite_{plain}" + ("" if plain == name else f"_{zlib.crc32(name.encode()):08x}")
