"""What both readers need: lines from chunks, a header's labels, times, and a way to report damage."""

from __future__ import annotations

import datetime as dt
import logging
import re

from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.time import GPS_START, GpsTime, past_leap_seconds

MAX_LINE_BYTES = 4096  # a satellite with the most observation types that we take needs half of it
LAST_LABEL = "END OF HEADER"

_LABEL_COLUMN = 60
_MAX_WARNINGS = 5  # for one file; the rest are only counted
_LAST_YEAR = 2170
_FUTURE_LEAPS = 2  # that a file may know of, and this program not

log = logging.getLogger(__name__)


class LineSplitter:
    """Takes any line ending. A line is cut off at MAX_LINE_BYTES, so that one without end costs no memory."""

    def __init__(self) -> None:
        self._rest = b""
        self._only_returns: bool | None = None  # as on old Macs; the first ending tells

    def feed(self, data: bytes) -> list[bytes]:
        """The lines that these bytes complete."""
        text = self._rest + data
        if self._only_returns is None and (ending := re.search(rb"\n|\r[^\r\n]", text)):
            self._only_returns = ending[0] != b"\n"
        if self._only_returns is not None:
            text = text.replace(b"\r", b"\n" if self._only_returns else b"")
        *lines, rest = text.split(b"\n")
        self._rest = rest[:MAX_LINE_BYTES]
        if max(map(len, lines), default=0) > MAX_LINE_BYTES:
            return [line[:MAX_LINE_BYTES] for line in lines]
        return lines

    def finish(self) -> list[bytes]:
        """The last line, if it had no ending."""
        rest, self._rest = self._rest, b""
        return [rest] if rest.strip() else []


class DamageLog:
    def __init__(self, name: str) -> None:
        self._name = name
        self._count = 0

    def report(self, line_number: int, problem: str) -> None:
        self._count += 1
        if self._count <= _MAX_WARNINGS:
            more = "; further damage is skipped without a word" if self._count == _MAX_WARNINGS else ""
            log.warning("%s, line %d: %s%s", self._name, line_number, problem, more)


def labelled(line: bytes) -> tuple[str, str]:
    """A header line's label and its content."""
    text = line.decode("utf-8-sig", "replace")
    if not text.isascii() and text[_LABEL_COLUMN - 1 : _LABEL_COLUMN].strip():  # padded by bytes, not by letters
        text = line.decode("ascii", "replace")
    return text[_LABEL_COLUMN:].strip(), f"{text[:_LABEL_COLUMN]:{_LABEL_COLUMN}}"


def version_of(first_line: bytes) -> float:
    """Raises MalformedError unless it is one that we read."""
    found = re.search(rb"\d+(\.\d+)?", first_line)
    if not (found and 2 <= (version := float(found[0])) < 5):
        raise MalformedError("only versions 2, 3 and 4 of RINEX are read")
    return version


def believed_leap_s(stated_s: int, time: GpsTime) -> int | None:
    """Headers also have 0, a stale count or BeiDou's. Only what history allows is believed."""
    return stated_s if 0 <= stated_s - past_leap_seconds(time) <= _FUTURE_LEAPS else None


def calendar_time(text: bytes) -> GpsTime:
    """Year, month, day, hour, minute and seconds, taken for GPS time. Raises ValueError."""
    *whole, last = text.split()
    year, month, day, hour, minute = map(int, whole)
    if year < 100:
        year += 1900 if year >= 80 else 2000
    seconds = float(last)
    if not (year < _LAST_YEAR and 0 <= hour <= 24 and 0 <= minute <= 60 and 0 <= seconds < 61):
        raise ValueError("no such time")
    if (date := dt.date(year, month, day)) < GPS_START:
        raise ValueError("before GPS began")
    return GpsTime.from_date(date, 3600 * hour + 60 * minute + seconds)
