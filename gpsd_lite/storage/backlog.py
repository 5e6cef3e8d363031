"""The fixes that wait for the broker, in an SQLite file that exists only while there are some.

Format 1 has `PRAGMA user_version = 1` and one table, `batches`, with a row for each write. Entries are numbered in the
order of their making. `last` is the number of a batch's last entry, and `owed` says how many entries, counted from its
end, the broker has yet to acknowledge. `entries` is zlib-compressed UTF-8: a line for each entry, its two fields parted
by a tab.
"""

from __future__ import annotations

import contextlib
import logging
import sqlite3
import threading
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from gpsd_lite.storage.state import set_aside

FORMAT = 1
BATCH_ENTRIES = 200  # at most, so that the limit drops little at a time
READ_ENTRIES = 500  # at least, if there are so many. After a kill, this many may be sent a second time
_SCHEMA = "CREATE TABLE batches (last INTEGER PRIMARY KEY, owed INTEGER NOT NULL, entries BLOB NOT NULL)"
_DAMAGE = ("SQLITE_CORRUPT", "SQLITE_NOTADB")

log = logging.getLogger(__name__)


class BacklogEntry(NamedTuple):
    """What is owed for one epoch. Each is one line of JSON, or empty."""

    fix: str
    owntracks: str = ""


def backlog_path(directory: Path, name: str) -> Path:
    """Daemons of different names may share a state directory. A file's name holds no slash, and 255 bytes at most."""
    return directory / f"backlog-{quote(name, safe='')[:200]}.sqlite"


