"""How many bytes a second a stream needs."""

from __future__ import annotations

WINDOW_S = 4.5  # some epochs, and soon enough for a warning at the start


class Throughput:
    """Windows begin and end on an epoch, so the figure is right at any interval."""

    def __init__(self) -> None:
        self.bytes_per_s: float | None = None
        self._began_s: float | None = None
        self._bytes = 0

    def add(self, count: int, now_s: float) -> None:
        if self._began_s is None:
            self._began_s = now_s
            return
        self._bytes += count
        if (span_s := now_s - self._began_s) >= WINDOW_S:
            self.bytes_per_s, self._began_s, self._bytes = self._bytes / span_s, now_s, 0
