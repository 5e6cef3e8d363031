"""The one table of settings. Flags, TOML keys, `--set` and their checks all derive from it."""

from __future__ import annotations

import dataclasses
import datetime as dt
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from gpsd_lite.gnss.errors import ConfigError
from gpsd_lite.gnss.settings import BAND_USES, DIFFERENTIALS, SOLVERS, Settings
from gpsd_lite.service import addresses, values
from gpsd_lite.service.addresses import HostPort, Url

GPSD_ADDRESS = HostPort(addresses.LOOPBACK, 2947)
MAX_NAME_LENGTH = 64


class Group(Enum):
    SOLUTION = "solution"
    RECEIVER = "receiver"
    OUTPUTS = "outputs"
    MQTT = "MQTT"


class Key(NamedTuple):
    group: Group
    read: Callable[[object], object]
    metavar: str  # empty for a switch
    help: str


def _key(group: Group, default: object, read: Callable[[object], object], metavar: str, help: str) -> Any:
    return dataclasses.field(default=default, metadata={"key": Key(group, read, metavar, help)})


def _name(value: object) -> str:
    if not 0 < len(name := values.text(value).strip()) <= MAX_NAME_LENGTH:
        raise ValueError(f"1 to {MAX_NAME_LENGTH} characters")
    return name


_SOLUTION, _RECEIVER, _OUTPUTS, _MQTT = Group


# ruff: noqa: RUF009
# fmt: off
@dataclass(frozen=True, kw_only=True)
class Config:
    state_dir: Path | None = _key(_SOLUTION, None, values.path, "DIR",
        "where ephemerides are kept between runs")
    systems: Sequence[str] = _key(_SOLUTION, Settings.systems, values.words, "LIST",
        f"some of {','.join(Settings.systems)}; default: all")
    solver: str = _key(_SOLUTION, Settings.solver, values.word, "NAME",
        f"{', '.join(SOLVERS)}; default: {Settings.solver}")
    bands: str = _key(_SOLUTION, Settings.bands, values.word, "USE",
        f"which frequencies to use: {', '.join(BAND_USES)}; default: {Settings.bands}")
    elevation_mask: float = _key(_SOLUTION, Settings.elevation_mask, values.number, "DEG",
        f"leave out satellites below this; default: {Settings.elevation_mask:g}")
    best_four: bool = _key(_SOLUTION, Settings.best_four, values.truth, "",
        "give a closed-form solver only the four satellites of least GDOP")
    height: float | None = _key(_SOLUTION, None, values.number, "M",
        "known height above the ellipsoid: a fix from three satellites")
    position: Sequence[float] | None = _key(_SOLUTION, None, values.place, "LAT,LON,H",
        "known position: time from one satellite")
    date: dt.date | None = _key(_SOLUTION, None, values.day, "YYYY-MM-DD",
        "a day near the start of a recording that holds no week (RTCM 3)")
    base: Url | Path | None = _key(_SOLUTION, None, addresses.base, "SOURCE",
        "a base station: a recording or, for the daemon, a serial device or a tcp, ntrip(s) or mqtt(s) URL")
    base_position: Sequence[float] | None = _key(_SOLUTION, None, values.place, "LAT,LON,H",
        "the base's position, if its stream has none")
    differential: str = _key(_SOLUTION, Settings.differential, values.word, "|".join(DIFFERENTIALS),
        f"what to do with the base; default: {Settings.differential}")
    static: bool = _key(_SOLUTION, Settings.static, values.truth, "",
        "the rover does not move, so RTK may average its epochs")

    source: Url | Path | str = _key(_RECEIVER, addresses.AUTO, addresses.source, "SOURCE",
        "a serial device, auto, tcp://HOST:PORT or a recording; default: auto")
    speed: float = _key(_RECEIVER, 1.0, values.between(0.001, 1e6), "N",
        "play a recording N times as fast as it was made")
    baud: int | None = _key(_RECEIVER, None, values.baud, "N",
        "the port's speed; default: find it, and raise it if the data needs more")
    rate: float | None = _key(_RECEIVER, None, values.between(0.1, 25), "HZ",
        "epochs a second; default: as the receiver is set")
    passive: bool = _key(_RECEIVER, False, values.truth, "",
        "write nothing to the receiver")
    base_baud: int | None = _key(_RECEIVER, None, values.baud, "N",
        "the speed of a base's serial port; default: find it")
    base_password_file: Path | None = _key(_RECEIVER, None, values.path, "FILE",
        "holds the password for the base's URL")
    base_gga: bool = _key(_RECEIVER, True, values.truth, "",
        "tell an NTRIP caster our position, as network services need; default: on")
    ca_file: Path | None = _key(_RECEIVER, None, values.path, "FILE",
        "trust this certificate authority too, for mqtts and ntrips")

    listen: Sequence[HostPort | Path] | None = _key(_OUTPUTS, None, addresses.listeners, "ADDRESS",
        f"gpsd's protocol on HOST:PORT or a Unix socket's path, or off; repeatable; default: {GPSD_ADDRESS}")
    http: HostPort | None = _key(_OUTPUTS, None, addresses.host_port, "HOST:PORT",
        "the dashboard, /api/fix, /metrics and /healthz")
    http_token: str | None = _key(_OUTPUTS, None, values.text, "TOKEN",
        "ask web clients for this token")
    http_token_file: Path | None = _key(_OUTPUTS, None, values.path, "FILE",
        "holds that token")
    chrony: Path | None = _key(_OUTPUTS, None, addresses.socket_path, "SOCKET",
        "feed the SOCK refclock of chrony at this path")
    record: Path | None = _key(_OUTPUTS, None, values.path, "DIR",
        "keep the raw stream here, for replay")
    record_limit: float = _key(_OUTPUTS, 1000.0, values.between(0.1, 1e7), "MB",
        "delete the oldest recordings beyond this size; default: 1000")

    mqtt: Url | None = _key(_MQTT, None, addresses.broker, "URL",
        "publish to mqtt://[USER[:PASSWORD]@]HOST[:PORT], or mqtts:// for TLS")
    name: str = _key(_MQTT, os.uname().nodename.partition(".")[0] or "gpsd-lite", _name, "NAME",
        "topics are gpsd-lite/NAME/...; default: the host's name")
    mqtt_password_file: Path | None = _key(_MQTT, None, values.path, "FILE",
        "holds the broker's password")
    mqtt_cert_file: Path | None = _key(_MQTT, None, values.path, "FILE",
        "a client certificate and its key, in PEM")
    mqtt_interval: float | None = _key(_MQTT, None, values.between(0, 86_400), "S",
        "publish a fix this often; default: every epoch")
    mqtt_distance: float | None = _key(_MQTT, None, values.between(0, 1e6), "M",
        "publish a fix after moving this far")
    home_assistant: bool = _key(_MQTT, True, values.truth, "",
        "announce a tracker and sensors to Home Assistant; default: on")
    owntracks: str | None = _key(_MQTT, None, _name, "USER",
        "also publish on owntracks/USER/NAME")
    publish_base: bool = _key(_MQTT, False, values.truth, "",
        "be a base station for rovers on the broker, at --position or a surveyed one")
    survey: float = _key(_MQTT, 600.0, values.between(1, 7 * 86_400), "S",
        "how long a base averages its own position; default: 600")
    # fmt: on

    @cached_property
    def settings(self) -> Settings:
        """The keys that the engine takes."""
        return Settings(**{field.name: getattr(self, field.name) for field in dataclasses.fields(Settings)})


