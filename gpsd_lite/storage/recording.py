"""A log as chunks of bytes: a file, standard input, or the logs in a directory or a zip archive."""

from __future__ import annotations

import logging
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from gpsd_lite.config.values import without_login
from gpsd_lite.gnss.errors import GpsdLiteError
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.inputs.rinex import END_OF_FILE, RinexKind, rinex_kind
from gpsd_lite.storage import archives, kinds
from gpsd_lite.storage.archives import CHUNK_BYTES

STANDARD_INPUT = "-"

log = logging.getLogger(__name__)


class Part(NamedTuple):
    """One of the logs that make up a recording."""

    file: Path | None  # None for standard input
    member: str | None = None  # of a zip archive

    @property
    def name(self) -> str:
        return f"{self.file}/{self.member}" if self.member else str(self.file or "standard input")


class Recording:
    """Iterate over it for the bytes, unpacked. A missing or empty one raises GpsdLiteError: at once, unless it is a
    pipe. Of a directory or an archive it takes the files whose names say that they hold what is `wanted`."""

    def __init__(self, path: str | os.PathLike[str], wanted: kinds.Content = kinds.MEASUREMENTS) -> None:
        path = Path(path)
        self.path = None if str(path) == STANDARD_INPUT else path
        self.name = Part(self.path).name
        self.files: list[Path] = []  # none for standard input
        self.size: int | None = None  # in bytes on disk; unknown for a pipe
        self.position = 0  # of those, how many have been read
        self._wanted = wanted
        self._parts = [Part(None)]
        if self.path:
            try:
                self._parts = _parts_of(path, wanted)
                self.files = list(dict.fromkeys(part.file for part in self._parts if part.file))
                found = [file.stat() for file in self.files]
            except OSError as error:
                raise self._unreadable(error) from None
            if all(stat.S_ISREG(each.st_mode) for each in found):
                self.size = sum(each.st_size for each in found)
        if self.size == 0:
            raise self._empty()
        if len(self._parts) > 1 and wanted is kinds.MEASUREMENTS:
            self._sort_by_time()

    def __iter__(self) -> Iterator[bytes]:
        self.position = 0
        any_data = False
        for _, chunks in self.logs():
            for chunk in chunks:
                any_data = True
                yield chunk
        if not any_data:
            raise self._empty()

    def logs(self) -> Iterator[tuple[str, Iterator[bytes]]]:
        """The name and the bytes of each."""
        return ((part.name, self._unpacked(part)) for part in self._parts)

    def start(self) -> bytes:
        """The first bytes, or none if this is a pipe, which can be read only once."""
        if self.size is None:
            return b""
        with _quietly():
            return next(self._unpacked(self._parts[0]), b"")

    def first_time(self) -> GpsTime | None:
        """Not for a pipe."""
        with _quietly():
            return kinds.first_time(self._unpacked(self._parts[0]))

    @property
    def is_collection(self) -> bool:
        """A directory or a zip archive."""
        return self._parts != [Part(self.path)]

    def _unpacked(self, part: Part) -> Iterator[bytes]:
        start, chunks = archives.unpacked(self._read(part), part.name)
        self._wanted.check(start, part.name)
        yield from chunks
        if rinex_kind(start) is RinexKind.OBSERVATIONS:
            yield END_OF_FILE

    def _read(self, part: Part) -> Iterator[bytes]:
        """Unbuffered, so that a pipe's bytes come as they are written."""
        try:
            with open(part.file or 0, "rb", buffering=0, closefd=part.file is not None) as stream:
                if part.member:
                    before = self.position
                    for chunk in archives.zip_member(stream, part.member, part.name):
                        self.position = max(before, stream.tell())
                        yield chunk
                    return
                while chunk := stream.read(CHUNK_BYTES):
                    self.position += len(chunk)
                    yield chunk
        except FileNotFoundError:
            log.warning("%s was deleted before its turn", part.file)  # by a daemon that is still recording
        except OSError as error:
            raise self._unreadable(error) from None

    def _sort_by_time(self) -> None:
        """A log that does not say its time, as RTCM 3 does not, stays behind the one whose name comes before."""
        times, time = {}, GpsTime(0, 0.0)
        with _quietly():
            for part in self._parts:
                time = times[part] = kinds.first_time(self._unpacked(part)) or time
        self._parts.sort(key=times.__getitem__)

    def _unreadable(self, error: OSError) -> GpsdLiteError:
        return GpsdLiteError(f"cannot read {without_login(str(error.filename or self.name))}: {error.strerror}")

    def _empty(self) -> GpsdLiteError:
        why = " (receiver_silent): nothing was recorded" if self._wanted is kinds.MEASUREMENTS else ""
        return GpsdLiteError(f"{self.name} is empty{why}")


@contextmanager
def _quietly() -> Iterator[None]:
    """For a look ahead: any damage will be reported when the file is really read."""
    disabled = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(disabled)


def _parts_of(path: Path, wanted: kinds.Content) -> list[Part]:
    if not path.is_dir():
        parts = _members(path)
        if len(parts) != 1 and not (parts := _chosen(parts, wanted)):
            raise GpsdLiteError(f"{path} is a zip archive without {wanted.described}")
        return parts
    files = [file for file in path.iterdir() if wanted.named(file.name) and not file.is_dir()]
    if not (parts := _chosen([part for file in files for part in _members(file)], wanted)):
        raise GpsdLiteError(f"{path} is a directory without {wanted.described}")
    return parts


def _members(file: Path) -> list[Part]:
    if file.is_file():
        with file.open("rb") as stream:
            if stream.read(len(archives.ZIP_MAGIC)) == archives.ZIP_MAGIC:
                return [Part(file, member) for member in archives.zip_members(file)]
    return [Part(file)]


def _chosen(parts: list[Part], wanted: kinds.Content) -> list[Part]:
    """In the order of their names, with 2 before 10. A log that is there both plain and packed counts once."""
    logs: dict[str, Part] = {}
    for part in sorted(parts, key=lambda part: len(part.name)):
        if wanted.named(Path(part.name).name):
            logs.setdefault(kinds.log_name(part.member or Path(part.name).name), part)
    # RINEX beside raw logs was made from them.
    raw = [name for name in logs if kinds.is_raw(name) and wanted is kinds.MEASUREMENTS]
    return [logs[name] for name in sorted(raw or logs, key=_numerically)]


def _numerically(name: str) -> list[str | int]:
    return [int(piece) if index % 2 else piece for index, piece in enumerate(re.split(r"([0-9]+)", name))]
