"""A stream to a serial port: a radio, a chart plotter or a steering controller. It may come and go as it likes."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from gpsd_lite.gnss.fix import known
from gpsd_lite.service.changes import ChangeLog
from gpsd_lite.service.net.links import LinkState, first_to_end, keep_trying
from gpsd_lite.service.outputs.streams.destination import Destination
from gpsd_lite.service.outputs.streams.throughput import Throughput
from gpsd_lite.service.sources.port import SerialPort, open_port
from gpsd_lite.service.sources.receiver import BITS_PER_BYTE

FULL_LOAD = 0.9  # a radio needs some of its time for itself
_BEHIND_S = 0.5  # an epoch that would wait longer for the line is left out, so that what is sent stays fresh
_DISCARD_EVERY_S = 0.1
_CURES = {
    "nmea": "raise nmea_baud, or choose fewer nmea_sentences",
    "rtcm": "raise rtcm_baud and the radio's air rate, or rtcm_interval",
}


class SerialLine(Destination):
    def __init__(self, key: str, path: Path, baud: int) -> None:
        super().__init__(key)
        self._path, self._baud = path, baud
        self._link = LinkState(key, path)
        self._port: SerialPort | None = None
        self._unsent = b""  # the rest of an epoch that the driver had no room for
        self._more = asyncio.Event()
        self._throughput = Throughput()
        self._log = ChangeLog()

    def send(self, messages: Sequence[bytes]) -> None:
        data = b"".join(messages)
        self._throughput.add(len(data), time.monotonic())
        if problem := self._too_slow():
            self._log.note(f"{self.key}: {problem}", trouble=True, state="too slow")
        if self._port is None or self._unsent or self._port.queued_bytes * BITS_PER_BYTE > _BEHIND_S * self._baud:
            self.dropped += 1
        else:
            self._unsent = data[self._port.write(data) :]
            self._more.set()

    async def run(self) -> None:
        await keep_trying(self._use_port, self._link.down)

    @property
    def unsent_bytes(self) -> int:
        return len(self._unsent) + self._port.queued_bytes if self._port else 0

    async def check(self) -> str:
        with open_port(self._path, self._baud):
            return f"{self._path} opens at {self._baud} baud"

    def status(self) -> dict[str, Any]:
        load = self._load()
        return known(problem=self._too_slow(), load=load and round(load, 2), dropped=self.dropped) | self._link.status()

    def _load(self) -> float | None:
        bytes_per_s = self._throughput.bytes_per_s
        return bytes_per_s and bytes_per_s * BITS_PER_BYTE / self._baud

    def _too_slow(self) -> str | None:
        if (load := self._load()) is None or load <= FULL_LOAD:
            return None
        return f"{self._path} is too slow: the stream needs {load:.0%} of its {self._baud} baud; {_CURES[self.key]}"

    async def _use_port(self) -> None:
        with open_port(self._path, self._baud) as port:
            self._link.up()
            self._port, self._unsent, self.joins = port, b"", self.joins + 1
            try:
                await first_to_end(self._write_the_rest(port), _discard_input(port), port.watch_link())
            finally:
                self._port = None

    async def _write_the_rest(self, port: SerialPort) -> NoReturn:
        while True:
            await self._more.wait()
            self._more.clear()
            while self._unsent:
                await asyncio.sleep(_BEHIND_S / 10)
                self._unsent = self._unsent[port.write(self._unsent) :]


async def _discard_input(port: SerialPort) -> NoReturn:
    """Reading is also what notices that the port has gone."""
    while True:
        await port.read()
        await asyncio.sleep(_DISCARD_EVERY_S)
