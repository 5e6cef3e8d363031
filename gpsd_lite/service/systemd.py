"""systemd's notification and socket activation protocols. Without systemd these do nothing."""

from __future__ import annotations

import asyncio
import contextlib
import os
import socket
from collections.abc import Callable

from gpsd_lite.service.net.listening import Listener

STATUS_EVERY_S = 2.0
_FIRST_DESCRIPTOR = 3


def notify(message: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            abstract = address.startswith("@")
            sender.sendto(message.encode(), socket.MSG_DONTWAIT, "\0" + address[1:] if abstract else address)


async def report(status_line: Callable[[], str]) -> None:
    """Runs on the event loop and on nothing else, so the watchdog bites if and only if that hangs."""
    period_us = os.environ.get("WATCHDOG_USEC", "")
    watched = period_us.isdigit() and int(period_us) > 0 and _is_ours("WATCHDOG_PID", unset=True)
    every_s = min(STATUS_EVERY_S, int(period_us) / 3e6) if watched else STATUS_EVERY_S
    shown = None
    while "NOTIFY_SOCKET" in os.environ:
        if watched:
            notify("WATCHDOG=1")
        if (line := " ".join(status_line().split())) != shown:
            notify(f"STATUS={line}")
            shown = line
        await asyncio.sleep(every_s)


def activated_sockets() -> list[socket.socket]:
    """Listening sockets that systemd opened for us. They can be taken once."""
    count = os.environ.pop("LISTEN_FDS", "")
    if not (count.isdigit() and _is_ours("LISTEN_PID", unset=False)):
        return []
    return [Listener(fileno=_FIRST_DESCRIPTOR + index) for index in range(int(count))]


def _is_ours(variable: str, *, unset: bool) -> bool:
    return os.environ[variable] == str(os.getpid()) if variable in os.environ else unset
