"""`--record`: the receiver's bytes, and a live base's, in numbered files. Numbers: a Pi's clock may say 1970."""

from __future__ import annotations

import asyncio
import contextlib
import re
from collections import Counter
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
BASE_FOLDER = "base"
_NAME = re.compile(r"raw-(\d{8})\.ubx")  # no other file is ever deleted
_EPOCH_START = UBX_SYNC + ubx.RAWX.to_bytes(2, "big")


class RotatingFiles:
    """The base's file has the name of the rover's that it goes with. The two begin, end and are deleted together."""

    def __init__(self, directory: Path, limit_bytes: int) -> None:
        self._folders = (directory, directory / BASE_FOLDER)
        self._limit_bytes = limit_bytes
        self._file_bytes = min(limit_bytes // FILES, MAX_FILE_BYTES)
        self._name: str | None = None
        self._room = 0

    def write(self, rover: bytes, base: bytes = b"") -> None:
        for folder, data in zip(self._folders, (rover, base), strict=True):
            self._append(folder, data)

    def _append(self, folder: Path, data: bytes) -> None:
        """Where it can, a file ends just before an epoch, so that each also replays alone."""
        while data:
            folder.mkdir(parents=True, exist_ok=True)
            if self._name is None or not any((each / self._name).exists() for each in self._folders):
                self._name, self._room = self._next_name(), self._file_bytes
            full = len(data) > self._room
            end = data.rfind(_EPOCH_START, 0, self._room) if full else len(data)
            if end < 0 or (end == 0 and self._room == self._file_bytes):
                end = self._room
            with (folder / self._name).open("ab") as file:
                file.write(data[:end])
            data, self._room = data[end:], self._room - end
            if full:
                self._name = None

    def _next_name(self) -> str:
        sizes: Counter[str] = Counter()
        for folder in filter(Path.is_dir, self._folders):
            sizes.update({path.name: path.stat().st_size for path in folder.iterdir() if _NAME.fullmatch(path.name)})
        number = int(Path(max(sizes)).stem[-8:]) + 1 if sizes else 1
        total = sizes.total()
        for name, size in sorted(sizes.items()):
            if total + self._file_bytes > self._limit_bytes:
                for folder in self._folders:
                    (folder / name).unlink(missing_ok=True)
                total -= size
        return f"raw-{number:08d}.ubx"


class RecorderOutput(Output):
    name = "record"

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        assert self.config.record
        self._files = RotatingFiles(self.config.record, round(self.config.record_limit * 1e6))
        self._rover, self._base = bytearray(), bytearray()  # not yet written
        hub.base_subscribers.append(lambda data: self._keep(self._base, data))
        self._heard, self._plenty = asyncio.Event(), asyncio.Event()
        self._writing = asyncio.Lock()
        self._written = self._dropped = 0
        self._problem: str | None = None
        self._log = ChangeLog()

    def offer(self, result: Result) -> None:
        """Only the bytes are kept."""

    def hear(self, data: bytes) -> None:
        self._keep(self._rover, data)

    def _keep(self, unwritten: bytearray, data: bytes) -> None:
        if len(unwritten) > MAX_UNWRITTEN_BYTES:
            self._dropped += len(data)
        else:
            unwritten += data
            self._heard.set()
            if len(unwritten) >= WRITE_AT_BYTES:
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
            rover, base = bytes(self._rover), bytes(self._base)
            self._rover, self._base = bytearray(), bytearray()
            self._heard.clear()
            self._plenty.clear()
            if not (count := len(rover) + len(base)):
                return
            try:
                await asyncio.to_thread(self._files.write, rover, base)
            except OSError as error:
                self._dropped += count
                self._problem = error.strerror
                self._log.note(f"cannot record in {self.config.record}: {error.strerror}; fixes go on", trouble=True)
            else:
                self._written += count
                self._problem = None
                self._log.note(f"recording in {self.config.record}")
