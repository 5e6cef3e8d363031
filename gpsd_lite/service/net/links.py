"""What every connection to the outside shares: a state, retries, TCP and TLS, and failures in plain words."""

from __future__ import annotations

import asyncio
import contextlib
import os
import socket
import ssl
from collections.abc import AsyncIterator, Awaitable, Callable
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from gpsd_lite.config.addresses import HostPort
from gpsd_lite.gnss.errors import ConfigError, GpsdLiteError
from gpsd_lite.gnss.fix import known
from gpsd_lite.service.changes import ChangeLog

CONNECT_TIMEOUT_S = 4.0
READ_BYTES = 16_384
_KEEPALIVE = ((socket.TCP_KEEPIDLE, 4), (socket.TCP_KEEPINTVL, 2), (socket.TCP_KEEPCNT, 4))


class Backoff(NamedTuple):
    """The wait between attempts, which doubles each time."""

    first_s: float
    longest_s: float
    settled_s: float  # a connection that lasted this long starts it afresh


PROMPT = Backoff(0.25, 4.0, 10.0)  # with the timeout above, whatever returns is in use again within 10 s


class LinkError(GpsdLiteError):
    """A connection failed or ended. The message gives the cause and, if there is one, the cure."""

    def __init__(self, message: str, longest_retry_s: float | None = None) -> None:
        """`longest_retry_s` replaces the back-off's own. A refusal has a longer one."""
        super().__init__(message)
        self.longest_retry_s = longest_retry_s


class LinkState:
    """Whether a connection is up, and if not why. Changes are logged."""

    def __init__(self, subject: str, address: object) -> None:
        self.address = str(address)
        self.connected = False
        self.connections = 0
        self.problem: str | None = None
        self._subject = subject
        self._log = ChangeLog()

    def up(self) -> None:
        self.connected, self.problem = True, None
        self.connections += 1
        self._log.note(f"{self._subject}: connected to {self.address}")

    def down(self, problem: str) -> None:
        self.connected, self.problem = False, problem
        self._log.note(f"{self._subject}: {problem}", trouble=True)

    def status(self) -> dict[str, Any]:
        return known(address=self.address, connected=self.connected, connections=self.connections, problem=self.problem)


async def keep_trying(
    attempt: Callable[[], Awaitable[object]],
    failed: Callable[[str], None],
    backoff: Backoff = PROMPT,
    ready: Callable[[], Awaitable[object]] | None = None,
) -> NoReturn:
    """An attempt connects, works for as long as it can, and ends with a LinkError. Each first waits for `ready`."""
    clock = asyncio.get_running_loop().time
    wait_s = backoff.first_s
    while True:
        if ready:
            await ready()
        began_s = clock()
        try:
            await attempt()
        except LinkError as error:
            failed(str(error))
            longest_s = error.longest_retry_s or backoff.longest_s
            refused = longest_s > backoff.longest_s  # however long the peer took over it
            settled = clock() - began_s > backoff.settled_s and not refused
            wait_s = backoff.first_s if settled else min(wait_s, longest_s)
        await asyncio.sleep(wait_s)
        wait_s *= 2


async def first_to_end(*jobs: Awaitable[object]) -> None:
    """Run jobs side by side until one ends; cancel the rest, and raise what it raised."""
    tasks = [asyncio.ensure_future(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        await cancel(*tasks)
    for task in tasks:
        if task in done:
            task.result()


async def cancel(*tasks: asyncio.Future[Any]) -> None:
    """Insists, because Python 3.11's `wait_for` can swallow a cancellation."""
    for task in tasks:
        task.add_done_callback(mark_seen)
    while pending := [task for task in tasks if not task.done()]:
        for task in pending:
            task.cancel()
        await asyncio.wait(pending, timeout=1.0)


def mark_seen(future: asyncio.Future[Any]) -> None:
    """Keeps asyncio from complaining of a failure that nobody needs to hear of."""
    if not future.cancelled():
        future.exception()


@contextlib.asynccontextmanager
async def tcp_stream(
    address: HostPort, tls: ssl.SSLContext | None = None
) -> AsyncIterator[tuple[asyncio.StreamReader, asyncio.StreamWriter]]:
    """Network errors, inside the block too, come out as LinkError."""
    try:
        async with asyncio.timeout(CONNECT_TIMEOUT_S * (2 if tls else 1)):
            reader, writer = await asyncio.open_connection(*address, ssl=tls)
        try:
            # A peer that loses power says no goodbye, and we mostly only listen.
            connection = writer.get_extra_info("socket")
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for option, value in _KEEPALIVE:
                connection.setsockopt(socket.IPPROTO_TCP, option, value)
            yield reader, writer
        finally:
            writer.transport.abort()
    except OSError as error:
        raise LinkError(explain(error, address)) from None


async def read_some(reader: asyncio.StreamReader, address: HostPort) -> bytes:
    if data := await reader.read(READ_BYTES):
        return data
    raise LinkError(f"{address} closed the connection")


def explain(error: OSError, address: HostPort) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"the certificate of {address} is not trusted ({error.verify_message}): check ca_file and the host name"
    if isinstance(error, ssl.SSLError):
        return f"TLS with {address} failed ({error.reason}): is that its TLS port, and does it want a certificate?"
    if isinstance(error, socket.gaierror):
        return f"the name {address.host} is not found ({error.strerror}): check the spelling and the network"
    if isinstance(error, TimeoutError):
        return f"{address} does not answer: check the address and the network"
    if isinstance(error, ConnectionRefusedError) or ("Connect call failed" in str(error) and not error.errno):
        return f"{address} refused the connection: is the server running?"
    return f"the connection to {address} failed ({os.strerror(error.errno) if error.errno else 'it was closed'})"


def tls_context(ca_file: Path | None, cert_file: Path | None = None) -> ssl.SSLContext:
    context = ssl.create_default_context()
    try:
        key, path = "ca_file", ca_file
        if ca_file:
            context.load_verify_locations(ca_file)
        key, path = "mqtt_cert_file", cert_file
        if cert_file:
            context.load_cert_chain(cert_file, password="")
    except OSError as error:
        why = "it is not the PEM file that is needed" if isinstance(error, ssl.SSLError) else error.strerror
        raise ConfigError(f"cannot use {key} {path}: {why}") from None
    return context
