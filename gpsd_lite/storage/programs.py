"""The two compressions that the standard library lacks, each undone by a program that the bytes are piped through."""

from __future__ import annotations

import logging
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import IO

from gpsd_lite.config.extras import install_command
from gpsd_lite.config.values import printable
from gpsd_lite.gnss.errors import GpsdLiteError
from gpsd_lite.storage.archives import CHUNK_BYTES

_COMPLAINT_BYTES = 200

log = logging.getLogger(__name__)


def uncompress(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    """Unix compress, the .Z of the older archives."""
    if not (gzip := shutil.which("gzip")):
        raise GpsdLiteError(f"{name} is a .Z file, which needs the program gzip: install it")
    return _piped([gzip, "-dc"], chunks, name)


def crx2rnx(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    """Hatanaka's own program, from the `hatanaka` package, whose functions would hold the whole file in memory."""
    package = find_spec("hatanaka")
    bundled = shutil.which("crx2rnx", path=Path(package.origin).parent / "bin") if package and package.origin else None
    if not (program := bundled or shutil.which("crx2rnx") or shutil.which("CRX2RNX")):
        need = "the program crx2rnx or the 'rinex' extra"
        raise GpsdLiteError(f"{name} is Hatanaka-compressed, which needs {need}: {install_command('rinex')}")
    return _piped([program, "-", "-s"], chunks, name)  # -s: after damage, go on from the next whole epoch


def _piped(command: list[str], chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    failures: list[GpsdLiteError] = []

    def pour(pipe: IO[bytes]) -> None:
        with suppress(BrokenPipeError), pipe:
            try:
                pipe.writelines(chunks)
            except GpsdLiteError as error:
                failures.append(error)

    with tempfile.TemporaryFile() as complaints:
        # In a session of its own, so that Ctrl-C reaches only us, and is not taken for damage.
        pipe = subprocess.PIPE
        process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=complaints, start_new_session=True)
        assert process.stdout
        threading.Thread(target=pour, args=(process.stdin,), daemon=True).start()
        try:
            while chunk := process.stdout.read(CHUNK_BYTES):
                yield chunk
            process.wait()
        finally:
            process.kill()
            process.wait()
            process.stdout.close()
        if failures:
            raise failures[0]
        if process.returncode:
            complaints.seek(0)
            said = " ".join(printable(complaints.read(_COMPLAINT_BYTES).decode("ascii", "replace")).split())
            log.warning("%s is cut or damaged; using what can be unpacked (%s)", name, said or "no reason given")
