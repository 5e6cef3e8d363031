"""What a row in the table of settings holds."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from enum import Enum
from typing import Any, NamedTuple

NO_OFF = object()


class Group(Enum):
    SOLUTION = "solution"
    RECEIVER = "receiver"
    OUTPUTS = "outputs"
    MQTT = "MQTT"
    NMEA = "plain NMEA"
    BASE = "being a base station"


class Key(NamedTuple):
    group: Group
    read: Callable[[object], object]
    metavar: str  # empty for a switch
    help: str
    off: object = NO_OFF  # what `off` stands for, where it would otherwise name a directory, a socket or a user
    repeatable: bool = False  # as a flag
    secret: bool = False  # never shown in an error


def key(group: Group, default: object, read: Callable[[object], object], metavar: str, help: str, **rest: Any) -> Any:
    """A field of `Config`."""
    return dataclasses.field(default=default, metadata={"key": Key(group, read, metavar, help, **rest)})
