"""A live base station or stream of corrections: a serial port, a TCP server, an NTRIP caster or an MQTT topic.

We only ever listen to it.
"""

from __future__ import annotations

import asyncio
import functools
import time
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import NamedTuple, NoReturn

from gpsd_lite.config.addresses import Url
from gpsd_lite.config.files import with_password
from gpsd_lite.config.table import Config
from gpsd_lite.service.hub import Hub
from gpsd_lite.service.net.links import LinkState, first_to_end, keep_trying, read_some, tcp_stream, tls_context
from gpsd_lite.service.sources import bauds
from gpsd_lite.service.sources.live import overhear
from gpsd_lite.service.sources.port import SerialPort, open_port
from gpsd_lite.service.sources.receiver import Receiver

SEARCH_AFTER_S = 30.0  # of bytes without a frame in them, the baud rate is in doubt


class Upstream(NamedTuple):
    address: Url | Path | None
    password_file: Path | None
    credential: str  # the name of the password under systemd
    baud: int | None = None
    send_position: bool = False


def base_upstream(config: Config) -> Upstream:
    return Upstream(config.base, config.base_password_file, "base-password", config.base_baud, config.base_gga)


def ssr_upstream(config: Config) -> Upstream:
    return Upstream(config.correction_streams[0], config.corrections_password_file, "corrections-password")


class LiveBase:
    def __init__(
        self, hub: Hub, state: LinkState, feed: Callable[[bytes], None], upstream: Upstream | None = None
    ) -> None:
        """Without `upstream`, it is the configuration's base."""
        self._hub = hub
        self._state = state
        self._feed = feed
        #: One connection, from its start to the LinkError that ends it.
        self.connect = self._choose(upstream or base_upstream(hub.config), hub.config)

    async def run(self) -> NoReturn:
        await keep_trying(self.connect, self._state.down)

    def _choose(self, upstream: Upstream, config: Config) -> Callable[[], Awaitable[object]]:
        if not isinstance(upstream.address, Url):
            return functools.partial(self._use_port, Path(str(upstream.address)), upstream.baud)
        url = with_password(upstream.address, upstream.password_file, upstream.credential)
        if url.scheme == "tcp":
            return functools.partial(self._use_server, url)
        if url.scheme.startswith("mqtt"):
            return self._subscriber(url, config)
        from gpsd_lite.service.sources.ntrip import Caster

        position = (lambda: self._hub.fix) if upstream.send_position else None
        caster = Caster(url, tls_context(config.ca_file) if url.tls else None, position)
        return functools.partial(caster.stream, self._state.up, self._feed)

    async def _use_server(self, url: Url) -> NoReturn:
        async with tcp_stream(url.address) as (reader, _):
            self._state.up()
            while True:
                self._feed(await read_some(reader, url.address))
                await asyncio.sleep(0)

    async def _use_port(self, path: Path, baud: int | None) -> None:
        ear = Receiver(path)
        with open_port(path, baud or bauds.BAUDS[0]) as port:
            self._state.up()
            jobs = [] if baud else [_follow_baud(port, ear)]
            await first_to_end(overhear(port, ear, self._feed), port.watch_link(), *jobs)

    def _subscriber(self, url: Url, config: Config) -> Callable[[], Awaitable[object]]:
        from gpsd_lite.service.net.broker import Broker, broker_of

        ours = broker_of(config) if config.mqtt else None
        shares_login = ours and not url.user and (ours.url.scheme, ours.url.address) == (url.scheme, url.address)
        broker = ours if ours and shares_login else Broker(url, config)

        async def subscribe() -> None:
            async with broker.connect() as client:
                await broker.subscribe(client, url.path)
                self._state.up()
                async for message in client.messages:
                    self._feed(message.payload)

        return subscribe


async def _follow_baud(port: SerialPort, ear: Receiver) -> NoReturn:
    """A radio link may be quiet for long, and that alone is no reason to look again."""
    while True:
        if await bauds.find_baud(port, ear, ask=False):
            while ear.heard_s - ear.understood_s < SEARCH_AFTER_S or time.monotonic() - ear.heard_s > SEARCH_AFTER_S:  # noqa: ASYNC110
                await asyncio.sleep(SEARCH_AFTER_S / 6)
