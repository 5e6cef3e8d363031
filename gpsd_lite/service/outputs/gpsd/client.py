"""One connection of gpsd's protocol."""

from __future__ import annotations

import dataclasses
import time
from typing import Any

from gpsd_lite.formats import gpsd
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.service.net.connection import Connection
from gpsd_lite.service.outputs.gpsd.device import Device
from gpsd_lite.service.outputs.gpsd.requests import Request, RequestReader, Watch

MAX_REQUESTS_AT_ONCE = 200
IDLE_S = 900.0  # as in gpsd


class Clients(set["Client"]):
    """Those that are connected."""

    dropped = 0  # reports, to clients that do not read
    refused = 0  # clients


class Client(Connection):
    def __init__(self, clients: Clients, device: Device) -> None:
        super().__init__(clients)
        self.watch = Watch()
        self._clients = clients
        self._device = device
        self._reader = RequestReader()
        self._asked_s = time.monotonic()

    def greet(self) -> None:
        self._reply(gpsd.version())

    def turn_away(self, limit: int) -> None:
        self._clients.refused += 1
        self._reply(_error(f"too many clients: the limit is {limit}"))

    def eof_received(self) -> bool:
        """`echo ?WATCH... | nc` shuts its own side and goes on listening."""
        watch = self.watch
        return watch.enable and bool(watch.json or watch.nmea or watch.raw)

    def buffer_updated(self, nbytes: int) -> None:
        try:
            requests = self._reader.feed(bytes(self.buffer[:nbytes]))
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
        self.keeps_up()
        if not self.watch.enable and time.monotonic() - self._asked_s > IDLE_S:
            self.transport.abort()

    def _has_room(self) -> bool:
        full = not self.keeps_up()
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

    def _refuse(self, why: str) -> None:
        self._clients.refused += 1
        self.watch = Watch()
        self._reply(_error(why))
        self.transport.pause_reading()
        self.hang_up()


def _error(message: str) -> dict[str, Any]:
    return gpsd.report("ERROR", message=message[:200])
