"""Uploads the stream to another NTRIP caster, in version 2 or 1."""

from __future__ import annotations

import asyncio
import base64
import contextlib
import re
import time
from collections.abc import AsyncIterator, Sequence
from typing import Any, NoReturn
from urllib.parse import quote

from gpsd_lite.config.addresses import Url
from gpsd_lite.config.files import read_secret
from gpsd_lite.config.table import Config
from gpsd_lite.gnss.errors import ConfigError
from gpsd_lite.service.net.connection import MAX_UNSENT_BYTES
from gpsd_lite.service.net.links import Backoff, LinkError, LinkState, keep_trying, read_some, tcp_stream, tls_context
from gpsd_lite.service.outputs.streams.destination import Destination
from gpsd_lite.version import __version__

# Public casters ban an address after some hundreds of failed connections.
BACKOFF = Backoff(first_s=5.0, longest_s=120.0, settled_s=60.0)
REFUSED_RETRY_S = 1800.0  # some fifty tries a day with a wrong password
REPLY_S = 10.0
STALLED_S = 30.0
_MAX_HEADERS = 100
_AGENT = f"NTRIP gpsd-lite/{__version__}"


class Upload(Destination):
    def __init__(self, url: Url, config: Config) -> None:
        super().__init__("rtcm")
        password = url.password or read_secret(config.rtcm_password_file, "rtcm-password")
        if not password or not password.isprintable():
            raise ConfigError(f"{url} needs a password, of printable characters: set rtcm_password_file")
        self._url, self._password = url, password
        self._tls = tls_context(config.ca_file) if url.tls else None
        self._version = 2 if url.user else 1  # version 1 has no user names, and version 2 needs one
        self._link = LinkState("rtcm", url)
        self._writer: asyncio.StreamWriter | None = None
        self._offered = asyncio.Event()
        self._kept_up_s = 0.0

    def send(self, messages: Sequence[bytes]) -> None:
        self._offered.set()
        if self._writer is None or self._writer.is_closing() or self.unsent_bytes > MAX_UNSENT_BYTES:
            self.dropped += 1
            if self._writer and time.monotonic() - self._kept_up_s > STALLED_S:
                self._writer.transport.abort()
            return
        data, self._kept_up_s = b"".join(messages), time.monotonic()
        self._writer.write(b"%X\r\n%s\r\n" % (len(data), data) if self._version == 2 else data)

    async def run(self) -> NoReturn:
        await keep_trying(self._upload, self._link.down, BACKOFF, ready=self._next_epoch)

    @property
    def unsent_bytes(self) -> int:
        return self._writer.transport.get_write_buffer_size() if self._writer else 0

    async def check(self) -> str:
        async with self._logged_in():
            return f"{self._url} lets us in, with NTRIP version {self._version}"

    def status(self) -> dict[str, Any]:
        return self._link.status() | {"dropped": self.dropped}

    async def _next_epoch(self) -> None:
        """A connection without data counts against us too."""
        self._offered.clear()
        await self._offered.wait()

    async def _upload(self) -> NoReturn:
        async with self._logged_in() as (reader, self._writer):
            self._link.up()
            self.joins += 1
            try:
                while True:  # a caster has nothing more to say, but this notices the end of the connection
                    await read_some(reader, self._url.address)
                    await asyncio.sleep(1.0)
            finally:
                self._writer = None

    @contextlib.asynccontextmanager
    async def _logged_in(self) -> AsyncIterator[tuple[asyncio.StreamReader, asyncio.StreamWriter]]:
        """Version 1 is tried only when the refusal of version 2 shows that the caster does not know that."""
        for self._version in (2, 1) if self._url.user else (1,):  # noqa: B020
            async with tcp_stream(self._url.address, self._tls) as (reader, writer):
                writer.write(self._request())
                reply = await _read_reply(reader)
                if re.match(rb"(ICY 200|OK\b|HTTP/\S+ 200)", reply):
                    yield reader, writer
                    return
            if b"\nNTRIP-VERSION:" in reply:
                break
        raise LinkError(self._explain(reply), REFUSED_RETRY_S)

    def _request(self) -> bytes:
        url, mount = self._url, quote(self._url.path, safe="+/")
        if self._version == 1:
            lines = [f"SOURCE {self._password} /{mount}", f"Source-Agent: {_AGENT}"]
        else:
            login = base64.b64encode(f"{url.user}:{self._password}".encode()).decode()
            lines = [f"POST /{mount} HTTP/1.1", f"Host: {url.address}", "Ntrip-Version: Ntrip/2.0"]
            lines += [f"User-Agent: {_AGENT}", f"Authorization: Basic {login}", "Connection: close"]
            lines += ["Content-Type: gnss/data", "Transfer-Encoding: chunked"]
        return "\r\n".join([*lines, "", ""]).encode()

    def _explain(self, reply: bytes) -> str:
        """In our own words: a caster's may repeat the password."""
        first = reply.partition(b"\n")[0]
        if re.search(rb" 40[13]|PASSWORD", first):
            return f"{self._url} refused the login: check the user name and the password"
        if re.search(rb" 40[49]|MOUNT", first):
            return f"{self._url} refused the mount point: it is not registered, or another base is using it"
        if status := re.match(rb"HTTP/\S+ (\d{3})", first):
            return f"{self._url} refused the upload with HTTP status {status[1].decode()}"
        return f"{self._url.address} does not answer as an NTRIP caster that takes uploads"


async def _read_reply(reader: asyncio.StreamReader) -> bytes:
    """In capitals: the first line and, if that is HTTP's, the headers. It is whatever came, should it break off."""
    reply = b""
    with contextlib.suppress(ValueError, ConnectionError, TimeoutError):  # the first is a line without end
        async with asyncio.timeout(REPLY_S):
            reply = await reader.readline()
            for _ in range(_MAX_HEADERS if re.match(rb"HTTP/\S+ (?!200)", reply) else 0):
                if not (line := await reader.readline()).strip():
                    break
                reply += line
    return reply.upper()
