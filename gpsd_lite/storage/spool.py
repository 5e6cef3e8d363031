"""Turns a long sequence round on disk, so that memory does not grow with it."""

from __future__ import annotations

import pickle
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from gpsd_lite.gnss.errors import GpsdLiteError

_Item = TypeVar("_Item")


def reverse(items: Iterable[_Item]) -> Iterator[_Item]:
    """The items, last first. The file has no name, so nothing else can write it, and it is never left behind."""
    with _naming_the_folder():
        file = tempfile.TemporaryFile()  # noqa: SIM115 (closing a full file fails, which must not hide the cause)
    try:
        starts = []
        for item in items:
            with _naming_the_folder():
                starts.append(file.tell())
                pickle.dump(item, file, pickle.HIGHEST_PROTOCOL)
                file.flush()
        for start in reversed(starts):
            file.seek(start)
            yield pickle.load(file)
    finally:
        with suppress(OSError):
            file.close()


@contextmanager
def _naming_the_folder() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        advice = "set TMPDIR to a folder with more room"
        raise GpsdLiteError(f"cannot write a temporary file ({error.strerror}): {advice}") from error
