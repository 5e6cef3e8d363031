"""A client of any of our TCP servers. Whatever it does, it alone suffers."""

from __future__ import annotations

import asyncio
import time
from abc import ABC, abstractmethod
from typing import Any, cast

MAX_CLIENTS = 256  # of each server
MAX_UNSENT_BYTES = 65_536  # beyond the kernel's own buffer: about a minute of a base's data
STALLED_S = 180.0  # as in gpsd, a client that stays behind for this long is disconnected
_READ_BYTES = 2048  # bounds the work that one client can cause in one turn of the loop
_LINGER_S = 1.0  # closing on unread input would reset the connection, and our last words with it


class Connection(asyncio.BufferedProtocol, ABC):
    """It is in `connected` while it has a place. What it has sent is at the start of `buffer`."""

    def __init__(self, connected: set[Any]) -> None:
        self.buffer = bytearray(_READ_BYTES)
        self._connected = connected
        self._kept_up_s = time.monotonic()

    @abstractmethod
    def greet(self) -> None:
        """It has been given a place."""

    @abstractmethod
    def turn_away(self, limit: int) -> None:
        """There is no place for it, and the connection is about to be closed."""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        if len(self._connected) < MAX_CLIENTS:
            self._connected.add(self)
            self.greet()
        else:
            self.turn_away(MAX_CLIENTS)
            self.transport.close()

    def connection_lost(self, exc: Exception | None) -> None:
        self._connected.discard(self)

    def get_buffer(self, sizehint: int) -> bytearray:
        return self.buffer

    def keeps_up(self) -> bool:
        """Whether there is room to send it more. One that has stalled is disconnected."""
        now_s = time.monotonic()
        if has_room := self.transport.get_write_buffer_size() <= MAX_UNSENT_BYTES:
            self._kept_up_s = now_s
        elif now_s - self._kept_up_s > STALLED_S:
            self.transport.abort()
        return has_room

    def hang_up(self) -> None:
        """Ends the connection once the client has had time to read what was sent."""
        asyncio.get_running_loop().call_later(_LINGER_S, self.transport.abort)
        try:
            self.transport.write_eof()
        except OSError:
            self.transport.abort()
