"""An NTRIP client, versions 1 and 2. Version 1 is not quite HTTP, which is why no HTTP library will do."""

from __future__ import annotations

import asyncio
import base64
import contextlib
import re
import ssl
from collections.abc import Callable
from typing import NoReturn
from urllib.parse import quote

from gpsd_lite.config.addresses import Url
from gpsd_lite.config.values import suggest
from gpsd_lite.formats import nmea
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.fix import Fix
from gpsd_lite.service.net.links import READ_BYTES, LinkError, first_to_end, read_some, tcp_stream
from gpsd_lite.version import __version__

GGA_EVERY_S = 10.0
REPLY_S = 8.0
SILENCE_S = 60.0  # a network service says nothing until it has our position
REFUSED_RETRY_S = 60.0  # casters ban those who hammer
MAX_HEADERS = 100
MAX_TABLE_BYTES = 1 << 20
_MAX_SIZE_LINE = 256


class _NotUnderstoodError(LinkError):
    """The caster may speak only the other version."""


class Dechunker:
    """HTTP's chunked transfer coding. Data is passed on as it comes, without waiting for its chunk to end."""

    def __init__(self) -> None:
        self._line = b""
        self._left = 0

    def feed(self, data: bytes) -> bytes:
        body = []
        while data:
            if self._left:
                body.append(data[: self._left])
                data, self._left = data[self._left :], self._left - len(body[-1])
                continue
            part, newline, data = data.partition(b"\n")
            self._line += part
            if len(self._line) > _MAX_SIZE_LINE:
                raise MalformedError("a chunk without a size")
            if newline:
                size, self._line = self._line.partition(b";")[0].strip(), b""
                if not re.fullmatch(rb"[0-9A-Fa-f]{0,8}", size):
                    raise MalformedError("a chunk without a size")
                self._left = int(size or b"0", 16)
        return b"".join(body)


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
                    chunked = await self._read_reply(reader)
            except (ValueError, ConnectionError, TimeoutError):  # the first is a line without end
                raise _NotUnderstoodError(f"{self._url.address} does not answer as an NTRIP caster") from None
            connected()
            await first_to_end(self._receive(reader, feed, chunked), self._send_position(writer))

    def _request(self) -> bytes:
        url = self._url
        lines = [f"GET /{quote(url.path)} HTTP/1.{self._version - 1}", f"User-Agent: NTRIP gpsd-lite/{__version__}"]
        if self._version == 2:
            lines += [f"Host: {url.address}", "Ntrip-Version: Ntrip/2.0", "Connection: close"]
            if gga := self._gga():
                lines.append(f"Ntrip-GGA: {gga.strip()}")
        if url.user:
            login = base64.b64encode(f"{url.user}:{url.password or ''}".encode()).decode()
            lines.append(f"Authorization: Basic {login}")
        return "\r\n".join([*lines, "", ""]).encode()

    async def _read_reply(self, reader: asyncio.StreamReader) -> bool:
        """Says whether the data comes in chunks."""
        url, first = self._url, (await reader.readline()).upper()
        if first.startswith(b"ICY 200"):  # data may follow at once; if headers do, the framer skips them
            return False
        code = int(found[1]) if (found := re.match(rb"HTTP/\S+ (\d{3})", first)) else None
        if code in (401, 403) or b"BAD PASSWORD" in first:
            cure = "check the user name and password" if url.user else "give them as ntrip://USER:PASSWORD@HOST/MOUNT"
            raise LinkError(f"{url} refused the login (wrong or missing password): {cure}", REFUSED_RETRY_S)
        if code == 404 or first.startswith(b"SOURCETABLE"):
            raise await self._no_such_mount(reader)
        if code in (None, 400, 501, 505):
            raise _NotUnderstoodError(f"{url.address} does not answer as an NTRIP caster")
        if code != 200:
            raise LinkError(f"{url} answered with HTTP status {code}", REFUSED_RETRY_S)
        headers = []
        while line := (await reader.readline()).strip().lower():
            headers.append(line.replace(b" ", b""))
            if len(headers) > MAX_HEADERS:
                raise _NotUnderstoodError(f"{url.address} sends headers without end")
        if not url.path or any(re.match(rb"content-type:(gnss/sourcetable|text/html)", line) for line in headers):
            raise await self._no_such_mount(reader)
        return b"transfer-encoding:chunked" in headers

    async def _no_such_mount(self, reader: asyncio.StreamReader) -> LinkError:
        table = b""
        with contextlib.suppress(OSError):
            async with asyncio.timeout(REPLY_S / 4):
                while len(table) < MAX_TABLE_BYTES and b"ENDSOURCETABLE" not in table[-READ_BYTES:]:
                    if not (data := await reader.read(READ_BYTES)):
                        break
                    table += data
        mounts = [name.decode() for name in re.findall(rb"^STR;([!-:<-~]{1,100});", table, re.MULTILINE)]
        hint = suggest(self._url.path, mounts) or (f" (it has {', '.join(mounts[:5])})" if mounts else "")
        return LinkError(f"{self._url.address} has no mount point {self._url.path!r} on the air{hint}", REFUSED_RETRY_S)

    async def _receive(self, reader: asyncio.StreamReader, feed: Callable[[bytes], None], chunked: bool) -> NoReturn:
        dechunker = Dechunker()
        try:
            while True:
                async with asyncio.timeout(SILENCE_S):
                    data = await read_some(reader, self._url.address)
                feed(dechunker.feed(data) if chunked else data)
                await asyncio.sleep(0)
        except TimeoutError:
            raise LinkError(f"{self._url} sends nothing: its base may be down, or it may need our position") from None
        except MalformedError as error:
            raise LinkError(f"{self._url} sent {error}") from None

    async def _send_position(self, writer: asyncio.StreamWriter) -> NoReturn:
        while True:
            if gga := self._gga():
                writer.write(gga.encode())
                await writer.drain()
            await asyncio.sleep(GGA_EVERY_S if gga else 0.5)

    def _gga(self) -> str | None:
        fix = self._position() if self._position else None
        return nmea.gga(fix) if fix and fix.ecef_m else None
