"""A serial port, held exclusively and read on the event loop."""

from __future__ import annotations

import asyncio
import contextlib
import errno
import fcntl
import os
import termios
from collections.abc import Iterator
from pathlib import Path

import serial

from gpsd_lite.service.net.links import READ_BYTES, LinkError
from gpsd_lite.service.sources import rivals

ABSENT_RETRY_S = 1.0  # looking costs next to nothing
_LINK_CHECK_S = 2.0


class _Serial(serial.Serial):
    def _reset_input_buffer(self) -> None:
        """pyserial discards what is waiting when it opens a port. We want every frame."""


class SerialPort:
    def __init__(self, path: Path, port: serial.Serial) -> None:
        self.path = path
        self._port = port

    @property
    def baud(self) -> int:
        return self._port.baudrate

    def set_baud(self, baud: int) -> bool:
        """False if the driver cannot do it."""
        before = self.baud
        try:
            self._port.baudrate = baud
        except (OSError, ValueError, termios.error):
            with contextlib.suppress(OSError, ValueError, termios.error):
                self._port.baudrate = before
            return False
        return True

    def write(self, data: bytes) -> int:
        """How much of it the driver took. A port that is gone shows on reading."""
        try:
            return os.write(self._port.fileno(), data)
        except OSError:
            return 0

    @property
    def queued_bytes(self) -> int:
        """Written, and not yet on the wire."""
        try:
            return self._port.out_waiting
        except OSError:
            return 0

    async def read(self) -> bytes:
        loop, descriptor = asyncio.get_running_loop(), self._port.fileno()
        while True:
            readable = asyncio.Event()
            loop.add_reader(descriptor, readable.set)
            try:
                await readable.wait()
            finally:
                loop.remove_reader(descriptor)
            try:
                data = os.read(descriptor, READ_BYTES)
            except BlockingIOError:
                continue
            except OSError:
                data = b""
            if not data:
                raise LinkError(rivals.holder(self.path) or self._gone())
            return data

    async def watch_link(self) -> None:
        """Ends with a LinkError once the name stands for another device, or for none."""
        ours = os.fstat(self._port.fileno()).st_rdev
        with contextlib.suppress(OSError):
            while self.path.stat().st_rdev == ours:  # noqa: ASYNC110
                await asyncio.sleep(_LINK_CHECK_S)
        raise LinkError(self._gone())

    def _gone(self) -> str:
        return f"{self.path} has gone away: check the receiver's cable and power"


@contextlib.contextmanager
def open_port(path: Path, baud: int) -> Iterator[SerialPort]:
    """Raises LinkError with the cause and the cure."""
    if not os.path.exists(path):  # noqa: PTH110
        raise LinkError(rivals.explain_refusal(path, errno.ENOENT), ABSENT_RETRY_S)
    if rival := rivals.known_rival(path):
        raise LinkError(rival)
    try:
        port = _Serial(str(path), baud, timeout=0, exclusive=True)
    except (OSError, termios.error) as error:
        raise LinkError(rivals.explain_refusal(path, getattr(error, "errno", None))) from None
    except ValueError:
        raise LinkError(f"{path} cannot run at {baud} baud") from None
    descriptor = port.fileno()
    try:
        with contextlib.suppress(OSError):
            fcntl.ioctl(descriptor, termios.TIOCEXCL)  # pyserial's lock binds only those who ask for it too
        yield SerialPort(path, port)
    finally:
        with contextlib.suppress(OSError, termios.error):
            fcntl.ioctl(descriptor, termios.TIOCNXCL)
            termios.tcflush(descriptor, termios.TCOFLUSH)  # or closing would wait for unsent bytes
        port.close()
