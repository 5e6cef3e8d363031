"""gpsd's protocol on TCP and Unix sockets. Each report is made once, whoever watches."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import socket
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gpsd_lite.config.output_keys import GPSD_ADDRESS
from gpsd_lite.engine.result import Result
from gpsd_lite.formats import gpsd, nmea
from gpsd_lite.gnss.fix import Fix, instant_of
from gpsd_lite.service import systemd
from gpsd_lite.service.hub import Hub
from gpsd_lite.service.net.links import first_to_end
from gpsd_lite.service.net.listening import BACKLOG, address_of, listen
from gpsd_lite.service.outputs.gpsd.client import Client, Clients
from gpsd_lite.service.outputs.gpsd.device import Device
from gpsd_lite.service.outputs.gpsd.requests import Watch
from gpsd_lite.service.outputs.output import Output
from gpsd_lite.wire.framing import Framer

# gps3, which Home Assistant uses, keeps only the first line of each read, so SKY follows TPV after a pause.
SKY_DELAY_S = 0.3
_SWEEP_EVERY_S = 30.0
_HEX, _BYTES = 1, 2  # the raw watch modes

log = logging.getLogger(__name__)


class GpsdOutput(Output):
    name = "gpsd"

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self.clients = Clients()
        self._device = Device(hub)
        self._servers: list[asyncio.Server] = []
        self._addresses: list[str] = []
        self._own_paths: list[Path] = []
        self._framer = Framer()
        self._sky_second: object = None
        self._sky_timer: asyncio.TimerHandle | None = None
        self._sent_s = 0.0

    async def open(self) -> None:
        inherited = systemd.activated_sockets()
        for listener in inherited:
            await self._serve(listener)
        for address in self.config.listen or (() if inherited else (GPSD_ADDRESS,)):
            if str(address) not in self._addresses:
                await self._serve(listen(address))
                if isinstance(address, Path):
                    self._own_paths.append(address)
        log.info("gpsd clients: listening on %s", ", ".join(self._addresses))

    async def _serve(self, listener: socket.socket) -> None:
        self._addresses.append(str(address_of(listener)))
        # Clients inherit this. One that only polls is sent nothing, so a dead one would keep its place for ever.
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        loop = asyncio.get_running_loop()
        self._servers.append(
            await loop.create_server(lambda: Client(self.clients, self._device), sock=listener, backlog=BACKLOG)
        )

    def hear(self, data: bytes) -> None:
        self._send(lambda watch: watch.raw == _BYTES, lambda: data)
        self._send(lambda watch: watch.raw == _HEX, lambda: self._hex_lines(data))

    def offer(self, result: Result) -> None:
        """Each client has a queue of its own, so the position goes there at once; the rest waits for our task."""
        if self._device.came_or_went():
            self._send_json(self._device.report)
        self._send_json(lambda: gpsd.tpv(result.fix, self._device.path))
        if result.fix.heading_deg is not None:
            self._send_json(lambda: gpsd.att(result.fix, self._device.path))
        if sample := self.hub.clock.sample:
            times = sample.true_unix_s, sample.host_unix_s
            self._send(lambda watch: watch.pps, lambda: gpsd.line(gpsd.toff(*times, self._device.path)))
        super().offer(result)

    async def run(self) -> None:
        await first_to_end(self._report(), self._sweep())

    async def finish(self) -> None:
        while any(client.transport.get_write_buffer_size() for client in self.clients):  # noqa: ASYNC110
            await asyncio.sleep(0.05)

    async def close(self) -> None:
        for server in self._servers:
            server.close()
        for client in list(self.clients):
            client.transport.abort()
        for path in self._own_paths:
            with contextlib.suppress(OSError):
                path.unlink()

    def status(self) -> dict[str, Any]:
        clients = self.clients
        dropped = clients.dropped + self.fixes.dropped
        return {"listen": self._addresses, "clients": len(clients), "refused": clients.refused, "dropped": dropped}

    async def _report(self) -> None:
        while True:
            self._report_rest(await self.fixes.get())

    def _report_rest(self, fix: Fix) -> None:
        self._send(lambda watch: watch.nmea, lambda: nmea.sentences(fix).encode())
        instant = instant_of(fix)
        now_s = time.monotonic()
        unhurried, self._sent_s = now_s - self._sent_s > 1.5 * SKY_DELAY_S, now_s
        second = instant and round(instant[0].tow_s)
        overdue = self._sky_timer is not None
        if self._sky_timer:
            self._sky_timer.cancel()
        if overdue or second != self._sky_second:
            self._sky_second = second
            if unhurried and not overdue:
                self._sky_timer = asyncio.get_running_loop().call_later(SKY_DELAY_S, self._report_sky, fix)
            else:
                self._report_sky(fix)

    def _report_sky(self, fix: Fix) -> None:
        self._sky_timer = None
        self._send_json(lambda: gpsd.sky(fix, self._device.path))

    def _send_json(self, make: Callable[[], dict[str, Any]]) -> None:
        self._send(lambda watch: watch.json, lambda: gpsd.line(make()))

    def _send(self, wants: Callable[[Watch], bool], make: Callable[[], bytes]) -> None:
        if watchers := [client for client in self.clients if client.watch.enable and wants(client.watch)]:
            data = make()
            for client in watchers:
                client.send(data)

    def _hex_lines(self, data: bytes) -> bytes:
        return b"".join(frame.encode().hex().encode() + b"\r\n" for frame in self._framer.feed(data))

    async def _sweep(self) -> None:
        while True:
            await asyncio.sleep(_SWEEP_EVERY_S)
            for client in list(self.clients):
                client.drop_if_dead()
