"""The directory that `--record` fills. Its files are numbered, since a Pi's clock may say 1970."""

from __future__ import annotations

import re
from collections import defaultdict
from pathlib import Path

from gpsd_lite.wire import ubx
from gpsd_lite.wire.framing import UBX_SYNC

FILES = 10  # in a full directory, so that deleting the oldest costs a tenth
MAX_FILE_BYTES = 50_000_000
#: The folder and the suffix of each stream's files. No other file is ever deleted.
STREAMS = {"receiver": (".", ".ubx"), "base": ("base", ".ubx"), "corrections": ("corrections", ".rtcm3")}
_STEM = re.compile(r"raw-(\d{8})")
_EPOCH_START = UBX_SYNC + ubx.RAWX.to_bytes(2, "big")


class RotatingFiles:
    """The streams' files of one number begin, end and are deleted together."""

    def __init__(self, directory: Path, limit_bytes: int) -> None:
        self._directory = directory
        self._limit_bytes = limit_bytes
        self._file_bytes = min(limit_bytes // FILES, MAX_FILE_BYTES)
        self._number: int | None = None
        self._room = 0

    def write(self, **streams: bytes) -> None:
        for stream, data in streams.items():
            self._append(stream, data)

    def _append(self, stream: str, data: bytes) -> None:
        """Where it can, a file ends just before an epoch, so that each also replays alone."""
        while data:
            if self._number is None or not any(self._path(each, self._number).exists() for each in STREAMS):
                self._number, self._room = self._next_number(), self._file_bytes
            full = len(data) > self._room
            end = data.rfind(_EPOCH_START, 0, self._room) if full else len(data)
            if end < 0 or (end == 0 and self._room == self._file_bytes):
                end = self._room
            path = self._path(stream, self._number)
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("ab") as file:
                file.write(data[:end])
            data, self._room = data[end:], self._room - end
            if full:
                self._number = None

    def _path(self, stream: str, number: int) -> Path:
        folder, suffix = STREAMS[stream]
        return self._directory / folder / f"raw-{number:08d}{suffix}"

    def _next_number(self) -> int:
        """Deletes the oldest files until there is room for one more."""
        sizes: defaultdict[int, int] = defaultdict(int)
        for folder, suffix in STREAMS.values():
            for path in (self._directory / folder).glob(f"*{suffix}"):
                if named := _STEM.fullmatch(path.stem):
                    sizes[int(named[1])] += path.stat().st_size
        total = sum(sizes.values())
        for number, size in sorted(sizes.items()):
            if total + self._file_bytes > self._limit_bytes:
                for stream in STREAMS:
                    self._path(stream, number).unlink(missing_ok=True)
                total -= size
        return max(sizes, default=0) + 1
