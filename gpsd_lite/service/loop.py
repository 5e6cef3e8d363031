"""The event loop's manners: threads that cannot hold it up, and complaints on one line."""

from __future__ import annotations

import asyncio
import errno
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from gpsd_lite.service.changes import ChangeLog

T = TypeVar("T")


def prepare_loop() -> None:
    loop, complaints = asyncio.get_running_loop(), ChangeLog()

    def complain(_: object, event: dict[str, Any]) -> None:
        error = event.get("exception")
        if not (isinstance(error, OSError) and error.errno == errno.EBADF):  # aiomqtt, after losing its broker
            complaints.note(f"{event['message']}: {describe(error)}" if error else event["message"], trouble=True)

    sys.setswitchinterval(2e-4)  # or a thread that saves the store could hold an epoch up for 5 ms at every turn
    loop.set_default_executor(_DetachedThreads())
    loop.set_exception_handler(complain)


def describe(error: BaseException) -> str:
    """With the place that a traceback would have ended at."""
    places = [
        f" at {Path(frame.f_code.co_filename).name}:{line}" for frame, line in traceback.walk_tb(error.__traceback__)
    ]
    return repr(error) + "".join(places[-1:])


class _DetachedThreads(ThreadPoolExecutor):
    """A thread for each call, which nobody joins: a hung disk or look-up delays nothing else, nor the exit."""

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future: Future[T] = Future()
        future.set_running_or_notify_cancel()

        def work() -> None:
            try:
                future.set_result(fn(*args, **kwargs))
            except BaseException as error:
                future.set_exception(error)

        threading.Thread(target=work, daemon=True).start()
        return future
