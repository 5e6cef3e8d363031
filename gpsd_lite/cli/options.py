"""Flags from the table of keys, and the configuration from the file, `--set` and flags, in rising precedence."""

from __future__ import annotations

import argparse
from collections.abc import Collection
from pathlib import Path
from typing import Any

from gpsd_lite.config.addresses import Url, is_recording
from gpsd_lite.config.files import read_config_file
from gpsd_lite.config.key import Group
from gpsd_lite.config.table import KEYS, Config, make_config, read_values
from gpsd_lite.config.values import without_login
from gpsd_lite.gnss.errors import ConfigError

SOLUTION_KEYS = tuple(name for name, key in KEYS.items() if key.group is Group.SOLUTION)
_PREFIX = "key_"  # keeps keys apart from a command's own arguments


def add_config_arguments(parser: argparse.ArgumentParser, names: Collection[str] = SOLUTION_KEYS, **helps: str) -> None:
    """`--config`, `--set`, and a flag for each named key. The first two accept every key, named or not.

    `helps` are for the keys that mean something else to this command than to the daemon.
    """
    parser.add_argument("--config", type=Path, metavar="FILE", help="a TOML file; every flag below is a key in it")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="set a key; repeatable")
    sections = {group: parser.add_argument_group(group.value) for group in Group}
    for name in names:
        key = KEYS[name]
        how: dict[str, Any] = {"metavar": key.metavar, "action": "append" if key.repeatable else "store"}
        if not key.metavar:
            how = {"action": argparse.BooleanOptionalAction}
        flag = "--" + name.replace("_", "-")
        sections[key.group].add_argument(flag, dest=_PREFIX + name, help=helps.get(name, key.help), **how)


def load_config(args: argparse.Namespace, *, live: bool = False, **defaults: object) -> Config:
    """Unless `live`, `base` and `corrections` come out without the daemon's live sources, of no use offline."""
    from_file = read_config_file(args.config) if args.config else {}
    flags = {name: value for name in KEYS if (value := getattr(args, _PREFIX + name, None)) is not None}
    given = read_values(dict(map(_assignment, args.set))) | read_values(flags)
    if not live:
        if _is_live(given.get("base")):
            raise ConfigError(f"base must be a recording here: only the daemon can listen to {given['base']}")
        if _is_live(from_file.get("base")):
            del from_file["base"]
        if stream := next(filter(_is_live, given.get("corrections", ())), None):
            raise ConfigError(f"corrections must be files here: only the daemon can listen to {stream}")
        if "corrections" in from_file:
            from_file["corrections"] = tuple(each for each in from_file["corrections"] if not _is_live(each))
    return make_config(**defaults | from_file | given)


def _is_live(source: object) -> bool:
    return isinstance(source, Url | Path) and not is_recording(source)


def _assignment(text: str) -> tuple[str, object]:
    """The value is written as for a flag, or as in the file."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise ConfigError(f"--set takes KEY=VALUE, not {without_login(text)!r}")
    if not value.startswith(("[", '"', "'")):
        return name, value
    import tomllib

    try:
        return name, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:  # such as the address [::1]:2947
        return name, value
