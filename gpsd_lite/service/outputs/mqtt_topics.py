"""The MQTT topics that are derived from a fix, each at its own pace or not at all."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import NamedTuple

from gpsd_lite.config.table import Config
from gpsd_lite.formats import home_assistant, owntracks, topics
from gpsd_lite.gnss.fix import Fix
from gpsd_lite.service.outputs.cadence import Cadence

NO_PLACE_EVERY_S = 60.0  # Home Assistant logs a warning for each message that clears a tracker's place


class Publication(NamedTuple):
    topic: str
    payload: bytes | str
    qos: int = 0
    retain: bool = False


class DerivedTopics:
    """`sky` and Home Assistant's `location`. Only the latest fix that is due on each waits to be sent."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._sky_cadence = Cadence(config.mqtt_sky_interval)
        self._location_cadence = Cadence(config.mqtt_location_interval)
        self._no_place_cadence = Cadence(NO_PLACE_EVERY_S)
        self._for_sky: Fix | None = None
        self._for_location: Fix | None = None

    def offer(self, fix: Fix) -> None:
        if self._config.mqtt_sky_interval is not None and fix.time and self._sky_cadence.due(fix):
            self._for_sky = fix
        if self._config.home_assistant:
            worth_saying = self._no_place_cadence.due(fix) or fix.lat_deg is not None
            if worth_saying and self._location_cadence.due(fix):
                self._for_location = fix

    def take(self, condition: Mapping[str, object]) -> list[Publication]:
        """`condition` is what the receiver says of jamming, spoofing and its antenna."""
        name, found = self._config.name, []
        if fix := self._for_sky:
            sky = {"time": fix.time, "satellites": [view.to_dict() for view in fix.sky]}
            found.append(Publication(topics.topic(name, "sky"), compact_json(sky)))
        if fix := self._for_location:
            state = home_assistant.state(fix, condition)
            found.append(Publication(topics.topic(name, home_assistant.STATE_LEAF), compact_json(state)))
        self.discard()
        return found

    def discard(self) -> None:
        self._for_sky = self._for_location = None

    def restart(self) -> None:
        """The next fix is due on each."""
        for cadence in (self._sky_cadence, self._location_cadence, self._no_place_cadence):
            cadence.restart()


class OwnTracksTrack:
    """Unlike those, every location that is due is owed to the broker, so that the track has no hole."""

    def __init__(self, user: str, config: Config) -> None:
        self.topic = owntracks.topic(user, config.name)
        self._cadence = Cadence(config.mqtt_location_interval)

    def location(self, fix: Fix) -> str:
        """Empty if none is due."""
        found = self._cadence.due(fix) and owntracks.location(fix)
        return compact_json(found) if found else ""


def compact_json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))
