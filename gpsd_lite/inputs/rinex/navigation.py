"""A navigation file's bytes as ephemerides, ionosphere coefficients and leap seconds."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from gpsd_lite.gnss.ephemeris import NO_ACCURACY_M, Ephemeris, GlonassEphemeris, KeplerEphemeris, Klobuchar
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.satellites import System, is_beidou_geo, parse_satellite, system_of
from gpsd_lite.gnss.time import BEIDOU_LAG_S, DAY_S, GpsTime, past_leap_seconds
from gpsd_lite.inputs.rinex import END_OF_FILE
from gpsd_lite.inputs.rinex.header import GLONASS_CHANNELS
from gpsd_lite.inputs.rinex.text import LAST_LABEL, DamageLog, LineSplitter, calendar_time, labelled, version_of

UNDATED = GpsTime(0, 0.0)  # the `sent` of coefficients from a header

_FIELD = 19  # D19.12
_MAX_RECORD_LINES = 12
_UNKNOWN = 0.9e9  # and above
_EXPONENTS = bytes.maketrans(b"Dd", b"Ee")
_VERSION_2_SYSTEMS = {"N": b"G", "G": b"R", "E": b"E", "L": b"E", "J": b"J"}  # by the file's type
_VERSION_4_MESSAGES = (b"LNAV", b"INAV", b"FNAV", b"D1", b"D2", b"FDMA")
_KLOBUCHAR_SYSTEMS = {"GPS": System.GPS, "QZS": System.QZSS, "BDS": System.BEIDOU}
_VERSION_4_KLOBUCHAR = {(b"G", b"LNAV"): System.GPS, (b"J", b"LNAV"): System.QZSS, (b"C", b"D1D2"): System.BEIDOU}
_GALILEO_FNAV = 0b10  # in the data source
_ORBIT_RADII_M = (2e7, 5e7)

#: The numbers of a record up to where the systems part ways. A dash stands for one that is read apart.
_KEPLER_FIELDS = "af0 af1 af2 - crs delta_n m0 cuc e cus sqrt_a - cic omega0 cis i0 crc omega omega_dot idot".split()  # noqa: SIM905
#: What the broadcast message can hold, with room to spare. Anything beyond is damage.
_LIMITS = {"af0": 0.1, "af1": 1e-6, "af2": 1e-12, "delta_n": 1e-7, "omega_dot": 1e-5, "idot": 1e-8, "e": 0.5}
_LIMITS |= {"crs": 4096, "crc": 4096, "sqrt_a": 8192} | dict.fromkeys(("cuc", "cus", "cic", "cis"), 1e-3)
_KEPLER_LIMITS = [_LIMITS.get(name, 1e6 if name == "-" else 2 * math.tau) for name in _KEPLER_FIELDS]


class NavigationReader:
    def __init__(self, name: str) -> None:
        self.leap_s: int | None = None  # as the header has it
        self._damage = DamageLog(name)
        self._version = 0.0
        self._letter: bytes | None = None  # of the one system of a version 2 file

    def read(self, chunks: Iterable[bytes]) -> Iterator[Ephemeris | Klobuchar]:
        """In the file's order. A damaged record is skipped with a warning; a useless header raises MalformedError."""
        lines = enumerate(_lines(chunks), 1)
        yield from self._read_header(lines)
        for number, record in self._records(lines):
            try:
                if item := self._read_record(record):
                    yield item
            except (ValueError, IndexError, OverflowError):
                self._damage.report(number, "this record is cut or damaged, and is skipped")

    def _read_header(self, lines: Iterator[tuple[int, bytes]]) -> Iterator[Klobuchar]:
        halves: dict[str, tuple[float, ...]] = {}
        for number, line in lines:
            label, text = labelled(line)
            if label == LAST_LABEL:
                break
            if not self._version and line.strip():
                try:
                    self._version = version_of(line)
                except ValueError as why:
                    raise MalformedError(str(why)) from None
                self._letter = _VERSION_2_SYSTEMS.get(text[20].upper())
            try:
                if label == "IONOSPHERIC CORR" and text[:3] in _KLOBUCHAR_SYSTEMS:
                    halves[text[:4]] = _coefficients(_numbers(line[5:53], 12))
                elif label in ("ION ALPHA", "ION BETA"):
                    halves["GPS" + label[4]] = _coefficients(_numbers(line[2:50], 12))
                elif label == "LEAP SECONDS":
                    self.leap_s = int(text[:6])
            except ValueError:
                self._damage.report(number, f"{label} cannot be read")
        for name, system in _KLOBUCHAR_SYSTEMS.items():
            if (alpha := halves.get(name + "A")) and (beta := halves.get(name + "B")):
                yield Klobuchar(system, alpha, beta, UNDATED)

    def _records(self, lines: Iterator[tuple[int, bytes]]) -> Iterator[tuple[int, list[bytes]]]:
        """Each with the number of its first line. They are told apart by their indent, not by counting lines."""
        first, record = 0, list[bytes]()
        for number, line in lines:
            if line.startswith(b">") if self._version >= 4 else line[:3].strip():
                if record:
                    yield first, record
                first, record = number, [line]
            elif record and line and len(record) < _MAX_RECORD_LINES:
                record.append(line)
        if record:
            yield first, record

    def _read_record(self, record: list[bytes]) -> Ephemeris | Klobuchar | None:
        if self._version >= 4:
            (kind, name, message), record = record[0][1:].split()[:3], record[1:]
            if kind == b"ION" and (system := _VERSION_4_KLOBUCHAR.get((name[:1], message))):
                terms = _values(record[:3], 4)
                return Klobuchar(
                    system, _coefficients(terms[:4]), _coefficients(terms[4:8]), calendar_time(record[0][4:23])
                )
            if kind != b"EPH" or message not in _VERSION_4_MESSAGES:
                return None
        indent = 3 if self._version < 3 else 4
        name = record[0][:3] if self._version >= 3 else (self._letter or b"S") + record[0][:2]
        if name[:1] in b"SI":  # their orbits are not used
            return None
        satellite, time = parse_satellite(name.decode()), calendar_time(record[0][indent - 1 : indent + _FIELD])
        values = _values(record, indent)
        if system_of(satellite) is System.GLONASS:
            return _glonass(satellite, time, values, max(self.leap_s or 0, past_leap_seconds(time)))
        return _kepler(satellite, time, values)


