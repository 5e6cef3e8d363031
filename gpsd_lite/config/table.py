"""The one table of settings. Flags, TOML keys, `--set` and their checks all derive from it."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from gpsd_lite.config import values
from gpsd_lite.config.addresses import Url, is_recording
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

    @property
    def static_problem(self) -> str | None:
        """Why `static` has no effect, if it is set and has none. A base's solution replaces the solver's."""
        key, needed = ("differential", "rtk") if self.base else ("solver", "filter")
        if not self.static or getattr(self, key) == needed:
            return None
        return f"static has no effect with {key} = {getattr(self, key)}: only {needed} averages the position"

    @cached_property
    def settings(self) -> Settings:
        """The keys that the engine takes."""
        keys = {field.name: getattr(self, field.name) for field in dataclasses.fields(Settings)}
        words = tuple(each for each in self.corrections if isinstance(each, str))
        keys["corrections"] = words[0] if len(words) == 1 else words or Settings.corrections
        return Settings(**keys)

    @cached_property
    def correction_files(self) -> list[Path]:
        return [each for each in self.corrections if is_recording(each)]

    @cached_property
    def correction_streams(self) -> list[Url | Path]:
        return [each for each in self.corrections if not (isinstance(each, str) or is_recording(each))]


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
    _check_corrections(config)
    if config.moving_base and config.base is None:
        raise ConfigError("moving_base needs the other receiver: set base too")
    if config.mqtt is None:
        for name in ("publish_base", "owntracks"):
            if getattr(config, name):
                raise ConfigError(f"{name} needs a broker: set mqtt too")
    return config


def _check_corrections(config: Config) -> None:
    if len(config.correction_streams) > 1:
        raise ConfigError("corrections can have only one live source")
    for stream in config.correction_streams:
        # Nothing in the messages tells; only the IGS's names of mount points do.
        if isinstance(stream, Url) and stream.scheme.startswith("ntrip") and stream.path.startswith("SSRC"):
            other = "SSRA" + stream.path.removeprefix("SSRC")
            raise ConfigError(f"{stream.path} gives the satellites' centres of mass, not their antennas: use {other}")
