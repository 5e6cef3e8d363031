"""The observation file: code, phase, Doppler and C/N0 as the receiver gave them, on its own clock."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections import Counter
from collections.abc import Collection, Iterator
from typing import IO, NamedTuple

from gpsd_lite.formats.rinex.header import closing, line, opening
from gpsd_lite.gnss.epoch import UNKNOWN_CHANNEL, Epoch
from gpsd_lite.gnss.messages import Station, TimeMark
from gpsd_lite.gnss.satellites import System, satellite_name
from gpsd_lite.gnss.signals import Signal
from gpsd_lite.gnss.time import GpsTime

LOST_LOCK, HALF_CYCLE = 1, 2  # the bits of the loss-of-lock indicator

_MEASURED, _EXTERNAL_EVENT = 0, 5  # epoch flags
_TYPES = "CLDS"
_FIELD = 16  # F14.3, then the loss-of-lock indicator and the strength digit
_BLANK = " " * _FIELD
_NAME = 3
_TICKS_PER_S = 10**7  # the resolution of a time tag
_TYPES_PER_LINE = 13
_SLOTS_PER_LINE = 8


class Marker(NamedTuple):
    """What the user, the stream or a solution tells about the place."""

    name: str
    antenna_height_m: float
    station: Station


class Observations:
    def __init__(self, spool: IO[str], systems: Collection[System]) -> None:
        self.epochs = self.marks = 0
        self.out_of_order = 0  # left out, because time must rise through the file
        self.without_channel: set[str] = set()  # GLONASS satellites that had only their code in some epoch
        self._spool = spool
        self._systems = systems
        # The spool holds all four types of each signal, with a system's signals in the order they first appeared.
        self._places: dict[str, dict[Signal, int]] = {}
        self._measured: dict[str, set[Signal]] = {kind: set() for kind in _TYPES[1:]}
        self._channels: dict[str, int] = {}
        self._arcs: dict[int, int] = {}
        self._span: tuple[GpsTime, GpsTime] | None = None
        self._steps_ms: Counter[int] = Counter()

    def add(self, epoch: Epoch) -> None:
        time = epoch.time
        if time is None:
            return
        if self._span and time <= self._span[1]:
            self.out_of_order += 1
            if self.epochs > 1 or time == self._span[1]:
                return
            self._drop_first()
        rows = self._rows(epoch)
        if not rows:
            return
        if self._span:
            self._steps_ms[round(1000 * (time - self._span[1]))] += 1
        self._span = (self._span[0] if self._span else time, time)
        self.epochs += 1
        self._spool.write(_epoch_line(time, _MEASURED, len(rows)))
        self._spool.writelines(f"{name}{''.join(rows[name])}\n" for name in sorted(rows))

    def _drop_first(self) -> None:
        """A first epoch that is dated far ahead would otherwise shut out all the others."""
        self._spool.seek(0)
        self._spool.truncate()
        self._arcs.clear()
        self._span, self.epochs, self.marks = None, 0, 0

    def add_mark(self, mark: TimeMark) -> None:
        self.marks += 1
        self._spool.write(_epoch_line(mark.time, _EXTERNAL_EVENT, 0))

    def document(self, marker: Marker, leap_s: int | None, created: dt.datetime) -> Iterator[str]:
        """The whole file. There must have been an epoch."""
        columns = {letter: self._columns(places) for letter, places in sorted(self._places.items())}
        yield from opening("OBSERVATION DATA", created)
        yield from _station_lines(marker)
        for letter, types in columns.items():
            yield from _wrapped(f"{letter}{len(types):5d}", [f" {name}" for name in types], "SYS / # / OBS TYPES")
        yield line("DBHZ", "SIGNAL STRENGTH UNIT")
        yield from self._time_lines()
        # Blanks in these records say that the phase alignment, or a bias, is not known.
        yield from (line(letter, "SYS / PHASE SHIFT") for letter in columns)
        slots = [f"{name} {channel:2d} " for name, channel in sorted(self._channels.items())]
        yield from _wrapped(f"{len(slots):3d} ", slots, "GLONASS SLOT / FRQ #", _SLOTS_PER_LINE)
        yield line(_glonass_biases(marker.station), "GLONASS COD/PHS/BIS")
        yield from closing(leap_s)
        self._spool.seek(0)
        for row in self._spool:
            if row[0] == ">":
                yield row
            else:
                cells = row[:-1]
                fields = [cells[start : start + _FIELD] or _BLANK for start in columns[row[0]].values()]
                yield (row[:_NAME] + "".join(fields)).rstrip() + "\n"

    def _rows(self, epoch: Epoch) -> dict[str, list[str]]:
        rows: dict[str, list[str]] = {}
        arrays = (
            epoch.pseudorange_m,
            epoch.phase_cycles,
            epoch.doppler_hz,
            epoch.cn0_dbhz,
            epoch.arc,
            epoch.half_cycle,
        )
        measurements = zip(epoch.signal_set.tracks, *(array.tolist() for array in arrays), strict=True)
        for track, code_m, phase_cycles, doppler_hz, cn0_dbhz, arc, half_cycle in measurements:
            signal, name = track.signal, satellite_name(track.satellite)
            if signal.band.system not in self._systems:
                continue
            phase = doppler = strength = _BLANK
            if -1e9 < phase_cycles < 1e10:  # present, and no wider than its field
                # Against the last phase written, so that a slip in an epoch without one is still flagged.
                flags = LOST_LOCK * (self._arcs.get(track.slot) != arc) | HALF_CYCLE * half_cycle
                self._arcs[track.slot] = arc
                digit = " " if math.isnan(cn0_dbhz) else min(max(int(cn0_dbhz / 6), 1), 9)
                phase = f"{phase_cycles:14.3f}{flags or ' '}{digit}"
                self._measured["L"].add(signal)
            if abs(doppler_hz) < 1e9:
                doppler = f"{doppler_hz:14.3f}  "
                self._measured["D"].add(signal)
            if not math.isnan(cn0_dbhz):
                strength = f"{cn0_dbhz:14.3f}  "
                self._measured["S"].add(signal)
            if track.channel == UNKNOWN_CHANNEL:
                self.without_channel.add(name)
            elif signal.band.system is System.GLONASS:
                self._channels[name] = track.channel
            places = self._places.setdefault(name[0], {})
            place = places.setdefault(signal, len(places))
            row = rows.setdefault(name, [])
            row += [_BLANK * len(_TYPES)] * (place + 1 - len(row))
            row[place] = f"{code_m:14.3f}  {phase}{doppler}{strength}"
        return rows

    def _columns(self, places: dict[Signal, int]) -> dict[str, int]:
        """Each observation type that was ever seen, such as L1C, and where it starts in a spooled row."""
        return {
            kind + signal.code: _NAME + _FIELD * (len(_TYPES) * places[signal] + index)
            for signal in sorted(places, key=lambda signal: signal.rank)
            for index, kind in enumerate(_TYPES)
            if signal in self._measured.get(kind, places)
        }

    def _time_lines(self) -> Iterator[str]:
        assert self._span
        for step_ms, _ in self._steps_ms.most_common(1):
            yield line(f"{step_ms / 1000:10.3f}", "INTERVAL")
        for time, label in zip(self._span, ("TIME OF FIRST OBS", "TIME OF LAST OBS"), strict=True):
            minute, seconds = _split(time)
            yield line("".join(f"{part:6d}" for part in minute.timetuple()[:5]) + f"{seconds:13.7f}     GPS", label)


def _station_lines(marker: Marker) -> Iterator[str]:
    station = marker.station
    yield line(marker.name, "MARKER NAME")
    yield line("NON_GEODETIC", "MARKER TYPE")
    yield line(f"{'UNKNOWN':<20}UNKNOWN", "OBSERVER / AGENCY")
    yield line(_names(station.receiver_serial, station.receiver, station.firmware), "REC # / TYPE / VERS")
    yield line(_names(station.antenna_serial, station.antenna), "ANT # / TYPE")
    yield line("".join(f"{axis:14.4f}" for axis in station.ecef_m or (0, 0, 0)), "APPROX POSITION XYZ")
    yield line("".join(f"{axis:14.4f}" for axis in (marker.antenna_height_m, 0, 0)), "ANTENNA: DELTA H/E/N")


def _names(*names: str | None) -> str:
    return "".join(f"{re.sub('[^ -~]', '?', name or 'UNKNOWN'):<20.20}" for name in names)


def _glonass_biases(station: Station) -> str:
    known_m, text = station.glonass_biases_m, ""
    for code in ("1C", "1P", "2C", "2P"):
        bias_m = math.nan if known_m is None else known_m.get(code, math.nan) if known_m else 0.0
        text += f" C{code} {bias_m:8.3f}" if abs(bias_m) < 1000 else f" C{code}{'':9}"
    return text


def _epoch_line(time: GpsTime, flag: int, count: int) -> str:
    minute, seconds = _split(time)
    return f"> {minute:%Y %m %d %H %M}{seconds:11.7f}  {flag}{count:3d}\n"


def _wrapped(lead: str, items: list[str], label: str, per_line: int = _TYPES_PER_LINE) -> Iterator[str]:
    for start in range(0, max(len(items), 1), per_line):
        yield line((" " * len(lead) if start else lead) + "".join(items[start : start + per_line]), label)


def _split(time: GpsTime) -> tuple[dt.datetime, float]:
    """The minute and the seconds into it, rounded first so that the seconds never read 60."""
    minutes, ticks = divmod(round(time.tow_s * _TICKS_PER_S), 60 * _TICKS_PER_S)
    return GpsTime(time.week, 60.0 * minutes).calendar(), ticks / _TICKS_PER_S
