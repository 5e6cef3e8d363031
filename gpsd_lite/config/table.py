"""The one table of settings. Flags, TOML keys, `--set` and their checks all derive from it."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gpsd_lite.config import values
from gpsd_lite.config.key import NO_OFF, Key
from gpsd_lite.config.mqtt_keys import MqttKeys
from gpsd_lite.config.output_keys import OutputKeys
from gpsd_lite.config.receiver_keys import ReceiverKeys
from gpsd_lite.config.solution_keys import SolutionKeys
from gpsd_lite.config.stream_keys import StreamKeys
from gpsd_lite.gnss.errors import ConfigError
from gpsd_lite.gnss.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Config(StreamKeys, MqttKeys, OutputKeys, ReceiverKeys, SolutionKeys):
    @property
    def is_base(self) -> bool:
        return bool(self.publish_base or self.caster or self.rtcm)

    @cached_property
    def settings(self) -> Settings:
        """The keys that the engine takes."""
        return Settings(**{field.name: getattr(self, field.name) for field in dataclasses.fields(Settings)})


KEYS: dict[str, Key] = {field.name: field.metadata["key"] for field in dataclasses.fields(Config)}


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
        if KEYS[name].off is not NO_OFF and str(value).strip().lower() in ("off", "false"):
            found[name] = KEYS[name].off
            continue
        try:
            found[name] = getattr(Config, name) if value == "" else KEYS[name].read(value)
        except ValueError as wanted:
            written = ",".join(map(str, value)) if isinstance(value, list) else str(value)
            shown = "" if KEYS[name].secret else f", not {values.without_login(written)[:80]!r}"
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
