"""The keys of the daemon's outputs other than MQTT."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from gpsd_lite.config import addresses, values
from gpsd_lite.config.addresses import HostPort
from gpsd_lite.config.key import Group, key

GPSD_ADDRESS = HostPort(addresses.LOOPBACK, 2947)


# ruff: noqa: RUF009
# fmt: off
@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)  # only `Config` is ever made
class OutputKeys:
    listen: Sequence[HostPort | Path] | None = key(Group.OUTPUTS, None, addresses.listeners, "ADDRESS",
        f"gpsd's protocol on HOST:PORT or a Unix socket's path, or off; repeatable; default: {GPSD_ADDRESS}",
        off=(), repeatable=True)
    http: HostPort | None = key(Group.OUTPUTS, None, addresses.host_port, "HOST:PORT",
        "the dashboard, /api/fix, /metrics and /healthz", off=None)
    http_token: str | None = key(Group.OUTPUTS, None, values.text, "TOKEN",
        "ask web clients for this token", secret=True)
    http_token_file: Path | None = key(Group.OUTPUTS, None, values.path, "FILE",
        "holds that token")
    http_hosts: Sequence[str] = key(Group.OUTPUTS, (), values.words, "NAME",
        "another name that web clients may reach this machine by, such as pi.fritz.box; repeatable", repeatable=True)
    chrony: Path | None = key(Group.OUTPUTS, None, addresses.socket_path, "SOCKET",
        "feed the SOCK refclock of chrony at this path", off=None)
    shm: int | None = key(Group.OUTPUTS, None, values.whole(0, 255), "UNIT",
        "feed the shared-memory refclock of ntpd or chrony; as a service, use a unit from 2 up", off=None)
    record: Path | None = key(Group.OUTPUTS, None, values.path, "DIR",
        "keep the raw stream here, for replay", off=None)
    record_limit: float = key(Group.OUTPUTS, 1000.0, values.between(0.1, 1e7), "MB",
        "delete the oldest recordings beyond this size; default: 1000")
