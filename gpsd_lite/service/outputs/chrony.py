"""Feeds chrony's SOCK refclock with our own time solution."""

from __future__ import annotations

import socket
import struct
from typing import Any

from gpsd_lite.engine.result import Result
from gpsd_lite.gnss.fix import known
from gpsd_lite.service.clock import TimeSample
from gpsd_lite.service.hub import Hub
from gpsd_lite.service.net.links import LinkState
from gpsd_lite.service.outputs.output import Mailbox, Output

# chrony's struct sock_sample: a timeval, the offset, pulse, leap, padding and the magic number, all native.
SAMPLE = struct.Struct("@lldiiii")
MAGIC = 0x534F434B


def pack(sample: TimeSample) -> bytes:
    seconds, microseconds = divmod(round(sample.host_unix_s * 1e6), 1_000_000)
    offset_s = sample.true_unix_s - sample.host_unix_s
    return SAMPLE.pack(seconds, microseconds, offset_s, 0, sample.leap_indicator, 0, MAGIC)


class ChronyOutput(Output):
    name = "chrony"

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._link = LinkState("chrony", self.config.chrony)
        self._samples: Mailbox[bytes] = Mailbox(1)
        self._sent = self._refused = 0

    def offer(self, result: Result) -> None:
        if sample := self.hub.clock.sample:
            self._samples.put(pack(sample))

    async def run(self) -> None:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.setblocking(False)
            while True:
                packed = await self._samples.get()
                try:
                    sender.sendto(packed, self._link.address)  # by name each time: a new chronyd makes a new socket
                except OSError as error:
                    self._refused += 1
                    self._link.down(explain(error, self._link.address))
                else:
                    self._sent += 1
                    if not self._link.connected:
                        self._link.up()

    def status(self) -> dict[str, Any]:
        return self._link.status() | known(
            samples=self._sent, dropped=self._samples.dropped + self._refused, withheld=self.hub.clock.withheld
        )


def explain(error: OSError, path: object) -> str:
    if isinstance(error, PermissionError):
        return f"no permission to write to {path}: install systemd/chrony-socket.conf, as docs/time-server.md shows"
    if isinstance(error, FileNotFoundError | ConnectionRefusedError):
        return f"nothing listens at {path}: is chronyd running, with the line refclock SOCK {path}?"
    return f"cannot write to {path}: {error.strerror}"
