"""The state directory. A save is whole or not at all, and no trouble with the disk ever stops the fixes."""

from __future__ import annotations

import fcntl
import itertools
import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.navigation import archive
from gpsd_lite.navigation.store import Store

STORE_NAME = "ephemerides.json"
MAX_STATE_BYTES = 8 << 20  # ten times a full store

log = logging.getLogger(__name__)
T = TypeVar("T")


def default_state_dir() -> Path:
    """The daemon's, when none is set: what systemd provides, else the user's."""
    if provided := os.environ.get("STATE_DIRECTORY"):
        return Path(provided.partition(":")[0])
    return Path(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state"), "gpsd-lite")  # noqa: PTH111


class StateFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.saves = 0
        self.problem: str | None = None  # why the latest save failed
        self._in_the_way = False  # an unreadable file that could not be moved

    def read(self, parse: Callable[[bytes], T]) -> T | None:
        """None if there is no file. One that cannot be read, or that `parse` finds malformed, is set aside."""
        try:
            with self.path.open("rb") as file:
                return parse(file.read(MAX_STATE_BYTES))
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, MalformedError) as error:
            why = error.strerror if isinstance(error, OSError) else error
            log.warning("cannot use %s: %s; %s", self.path, why, self._set_aside())
            return None

    def write(self, text: str) -> bool:
        """Says whether it worked. A run of failures is logged once."""
        try:
            if self._in_the_way:
                raise OSError(0, "a file that could not be read is in the way")
            _replace(self.path, text.encode())
        except OSError as error:
            if self.problem is None:
                log.warning("cannot save %s: %s; fixes go on without it", self.path, error.strerror)
            self.problem = error.strerror
            return False
        self.saves += 1
        self.problem = None
        return True

    def _set_aside(self) -> str:
        try:
            aside = set_aside(self.path)
        except OSError:
            self._in_the_way = True
            return "starting without it"
        return f"it is kept as {aside.name}"


class SavedStore:
    """The ephemeris store of a state directory. Without a directory it starts empty and is never saved."""

    def __init__(self, directory: Path | None) -> None:
        self.file = StateFile(directory / STORE_NAME) if directory else None
        self.store = (self.file and self.file.read(archive.load)) or Store()
        self._saved_revision = self.store.revision

    @property
    def changed(self) -> bool:
        return self.file is not None and self.store.revision != self._saved_revision

    def save(self) -> None:
        """Does nothing if nothing has changed."""
        if self.changed:
            self.prepare_save()()

    def prepare_save(self) -> Callable[[], None]:
        """Copies the store now, and returns the slow remainder, which may run on another thread."""
        contents, revision = archive.snapshot(self.store), self.store.revision

        def finish() -> None:
            if self.file and self.file.write(archive.dump(contents)):
                self._saved_revision = revision

        return finish


def set_aside(path: Path) -> Path:
    """Renames a file that cannot be read, so that a new one can take its place and nothing is destroyed."""
    names = (path.with_name(f"{path.name}.unreadable-{count}") for count in itertools.count(1))
    return path.rename(next(name for name in names if not name.exists()))


def _replace(path: Path, data: bytes) -> None:
    """The draft has one name, so that kills leave no litter; the lock keeps two processes from sharing it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.new")
    directory = os.open(path.parent, os.O_RDONLY | os.O_DIRECTORY)
    try:
        fcntl.flock(directory, fcntl.LOCK_EX)
        try:
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
        os.fsync(directory)
    finally:
        os.close(directory)
