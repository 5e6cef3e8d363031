"""The contract between a stream and a place where it goes."""

from __future__ import annotations

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any


class Destination(ABC):
    """One that cannot keep up loses whole epochs, never part of one."""

    def __init__(self, key: str) -> None:
        self.key = key  # the setting that names it
        self.joins = 0  # how often someone has begun to listen
        self.dropped = 0  # epochs

    async def open(self) -> None:  # noqa: B027
        """Bind what must be bound. A GpsdLiteError here ends the start-up."""

    @abstractmethod
    def send(self, messages: Sequence[bytes]) -> None:
        """One epoch's. It must not block."""

    async def run(self) -> None:
        """Keeps the connection, if there is one to keep, until it is cancelled."""
        await asyncio.Event().wait()

    @property
    def unsent_bytes(self) -> int:
        return 0

    def close(self) -> None:  # noqa: B027
        """Release what `open` took."""

    @abstractmethod
    async def check(self) -> str:
        """For `doctor`, in place of all the above: what is well, or a GpsdLiteError with the cause and the cure."""

    @abstractmethod
    def status(self) -> dict[str, Any]:
        """With `address` and `dropped` at least."""
