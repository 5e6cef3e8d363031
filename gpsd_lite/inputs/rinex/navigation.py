"""A navigation file's bytes as records of ephemerides, ionosphere coefficients and leap seconds."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator

from gpsd_lite.gnss.ephemeris import Klobuchar
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.satellites import System, parse_satellite, system_of
from gpsd_lite.gnss.time import ORIGIN, GpsTime, past_leap_seconds
from gpsd_lite.inputs.rinex import END_OF_FILE
from gpsd_lite.inputs.rinex.records import GALILEO_FNAV, Record, glonass_record, kepler_record
from gpsd_lite.inputs.rinex.text import (
    LAST_LABEL,
    DamageLog,
    LineSplitter,
    believed_leap_s,
    calendar_time,
    labelled,
    version_of,
)
from gpsd_lite.navigation.limits import LIMITS

_FIELD, _HEADER_FIELD = 19, 12  # D19.12 and D12.4
_MAX_RECORD_LINES = 12
_EXPONENTS = bytes.maketrans(b"Dd", b"Ee")
_VERSION_2_SYSTEMS = {"N": b"G", "G": b"R", "H": b"S", "E": b"E", "L": b"E", "J": b"J"}  # by the file's type
_UNUSED_SYSTEMS = (b"S", b"I")
_VERSION_4_MESSAGES = (b"LNAV", b"INAV", b"FNAV", b"D1", b"D2", b"FDMA")
_KLOBUCHAR_SYSTEMS = {"GPS": System.GPS, "QZS": System.QZSS, "BDS": System.BEIDOU}
_VERSION_4_KLOBUCHAR = {(b"G", b"LNAV"): System.GPS, (b"J", b"LNAV"): System.QZSS, (b"C", b"D1D2"): System.BEIDOU}


class NavigationReader:
    def __init__(self, name: str) -> None:
        self.leap_s = 0  # as the header has it, if it does
        self._damage = DamageLog(name)
        self._version = 0.0
        self._letter = b""  # of the one system of a version 2 file
        self._seen: set[bytes | int] = set()  # a record that is repeated is read once

    def read(self, chunks: Iterable[bytes]) -> Iterator[Record | Klobuchar]:
        """In the file's order. A damaged record is skipped with a warning; a useless header raises MalformedError.

        The header's coefficients have no date, and are given as sent at ORIGIN.
        """
        lines = enumerate(_lines(chunks), 1)
        yield from self._read_header(lines)
        for number, record in self._records(lines):
            try:
                if item := self._read_record(record):
                    yield item
            except (ValueError, IndexError, OverflowError):
                self._damage.report(number, "this record is cut or damaged, and is skipped")

    def _read_header(self, lines: Iterator[tuple[int, bytes]]) -> Iterator[Klobuchar]:
        alphas: dict[System, list[float]] = {}
        for number, line in lines:
            label, text = labelled(line)
            if label == LAST_LABEL:
                return
            if not self._version and line.strip():
                self._version = version_of(line)
                self._letter = _VERSION_2_SYSTEMS.get(text[20].upper(), b"?")
            if label in ("ION ALPHA", "ION BETA"):
                label, text = "IONOSPHERIC CORR", f"GPS{label[4]} {text[2:]}"
            try:
                if label == "LEAP SECONDS":
                    self.leap_s = int(text[:6])
                elif label == "IONOSPHERIC CORR" and (system := _KLOBUCHAR_SYSTEMS.get(text[:3])) is not None:
                    numbers = _numbers(text[5 : 5 + 4 * _HEADER_FIELD].encode("ascii"), _HEADER_FIELD)
                    if text[3] == "A":
                        alphas.setdefault(system, numbers)  # BeiDou may have a pair for every hour: take the first
                    elif alpha := alphas.get(system):
                        alphas[system] = []
                        yield _klobuchar(system, alpha + numbers, ORIGIN)
            except ValueError:
                self._damage.report(number, f"{label} cannot be read")
        raise MalformedError("its header has no end")

    def _records(self, lines: Iterator[tuple[int, bytes]]) -> Iterator[tuple[int, list[bytes]]]:
        """Each with the number of its first line. They are told apart by their indent, not by counting lines."""
        first, record, marked = 0, list[bytes](), self._version >= 4
        for number, line in lines:
            if line.startswith(b">") if marked else line[:3].strip():
                if record:
                    yield first, record
                first, record = number, [line]
            elif record and line and len(record) < _MAX_RECORD_LINES:
                record.append(line)
        if record:
            yield first, record

    def _read_record(self, lines: list[bytes]) -> Record | Klobuchar | None:
        indent = 3 if self._version < 3 else 4
        if self._version >= 4:
            (kind, name, message), lines = lines[0][1:].split()[:3], lines[1:]
            if kind == b"ION" and (system := _VERSION_4_KLOBUCHAR.get((name[:1], message))) is not None:
                return _klobuchar(system, _record_numbers(lines, indent), _record_time(lines, indent))
            if kind != b"EPH" or message not in _VERSION_4_MESSAGES:
                return None
        name = lines[0][:3] if self._version >= 3 else self._letter + lines[0][:2]
        if name.startswith(_UNUSED_SYSTEMS):
            return None
        identity = _galileo_identity(lines, indent) if name.startswith(b"E") else hash(tuple(lines))
        if identity in self._seen:
            return None
        satellite, time = parse_satellite(name.decode()), _record_time(lines, indent)
        numbers = _record_numbers(lines, indent)
        if system_of(satellite) is System.GLONASS:
            leap_s = believed_leap_s(self.leap_s, time) or past_leap_seconds(time)
            record = glonass_record(satellite, time, numbers, leap_s)
        else:
            record = kepler_record(satellite, time, numbers)
        self._seen.add(identity)
        return record


def _lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    splitter = LineSplitter()
    for chunk in chunks:
        yield from splitter.feed(chunk.replace(END_OF_FILE, b""))
    yield from splitter.finish()


def _galileo_identity(lines: list[bytes], indent: int) -> bytes:
    """Merged files have each set once for every signal that it came on, and those copies are most of the file."""
    source, health = _numbers(b"".join(line[indent + _FIELD :][:_FIELD].ljust(_FIELD) for line in lines[5:7]), _FIELD)
    return b"%s %d %f" % (lines[0][: indent + _FIELD], int(source) & GALILEO_FNAV, health)


def _record_time(lines: list[bytes], indent: int) -> GpsTime:
    return calendar_time(lines[0][indent - 1 : indent + _FIELD])


def _record_numbers(lines: list[bytes], indent: int) -> list[float]:
    """Four to a line, but for the time that takes the first one's place."""
    width = 4 * _FIELD
    rows = [line[indent : indent + width] for line in lines]
    if any(len(row) % _FIELD and len(row.rstrip()) % _FIELD for row in rows):
        raise ValueError("a number is cut")
    return _numbers(b"".join([row.ljust(width) for row in rows])[_FIELD:], _FIELD)


def _numbers(text: bytes, width: int) -> list[float]:
    """A blank field is zero."""
    fields = struct.unpack(f"{width}s" * (len(text) // width), text.translate(_EXPONENTS))
    return [0.0 if field.isspace() else float(field) for field in fields]


def _klobuchar(system: System, numbers: list[float], sent: GpsTime) -> Klobuchar:
    alpha, beta = tuple(numbers[:4]), tuple(numbers[4:8])
    possible = all(abs(each) < LIMITS["alpha"] for each in alpha) and all(abs(each) < LIMITS["beta"] for each in beta)
    if len(beta) < 4 or not possible:
        raise ValueError("no coefficients")
    return Klobuchar(system, alpha, beta, sent)
