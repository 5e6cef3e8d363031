"""A simulated receiver behind a pseudo-terminal, which any program can open as it would a serial port."""

from __future__ import annotations

import contextlib
import os
import select
import termios
import threading
import time
import tty
from pathlib import Path
from typing import Self

from gpsd_lite.gnss.errors import GpsdLiteError
from gpsd_lite.simulator.configuration import BAUDS
from gpsd_lite.simulator.receiver import SimulatedReceiver

_TICK_S = 0.01
_MAX_UNREAD_BYTES = 1 << 18  # for a host that has the port open and does not read it
_BAUD_BY_CODE = {getattr(termios, f"B{baud}"): baud for baud in BAUDS if hasattr(termios, f"B{baud}")}


class PtyReceiver:
    """Runs on its own thread while it is entered. `link` stays the same when it is plugged in again."""

    def __init__(self, receiver: SimulatedReceiver, link: Path | None = None, *, speed: float = 1.0) -> None:
        self.receiver = receiver
        self.path = ""  # for the host to open
        self._link = link
        self._speed = speed
        self._master: int | None = None
        self._unread = bytearray()
        self._lock = threading.Lock()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="simulated receiver", daemon=True)

    def __enter__(self) -> Self:
        self.plug()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()
        self.unplug()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def plug(self) -> None:
        with self._lock:
            master, slave = os.openpty()
            device = os.ttyname(slave)
            tty.setraw(slave)
            os.close(slave)  # so that the master can tell whether a host has it open
            os.set_blocking(master, False)
            if self._link:
                try:
                    if self._link.is_symlink() and (not self._link.exists() or self._link.readlink() == Path(device)):
                        self._link.unlink()  # left by a run that was killed
                    self._link.symlink_to(device)
                except OSError as error:
                    os.close(master)
                    raise GpsdLiteError(f"cannot make the link {self._link}: {error.strerror}") from error
            self._master, self.path = master, str(self._link or device)

    def unplug(self) -> None:
        """The device vanishes, and the receiver loses its settings with its power."""
        with self._lock:
            if self._master is not None:
                if self._link:
                    self._link.unlink(missing_ok=True)
                os.close(self._master)
                self._master = None
                self.receiver.reset()

    def reset(self) -> None:
        """The receiver goes back to its factory settings while the port stays open."""
        with self._lock:
            self.receiver.reset()

    def _run(self) -> None:
        started_s = time.monotonic()
        while not self._stopping.wait(_TICK_S):
            with self._lock:
                self._exchange((time.monotonic() - started_s) * self._speed)

    def _exchange(self, elapsed_s: float) -> None:
        master = self._master
        if master is None or not _host_is_there(master):
            self.receiver.read(elapsed_s, 0)
            self._unread.clear()
            return
        baud = _BAUD_BY_CODE.get(termios.tcgetattr(master)[tty.OSPEED], 0)
        with contextlib.suppress(OSError):  # nothing to read, or the host has just left
            self.receiver.write(os.read(master, 4096), baud)
        data = self.receiver.read(elapsed_s, baud)
        if len(self._unread) < _MAX_UNREAD_BYTES:
            self._unread += data
        with contextlib.suppress(OSError):  # the terminal is full
            while self._unread:
                del self._unread[: os.write(master, self._unread)]


def _host_is_there(master: int) -> bool:
    poller = select.poll()
    poller.register(master, 0)
    return not any(events & select.POLLHUP for _, events in poller.poll(0))
