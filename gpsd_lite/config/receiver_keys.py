"""The keys of the daemon's links to its receiver and its base."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from gpsd_lite.config import addresses, values
from gpsd_lite.config.addresses import Url
from gpsd_lite.config.key import Group, key


# ruff: noqa: RUF009
# fmt: off
@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)  # only `Config` is ever made
class ReceiverKeys:
    source: Url | Path | str = key(Group.RECEIVER, addresses.AUTO, addresses.source, "SOURCE",
        "a serial device, auto, tcp://HOST:PORT or a recording; default: auto")
    speed: float = key(Group.RECEIVER, 1.0, values.between(0.001, 1e6), "N",
        "play a recording N times as fast as it was made")
    baud: int | None = key(Group.RECEIVER, None, values.baud, "N",
        "the port's speed; default: find it, and raise it if the data needs more")
    rate: float | None = key(Group.RECEIVER, None, values.between(0.1, 25), "HZ",
        "epochs a second; default: as the receiver is set")
    passive: bool = key(Group.RECEIVER, False, values.truth, "",
        "write nothing to the receiver")
    base_baud: int | None = key(Group.RECEIVER, None, values.baud, "N",
        "the speed of a base's serial port; default: find it")
    base_password_file: Path | None = key(Group.RECEIVER, None, values.path, "FILE",
        "holds the password for the base's URL")
    base_gga: bool = key(Group.RECEIVER, True, values.truth, "",
        "tell an NTRIP caster our position, as network services need; default: on")
    corrections_password_file: Path | None = key(Group.RECEIVER, None, values.path, "FILE",
        "holds the password for the URL in corrections")
    ca_file: Path | None = key(Group.RECEIVER, None, values.path, "FILE",
        "trust this certificate authority too, for mqtts and ntrips")
