"""One connection of gpsd's protocol. Whatever it does, it alone suffers."""

from __future__ import annotations

import asyncio
import dataclasses
import time
from typing import Any, cast

from gpsd_lite.formats import gpsd
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.service.outputs.gpsd.device import Device
from gpsd_lite.service.outputs.gpsd.requests import Request, RequestReader, Watch

MAX_CLIENTS = 256
MAX_UNSENT_BYTES = 65_536  # beyond the kernel's own buffer; past it, whole reports are dropped
MAX_REQUESTS_AT_ONCE = 200
STALLED_S = 180.0  # these two are gpsd's
IDLE_S = 900.0
_READ_BYTES = 2048  # bounds the work that one client can cause in one turn of the loop
_LINGER_S = 1.0  # closing on unread input would reset the connection, and the refusal with it


class Clients(set["Client"]):
    """Those that are connected."""

    dropped = 0  # reports, to clients that do not read
    refused = 0  # clients


class Client(asyncio.BufferedProtocol):
    def __init__(self, clients: Clients, device: Device) -> None:
        self.watch = Watch()
        self._clients = clients
        self._device = device
        self._reader = RequestReader()
        self._buffer = bytearray(_READ_BYTES)
        self._asked_s = self._kept_up_s = time.monotonic()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        if len(self._clients) >= MAX_CLIENTS:
            self._refuse(f"too many clients: the limit is {MAX_CLIENTS}", linger=False)
        else:
            self._clients.add(self)
            self._reply(gpsd.version())

    def connection_lost(self, exc: Exception | None) -> None:
        self._clients.discard(self)

    def eof_received(self) -> bool:
        """`echo ?WATCH... | nc` shuts its own side and goes on listening."""
        watch = self.watch
        return watch.enable and bool(watch.json or watch.nmea or watch.raw)

    def get_buffer(self, sizehint: int) -> bytearray:
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        try:
            requests = self._reader.feed(bytes(self._buffer[:nbytes]))
        except MalformedError as error:
            return self._refuse(str(error))
        if len(requests) > MAX_REQUESTS_AT_ONCE:
            return self._refuse(f"more than {MAX_REQUESTS_AT_ONCE} requests at once")
        for request in requests:
            self._asked_s = time.monotonic()
            if self._has_room():
                self._answer(request)
        return None

    def send(self, data: bytes) -> None:
        if self._has_room():
            self.transport.write(data)

    def drop_if_dead(self) -> None:
        now_s = time.monotonic()
        if self.transport.get_write_buffer_size() <= MAX_UNSENT_BYTES:
            self._kept_up_s = now_s
        if now_s - self._kept_up_s > STALLED_S or (not self.watch.enable and now_s - self._asked_s > IDLE_S):
            self.transport.abort()

    def _has_room(self) -> bool:
        full = self.transport.get_write_buffer_size() > MAX_UNSENT_BYTES
        self._clients.dropped += full
        return not full and not self.transport.is_closing()

    def _answer(self, request: Request) -> None:
        match request.verb:
            case "VERSION":
                self._reply(gpsd.version())
            case "DEVICES":
                self._reply(self._device.listing())
            case "DEVICE":  # settings are not applied: the reply shows those still in force
                self._reply(self._device.report())
            case "POLL":
                self.send(self._device.poll(watching=self.watch.enable))
            case "WATCH":
                self._watch(request.argument)
            case _:
                self._reply(_error(f"Unrecognized request '{request.verb}'"))

    def _watch(self, argument: str) -> None:
        try:
            watch = self.watch.changed_by(argument) if argument else self.watch
        except MalformedError as error:
            self._reply(_error(f"Invalid WATCH: {error}"))
            watch = self.watch
        if watch.device and watch.device != self._device.path:
            self._reply(_error(f"No such device as {watch.device}"))
        else:
            self.watch = watch
            self._reply(self._device.listing(), gpsd.report("WATCH", **dataclasses.asdict(watch)))

    def _reply(self, *reports: dict[str, Any]) -> None:
        self.send(b"".join(map(gpsd.line, reports)))

    def _refuse(self, why: str, *, linger: bool = True) -> None:
        self._clients.refused += 1
        self.watch = Watch()
        self._reply(_error(why))
        if not linger:
            return self.transport.close()
        self.transport.pause_reading()
        asyncio.get_running_loop().call_later(_LINGER_S, self.transport.abort)
        try:
            return self.transport.write_eof()
        except OSError:
            return self.transport.abort()


def _error(message: str) -> dict[str, Any]:
    return gpsd.report("ERROR", message=message[:200])
