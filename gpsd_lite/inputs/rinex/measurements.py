"""The satellites' records of one epoch as an Epoch. They are read as one block of cells, without a loop over them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import Bools, Floats, Ints
from gpsd_lite.gnss.epoch import TRACK_SLOTS, Epoch, SignalSet, Track
from gpsd_lite.gnss.satellites import PER_SYSTEM, System, parse_satellite, system_of
from gpsd_lite.gnss.signals import SIGNALS_PER_SYSTEM
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.inputs.rinex.header import ObservationHeader

CELL_BYTES = 16  # F14.3, then the loss-of-lock indicator and the strength digit

_CELL = np.dtype(
    {"names": ["value", "point", "last", "lli"], "formats": ["S14", "u1", "u1", "u1"], "offsets": [0, 10, 13, 14]}
    | {"itemsize": CELL_BYTES}
)  # type: ignore[call-overload]
_NO_VALUE = b" " * 14
_OVERFLOW = b"*" * 14  # what Fortran prints for a number that does not fit
_LOST_LOCK, _HALF_CYCLE = 1, 2  # bits of the indicator, and also of its ASCII digit; a blank has neither
_RANGES_M = (1e6, 1e9)  # far beyond any receiver's clock error, on both sides
_MAX_CN0_DBHZ = 70.0  # above it, the unit is the receiver's own
_GAP_S, _GAP_STEPS = 60.0, 5  # a pause longer than both is an outage, whose loss of lock files seldom flag


class _Satellite(NamedTuple):
    """What one satellite's record can hold."""

    tracks: list[Track]
    columns: Ints  # a row for each track: code, phase, Doppler, strength
    factors: Floats


class _Layout(NamedTuple):
    """What the records of a list of satellites can hold, and where in the block."""

    names: bytes
    tracks: list[Track]
    cells: Ints  # a column for each track; a type that the file lacks points to a blank cell at the end
    factors: Floats


