"""The queue of what the broker has missed: the newest entries in memory, and those that have waited on disk."""

from __future__ import annotations

import asyncio
import contextlib
import math
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import NamedTuple, NoReturn

from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.service.net.links import cancel
from gpsd_lite.service.outputs.output import Mailbox
from gpsd_lite.storage.backlog import BacklogEntry, BacklogFile

MEMORY_ENTRIES = 10_000  # about 9 MB: 2.8 hours at 1 Hz, for when there is no disk
WRITE_AFTER_S = 20.0  # with a broker's time-out and a slow card on top, a power cut still costs under 30 s
CLOSE_S = 5.0  # for the last write; systemd allows 15 s for the whole stop
MAX_WINDOW = 100  # entries that are sent before waiting for their acknowledgements
QUEUEING_S = 0.25  # how long a window may keep a slow link busy, since a fresh fix has to wait behind it

Send = Callable[[BacklogEntry], Awaitable[None]]


class Pending(NamedTuple):
    entry: BacklogEntry
    made_s: float  # on the monotonic clock
    epoch: GpsTime


class _Memory(Mailbox[Pending]):
    def waited_s(self) -> float:
        """How long the oldest has. Epochs that come faster than the clock, as from a recording, count by their time."""
        oldest, newest = self._items[0], self._items[-1]
        return max(time.monotonic() - oldest.made_s, newest.epoch - oldest.epoch)


class Backlog:
    """The disk is only ever used from other threads, so that a slow one delays no fix."""

    def __init__(self, file: BacklogFile | None) -> None:
        self._file = file
        self._memory = _Memory(MEMORY_ENTRIES)
        self._memory_in_use = asyncio.Lock()  # its oldest entries are on their way, to the disk or to the broker
        self._to_send, self._to_write = asyncio.Event(), asyncio.Event()
        self._finishing = False

    def __len__(self) -> int:
        return len(self._memory) + self._on_disk

    @property
    def _on_disk(self) -> int:
        return 0 if self._file is None else len(self._file)

    @property
    def dropped(self) -> int:
        return self._memory.dropped + (0 if self._file is None else self._file.dropped)

    @property
    def problem(self) -> str | None:
        return None if self._file is None else self._file.problem

    async def open(self) -> None:
        if self._file is not None:
            await asyncio.to_thread(self._file.open)

    def put(self, pending: Pending) -> None:
        self._memory.put(pending)
        self._to_send.set()
        self._to_write.set()

    async def keep_written(self) -> NoReturn:
        """Only what has waited is written, so a broker that keeps up costs the card nothing."""
        while True:
            self._to_write.clear()
            left_s = WRITE_AFTER_S - self._memory.waited_s() if self._memory and self._file is not None else None
            if left_s is None or left_s > 0:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(left_s):
                        await self._to_write.wait()
            elif not await self._write():
                await asyncio.sleep(WRITE_AFTER_S)

    async def drain(self, send: Send) -> None:
        """Sends the oldest first, for one connection. `send` returns when the broker has acknowledged the entry."""
        window = _Window(send)
        while not (self._finishing and (self._on_disk or not self._memory)):
            self._to_send.clear()
            if self._file is not None and self._on_disk:
                await self._send_from_disk(self._file, window)
            elif self._memory:
                await self._send_from_memory(window)
            else:
                await self._to_send.wait()

    def finish(self) -> None:
        """`drain` now returns as soon as it has sent all, or at once if the rest is waiting on disk anyway."""
        self._finishing = True
        self._to_send.set()

    async def close(self) -> None:
        if self._file is not None:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(CLOSE_S):
                    await self._write()
                    await asyncio.to_thread(self._file.close)

    async def _write(self) -> bool:
        assert self._file is not None
        async with self._memory_in_use:
            taken = self._memory.take()
            written = not taken or await asyncio.to_thread(self._file.append, [each.entry for each in taken])
            if not written:
                self._memory.put_back(taken)
        self._to_send.set()
        return written

    async def _send_from_disk(self, file: BacklogFile, window: _Window) -> None:
        numbered = await asyncio.to_thread(file.read)
        if not numbered and file:  # it cannot be read just now
            await asyncio.sleep(WRITE_AFTER_S)
        while numbered and not self._finishing:
            taken, numbered = numbered[: window.size], numbered[window.size :]
            try:
                await window.send([entry for _, entry in taken])
            finally:
                file.acknowledge(taken[0][0] - 1 + window.acknowledged)
        if not file:
            await asyncio.to_thread(file.commit)

    async def _send_from_memory(self, window: _Window) -> None:
        async with self._memory_in_use:
            if self._on_disk:  # older ones went there while we waited
                return
            taken = self._memory.take(window.size)
            try:
                await window.send([each.entry for each in taken])
            finally:
                if unsent := taken[window.acknowledged :]:
                    self._memory.put_back(unsent)
                    self._to_write.set()


class _Window:
    """Sends several entries at once: as many as the link takes without a queue building up on it."""

    def __init__(self, send: Send) -> None:
        self.size = 1
        self.acknowledged = 0  # of the latest entries, counted from the first without a gap
        self._send = send
        self._round_trip_s = math.inf

    async def send(self, entries: Sequence[BacklogEntry]) -> None:
        self.acknowledged, began_s = 0, time.monotonic()
        tasks = [asyncio.ensure_future(self._send(entry)) for entry in entries]
        try:
            for task in tasks:
                await task
                self.acknowledged += 1
                self._round_trip_s = min(self._round_trip_s, time.monotonic() - began_s)
        finally:
            await cancel(*tasks)
        if time.monotonic() - began_s > self._round_trip_s + QUEUEING_S:
            self.size = max(1, self.size // 2)
        elif len(entries) == self.size:
            self.size = min(MAX_WINDOW, self.size + 1 + self.size // 4)
