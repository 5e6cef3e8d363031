"""A log as chunks of bytes: a file, standard input or a `--record` directory, gzipped or not."""

from __future__ import annotations

import itertools
import logging
import os
import stat
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from gpsd_lite.gnss.errors import GpsdLiteError

STANDARD_INPUT = "-"
CHUNK_BYTES = 1 << 16
LOG_SUFFIXES = (".ubx", ".rtcm3", ".ubx.gz", ".rtcm3.gz")  # what counts in a directory

_GZIP_MAGIC = b"\x1f\x8b\x08"
_GZIP_WINDOW = 16 + zlib.MAX_WBITS

log = logging.getLogger(__name__)


class Recording:
    """Iterate over it for the bytes. A missing or empty one raises GpsdLiteError: at once, unless it is a pipe."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        path = Path(path)
        self.name = "standard input" if str(path) == STANDARD_INPUT else str(path)
        self.files: list[Path] = []  # none for standard input
        self.size: int | None = None  # in bytes on disk; unknown for a pipe
        self.position = 0  # of those, how many have been read
        if str(path) != STANDARD_INPUT:
            try:
                self.files = _logs_in(path) if path.is_dir() else [path]
                found = [file.stat() for file in self.files]
            except OSError as error:
                raise self._unreadable(error) from None
            if all(stat.S_ISREG(each.st_mode) for each in found):
                self.size = sum(each.st_size for each in found)
        if self.size == 0:
            raise self._empty()

    def __iter__(self) -> Iterator[bytes]:
        self.position = 0
        any_data = False
        files: Sequence[Path | None] = self.files
        for file in files or [None]:
            for chunk in _unzipped(self._read(file), str(file or self.name)):
                any_data = True
                yield chunk
        if not any_data:
            raise self._empty()

    def _read(self, file: Path | None) -> Iterator[bytes]:
        """Unbuffered, so that a pipe's bytes come as they are written."""
        try:
            with open(file or 0, "rb", buffering=0, closefd=file is not None) as stream:
                while chunk := stream.read(CHUNK_BYTES):
                    self.position += len(chunk)
                    yield chunk
        except FileNotFoundError:
            log.warning("%s was deleted before its turn", file)  # by a daemon that is still recording
        except OSError as error:
            raise self._unreadable(error) from None

    def _unreadable(self, error: OSError) -> GpsdLiteError:
        return GpsdLiteError(f"cannot read {error.filename or self.name}: {error.strerror}")

    def _empty(self) -> GpsdLiteError:
        return GpsdLiteError(f"{self.name} is empty (receiver_silent): nothing was recorded")


def _logs_in(directory: Path) -> list[Path]:
    logs = sorted(file for file in directory.iterdir() if file.name.lower().endswith(LOG_SUFFIXES))
    if not logs:
        raise GpsdLiteError(f"{directory} is a directory without recordings (*.ubx or *.rtcm3)")
    return logs


def _unzipped(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    start = b""
    while len(start) < len(_GZIP_MAGIC) and (chunk := next(chunks, b"")):
        start += chunk
    whole = itertools.chain([start] if start else [], chunks)
    return _inflate(whole, name) if start.startswith(_GZIP_MAGIC) else whole


def _inflate(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    """Unlike the gzip module, this gives up nothing that precedes a cut."""
    inflater = zlib.decompressobj(_GZIP_WINDOW)
    try:
        for rest in chunks:
            while rest:
                if inflater.eof:  # another member follows, or padding
                    if not (rest := rest.lstrip(b"\0")):
                        break
                    inflater = zlib.decompressobj(_GZIP_WINDOW)
                if data := inflater.decompress(rest, CHUNK_BYTES):
                    yield data
                rest = inflater.unused_data if inflater.eof else inflater.unconsumed_tail
        if data := inflater.flush():
            yield data
    except zlib.error:
        log.warning("%s: the gzip data is damaged; what follows the damage is lost", name)
    else:
        if not inflater.eof:
            log.warning("%s: the gzip data is cut short; using what there is", name)
