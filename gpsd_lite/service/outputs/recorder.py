"""`--record`: the bytes of the receiver, of a live base and of live corrections, written off the event loop."""

from __future__ import annotations

import asyncio
import contextlib
from typing import Any

from gpsd_lite.engine.result import Result
from gpsd_lite.gnss.fix import known
from gpsd_lite.service.changes import ChangeLog
from gpsd_lite.service.hub import Hub
from gpsd_lite.service.outputs.output import Output
from gpsd_lite.storage.rotation import STREAMS, RotatingFiles

WRITE_EVERY_S = 1.0
WRITE_AT_BYTES = 65_536  # a fast source does not wait for the second to pass
MAX_UNWRITTEN_BYTES = 4_000_000


class RecorderOutput(Output):
    name = "record"

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        assert self.config.record
        self._files = RotatingFiles(self.config.record, round(self.config.record_limit * 1e6))
        self._unwritten = {stream: bytearray() for stream in STREAMS}
        self._heard, self._plenty = asyncio.Event(), asyncio.Event()
        self._writing = asyncio.Lock()
        self._written = self._dropped = 0
        self._problem: str | None = None
        self._log = ChangeLog()

    def offer(self, result: Result) -> None:
        """Only the bytes are kept."""

    def hear(self, data: bytes) -> None:
        self._keep(self._unwritten["receiver"], data)

    def hear_base(self, data: bytes) -> None:
        self._keep(self._unwritten["base"], data)

    def hear_corrections(self, data: bytes) -> None:
        self._keep(self._unwritten["corrections"], data)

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
            streams = {stream: bytes(data) for stream, data in self._unwritten.items()}
            self._unwritten = {stream: bytearray() for stream in STREAMS}
            self._heard.clear()
            self._plenty.clear()
            if not (count := sum(map(len, streams.values()))):
                return
            try:
                await asyncio.to_thread(self._files.write, **streams)
            except OSError as error:
                self._dropped += count
                self._problem = error.strerror
                self._log.note(f"cannot record in {self.config.record}: {error.strerror}; fixes go on", trouble=True)
            else:
                self._written += count
                self._problem = None
                self._log.note(f"recording in {self.config.record}")
