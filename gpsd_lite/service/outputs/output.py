"""The contract between the daemon and an output: the daemon never waits for one."""

from __future__ import annotations

import asyncio
from abc import ABC, abstractmethod
from collections import deque
from typing import Any, ClassVar, Generic, TypeVar

from gpsd_lite.engine.result import Result
from gpsd_lite.gnss.fix import Fix
from gpsd_lite.service.hub import Hub

QUEUE_FIXES = 64  # each holds its epoch's arrays; an output that is this far behind is stuck

T = TypeVar("T")


class Mailbox(Generic[T]):
    """A bounded queue for one reader. When it is full the oldest item goes, and is counted."""

    def __init__(self, limit: int, bell: asyncio.Event | None = None) -> None:
        """Mailboxes that share a `bell` can be waited for together."""
        self.dropped = 0
        self._items: deque[T] = deque(maxlen=limit)
        self._bell = bell or asyncio.Event()

    def __len__(self) -> int:
        return len(self._items)

    def put(self, item: T) -> None:
        self.dropped += len(self._items) == self._items.maxlen
        self._items.append(item)
        self._bell.set()

    async def get(self) -> T:
        while not self._items:
            self._bell.clear()
            await self._bell.wait()
        return self._items.popleft()

    def take(self, most: int | None = None) -> list[T]:
        """What is waiting, oldest first."""
        count = len(self._items) if most is None else min(most, len(self._items))
        return [self._items.popleft() for _ in range(count)]

    def put_back(self, items: list[T]) -> None:
        """Undo a `take`."""
        newer = self.take()
        for item in items + newer:
            self.put(item)


class Output(ABC):
    name: ClassVar[str]  # its key in the status

    def __init__(self, hub: Hub) -> None:
        self.hub = hub
        self.config = hub.config
        self.fixes: Mailbox[Fix] = Mailbox(QUEUE_FIXES)

    async def open(self) -> None:  # noqa: B027
        """Bind what must be bound. A GpsdLiteError here ends the start-up."""

    def offer(self, result: Result) -> None:
        """Every fix and no-fix, with its epoch and estimate. It must not block."""
        self.fixes.put(result.fix)

    def hear(self, data: bytes) -> None:  # noqa: B027
        """The receiver's bytes, ahead of the fixes they give. It must not block."""

    def hear_base(self, data: bytes) -> None:  # noqa: B027
        """The same of a live base."""

    def hear_corrections(self, data: bytes) -> None:  # noqa: B027
        """The same of a live stream of SSR."""

    @abstractmethod
    async def run(self) -> None:
        """The output's own task. It is cancelled at the end, and started again should it fail."""

    async def finish(self) -> None:  # noqa: B027
        """The daemon is stopping and `run` still runs: a last few seconds to deliver what is queued."""

    async def close(self) -> None:  # noqa: B027
        """Release what `open` took, even if it failed half way."""

    def status(self) -> dict[str, Any]:
        return {"dropped": self.fixes.dropped}
