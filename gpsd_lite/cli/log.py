"""The daemon's log, on a standard error that may block or be closed. No fix ever waits for it."""

from __future__ import annotations

import contextlib
import io
import logging
import os
import sys
import threading
from collections import deque
from collections.abc import Iterator

from gpsd_lite.config.values import printable

QUEUED_LINES = 200  # the log is one of changes, so this is minutes to days
FLUSH_S = 1.0  # at exit
_SYSLOG_WARNING, _SYSLOG_INFO = "<4>", "<6>"
_STANDARD_ERROR = 2


class _Lines(logging.Handler):
    """One line a record. A thread writes them, to whatever standard error is then: the live status takes it over."""

    def __init__(self) -> None:
        super().__init__()
        self._to_journal = "JOURNAL_STREAM" in os.environ and "NOTIFY_SOCKET" in os.environ
        self._lines: deque[str] = deque(maxlen=QUEUED_LINES)
        self._lost = 0
        self._writing = False
        self._change = threading.Condition()
        threading.Thread(target=self._write_for_ever, name="log", daemon=True).start()

    def emit(self, record: logging.LogRecord) -> None:
        level = _SYSLOG_WARNING if record.levelno >= logging.WARNING else _SYSLOG_INFO
        with self._change:
            self._lost += len(self._lines) == QUEUED_LINES
            self._lines.append(level * self._to_journal + printable(record.getMessage()) + "\n")
            self._change.notify_all()

    def wait_until_written(self) -> None:
        with self._change:
            self._change.wait_for(lambda: not (self._lines or self._writing), FLUSH_S)

    def _write_for_ever(self) -> None:
        while True:
            with self._change:
                self._writing = False
                self._change.notify_all()
                self._change.wait_for(lambda: self._lines)
                gap = f"({self._lost} lines are lost: standard error was blocked)\n" if self._lost else ""
                text, self._lost, self._writing = gap + self._lines.popleft(), 0, True
            with contextlib.suppress(OSError, ValueError):  # a full disk, or a closed terminal
                sys.stderr.write(text)
                sys.stderr.flush()


@contextlib.contextmanager
def daemon_log() -> Iterator[None]:
    """Our own messages only: what libraries would say, we say better."""
    _prepare_standard_error()
    logging.getLogger().addHandler(logging.NullHandler())
    ours, lines = logging.getLogger("gpsd_lite"), _Lines()
    ours.handlers = [lines]
    ours.setLevel(logging.INFO)
    try:
        yield
    finally:
        lines.wait_until_written()


def _prepare_standard_error() -> None:
    if sys.stderr is None:  # it was closed, and the receiver's port must not get its number
        while (descriptor := os.open(os.devnull, os.O_RDWR)) < _STANDARD_ERROR:
            pass
        sys.stderr = os.fdopen(descriptor, "w", errors="backslashreplace")
    elif sys.__stderr__ and sys.stderr is sys.__stderr__:
        # A buffer has a lock. A thread that is stuck in a write would hold it, and the exit would wait for that.
        unbuffered = io.FileIO(_STANDARD_ERROR, "w", closefd=False)
        sys.stderr = io.TextIOWrapper(unbuffered, sys.__stderr__.encoding, "backslashreplace", write_through=True)