class BacklogFile:
    """No trouble with the disk is raised: it is logged once, and kept in `problem`.

    Any thread may call the methods. Only `len` and `acknowledge` never wait for the disk.
    """

    def __init__(self, path: Path, limit_bytes: int) -> None:
        self.path = path
        self.dropped = 0  # to the limit, or to damage
        self.problem: str | None = None
        self._limit_bytes = limit_bytes
        self._database: sqlite3.Connection | None = None
        self._in_the_way = False  # a file that is not ours to change
        self._lock = threading.Lock()
        # Numbers of entries: the last that was written, that the file no longer owes, and that the broker has.
        self._last = self._removed = self._acknowledged = 0

    def __len__(self) -> int:
        return self._last - self._done

    @property
    def _done(self) -> int:
        return max(self._removed, self._acknowledged)

    def open(self) -> None:
        """Takes up what an earlier run left."""
        with self._lock, self._noting_errors():
            if self.path.exists():
                self._in_the_way = True  # until it proves to be ours
                database = self._connect()
                (version,) = database.execute("PRAGMA user_version").fetchone()
                if version > FORMAT:
                    raise sqlite3.NotSupportedError(f"its format, {version}, is that of a later version")
                if version and (oldest := _oldest(database)):
                    (self._last,) = database.execute("SELECT max(last) FROM batches").fetchone()
                    self._removed = oldest[0] - oldest[1]
                self._in_the_way = False

    def append(self, entries: Sequence[BacklogEntry]) -> bool:
        """Says whether they are on the disk now. Past the limit, the oldest are dropped."""
        with self._lock, self._noting_errors():
            if self._in_the_way:
                return False
            if self._database is None and self.path.exists():
                raise OSError(0, "another daemon of this name has made it")
            database, last = self._database or self._connect(), self._last
            with _transaction(database):
                if not database.execute("PRAGMA user_version").fetchone()[0]:
                    database.execute(_SCHEMA)
                    database.execute(f"PRAGMA user_version = {FORMAT}")
                _remove_through(database, done := self._done)
                for start in range(0, len(entries), BATCH_ENTRIES):
                    batch = entries[start : start + BATCH_ENTRIES]
                    last += len(batch)
                    database.execute("INSERT INTO batches VALUES (?, ?, ?)", (last, len(batch), _encode(batch)))
                removed = done
                while _used_bytes(database) > self._limit_bytes and (oldest := _oldest(database)):
                    _remove_through(database, removed := oldest[0])
            self._last, self._removed, self.problem = last, removed, None
            self.dropped += removed - done
            return True
        return False

    def read(self) -> list[tuple[int, BacklogEntry]]:
        """The oldest entries with their numbers, which stay until they are acknowledged. Empty if it cannot be read."""
        self.commit()
        found: list[tuple[int, BacklogEntry]] = []
        query = "SELECT last, entries FROM batches WHERE last > ? ORDER BY last LIMIT 1"
        with self._lock, self._noting_errors():
            at = self._done
            while self._database and at < self._last and len(found) < READ_ENTRIES:
                last, compressed = self._database.execute(query, (at,)).fetchone() or (self._last, b"")
                if entries := _decode(compressed):
                    found += list(enumerate(entries, last - len(entries) + 1))[max(at - last, -len(entries)) :]
                elif found:
                    break  # the damage is met again when those have been acknowledged
                else:
                    self._note("a part of it is damaged", "that part is lost")
                    self._drop_through(last)
                at = last
        return found

    def acknowledge(self, number: int) -> None:
        """The broker has every entry up to this one. The file learns of it with its next use."""
        self._acknowledged = max(self._acknowledged, number)

    def commit(self) -> None:
        """Removes what has been acknowledged, and the file itself once that is all of it."""
        with self._lock, self._noting_errors():
            if self._database is None or self._in_the_way:
                return
            done = self._done
            if done == self._last:
                self.path.unlink()
                self._disconnect()
                Path(f"{self.path}-journal").unlink(missing_ok=True)  # of a run that was killed
            elif done > self._removed:
                with _transaction(self._database):
                    _remove_through(self._database, done)
            self._removed = done

    def close(self) -> None:
        self.commit()
        with self._lock:
            self._disconnect()

    def _connect(self) -> sqlite3.Connection:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._database = database = sqlite3.connect(self.path, timeout=0, isolation_level=None, check_same_thread=False)
        database.execute("PRAGMA locking_mode = EXCLUSIVE")  # the journal file is then reused, which saves writes
        database.execute("PRAGMA secure_delete = OFF")  # or Debian's build would overwrite every page that is freed
        database.execute("PRAGMA cache_size = -200")  # kB: each page is read once
        try:
            database.executescript("BEGIN EXCLUSIVE; COMMIT")  # the lock is kept until the file is closed
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith("SQLITE_READONLY"):  # that can still be delivered
                raise
        return database

    def _disconnect(self) -> None:
        if self._database:
            self._database.close()
        self._database = None

    def _drop_through(self, number: int) -> None:
        self.dropped += number - self._done
        self.acknowledge(number)

    @contextlib.contextmanager
    def _noting_errors(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            why, outcome = getattr(error, "strerror", None) or str(error), "fixes wait in memory instead"
            if getattr(error, "sqlite_errorname", "").startswith(_DAMAGE):
                self._drop_through(self._last)
                self._disconnect()
                try:
                    outcome = f"it is kept as {set_aside(self.path).name}, and a new one is begun"
                    self._in_the_way = False
                except OSError:
                    self._in_the_way = True
            elif self._in_the_way:
                self._disconnect()
            self._note(why, outcome)

    def _note(self, why: str, outcome: str) -> None:
        if self.problem is None:
            log.warning("cannot use %s: %s; %s", self.path, why, outcome)
        self.problem = why


@contextlib.contextmanager
def _transaction(database: sqlite3.Connection) -> Iterator[None]:
    with database:
        database.execute("BEGIN IMMEDIATE")
        yield


def _oldest(database: sqlite3.Connection) -> tuple[int, int] | None:
    """That batch's `last` and `owed`."""
    row: tuple[int, int] | None = database.execute("SELECT last, owed FROM batches ORDER BY last LIMIT 1").fetchone()
    return row


def _remove_through(database: sqlite3.Connection, number: int) -> None:
    database.execute("DELETE FROM batches WHERE last <= ?", (number,))
    if (oldest := _oldest(database)) and oldest[0] - number < oldest[1]:
        database.execute("UPDATE batches SET owed = ? WHERE last = ?", (oldest[0] - number, oldest[0]))


def _used_bytes(database: sqlite3.Connection) -> int:
    pages, free, size = (
        database.execute(f"PRAGMA {name}").fetchone()[0] for name in ("page_count", "freelist_count", "page_size")
    )
    return int((pages - free) * size)


def _encode(entries: Sequence[BacklogEntry]) -> bytes:
    return zlib.compress("\n".join(map("\t".join, entries)).encode())


def _decode(compressed: bytes) -> list[BacklogEntry]:
    """Empty if it is damaged, which zlib's checksum shows."""
    try:
        return [BacklogEntry(*line.split("\t")) for line in zlib.decompress(compressed).decode().split("\n")]
    except (zlib.error, TypeError, UnicodeDecodeError):
        return []
