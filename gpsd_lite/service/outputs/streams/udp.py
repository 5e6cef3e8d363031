"""A stream in datagrams, to one host or a broadcast address. Each holds one message, which any receiver can take."""

from __future__ import annotations

import asyncio
import socket
from collections.abc import Sequence
from typing import Any

from gpsd_lite.config.addresses import HostPort
from gpsd_lite.service.net.links import LinkError, LinkState, explain, keep_trying
from gpsd_lite.service.outputs.streams.destination import Destination

RESOLVE_EVERY_S = 60.0  # a tablet's name may get another address


class UdpSender(Destination):
    def __init__(self, key: str, address: HostPort) -> None:
        super().__init__(key)
        self._address = address
        self._link = LinkState(key, f"udp://{address}")
        self._socket: socket.socket | None = None
        self._target: tuple[Any, ...] = ()

    def send(self, messages: Sequence[bytes]) -> None:
        if self._socket is None:
            self.dropped += 1
            return
        try:
            for message in messages:
                self._socket.sendto(message, self._target)
        except OSError as error:
            self.dropped += 1
            self._link.down(f"cannot send to {self._address}: {error.strerror}")
        else:
            if not self._link.connected:
                self._link.up()

    async def run(self) -> None:
        await keep_trying(self._follow_name, self._link.down)

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None

    async def check(self) -> str:
        await self._resolve()
        assert self._socket
        try:
            self._socket.connect(self._target)  # this finds the route, and sends nothing
        except OSError as error:
            raise LinkError(f"cannot send to {self._address}: {error.strerror}: check the network") from None
        finally:
            self.close()
        return f"there is a route to {self._address}"

    def status(self) -> dict[str, Any]:
        return self._link.status() | {"dropped": self.dropped}

    async def _follow_name(self) -> None:
        while True:
            await self._resolve()
            await asyncio.sleep(RESOLVE_EVERY_S)

    async def _resolve(self) -> None:
        try:
            found = await asyncio.get_running_loop().getaddrinfo(*self._address, type=socket.SOCK_DGRAM)
            family, _, _, _, target = min(found, key=lambda each: each[0] != socket.AF_INET)
            if target != self._target or self._socket is None:
                self.close()
                self._socket, self._target = socket.socket(family, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK), target
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        except OSError as error:
            raise LinkError(explain(error, self._address)) from None
