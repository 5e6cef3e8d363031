"""The contract between the daemon and the source of the receiver's bytes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from typing import Protocol

from gpsd_lite.gnss.fix import Fix
from gpsd_lite.service.sources.receiver import Receiver


class Sink(Protocol):
    def connected(self, address: object) -> None: ...

    async def feed(self, data: bytes) -> None:
        """Also shows the bytes to the Receiver."""

    def lost(self, problem: str) -> None: ...


class Source(ABC):
    speed = 1.0  # against real time
    pace: Callable[[Fix], Awaitable[None]] | None = None  # holds each fix back until it is due

    @abstractmethod
    async def run(self, sink: Sink, receiver: Receiver) -> None:
        """Returns only when a recording has ended."""