def _lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    splitter = LineSplitter()
    for chunk in chunks:
        yield from splitter.feed(chunk.replace(END_OF_FILE, b""))
    yield from splitter.finish()


def _values(record: list[bytes], indent: int) -> list[float]:
    """Four to a line, but for the time that takes the first one's place."""
    width = 4 * _FIELD
    if 0 < len(record[-1][indent : indent + width].rstrip()) % _FIELD < _FIELD - 1:
        raise ValueError("the last number is cut")
    return _numbers(b"".join([line[indent : indent + width].ljust(width) for line in record])[_FIELD:], _FIELD)


def _numbers(text: bytes, width: int) -> list[float]:
    """A blank field is zero."""
    text = text.translate(_EXPONENTS)
    numbers = [float(text[start : start + width].strip() or 0) for start in range(0, len(text), width)]
    if not math.isfinite(sum(numbers)):
        raise ValueError("not a number")
    return numbers


def _coefficients(numbers: list[float]) -> tuple[float, ...]:
    if len(numbers) != 4 or not (max(map(abs, numbers)) < 1e-4 or 1e3 < max(map(abs, numbers)) < 1e8):
        raise ValueError("neither amplitudes nor periods")
    return tuple(numbers)


def _kepler(satellite: int, toc: GpsTime, values: list[float]) -> KeplerEphemeris:
    system = system_of(satellite)
    source, _, _, accuracy_m, health, tgd1, last, sent_s, fit = values[len(_KEPLER_FIELDS) :][:9]
    terms = dict(zip(_KEPLER_FIELDS, values, strict=False))
    del terms["-"]
    beyond = any(abs(value) > limit for value, limit in zip(values, _KEPLER_LIMITS, strict=False))
    if beyond or terms["e"] < 0 or terms["sqrt_a"] < math.sqrt(_ORBIT_RADII_M[0]) or abs(tgd1) > 1e-6:
        raise ValueError("no orbit")
    tgd2, iodc, fit_hours = 0.0, 0, 4
    if system is System.GALILEO:
        message, tgd2 = "FNAV" if int(source) & _GALILEO_FNAV else "INAV", last
    elif system is System.BEIDOU:
        message, tgd2, iodc = "D2" if is_beidou_geo(satellite) else "D1", last, int(fit)
    elif system is System.QZSS:
        message, iodc, fit_hours = "LNAV", int(last), 4 if fit in (1, 4) else 2
    else:
        message, iodc, fit_hours = "LNAV", int(last), 6 if 4 < fit < 200 else 4
    lag_s = BEIDOU_LAG_S if system is System.BEIDOU else 0
    toe = toc.nearest(values[11])  # the week that files state is at times that of the transmission
    return KeplerEphemeris(
        satellite=satellite,
        message=message,
        toe=toe.plus(lag_s),
        toc=toc.plus(lag_s),
        tgd1=tgd1,
        tgd2=tgd2 if abs(tgd2) < 1e-6 else 0.0,
        iode=int(values[3]),
        iodc=iodc & 0x3FF,
        health=int(health) & 0x1FF,
        accuracy_m=min(accuracy_m, NO_ACCURACY_M) if accuracy_m >= 0 else NO_ACCURACY_M,
        fit_hours=fit_hours,
        sent=toe.nearest(sent_s).plus(lag_s) if 0 < abs(sent_s) < _UNKNOWN else None,
        **terms,
    )


def _glonass(satellite: int, utc: GpsTime, values: list[float], leap_s: int) -> GlonassEphemeris:
    minus_tau, gamma, sent_s = values[:3]
    (x, vx, ax, health), (y, vy, ay, channel), (z, vz, az, age_days) = values[3:7], values[7:11], values[11:15]
    channel -= 256 * (channel > 128)
    delta_tau = values[16] if len(values) > 16 and abs(values[16]) < 1e-6 else 0.0  # from version 3.05
    moves = math.hypot(vx, vy, vz) < 10 and math.hypot(ax, ay, az) < 1e-6 and abs(minus_tau) < 0.1 and abs(gamma) < 1e-6
    if not (
        moves and _ORBIT_RADII_M[0] < 1000 * math.hypot(x, y, z) < _ORBIT_RADII_M[1] and channel in GLONASS_CHANNELS
    ):
        raise ValueError("no orbit")
    return GlonassEphemeris(
        satellite=satellite,
        toe=utc.plus(leap_s),
        channel=int(channel),
        position_m=(1000 * x, 1000 * y, 1000 * z),
        velocity_mps=(1000 * vx, 1000 * vy, 1000 * vz),
        acceleration_mps2=(1000 * ax, 1000 * ay, 1000 * az),
        tau=-minus_tau,
        gamma=gamma,
        delta_tau=delta_tau,
        age_days=int(age_days) & 0x1F,
        health=int(health) & 0x7,
        sent=utc.nearest(sent_s, DAY_S).plus(leap_s) if abs(sent_s) < _UNKNOWN else None,
    )
