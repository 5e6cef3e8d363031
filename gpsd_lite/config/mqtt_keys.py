"""The keys of the MQTT output."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from gpsd_lite.config import addresses, values
from gpsd_lite.config.addresses import Url
from gpsd_lite.config.key import Group, key

MAX_NAME_LENGTH = 64
BACKLOG_LIMIT_MB = 250.0  # holds a week at 1 Hz, with room to spare


def _name(value: object) -> str:
    if not 0 < len(name := values.text(value).strip()) <= MAX_NAME_LENGTH:
        raise ValueError(f"1 to {MAX_NAME_LENGTH} characters")
    return name


# ruff: noqa: RUF009
# fmt: off
@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)  # only `Config` is ever made
class MqttKeys:
    mqtt: Url | None = key(Group.MQTT, None, addresses.broker, "URL",
        "publish to mqtt://[USER[:PASSWORD]@]HOST[:PORT], or mqtts:// for TLS", off=None)
    name: str = key(Group.MQTT, os.uname().nodename.partition(".")[0] or "gpsd-lite", _name, "NAME",
        "topics are gpsd-lite/NAME/...; default: the host's name")
    mqtt_password_file: Path | None = key(Group.MQTT, None, values.path, "FILE",
        "holds the broker's password")
    mqtt_cert_file: Path | None = key(Group.MQTT, None, values.path, "FILE",
        "a client certificate and its key, in PEM")
    mqtt_interval: float | None = key(Group.MQTT, None, values.between(0, 86_400), "S",
        "publish a fix this often; default: every epoch")
    mqtt_distance: float | None = key(Group.MQTT, None, values.between(0, 1e6), "M",
        "publish a fix after moving this far")
    mqtt_sky_interval: float | None = key(Group.MQTT, 1.0, values.between(0, 86_400), "S",
        "publish the sky at most this often, or off; default: 1", off=None)
    mqtt_status_interval: float | None = key(Group.MQTT, 10.0, values.between(1, 86_400), "S",
        "publish the status this often, and when it changes; or off; default: 10", off=None)
    mqtt_location_interval: float = key(Group.MQTT, 1.0, values.between(0, 86_400), "S",
        "tell Home Assistant and OwnTracks at most this often; default: 1")
    backlog_limit: float = key(Group.MQTT, BACKLOG_LIMIT_MB, values.between(0.1, 1e6), "MB",
        f"drop the oldest fixes that wait on disk for the broker beyond this size; default: {BACKLOG_LIMIT_MB:g}")
    home_assistant: bool = key(Group.MQTT, True, values.truth, "",
        "announce a tracker and sensors to Home Assistant; default: on")
    owntracks: str | None = key(Group.MQTT, None, _name, "USER",
        "also publish on owntracks/USER/NAME", off=None)
    publish_base: bool = key(Group.MQTT, False, values.truth, "",
        "be a base station for rovers on the broker, at --position or a surveyed one")
