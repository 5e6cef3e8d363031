"""Compressed files as the bytes within them, unpacked as they are read and in constant memory."""

from __future__ import annotations

import itertools
import logging
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Protocol

from gpsd_lite.gnss.errors import GpsdLiteError
from gpsd_lite.inputs.rinex import SNIFF_BYTES, RinexKind, rinex_kind

CHUNK_BYTES = 1 << 16
ZIP_MAGIC = b"PK\x03\x04"

_MAX_LAYERS = 4  # Hatanaka in gzip in a zip is three
_XZ_MEMORY_BYTES = 100 << 20  # `xz -9` needs 65 MB
_GZIP_WINDOW = 16 + zlib.MAX_WBITS
_MAGIC_BYTES = 6

log = logging.getLogger(__name__)


class _Decompressor(Protocol):
    @property
    def eof(self) -> bool: ...
    @property
    def needs_input(self) -> bool: ...
    @property
    def unused_data(self) -> bytes: ...
    def decompress(self, data: bytes, max_length: int) -> bytes: ...


class _Inflater:
    """zlib in the manner of bz2 and lzma. Unlike the gzip module, it gives up nothing that precedes a cut."""

    def __init__(self) -> None:
        self._zlib = zlib.decompressobj(_GZIP_WINDOW)
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        out = self._zlib.decompress(self._zlib.unconsumed_tail + data, max_length)
        self.eof, self.needs_input, self.unused_data = self._zlib.eof, len(out) < max_length, self._zlib.unused_data
        return out


def peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """Enough of the first bytes to tell what they are, and all the chunks again. Only text makes a pipe wait."""
    start = b""
    while len(start) < (SNIFF_BYTES if start.isascii() else _MAGIC_BYTES) and (chunk := next(chunks, b"")):
        start += chunk
    return start, itertools.chain([start] if start else [], chunks)


def unpacked(chunks: Iterator[bytes], name: str) -> tuple[bytes, Iterator[bytes]]:
    """As `peek`, of what is inside. The kind of compression is told by the content, not by the name."""
    for _ in range(_MAX_LAYERS):
        start, chunks = peek(chunks)
        if start.startswith(b"\x1f\x8b\x08"):
            chunks = _decompress(chunks, _Inflater, zlib.error, f"{name}: the gzip data")
        elif start.startswith(b"BZh") and start[4:6] in (b"1A", b"\x17r"):
            import bz2

            chunks = _decompress(chunks, bz2.BZ2Decompressor, OSError, f"{name}: the bzip2 data")
        elif start.startswith(b"\xfd7zXZ\0"):
            import lzma

            xz = lambda: lzma.LZMADecompressor(memlimit=_XZ_MEMORY_BYTES)  # noqa: E731
            chunks = _decompress(chunks, xz, lzma.LZMAError, f"{name}: the xz data")
        elif start.startswith(b"\x1f\x9d") or rinex_kind(start) is RinexKind.COMPACT:
            from gpsd_lite.storage import programs

            chunks = (programs.uncompress if start.startswith(b"\x1f") else programs.crx2rnx)(chunks, name)
        else:
            return start, chunks
    raise GpsdLiteError(f"{name} is an archive within an archive, more than {_MAX_LAYERS - 1} deep")


def zip_members(path: Path) -> list[str]:
    """The files in it, without the hidden ones that macOS adds."""
    import zipfile

    try:
        with zipfile.ZipFile(path) as archive:
            names = [each.filename for each in archive.infolist() if not each.is_dir()]
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise GpsdLiteError(f"{path} is a zip archive that is cut short or damaged") from None
    return [name for name in names if not Path(name).name.startswith(".")]


def zip_member(file: IO[bytes], member: str, name: str) -> Iterator[bytes]:
    import zipfile

    try:
        with zipfile.ZipFile(file) as archive, archive.open(member) as stream:
            if archive.getinfo(member).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise NotImplementedError  # the module would unpack these without a limit on memory
            while chunk := stream.read(CHUNK_BYTES):
                yield chunk
    except RuntimeError:
        raise GpsdLiteError(f"{name} is encrypted or packed in a rare way: unzip it first") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError):
        log.warning("%s is damaged; what follows the damage is lost", name)


def _decompress(
    chunks: Iterator[bytes], new: Callable[[], _Decompressor], failure: type[Exception], what: str
) -> Iterator[bytes]:
    decompressor = new()
    try:
        for rest in chunks:
            while rest or not (decompressor.eof or decompressor.needs_input):
                if decompressor.eof:  # another member follows, or padding
                    if not (rest := rest.lstrip(b"\0")):
                        break
                    decompressor = new()
                if data := decompressor.decompress(rest, CHUNK_BYTES):
                    yield data
                rest = decompressor.unused_data if decompressor.eof else b""
    except failure:
        log.warning("%s is damaged; what follows the damage is lost", what)
    else:
        if not decompressor.eof:
            log.warning("%s is cut short; using what there is", what)
