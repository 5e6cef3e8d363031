"""A stream for whoever connects."""

from __future__ import annotations

import asyncio
import logging
import socket
from collections.abc import Sequence
from typing import Any

from gpsd_lite.config.addresses import HostPort
from gpsd_lite.service.net.connection import Connection
from gpsd_lite.service.net.listening import BACKLOG, listen
from gpsd_lite.service.outputs.streams.destination import Destination

KERNEL_BUFFER_BYTES = 65_536  # left alone it grows to megabytes of stale data for each client that does not read
_READ_PAUSE_S = 1.0  # after each read of a client that has nothing to ask, which bounds the work that it can cause

log = logging.getLogger(__name__)


class TcpServer(Destination):
    def __init__(self, key: str, address: HostPort) -> None:
        super().__init__(key)
        self.connections: set[Subscriber] = set()
        self.refused = 0
        self.has_sent = False
        self._address = address
        self._server: asyncio.Server | None = None

    async def open(self) -> None:
        listener = listen(self._address, self.key)
        self._address = HostPort(*listener.getsockname()[:2])
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)  # clients inherit both
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, KERNEL_BUFFER_BYTES)
        self._server = await asyncio.get_running_loop().create_server(self.connection, sock=listener, backlog=BACKLOG)
        log.info("%s: listening on %s", self.key, self._address)

    def connection(self) -> Subscriber:
        return Subscriber(self)

    def send(self, messages: Sequence[bytes]) -> None:
        data, self.has_sent = b"".join(messages), True
        for connection in self.connections:
            connection.send(data)

    @property
    def unsent_bytes(self) -> int:
        return sum(connection.transport.get_write_buffer_size() for connection in self.connections)

    def close(self) -> None:
        if self._server:
            self._server.close()
        for connection in self.connections:
            connection.transport.abort()

    async def check(self) -> str:
        listen(self._address, self.key).close()
        return f"{self._address} is free"

    def status(self) -> dict[str, Any]:
        clients = sum(connection.admitted for connection in self.connections)
        return {"address": str(self._address), "clients": clients, "refused": self.refused, "dropped": self.dropped}


class Subscriber(Connection):
    """It gets the stream at once, and what it sends is ignored."""

    def __init__(self, server: TcpServer) -> None:
        super().__init__(server.connections)
        self.admitted = False
        self._server = server

    def turn_away(self, limit: int) -> None:
        """A bare stream has no way to say so."""
        self._server.refused += 1

    def greet(self) -> None:
        self.admit()

    def admit(self) -> None:
        self.admitted = True
        self._server.joins += 1

    def eof_received(self) -> bool:
        """`nc` shuts its own side and goes on listening. Only a write tells that from a client that has gone."""
        return self.admitted and self._server.has_sent

    def buffer_updated(self, nbytes: int) -> None:
        self.transport.pause_reading()
        asyncio.get_running_loop().call_later(_READ_PAUSE_S, self.transport.resume_reading)

    def send(self, data: bytes) -> None:
        if not self.admitted or self.transport.is_closing():
            return
        if self.keeps_up():
            self.transport.write(data)
        else:
            self._server.dropped += 1
