"""Listening sockets, and why one cannot be had."""

from __future__ import annotations

import errno
import itertools
import resource
import socket
from pathlib import Path
from typing import Any

from gpsd_lite.config.addresses import HostPort
from gpsd_lite.config.output_keys import GPSD_ADDRESS
from gpsd_lite.gnss.errors import GpsdLiteError
from gpsd_lite.service.changes import ChangeLog

BACKLOG = 512
ACCEPTS_PER_TURN = 4  # of the event loop; an epoch needs some ten turns to reach every output
RESERVED_DESCRIPTORS = 32  # twice what the receiver, base, broker, state files and late imports need at once
STOP_GPSD = "sudo systemctl mask --now gpsd.socket gpsd.service"


class Listener(socket.socket):
    """Keeps a storm of clients from taking the time and the descriptors that the fixes need."""

    def __init__(self, *, fileno: int) -> None:
        super().__init__(fileno=fileno)
        self._calls = itertools.count(1)
        self._log = ChangeLog()

    def accept(self) -> tuple[socket.socket, Any]:
        """BlockingIOError, which says that nobody has come, ends the event loop's run of accepts."""
        if next(self._calls) % (ACCEPTS_PER_TURN + 1) == 0:
            raise BlockingIOError
        client, address = super().accept()
        limit, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
        # A new descriptor is the lowest that is free, so the highest are the reserve.
        if client.fileno() < limit - min(RESERVED_DESCRIPTORS, limit // 2):
            return client, address
        client.close()
        cure = f"raise the limit of {limit} open files (ulimit -n, or LimitNOFILE)"
        self._log.note(f"clients of {address_of(self)} are being turned away: {cure}", trouble=True)
        raise BlockingIOError


def listen(address: HostPort | Path, key: str = "listen") -> socket.socket:
    """`key` is the setting that the address came from."""
    try:
        if isinstance(address, Path):
            return Listener(fileno=_listen_on_path(address).detach())
        found = socket.getaddrinfo(*address, type=socket.SOCK_STREAM)
        family, _, _, _, where = min(found, key=lambda each: each[0] != socket.AF_INET)
        return Listener(fileno=socket.create_server(where, family=family, backlog=BACKLOG).detach())
    except OSError as error:
        raise GpsdLiteError(f"cannot listen on {address}: {_explain(error, address, key)}") from None


def address_of(listener: socket.socket) -> HostPort | Path:
    name = listener.getsockname()
    return HostPort(*name[:2]) if isinstance(name, tuple) else Path(name if isinstance(name, str) else "@")


def is_free(address: HostPort) -> bool:
    try:
        listen(address).close()
    except GpsdLiteError:
        return False
    return True


def _listen_on_path(path: Path) -> socket.socket:
    if path.is_socket():
        with socket.socket(socket.AF_UNIX) as probe:
            probe.setblocking(False)
            if probe.connect_ex(str(path)) == errno.ECONNREFUSED:  # left by a daemon that was killed
                path.unlink()
    elif path.exists():
        raise OSError(errno.EEXIST, "a file that is no socket is in the way")
    listener = socket.create_server(str(path), family=socket.AF_UNIX, backlog=BACKLOG)
    path.chmod(0o666)  # as open as a port on loopback; its directory can narrow that
    return listener


def _explain(error: OSError, address: HostPort | Path, key: str) -> str:
    other = f"choose another with --{key}"
    if error.errno == errno.EADDRINUSE:
        if isinstance(address, HostPort) and address.port == GPSD_ADDRESS.port:
            return f"the port is in use, most likely by gpsd ({STOP_GPSD}) or another gpsd-lite; or {other}"
        return f"it is in use by another program, such as gpsd or another gpsd-lite: stop that, or {other}"
    if error.errno == errno.EADDRNOTAVAIL:
        return f"that is not an address of this machine: {other}"
    return f"{str(error.strerror).partition(' (while')[0]}: {other}"
