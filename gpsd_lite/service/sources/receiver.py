"""What is known of the receiver at the other end, from listening to it."""

from __future__ import annotations

import asyncio
import contextlib
import math
import re
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from gpsd_lite.engine.conditions import REPORT_VALID_S
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.fix import Fix, instant_of, known
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.service.changes import ChangeLog
from gpsd_lite.service.net.links import LinkState
from gpsd_lite.wire import status, ubx
from gpsd_lite.wire.framing import Frame, Framer

PATIENCE_S = 2.4  # rides out one lost epoch at 1 Hz, yet reports a lost receiver within 3 s
BITS_PER_BYTE = 10  # with the start and stop bits
_LOAD_WINDOW_S = 3.0
_NMEA = re.compile(rb"\$[A-Z]{5},[ -~]*\*[0-9A-F]{2}")
_NMEA_BYTES = 120
_ARRIVALS = 512  # reads, enough for the largest frame from a UART's 16-byte FIFO
_WORRYING = ("warning", "critical", "indicated", "short", "open")


class Receiver:
    """Times are on the monotonic clock."""

    def __init__(self, address: object) -> None:
        self.link = LinkState("receiver", address)
        self._identity_log, self._condition_log, self._log = ChangeLog(), ChangeLog(), ChangeLog()
        self._news = asyncio.Event()
        self._forget()

    def _forget(self) -> None:
        self.baud: int | None = None
        self.identity: status.Identity | None = None
        self.problem: str | None = None  # with its set-up
        self.setup_may_help = False  # we may set it up, and our latest try did not fail
        self.replies: dict[int, bytes] = {}  # the latest payload of each kind that can answer a command
        self.heard_s = self.understood_s = self.measured_s = self.subframe_s = -math.inf
        self.measured_unix_s = 0.0  # on the host's clock, when the latest measurements began to arrive
        self.bytes_per_s: float | None = None
        self._arrivals: deque[tuple[int, float]] = deque(maxlen=_ARRIVALS)
        self._condition: dict[str, tuple[float, str | int]] = {}
        self._framer = Framer()
        self._text = b""
        self._window = (time.monotonic(), 0)
        self._epoch: GpsTime | None = None
        self._gaps_s: deque[float] = deque(maxlen=5)

    def up(self, address: object) -> None:
        """It may be another receiver than last time."""
        self._forget()
        self.link.address = str(address)
        self.link.up()

    @property
    def interval_s(self) -> float | None:
        """Between epochs, on the receiver's clock. One gap alone may be an outage."""
        return min(self._gaps_s) if len(self._gaps_s) > 1 else None

    @property
    def silent(self) -> bool:
        return time.monotonic() - self.heard_s > PATIENCE_S - 0.9  # the rest of a burst follows its last epoch

    @property
    def load(self) -> float | None:
        """The share of the serial link that is in use."""
        return self.bytes_per_s * BITS_PER_BYTE / self.baud if self.baud and self.bytes_per_s else None

    def patience_s(self, rate_hz: float | None) -> float:
        """How long after an epoch the next is overdue. Told to slow down, it does so before `interval_s` shows it."""
        return max(PATIENCE_S, max(self.interval_s or 0.0, 1 / (rate_hz or 1)) + 1.0)

    def is_measuring(self, rate_hz: float | None) -> bool:
        return time.monotonic() - self.measured_s < self.patience_s(rate_hz)

    def note_epoch(self, fix: Fix) -> None:
        epoch = instant[0] if (instant := instant_of(fix)) else None
        if epoch and self._epoch and 0.01 < (gap_s := epoch - self._epoch) < 60:
            self._gaps_s.append(round(gap_s, 2))
        self._epoch = epoch

    def set_problem(self, problem: str | None) -> None:
        if problem:
            self._log.note(f"receiver: {problem}", trouble=True)
        self.problem = problem

    def hear(self, data: bytes, unix_s: float) -> None:
        self._arrivals.append((len(data), unix_s))
        self.heard_s = now_s = time.monotonic()
        since_s, count = self._window
        self._window = (since_s, count + len(data))
        if now_s - since_s >= _LOAD_WINDOW_S:
            self.bytes_per_s, self._window = count / (now_s - since_s), (now_s, len(data))
        for frame in self._framer.feed(data):
            self.understood_s = now_s
            with contextlib.suppress(MalformedError):
                self._read(frame, now_s)
        if self.understood_s != now_s:
            text = self._text + data
            ends = [sentence.end() for sentence in _NMEA.finditer(text)]
            self._text = text[max(ends, default=0) :][-_NMEA_BYTES:]
            if ends:
                self.understood_s = now_s
        self._news.set()

    def restart_load(self) -> None:
        self.bytes_per_s, self._window = None, (time.monotonic(), 0)

    async def until(self, holds: Callable[[], object], timeout_s: float) -> bool:
        """Wait for what the receiver sends to make something true."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                while not holds():
                    self._news.clear()
                    await self._news.wait()
        return bool(holds())

    def condition(self) -> dict[str, str | int]:
        """Jamming, spoofing and the antenna, as far as the receiver has lately spoken of them."""
        fresh_s = time.monotonic() - REPORT_VALID_S
        return {key: value for key, (said_s, value) in self._condition.items() if said_s > fresh_s}

    def status(self) -> dict[str, Any]:
        if not self.link.connected:
            return self.link.status()
        identity, interval_s, load = self.identity, self.interval_s, self.load
        return self.link.status() | known(
            model=identity and identity.model,
            firmware=identity and identity.firmware,
            baud=self.baud,
            load=round(load, 2) if load and not self.silent else None,
            rate_hz=interval_s and round(1 / interval_s, 2),
            problem=self.problem,
            **self.condition(),
        )

    def _began_unix_s(self, frame: Frame) -> float:
        """A frame's end comes later with every signal it holds, so a time server is better off with its start."""
        left = len(frame.payload)
        for count, unix_s in reversed(self._arrivals):
            if (left := left - count) <= 0:
                return unix_s
        return self._arrivals[0][1]

    def _read(self, frame: Frame, now_s: float) -> None:
        if not frame.is_ubx:
            if frame.kind in status.RTCM_MEASUREMENTS:
                self.measured_s = self.subframe_s = now_s  # it was set up for RTCM on purpose: nothing is missing
                self.measured_unix_s = self._began_unix_s(frame)
        elif frame.kind in (ubx.RAWX, ubx.RAW):
            self.measured_s, self.measured_unix_s = now_s, self._began_unix_s(frame)
        elif frame.kind in (ubx.SFRBX, ubx.SFRB):
            self.subframe_s = now_s
        elif frame.kind in status.REPLIES:
            self.replies[frame.kind] = frame.payload
            if frame.kind == status.MON_VER:
                self.identity = status.read_identity(frame.payload)
                self._identity_log.note(f"receiver: {self.identity}")
        elif news := status.read_condition(frame):
            self._condition |= {key: (now_s, value) for key, value in news.items()}
            worries = [f"{key} {value}" for key, value in self.condition().items() if value in _WORRYING]
            message = "receiver: reports " + (", ".join(worries) or "no trouble with interference or the antenna")
            self._condition_log.note(message, trouble=bool(worries))
