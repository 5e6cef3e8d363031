"""What a file holds, by its name and by its first bytes."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable
from typing import NamedTuple

from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.errors import GpsdLiteError
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.inputs.rinex import RinexKind, rinex_kind
from gpsd_lite.inputs.stream import Stream
from gpsd_lite.navigation.store import Store
from gpsd_lite.wire.framing import Framer
from gpsd_lite.wire.time_tags import is_gap

_PACKED = re.compile(r"(\.(gz|xz|bz2|zip|z))+$", re.IGNORECASE)
_RAW_NAME = r".*\.(ubx|rtcm3)"
_FIRST_EPOCH_CHUNKS = 16  # a megabyte, in which a receiver that starts cold has found the time

#: Files that people take for a receiver's log, by how they start.
_FOREIGN = (
    (rb"PK\x03\x04", "a zip archive in a pipe or in another archive: unzip it first"),
    (rb"\x28\xb5\x2f\xfd", "compressed with zstd: unpack it first"),
    (rb"7z\xbc\xaf", "a 7z archive: unpack it first"),
    (rb"Rar!\x1a", "a RAR archive: unpack it first"),
    (rb"[ -~]{1,100}\0{150}|[ -~]{1,100}\0+0[0-7]{5,6}[ \0]{1,2}0", "a tar archive: unpack it first"),
    (rb"#[a-d][PV]\d{4} ", "an SP3 file of precise orbits: give it with --corrections"),
    (rb"\s*<\?xml[^>]*>\s*<gpx|\s*<gpx", "a GPX track, which has positions but no measurements"),
    (rb"\s*<\?xml[^>]*>\s*<kml|\s*<kml", "a KML track, which has positions but no measurements"),
    (rb"(?i:\s*<(!doctype html|html))", "a web page: perhaps the download needed a login"),
    (rb"version https://git-lfs", "a Git LFS pointer, not the file itself"),
    (rb'\{"(time|mode|type)"', "JSON, which has positions but no measurements"),
    (rb"% program +:", "an RTKLIB solution, which has positions but no measurements"),
    (rb"#\s*# Header Description", "an Android GnssLogger file: convert it to RINEX"),
    (rb"\$@..[\0-\xff]{2}[\0-\xff][\0-\x0f]", "Septentrio's SBF: convert it to RINEX"),
    (rb"\xaa\x44[\x12\x13\xb5]", "NovAtel's or Unicore's binary format: convert it to RINEX"),
    (
        rb".{0,300}R\0?I\0?N\0?E\0?X.{1,3}V\0?E\0?R",
        "RINEX that an editor has changed: use the file as it was published",
    ),
    (rb"%PDF-", "a PDF document"),
    (rb"\x89PNG|\xff\xd8\xff[\xe0\xe1]", "a picture"),
)


class Content(NamedTuple):
    """What a file is opened for."""

    described: str
    names: str  # a pattern for the names of such files
    rinex: RinexKind

    def named(self, name: str) -> bool:
        return not name.startswith("._") and bool(re.fullmatch(self.names, plain_name(name), re.IGNORECASE))

    def check(self, start: bytes, name: str) -> None:
        """Raises GpsdLiteError for a file that is plainly something else."""
        kind = rinex_kind(start)
        if kind is self.rinex:
            return
        if kind is RinexKind.NAVIGATION:
            raise GpsdLiteError(f"{name} is {kind.value}, without measurements: give it with --nav")
        if kind is RinexKind.OBSERVATIONS:
            raise GpsdLiteError(f"{name} is {kind.value}, without ephemerides: give it as the log, or with --base")
        what = kind.value if kind else next((what for magic, what in _FOREIGN if re.match(magic, start, re.S)), None)
        if what and not any(Framer().feed(start)):  # a log may begin in mid-frame, with any bytes at all
            raise GpsdLiteError(f"{name} is {what}")
        if self.rinex is RinexKind.NAVIGATION:
            raise GpsdLiteError(f"{name} is not RINEX navigation")


MEASUREMENTS = Content(
    "recordings (*.ubx, *.rtcm3 or RINEX observations)",
    rf"{_RAW_NAME}|.*\.(obs|crx|\d\d[od])|(?!brd[cm4]).*(?<!_[a-z][nm])\.rnx",
    RinexKind.OBSERVATIONS,
)
EPHEMERIDES = Content(
    "RINEX navigation", r".*\.(nav|[gl]nav|\d\d[nglpqbcf])|(.*_[a-z]n|brd[cm4].*)\.rnx", RinexKind.NAVIGATION
)


def plain_name(name: str) -> str:
    """Without the suffixes of compression."""
    return _PACKED.sub("", name)


def log_name(name: str) -> str:
    """The same for a log however it is packed, Hatanaka's way included."""
    return re.sub(r"(\.\d\d)d$", r"\1o", re.sub(r"\.crx$", ".rnx", plain_name(name).lower()))


def is_raw(name: str) -> bool:
    return bool(re.fullmatch(_RAW_NAME, name, re.IGNORECASE))


def first_time(chunks: Iterable[bytes]) -> GpsTime | None:
    """Of the first epoch that has one, if that comes soon. One that stands apart from the next two may be damaged."""
    stream = Stream(Store())
    messages = itertools.chain.from_iterable(map(stream.feed, itertools.islice(chunks, _FIRST_EPOCH_CHUNKS)))
    times = list(itertools.islice((each.time for each in messages if isinstance(each, Epoch) and each.time), 3))
    if len(times) == 3 and is_gap(abs(times[1] - times[0]), abs(times[2] - times[1])):
        return times[1]
    return times[0] if times else None
