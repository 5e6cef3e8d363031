"""A progress bar for reading a recording, on a terminal only."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from gpsd_lite.storage.recording import Recording


@contextmanager
def progress(recording: Recording, *outputs: BinaryIO) -> Iterator[Iterator[bytes]]:
    """The recording's chunks. There is no bar if one of the `outputs` would scroll through it."""
    if not (sys.stderr and sys.stderr.isatty()) or any(output.isatty() for output in outputs):
        yield iter(recording)
        return

    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn, TimeRemainingColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), DownloadColumn(), TimeRemainingColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(recording.name.rpartition("/")[2], total=recording.size)

        def chunks() -> Iterator[bytes]:
            for chunk in recording:
                yield chunk
                bar.update(task, completed=recording.position)

        yield chunks()
