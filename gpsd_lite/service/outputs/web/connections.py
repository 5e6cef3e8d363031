"""Accepts web clients, and keeps their number bounded, which aiohttp does not."""

from __future__ import annotations

import asyncio
import socket
from collections.abc import Callable

from gpsd_lite.service.net.links import cancel

MAX_CONNECTIONS = 100  # a browser opens up to six
_RETRY_S = 0.5  # after an accept that failed for want of descriptors

_REFUSAL_TEXT = f"Too many connections: the limit is {MAX_CONNECTIONS}.\n"
_REFUSAL = (
    "HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\nContent-Type: text/plain\r\n"
    f"Content-Length: {len(_REFUSAL_TEXT)}\r\n\r\n{_REFUSAL_TEXT}"
).encode()


class Connections:
    """Every request is answered at once, so a full house is one of idlers: the longest idle makes way."""

    def __init__(self) -> None:
        self.refused = 0
        self._open: dict[asyncio.Transport, None] = {}  # the longest idle first
        self._accepting: list[asyncio.Task[None]] = []

    def __len__(self) -> int:
        return sum(not transport.is_closing() for transport in self._open)

    def start(self, listener: socket.socket, protocol: Callable[[], asyncio.Protocol]) -> None:
        listener.setblocking(False)
        self._accepting = [asyncio.create_task(self._accept(listener, protocol))]

    def touch(self, transport: asyncio.Transport | None) -> None:
        """A request has come on it."""
        if transport in self._open:
            self._open[transport] = self._open.pop(transport)

    async def close(self) -> None:
        await cancel(*self._accepting)
        for transport in self._open:
            transport.abort()

    async def _accept(self, listener: socket.socket, protocol: Callable[[], asyncio.Protocol]) -> None:
        loop = asyncio.get_running_loop()
        while True:
            try:
                client, _ = await loop.sock_accept(listener)
                self._make_room()
                transport, _ = await loop.connect_accepted_socket(protocol, client)
            except OSError:
                await asyncio.sleep(_RETRY_S)
            else:
                self._open[transport] = None

    def _make_room(self) -> None:
        # One that is closing but has output left is held open by a client that does not read, and still counts.
        self._open = {each: None for each in self._open if not each.is_closing() or each.get_write_buffer_size()}
        if len(self._open) >= MAX_CONNECTIONS:
            idlest = next(iter(self._open))
            del self._open[idlest]
            idlest.write(_REFUSAL)
            idlest.abort()
            self.refused += 1
