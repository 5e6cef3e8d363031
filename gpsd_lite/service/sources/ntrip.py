"""An NTRIP client, versions 1 and 2. Version 1 is not quite HTTP, which is why no HTTP library will do."""

from __future__ import annotations

import asyncio
import base64
import contextlib
import re
import ssl
import string
from collections.abc import Callable
from typing import NoReturn
from urllib.parse import quote

from gpsd_lite.config.addresses import Url
from gpsd_lite.config.values import suggest
from gpsd_lite.formats import nmea
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.fix import Fix
from gpsd_lite.service.net.links import READ_BYTES, LinkError, first_to_end, read_some, tcp_stream
from gpsd_lite.service.sources.ntrip_reply import Reply
from gpsd_lite.version import __version__

GGA_EVERY_S = 10.0
REPLY_S = 8.0
SILENCE_S = 60.0  # a network service says nothing until it has our position
REFUSED_RETRY_S = 60.0  # casters ban those who hammer
TABLE_S = 1.0  # a source table follows its "200 OK" within this; a longer silence is a stream that has not begun
MAX_TABLE_BYTES = 1 << 20


class _NotUnderstoodError(LinkError):
    """The caster may speak only the other version."""

    def __init__(self, url: Url) -> None:
        super().__init__(f"{url.address} does not answer as an NTRIP caster", REFUSED_RETRY_S)


class Caster:
    def __init__(self, url: Url, tls: ssl.SSLContext | None, position: Callable[[], Fix] | None) -> None:
        self._url = url
        self._tls = tls
        self._position = position
        self._version = 2

    async def stream(self, connected: Callable[[], None], feed: Callable[[bytes], None]) -> None:
        """One connection, from its start to the LinkError that ends it."""
        try:
            await self._stream(connected, feed)
        except _NotUnderstoodError:
            self._version = 3 - self._version
            await self._stream(connected, feed)

    async def _stream(self, connected: Callable[[], None], feed: Callable[[bytes], None]) -> None:
        async with tcp_stream(self._url.address, self._tls) as (reader, writer):
            writer.write(self._request())
            try:
                async with asyncio.timeout(REPLY_S):
                    await self._read_status(reader)
            except (ValueError, ConnectionError, TimeoutError):  # the first is a line without end
                raise _NotUnderstoodError(self._url) from None
            await first_to_end(self._receive(reader, connected, feed), self._send_position(writer))

    def _request(self) -> bytes:
        url = self._url
        mount = quote(url.path, safe=string.punctuation)  # casters compare it as it comes, without decoding
        lines = [f"GET /{mount} HTTP/1.{self._version - 1}", f"User-Agent: NTRIP gpsd-lite/{__version__}"]
        if self._version == 2:
            lines += [f"Host: {url.address}", "Ntrip-Version: Ntrip/2.0", "Connection: close"]
            if gga := self._gga():
                lines.append(f"Ntrip-GGA: {gga.strip()}")
        if url.user:
            login = base64.b64encode(f"{url.user}:{url.password or ''}".encode()).decode()
            lines.append(f"Authorization: Basic {login}")
        return "\r\n".join([*lines, "", ""]).encode()

    async def _read_status(self, reader: asyncio.StreamReader) -> None:
        """Returns only if it is "200 OK"."""
        url, first = self._url, (await reader.readline()).upper()
        code = int(found[1]) if (found := re.match(rb"(?:ICY|HTTP/\S+) (\d{3})", first)) else None
        if code in (401, 403) or b"BAD PASSWORD" in first:
            cure = "check the user name and password" if url.user else "give them as ntrip://USER:PASSWORD@HOST/MOUNT"
            raise LinkError(f"{url} refused the login (wrong or missing password): {cure}", REFUSED_RETRY_S)
        if code == 404 or first.startswith(b"SOURCETABLE") or (code == 200 and not url.path):
            raise await self._no_such_mount(reader)
        if code in (None, 400, 501, 505):
            raise _NotUnderstoodError(url)
        if code != 200:
            raise LinkError(f"{url} answered with HTTP status {code}", REFUSED_RETRY_S)

    async def _no_such_mount(self, reader: asyncio.StreamReader, table: bytes = b"") -> LinkError:
        with contextlib.suppress(OSError):
            async with asyncio.timeout(REPLY_S / 4):
                while len(table) < MAX_TABLE_BYTES and b"ENDSOURCETABLE" not in table[-READ_BYTES:]:
                    if not (data := await reader.read(READ_BYTES)):
                        break
                    table += data
        mounts = [name.decode() for name in re.findall(rb"^STR;([!-:<-~]{1,100});", table, re.MULTILINE)]
        hint = suggest(self._url.path, mounts) or (f" (it has {', '.join(mounts[:5])})" if mounts else "")
        return LinkError(f"{self._url.address} has no mount point {self._url.path!r} on the air{hint}", REFUSED_RETRY_S)

    async def _receive(
        self, reader: asyncio.StreamReader, connected: Callable[[], None], feed: Callable[[bytes], None]
    ) -> NoReturn:
        reply, data = Reply(), b""
        try:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(TABLE_S):
                    while reply.is_table is None:
                        data = await self._read_body(reader, reply)
            connected()
            while True:
                feed(data)
                await asyncio.sleep(0)
                async with asyncio.timeout(SILENCE_S):
                    data = await self._read_body(reader, reply)
        except TimeoutError:
            raise LinkError(f"{self._url} sends nothing: its base may be down, or it may need our position") from None

    async def _read_body(self, reader: asyncio.StreamReader, reply: Reply) -> bytes:
        try:
            data = reply.feed(await read_some(reader, self._url.address))
        except MalformedError as error:
            raise LinkError(f"{self._url} sent {error}", REFUSED_RETRY_S) from None
        except (LinkError, ConnectionError):
            if reply.is_table is not None:
                raise
            why = "its base may be down, the login in use elsewhere, or it may need our position"
            raise LinkError(f"{self._url} closes the connection without data: {why}", REFUSED_RETRY_S) from None
        if reply.is_table:
            raise await self._no_such_mount(reader, data)
        return data

    async def _send_position(self, writer: asyncio.StreamWriter) -> NoReturn:
        while True:
            if gga := self._gga():
                writer.write(gga.encode())
                await writer.drain()
            await asyncio.sleep(GGA_EVERY_S if gga else 0.5)

    def _gga(self) -> str | None:
        fix = self._position() if self._position else None
        return nmea.gga(fix, strict=True) if fix and fix.ecef_m else None
