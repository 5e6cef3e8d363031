"""A recording, or a simulation, paced by its own time stamps."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Iterable

from gpsd_lite.gnss.fix import Fix, instant_of
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.service.sources.receiver import Receiver
from gpsd_lite.service.sources.source import Sink, Source

LONGEST_GAP_S = 60.0  # a longer one, or a step back, is a join between two recordings
_PIECE_BYTES = 1024  # raw clients and rovers get the bytes about when a receiver would send them
_CATCH_UP_S = 1.0  # further behind than this, the schedule moves instead


class RecordingSource(Source):
    def __init__(self, chunks: Iterable[bytes], name: str, speed: float) -> None:
        self.speed = speed
        self.pace = self._wait_until_due
        self._chunks = iter(chunks)
        self._name = name
        self._previous: GpsTime | None = None
        self._due_s = 0.0

    async def run(self, sink: Sink, receiver: Receiver) -> None:
        sink.connected(self._name)
        while (chunk := await asyncio.to_thread(next, self._chunks, None)) is not None:
            for start in range(0, len(chunk), _PIECE_BYTES):
                await sink.feed(chunk[start : start + _PIECE_BYTES])

    async def _wait_until_due(self, fix: Fix) -> None:
        if (instant := instant_of(fix)) is None:
            return
        now_s = time.monotonic()
        gap_s = instant[0] - self._previous if self._previous else -1.0
        self._previous = instant[0]
        joined = not 0 <= gap_s <= LONGEST_GAP_S
        self._due_s = now_s if joined else max(self._due_s + gap_s / self.speed, now_s - _CATCH_UP_S)
        if self._due_s > now_s:
            await asyncio.sleep(self._due_s - now_s)
