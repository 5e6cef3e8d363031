"""A receiver on a serial port or behind a TCP server. It may come and go as it likes."""

from __future__ import annotations

import asyncio
import functools
import time
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import NoReturn

from gpsd_lite.config.addresses import Url
from gpsd_lite.config.table import Config
from gpsd_lite.service.net.links import LinkError, first_to_end, keep_trying, read_some, tcp_stream
from gpsd_lite.service.sources import bauds, discovery, rivals
from gpsd_lite.service.sources.port import SerialPort, open_port
from gpsd_lite.service.sources.receiver import Receiver
from gpsd_lite.service.sources.setup import Setup
from gpsd_lite.service.sources.source import Sink, Source

SEARCH_EVERY_S = 2.0
LISTEN_AGAIN_S = 30.0
STRANGER_S = 3600.0  # for a device that has twice spoken another language; once may be a receiver that was starting
_UNSENT_BYTES = 4096


class LiveSource(Source):
    def __init__(self, config: Config) -> None:
        self._config = config
        self._baud = config.baud or bauds.BAUDS[0]  # the one that worked last
        self._passed_over: dict[discovery.Candidate, float] = {}  # until when
        self._garbled: set[discovery.Candidate] = set()

    async def run(self, sink: Sink, receiver: Receiver) -> NoReturn:
        await keep_trying(functools.partial(self.connect, sink, receiver), sink.lost)

    async def connect(self, sink: Sink, receiver: Receiver) -> None:
        """One connection, from its start to the LinkError that ends it."""
        source = self._config.source
        if isinstance(source, Url):
            await self._use_server(source, sink, receiver)
        else:
            await self._use_port(source if isinstance(source, Path) else await self._search(), sink, receiver)

    async def _use_server(self, url: Url, sink: Sink, receiver: Receiver) -> None:
        async with tcp_stream(url.address) as (reader, writer):

            def write(data: bytes) -> None:
                if writer.transport.get_write_buffer_size() < _UNSENT_BYTES:
                    writer.write(data)

            sink.connected(url)
            setup = Setup(self._config, receiver, write, None, usb=False)
            await first_to_end(setup.run(), pump(lambda: read_some(reader, url.address), sink.feed))

    async def _use_port(self, path: Path, sink: Sink, receiver: Receiver) -> None:
        with open_port(path, self._baud) as port:
            sink.connected(path)
            usb = discovery.is_native_usb(path)
            setup = Setup(self._config, receiver, port.write, None if usb else port, usb=usb)
            try:
                await first_to_end(setup.run(), pump(port.read, sink.feed), port.watch_link())
            finally:
                self._baud = receiver.baud or self._baud

    async def _search(self) -> Path:
        config = self._config
        others = (config.base, *config.correction_streams, *config.nmea, *config.rtcm)
        taken = {each.resolve() for each in others if isinstance(each, Path)}
        found = [each for each in discovery.candidates() if each.path.resolve() not in taken]
        self._passed_over = {each: until_s for each, until_s in self._passed_over.items() if each in found}
        self._garbled &= set(found)
        obstacle = ""
        for candidate in found:
            try:
                if candidate.certain or await self._sounds_like_a_receiver(candidate):
                    return candidate.path
            except LinkError as error:
                obstacle = f" ({error})"
        raise LinkError(
            f"no u-blox receiver is found{obstacle}: plug one in, or name its device with --source", SEARCH_EVERY_S
        )

    async def _sounds_like_a_receiver(self, candidate: discovery.Candidate) -> bool:
        """It may be a printer or a radio, so we only listen, and not at all if it is in use."""
        if time.monotonic() < self._passed_over.get(candidate, 0.0):
            return False
        if holder := rivals.holder(candidate.path):
            raise LinkError(holder)
        ear = Receiver(candidate.path)
        with open_port(candidate.path, self._baud) as port:
            await first_to_end(bauds.find_baud(port, ear, ask=False), overhear(port, ear))
            if ear.understood_s > 0:
                self._baud = self._config.baud or port.baud
                return True
        stranger = ear.heard_s > 0 and candidate in self._garbled
        if ear.heard_s > 0:
            self._garbled.add(candidate)
        self._passed_over[candidate] = time.monotonic() + (STRANGER_S if stranger else LISTEN_AGAIN_S)
        return False


async def pump(read: Callable[[], Awaitable[bytes]], feed: Callable[[bytes], Awaitable[None]]) -> NoReturn:
    while True:
        await feed(await read())


async def overhear(port: SerialPort, ear: Receiver, also: Callable[[bytes], None] = lambda _: None) -> NoReturn:
    while True:
        ear.hear(data := await port.read(), time.time())
        also(data)
        await asyncio.sleep(0)
