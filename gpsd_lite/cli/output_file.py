"""Where a command writes its result: never half a file under the final name, and never over an input."""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias, cast

from gpsd_lite.gnss.errors import ConfigError, GpsdLiteError

Name: TypeAlias = str | Path | None

_STANDARD_STREAM = "-"
_DESCRIPTOR_FOLDERS = ("/dev", "/dev/fd", "/proc/self/fd")  # their entries stand for files that are open already


@contextmanager
def output_file(name: Name, inputs: Iterable[Name] = ()) -> Iterator[BinaryIO]:
    """A file appears under its name only if the block ends without an exception. It is compressed if its
    name says so.

    None or `-` is standard output; it, pipes and devices are written as the block goes. Among `inputs`, `-` is
    standard input and None is skipped. An OSError in the block is taken for a failure to write.
    """
    to_stdout = name is None or str(name) == _STANDARD_STREAM
    label = "standard output" if to_stdout else str(name)
    target = _status(name or _STANDARD_STREAM, 1)
    is_file = target is None or stat.S_ISREG(target.st_mode)
    sources = [_status(source, 0) for source in inputs if source is not None]
    if target and is_file and any(source and os.path.samestat(source, target) for source in sources):
        raise ConfigError(f"{label} is also an input, and would be overwritten: choose another output")
    try:
        if name is None or to_stdout:
            if sys.stdout is None:
                raise GpsdLiteError("standard output is closed")
            yield sys.stdout.buffer
            sys.stdout.flush()
        elif not is_file or (target and str(Path(name).parent) in _DESCRIPTOR_FOLDERS):
            with Path(name).open("ab") as stream:
                yield stream
        else:
            with _replacing(Path(os.path.realpath(name)), target) as file, _compressing(file, name) as packed:
                yield packed
    except BrokenPipeError:
        raise  # the reader has seen enough, as `head` does
    except OSError as error:
        raise GpsdLiteError(f"cannot write {label}: {error.strerror or error}") from error


def same_file(first: str | Path, second: str | Path) -> bool:
    """Whether two outputs would land on each other. Neither need exist yet."""
    return os.path.realpath(first) == os.path.realpath(second) != os.devnull


@contextmanager
def _replacing(path: Path, old: os.stat_result | None) -> Iterator[BinaryIO]:
    draft = path.with_name(f".{path.name[:50]}.{os.urandom(4).hex()}.part")
    try:
        with draft.open("xb") as stream:
            if old:
                path.open("ab").close()  # a rename would not notice that the old file is write-protected
                with suppress(OSError):  # FAT has no modes
                    draft.chmod(stat.S_IMODE(old.st_mode))
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
    except KeyboardInterrupt:
        raise GpsdLiteError(f"stopped, so {path} was not written") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _compressing(stream: BinaryIO, name: str | Path) -> AbstractContextManager[BinaryIO]:
    packed: object = nullcontext(stream)
    match Path(name).suffix.lower():
        case ".gz":
            import gzip

            packed = gzip.GzipFile(name, "wb", fileobj=stream)
        case ".xz":
            import lzma

            packed = lzma.LZMAFile(stream, "wb", preset=2)  # noqa: SIM115  (the default level takes 94 MB)
        case ".bz2":
            import bz2

            packed = bz2.BZ2File(stream, "wb")
    return cast(AbstractContextManager[BinaryIO], packed)


def _status(name: str | Path, standard_descriptor: int) -> os.stat_result | None:
    try:
        return os.fstat(standard_descriptor) if str(name) == _STANDARD_STREAM else Path(name).stat()
    except OSError:
        return None
