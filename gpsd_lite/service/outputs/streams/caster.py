"""An NTRIP caster, versions 1 and 2, with one mount point. Version 1 is not quite HTTP, so no HTTP library will do."""

from __future__ import annotations

import asyncio
import base64
import binascii
import contextlib
import hashlib
import hmac
import re
from collections.abc import Callable
from urllib.parse import unquote_to_bytes

from gpsd_lite.config.files import read_secret
from gpsd_lite.config.table import Config
from gpsd_lite.formats.rtcm.source_table import StreamFacts, source_table
from gpsd_lite.gnss.errors import ConfigError
from gpsd_lite.service.outputs.streams.tcp import Subscriber, TcpServer
from gpsd_lite.version import __version__

MAX_REQUEST_BYTES = 8192
REQUEST_S = 10.0
_REQUEST_LINE = re.compile(rb"GET +(?:\w+://[^/ ]*)?/?(.*?) +HTTP/1\.[01]\s*")
_END_OF_REQUEST = re.compile(rb"\n\r?\n")
_VERSION_2 = re.compile(rb"^ntrip-version:\s*ntrip/2", re.IGNORECASE | re.MULTILINE)
_BROWSER = re.compile(rb"^user-agent:\s*(mozilla|curl|wget)/", re.IGNORECASE | re.MULTILINE)
_LOGIN = re.compile(rb"^authorization:\s*basic\s+(\S+)", re.IGNORECASE | re.MULTILINE)


class CasterServer(TcpServer):
    def __init__(self, config: Config, describe: Callable[[], StreamFacts]) -> None:
        """`describe` gives what the source table says."""
        assert config.caster
        super().__init__("caster", config.caster)
        self._config = config
        self._describe = describe
        self._password = read_secret(config.caster_password_file, "caster-password")
        if config.caster_user and not self._password:
            raise ConfigError("caster_user needs a password: set caster_password_file")

    def connection(self) -> Subscriber:
        return _Rover(self)

    def answer(self, request: bytes) -> tuple[bytes, bool]:
        """The reply, and whether the stream follows it. Nothing of the request is echoed."""
        first, _, headers = request.partition(b"\n")
        if not (line := _REQUEST_LINE.fullmatch(first)):
            return self.refusal("400 Bad Request", "This caster takes only GET, and no uploads."), False
        version_2, mount = bool(_VERSION_2.search(headers)), self._config.name.encode()
        if mount not in (line[1], unquote_to_bytes(line[1]), path := unquote_to_bytes(line[1].partition(b"?")[0])):
            if version_2 and path:
                return self.refusal("404 Not Found", "There is no such mount point."), False
            return self._table(version_2=version_2, http=version_2 or bool(_BROWSER.search(headers))), False
        if not self._lets_in(headers):
            challenge = 'WWW-Authenticate: Basic realm="NTRIP"'
            return self.refusal("401 Unauthorized", "Wrong or missing login.", challenge), False
        if version_2:  # the end of the connection ends the body: some rovers cannot read chunks
            return _head("HTTP/1.1 200 OK", "Cache-Control: no-store", "Content-Type: gnss/data"), True
        return b"ICY 200 OK\r\n\r\n", True

    def refusal(self, status: str, why: str, *headers: str) -> bytes:
        self.refused += 1
        return _reply(f"HTTP/1.1 {status}", "text/plain", f"{why}\r\n", *headers)

    def _table(self, *, version_2: bool, http: bool) -> bytes:
        table = source_table(self._config.name, self._describe(), login=self._password is not None)
        kind = "gnss/sourcetable" if version_2 else "text/plain"
        return _reply("HTTP/1.1 200 OK" if http else "SOURCETABLE 200 OK", kind, table)

    def _lets_in(self, headers: bytes) -> bool:
        """Digests are compared, so that the time taken shows neither a login's content nor its length."""
        if self._password is None:
            return True
        given = b""
        if login := _LOGIN.search(headers):
            with contextlib.suppress(binascii.Error):
                given = base64.b64decode(login[1])
        user = self._config.caster_user.encode() if self._config.caster_user else given.partition(b":")[0]
        wanted = user + b":" + self._password.encode()
        return hmac.compare_digest(hashlib.sha256(given).digest(), hashlib.sha256(wanted).digest())


class _Rover(Subscriber):
    """It gets the stream once its request is granted."""

    _server: CasterServer

    def turn_away(self, limit: int) -> None:
        self.transport.write(self._server.refusal("503 Service Unavailable", f"The limit is {limit} clients."))

    def greet(self) -> None:
        self._request: bytes | None = b""  # None once it is answered
        self._deadline = asyncio.get_running_loop().call_later(REQUEST_S, self._time_out)

    def connection_lost(self, exc: Exception | None) -> None:
        if self in self._server.connections:
            self._deadline.cancel()
        super().connection_lost(exc)

    def buffer_updated(self, nbytes: int) -> None:
        if self._request is None:
            return super().buffer_updated(nbytes)
        self._request += self.buffer[:nbytes]
        if end := _END_OF_REQUEST.search(self._request, 0, MAX_REQUEST_BYTES):
            return self._reply(*self._server.answer(self._request[: end.start()]))
        if len(self._request) >= MAX_REQUEST_BYTES:
            why = f"A request may have {MAX_REQUEST_BYTES} bytes."
            return self._reply(self._server.refusal("431 Request Header Fields Too Large", why))
        return None

    def _time_out(self) -> None:
        self._reply(self._server.refusal("408 Request Timeout", f"A request must come within {REQUEST_S:g} s."))

    def _reply(self, reply: bytes, granted: bool = False) -> None:
        self._request = None
        self._deadline.cancel()
        self.transport.write(reply)
        if granted:
            self.admit()
        else:
            self.hang_up()


def _head(status: str, *headers: str) -> bytes:
    version = ["Ntrip-Version: Ntrip/2.0"] if status.startswith("HTTP") else []
    lines = [status, *version, f"Server: NTRIP gpsd-lite/{__version__}", "Connection: close", *headers]
    return "\r\n".join([*lines, "", ""]).encode()


def _reply(status: str, kind: str, body: str, *headers: str) -> bytes:
    return _head(status, *headers, f"Content-Type: {kind}", f"Content-Length: {len(body)}") + body.encode("ascii")