class PhaseArcs:
    """Numbers each track's arcs: one ends at a flagged slip, a change of the half-cycle flag, or a missing phase."""

    def __init__(self, numbers: Iterator[int]) -> None:
        self._numbers = numbers
        self._arc = np.zeros(TRACK_SLOTS, dtype=np.intp)
        self._half_cycle = np.zeros(TRACK_SLOTS, dtype=bool)
        self._locked = np.zeros(TRACK_SLOTS, dtype=bool)
        self._last: GpsTime | None = None
        self._step_s = np.inf

    def break_all(self) -> None:
        self._locked.fill(False)

    def follow(self, time: GpsTime, slots: Ints, has_phase: Bools, slipped: Bools, half_cycle: Bools) -> Ints:
        if self._last:
            step_s = time - self._last
            if not 0 <= step_s <= max(_GAP_S, _GAP_STEPS * self._step_s):
                self.break_all()
            self._step_s = abs(step_s)
        self._last = time
        broken = slipped | ~self._locked[slots] | (half_cycle != self._half_cycle[slots])
        self._arc[slots[broken]] = next(self._numbers)
        self._half_cycle[slots] = half_cycle
        # Systems may be logged at different rates, so an epoch says nothing of a system that it lacks.
        per_system = PER_SYSTEM * SIGNALS_PER_SYSTEM
        self._locked.reshape(-1, per_system)[np.flatnonzero(np.bincount(slots // per_system))] = False
        self._locked[slots] = has_phase
        return self._arc[slots]


class MeasurementTable:
    """For one state of the header."""

    def __init__(
        self, header: ObservationHeader, glonass_channel: Callable[[int], int | None], arcs: PhaseArcs
    ) -> None:
        self.cells_per_record = max(map(len, header.types.values()), default=0)
        self._header = header
        self._glonass_channel = glonass_channel
        self._arcs = arcs
        self._signals = {system: header.signals(system) for system in System}
        self._satellites: dict[bytes, _Satellite] = {}
        self._without_channel: set[int] = set()
        self._layout: _Layout | None = None
        self._present: bytes | None = None  # which of the layout's tracks are in the signal set
        self._signal_set = SignalSet(())

    def epoch(self, time: GpsTime, names: bytes, block: bytes) -> Epoch:
        """`names` has three bytes for each satellite, and `block` `cells_per_record` cells. Raises ValueError."""
        cells = np.frombuffer(block + b" " * CELL_BYTES, _CELL)
        numbers = _numbers(cells)
        layout = self._layout_of(names)
        code_m = numbers[layout.cells[0]] / layout.factors[0]
        present = (code_m > _RANGES_M[0]) & (code_m < _RANGES_M[1])
        if (key := present.tobytes()) != self._present:
            self._present, tracks = key, tuple(compress(layout.tracks, key))
            if tracks != self._signal_set.tracks:
                self._signal_set = SignalSet(tracks)
        chosen = layout.cells[:, present]
        code_m, phase_cycles, doppler_hz, cn0_dbhz = numbers[chosen] / layout.factors[:, present]
        cn0_dbhz[(cn0_dbhz < 0) | (cn0_dbhz > _MAX_CN0_DBHZ)] = np.nan
        flags = cells["lli"][chosen[1]]
        slipped, half_cycle = (flags & _LOST_LOCK) > 0, (flags & _HALF_CYCLE) > 0
        arc = self._arcs.follow(time, self._signal_set.slots, ~np.isnan(phase_cycles), slipped, half_cycle)
        leap_s = self._header.leap_s(time)
        measured = code_m, phase_cycles, doppler_hz, cn0_dbhz, arc, half_cycle
        return Epoch(time, self._signal_set, *measured, format="RINEX", leap_s=leap_s, leap_confirmed=bool(leap_s))

    def _layout_of(self, names: bytes) -> _Layout:
        learnt = any(self._glonass_channel(satellite) is not None for satellite in self._without_channel)
        if self._layout and self._layout.names == names and not learnt:
            return self._layout
        self._without_channel.clear()
        listed = [names[start : start + 3] for start in range(0, len(names), 3)]
        satellites = [self._satellites.get(name) or self._satellite(name) for name in listed]
        tracks = [track for satellite in satellites for track in satellite.tracks]
        used = [each.tracks[0].satellite for each in satellites if each.tracks]
        if len(set(used)) < len(used):
            raise ValueError("a satellite is listed twice")
        columns = np.concatenate([each.columns for each in (*satellites, _UNUSED)]).T
        factors = np.concatenate([each.factors for each in (*satellites, _UNUSED)]).T
        records = np.repeat(np.arange(len(satellites)), [len(each.tracks) for each in satellites])
        cells = np.where(columns < 0, -1, columns + records * self.cells_per_record)
        self._layout, self._present = _Layout(names, tracks, cells, factors), None
        return self._layout

    def _satellite(self, name: bytes) -> _Satellite:
        if not (name[1:].strip().isdigit() and (name[:1].isupper() or name[:1] == b" ")):
            raise ValueError("no satellite's name")
        try:
            satellite = parse_satellite((b"G" + name[1:] if name[:1] == b" " else name).decode())
        except ValueError:  # a system or a number that is newer than this program
            return _UNUSED
        system, channel = system_of(satellite), self._header.channels.get(satellite)
        if system is System.GLONASS and channel is None and (channel := self._glonass_channel(satellite)) is None:
            self._without_channel.add(satellite)
            return _UNUSED
        signals = self._signals[system]
        self._satellites[name] = _Satellite(
            [Track(satellite, each.signal, channel or 0) for each in signals],
            np.array([each.columns for each in signals], dtype=np.intp).reshape(-1, 4),
            np.array([each.factors for each in signals], dtype=float).reshape(-1, 4),
        )
        return self._satellites[name]


_UNUSED = _Satellite([], np.empty((0, 4), dtype=np.intp), np.empty((0, 4)))


def _numbers(cells: np.ndarray) -> Floats:
    """NaN for a blank or a zero. A number out of its columns raises ValueError: the line was cut or shifted."""
    texts = cells["value"]
    written = (texts != _NO_VALUE) & (texts != _OVERFLOW)
    numbers = np.zeros(len(cells))
    numbers[written] = texts[written].astype(float)
    missing = numbers == 0
    if not np.all(missing | ((cells["point"] == ord(".")) & (cells["last"] != ord(" ")) & (np.abs(numbers) < 1e10))):
        raise ValueError("a number is out of its columns")
    numbers[missing] = np.nan
    return numbers
