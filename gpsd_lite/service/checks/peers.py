"""The broker, the base, corrections, sockets and directories. Nothing is published, and no daemon is disturbed."""

from __future__ import annotations

import asyncio
import contextlib
import dataclasses
import os
import re
import socket
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from gpsd_lite.config.addresses import HostPort, is_recording
from gpsd_lite.config.extras import require_extra
from gpsd_lite.config.files import http_token
from gpsd_lite.config.output_keys import GPSD_ADDRESS
from gpsd_lite.config.table import Config
from gpsd_lite.formats.rtcm.source_table import StreamFacts
from gpsd_lite.gnss.errors import GpsdLiteError
from gpsd_lite.service.checks import Finding
from gpsd_lite.service.corrections import ServiceCorrections
from gpsd_lite.service.hub import Hub
from gpsd_lite.service.net.broker import broker_of
from gpsd_lite.service.net.links import READ_BYTES, LinkState, first_to_end
from gpsd_lite.service.net.listening import listen
from gpsd_lite.service.outputs import chrony, shm
from gpsd_lite.service.outputs.streams import make_destination
from gpsd_lite.service.outputs.streams.caster import CasterServer
from gpsd_lite.service.outputs.streams.destination import Destination
from gpsd_lite.service.sources.base import LiveBase, Upstream, base_upstream, ssr_upstream
from gpsd_lite.storage.recording import Recording
from gpsd_lite.storage.state import default_state_dir
from gpsd_lite.wire.framing import Framer

BASE_S = 15.0
_BANNER_S = 1.0


async def check_broker(config: Config) -> list[Finding]:
    if config.mqtt is None:
        return []
    try:
        async with broker_of(config).connect():
            return [Finding(True, "broker", f"{config.mqtt} lets us in")]
    except GpsdLiteError as error:
        return [Finding(False, "broker", str(error))]


async def check_base(config: Config) -> list[Finding]:
    return [await _check_upstream("base", base_upstream(config), config)] if config.base else []


async def check_ssr(config: Config) -> list[Finding]:
    return [await _check_upstream("ssr", ssr_upstream(config), config)] if config.correction_streams else []


async def _check_upstream(subject: str, upstream: Upstream, config: Config) -> Finding:
    address = upstream.address
    state, framer, heard = LinkState(subject, address), Framer(), asyncio.Event()

    def hear(data: bytes) -> None:
        if list(framer.feed(data)):
            heard.set()

    try:
        if is_recording(address):
            hear(next(iter(Recording(address))))
        else:
            link = LiveBase(Hub(dataclasses.replace(config, state_dir=None)), state, hear, upstream)
            await first_to_end(link.connect(), heard.wait(), asyncio.sleep(BASE_S))
    except GpsdLiteError as error:
        return Finding(False, subject, str(error))
    if heard.is_set():
        return Finding(True, subject, f"{address} sends data")
    if state.connected and state.address.startswith("ntrip") and upstream.send_position:
        return Finding(True, subject, f"{address} lets us in; it may be waiting for our position")
    return Finding(False, subject, f"{address} sends no UBX or RTCM 3: check that its source is running")


async def check_streams(config: Config) -> list[Finding]:
    """An upload logs in and leaves again."""

    async def check(key: str, make: Callable[[], Destination]) -> Finding:
        try:
            return Finding(True, key, await make().check())
        except GpsdLiteError as error:
            return Finding(False, key, str(error))

    places = [(key, where) for key in ("nmea", "rtcm") for where in getattr(config, key)]
    checks = [check(key, partial(make_destination, key, where, config)) for key, where in places]
    if config.caster:
        checks.append(check("caster", lambda: CasterServer(config, lambda: StreamFacts(None, {}, 0, 0))))
    return await asyncio.gather(*checks)


def check_local(config: Config) -> Iterator[Finding]:
    for address in (GPSD_ADDRESS,) if config.listen is None else config.listen:
        yield from _check_socket(address, "listen")
    if config.http:
        try:
            require_extra("web", "the dashboard")
            http_token(config)
        except GpsdLiteError as error:
            yield Finding(False, "http", str(error))
        yield from _check_socket(config.http, "http")
    if config.chrony:
        yield _check_chrony(config.chrony)
    if config.shm is not None:
        yield _check_shm(config.shm)
    if config.correction_files:
        yield _check_products(config)
    yield _check_directory("state", config.state_dir or default_state_dir())
    if config.record:
        yield _check_directory("record", config.record)


def _check_products(config: Config) -> Finding:
    try:
        ServiceCorrections(config)
    except GpsdLiteError as error:
        return Finding(False, "products", str(error))
    return Finding(True, "products", "the files of corrections can be read")


def _check_socket(address: HostPort | Path, key: str) -> Iterator[Finding]:
    try:
        listen(address, key).close()
    except GpsdLiteError as error:
        if key == "listen" and b"gpsd-lite" in (reply := _poll(address)):
            yield Finding(True, key, f"{address} is being served by a running gpsd-lite")
            if found := re.search(rb'"warnings":"([a-z_,]+)"', reply):
                yield Finding(False, "warning", f"it warns of {found[1].decode()}: its log says what to do")
        else:
            yield Finding(False, key, str(error))
    else:
        if isinstance(address, Path):
            address.unlink()
        yield Finding(True, key, f"{address} is free")


def _poll(address: HostPort | Path) -> bytes:
    """The banner of whatever listens there and, only if that is one of ours, its latest fix."""
    reply = b""
    with contextlib.suppress(OSError), _connect(address) as connection:
        if b"gpsd-lite" in (reply := connection.recv(READ_BYTES)):
            connection.sendall(b'?WATCH={"enable":true};?POLL;')
            while b'"sky":' not in reply and (more := connection.recv(READ_BYTES)) and len(reply) < READ_BYTES:
                reply += more
    return reply


def _connect(address: HostPort | Path) -> socket.socket:
    if isinstance(address, HostPort):
        return socket.create_connection(address, _BANNER_S)
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(_BANNER_S)
        connection.connect(str(address))
        return connection.dup()


def _check_chrony(path: Path) -> Finding:
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.connect(str(path))
    except OSError as error:
        return Finding(False, "chrony", chrony.explain(error, path))
    return Finding(True, "chrony", f"{path} is there and writable")


def _check_shm(unit: int) -> Finding:
    """Root may write to any segment, and the service may not."""
    try:
        shm.find_segment(unit, create=False)
    except GpsdLiteError as error:
        return Finding(False, "shm", str(error))
    limit = "" if shm.is_open_to_all(unit) else " by this user, but not by the service: see docs/time-server.md"
    return Finding(True, "shm", f"unit {unit} is there and writable{limit}")


def _check_directory(subject: str, path: Path) -> Finding:
    existing = next(each for each in (path.absolute(), *path.absolute().parents) if os.path.exists(each))  # noqa: PTH110
    if not (existing.is_dir() and os.access(existing, os.W_OK | os.X_OK)):
        return Finding(False, subject, f"cannot write in {path}: mend its permissions, or choose another directory")
    if not os.statvfs(existing).f_bavail:
        return Finding(False, subject, f"the disk under {path} is full: make room")
    return Finding(True, subject, f"{path} is writable")