KEYS: dict[str, Key] = {field.name: field.metadata["key"] for field in dataclasses.fields(Config)}
_SECRET_KEYS = ("http_token",)
#: What `off` stands for. Otherwise it would name a directory, a socket or a user, and turn the thing on.
_OFF: dict[str, object] = {"listen": ()} | dict.fromkeys(("base", "http", "chrony", "record", "mqtt", "owntracks"))


def read_values(given: Mapping[str, object], where: str = "") -> dict[str, Any]:
    """Check and convert raw values. Empty text stands for the default. `where` opens any complaint."""
    found: dict[str, Any] = {}
    for spelling, value in given.items():
        name = spelling.replace("-", "_")
        if isinstance(value, dict):
            hint = values.suggest(f"{name}_{next(iter(value), '')}", KEYS)
            raise ConfigError(f"{where}there are no sections such as [{spelling}]: all keys are at the top{hint}")
        if name not in KEYS:
            raise ConfigError(f"{where}unknown key {spelling!r}{values.suggest(name, KEYS)}")
        if name in _OFF and str(value).strip().lower() in ("off", "false"):
            found[name] = _OFF[name]
            continue
        try:
            found[name] = getattr(Config, name) if value == "" else KEYS[name].read(value)
        except ValueError as wanted:
            written = ",".join(map(str, value)) if isinstance(value, list) else str(value)
            shown = "" if name in _SECRET_KEYS else f", not {values.without_login(written)[:80]!r}"
            raise ConfigError(f"{where}{name} must be {wanted}{shown}") from None
    return found


def make_config(**found: Any) -> Config:
    """From converted values, checked as a whole."""
    config = Config(**found)
    _ = config.settings
    if config.mqtt is None:
        for name in ("publish_base", "owntracks"):
            if getattr(config, name):
                raise ConfigError(f"{name} needs a broker: set mqtt too")
    return config
