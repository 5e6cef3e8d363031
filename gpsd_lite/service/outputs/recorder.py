"""`--record`: the receiver's bytes in numbered files. Numbers, because a Pi's clock may say 1970."""

from __future__ import annotations

import asyncio
import contextlib
import re
from pathlib import Path
from typing import Any

from gpsd_lite.engine.result import Result
from gpsd_lite.service.changes import ChangeLog
from gpsd_lite.service.hub import Hub
from gpsd_lite.service.net.links import known
from gpsd_lite.service.outputs.output import Output
from gpsd_lite.wire import ubx
from gpsd_lite.wire.framing import UBX_SYNC

WRITE_EVERY_S = 1.0
WRITE_AT_BYTES = 65_536  # a fast source does not wait for the second to pass
MAX_UNWRITTEN_BYTES = 4_000_000
FILES = 10  # in a full directory, so that deleting the oldest costs a tenth
MAX_FILE_BYTES = 50_000_000
_NAME = re.compile(r"raw-(\d{8})\.ubx")  # no other file is ever deleted
_EPOCH_START = UBX_SYNC + ubx.RAWX.to_bytes(2, "big")


class RotatingFiles:
    def __init__(self, directory: Path, limit_bytes: int) -> None:
        self._directory = directory
        self._limit_bytes = limit_bytes
        self._file_bytes = min(limit_bytes // FILES, MAX_FILE_BYTES)
        self._path: Path | None = None
        self._room = 0

    def write(self, data: bytes) -> None:
        """Where it can, a file ends just before an epoch, so that each also replays alone."""
        while data:
            if self._path is None or not self._path.exists():
                self._path, self._room = self._next_path(), self._file_bytes
            full = len(data) > self._room
            end = data.rfind(_EPOCH_START, 0, self._room) if full else len(data)
            if end < 0 or (end == 0 and self._room == self._file_bytes):
                end = self._room
            with self._path.open("ab") as file:
                file.write(data[:end])
            data, self._room = data[end:], self._room - end
            if full:
                self._path = None

    def _next_path(self) -> Path:
        self._directory.mkdir(parents=True, exist_ok=True)
        sizes = {path: path.stat().st_size for path in sorted(self._directory.iterdir()) if _NAME.fullmatch(path.name)}
        number = int(max(sizes).stem[-8:]) + 1 if sizes else 1
        total = sum(sizes.values())
        for path, size in sizes.items():
            if total + self._file_bytes > self._limit_bytes:
                path.unlink()
                total -= size
        return self._directory / f"raw-{number:08d}.ubx"


class RecorderOutput(Output):
    name = "record"

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        assert self.config.record
        self._files = RotatingFiles(self.config.record, round(self.config.record_limit * 1e6))
        self._unwritten = bytearray()
        self._heard, self._plenty = asyncio.Event(), asyncio.Event()
        self._writing = asyncio.Lock()
        self._written = self._dropped = 0
        self._problem: str | None = None
        self._log = ChangeLog()

    def offer(self, result: Result) -> None:
        """Only the bytes are kept."""

    def hear(self, data: bytes) -> None:
        if len(self._unwritten) > MAX_UNWRITTEN_BYTES:
            self._dropped += len(data)
        else:
            self._unwritten += data
            self._heard.set()
            if len(self._unwritten) >= WRITE_AT_BYTES:
                self._plenty.set()

    async def run(self) -> None:
        while True:
            await self._heard.wait()
            await self._flush()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(WRITE_EVERY_S):
                    await self._plenty.wait()

    async def finish(self) -> None:
        await self._flush()

    def status(self) -> dict[str, Any]:
        return known(bytes=self._written, dropped=self._dropped, problem=self._problem)

    async def _flush(self) -> None:
        async with self._writing:
            data, self._unwritten = bytes(self._unwritten), bytearray()
            self._heard.clear()
            self._plenty.clear()
            if not data:
                return
            try:
                await asyncio.to_thread(self._files.write, data)
            except OSError as error:
                self._dropped += len(data)
                self._problem = error.strerror
                self._log.note(f"cannot record in {self.config.record}: {error.strerror}; fixes go on", trouble=True)
            else:
                self._written += len(data)
                self._problem = None
                self._log.note(f"recording in {self.config.record}")
