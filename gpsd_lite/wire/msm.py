"""RTCM 3 multiple signal messages, MSM4 to MSM7.

They are read here because pyrtcm takes 2.8 ms for one MSM7, and an epoch has one for each system.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import LIGHT_MPS, Floats
from gpsd_lite.gnss.epoch import TRACK_SLOTS, Epoch, SignalSet, Track
from gpsd_lite.gnss.satellites import PER_SYSTEM, System, satellite_id
from gpsd_lite.gnss.signals import SIGNALS
from gpsd_lite.gnss.time import BEIDOU_LAG_S, DAY_S, MOSCOW_LEAD_S, WEEK_S, GpsTime
from gpsd_lite.wire.arcs import Arcs
from gpsd_lite.wire.bits import BitReader
from gpsd_lite.wire.framing import Frame
from gpsd_lite.wire.ubx import GLONASS_CHANNEL_OFFSET

SYSTEMS = {107: System.GPS, 108: System.GLONASS, 109: System.GALILEO, 111: System.QZSS, 112: System.BEIDOU}

# The RINEX code at each place of the signal mask, counted from 1.
_MODERN_GPS = {2: "1C", 15: "2S", 16: "2L", 17: "2X", 22: "5I", 23: "5Q", 24: "5X", 30: "1S", 31: "1L", 32: "1X"}
SIGNAL_CODES = {
    System.GPS: _MODERN_GPS | {3: "1P", 4: "1W", 8: "2C", 9: "2P", 10: "2W"},
    System.QZSS: _MODERN_GPS,
    System.GLONASS: {2: "1C", 3: "1P", 8: "2C", 9: "2P"},
    System.GALILEO: {
        2: "1C", 4: "1B", 5: "1X", 8: "6C", 9: "6A", 10: "6B", 11: "6X", 14: "7I", 15: "7Q", 16: "7X",
        18: "8I", 19: "8Q", 20: "8X", 22: "5I", 23: "5Q", 24: "5X",
    },
    System.BEIDOU: {
        2: "2I", 3: "2Q", 4: "2X", 8: "6I", 9: "6Q", 10: "6X", 14: "7I", 15: "7Q", 16: "7X",
        22: "5D", 23: "5P", 24: "5X", 25: "7D", 30: "1D", 31: "1P", 32: "1X",
    },
}  # fmt: skip
_MS_M = LIGHT_MPS / 1000
_NO_RANGE_MS = 255
_UNKNOWN_CN0_DBHZ = 40.0  # an ordinary signal, so that it is weighted as one
_SAME_EPOCH_S = 1e-4
_MAX_RATE_MPS = 3000.0  # a range that changes faster has been stepped with the receiver's clock
_MIN_VOTES = 4  # signals for a sign of the Doppler, to each one against it


def is_msm(kind: int) -> bool:
    """Of any system, so that the one that closes an epoch is seen even if we do not use it."""
    return 1071 <= kind <= 1137 and 4 <= kind % 10 <= 7


class _Cell(NamedTuple):
    pseudorange_m: float
    phase_cycles: float
    doppler_hz: float
    cn0_dbhz: float
    lock_s: float
    half_cycle: int


class _DopplerSign:
    """A u-blox M8P sends its range rates with the wrong sign. The change in the ranges themselves shows it."""

    def __init__(self) -> None:
        self._inverted = False
        self._time = GpsTime(0, 0.0)
        self._range_m = np.full(TRACK_SLOTS, np.nan)  # at that time

    def upright(self, time: GpsTime, signal_set: SignalSet, pseudorange_m: Floats, doppler_hz: Floats) -> Floats:
        change_m = pseudorange_m - self._range_m[signal_set.slots]
        votes = (change_m * doppler_hz)[np.abs(change_m) < _MAX_RATE_MPS * (time - self._time)]
        wrong, right = int(np.count_nonzero(votes > 0)), int(np.count_nonzero(votes < 0))
        if max(wrong, right) >= _MIN_VOTES * max(1, min(wrong, right)):
            self._inverted = wrong > right
        self._time = time
        self._range_m.fill(np.nan)
        self._range_m[signal_set.slots] = pseudorange_m
        return -doppler_hz if self._inverted else doppler_hz


class MsmReader:
    """Gathers the messages of one instant into an epoch."""

    def __init__(
        self,
        counters: Counter[str],
        glonass_channel: Callable[[int], int | None],
        arc_numbers: Iterator[int] | None = None,
    ) -> None:
        self._counters = counters
        self._glonass_channel = glonass_channel  # MSM4 and MSM6 do not say it
        self._arcs = Arcs(arc_numbers)
        self._time: GpsTime | None = None
        self._cells: dict[int, tuple[Track, _Cell]] = {}  # by the track's slot
        self._doppler = _DopplerSign()
        self._signal_set = lru_cache(maxsize=8)(SignalSet)
        self._station_id: int | None = None

    def read(self, frame: Frame, near: GpsTime, leap_s: int) -> list[Epoch]:
        """The epochs this message closes. `near` must be within half a week, for the message holds no week."""
        bits = BitReader(frame.payload)
        station_id = bits.take(24) & 0xFFF
        stamp, more_follow = bits.take(30), bits.take(1)
        bits.take(18)
        epochs = []
        system = SYSTEMS.get(frame.kind // 10)
        if system is not None:
            if time := _time(system, stamp, near, leap_s):
                cells = self._read_cells(bits, system, frame.kind % 10)
                if self._time and abs(time - self._time) > _SAME_EPOCH_S:  # the last one's closing message was lost
                    epochs += self._close()
                self._time, self._station_id = self._time or time, station_id
                self._cells |= cells
            else:
                self._counters["messages_refused"] += 1
        return epochs if more_follow else epochs + self._close()

    def _read_cells(self, bits: BitReader, system: System, level: int) -> dict[int, tuple[Track, _Cell]]:
        numbers, signals = bits.places(64), bits.places(32)
        count = len(numbers)
        places = [divmod(place - 1, len(signals)) for place in bits.places(count * len(signals))]
        has_rates, precise, cells = level in (5, 7), level >= 6, len(places)

        whole_ms = bits.unsigned(count, 8)
        extra = bits.unsigned(count, 4) if has_rates else None
        fraction = bits.unsigned(count, 10)
        rough_mps = bits.signed(count, 14, 1) if has_rates else [math.nan] * count
        code_ms = bits.signed(cells, 20, 2**-29) if precise else bits.signed(cells, 15, 2**-24)
        phase_ms = bits.signed(cells, 24, 2**-31) if precise else bits.signed(cells, 22, 2**-29)
        lock = bits.unsigned(cells, 10 if precise else 4)
        half_cycle = bits.unsigned(cells, 1)
        cn0 = bits.unsigned(cells, 10 if precise else 6)
        fine_mps = bits.signed(cells, 15, 1e-4) if has_rates else [math.nan] * cells

        read = {}
        for cell, (row, column) in enumerate(places):
            track = self._track(system, numbers[row], signals[column], extra[row] if extra else None)
            if track is None or whole_ms[row] in (0, _NO_RANGE_MS) or math.isnan(code_ms[cell]):
                self._counters["signals_skipped"] += 1
                continue
            rough_ms, frequency_hz = whole_ms[row] + fraction[row] / 1024, track.frequency_hz
            read[track.slot] = (
                track,
                _Cell(
                    (rough_ms + code_ms[cell]) * _MS_M,
                    (rough_ms + phase_ms[cell]) * frequency_hz / 1000,
                    -(rough_mps[row] + fine_mps[cell]) * frequency_hz / LIGHT_MPS,
                    cn0[cell] / (16 if precise else 1) or _UNKNOWN_CN0_DBHZ,
                    _lock_ms(lock[cell], precise) / 1000,
                    half_cycle[cell],
                ),
            )
        return read

    def _track(self, system: System, number: int, place: int, extra: int | None) -> Track | None:
        code = SIGNAL_CODES[system].get(place)
        if code is None or number >= PER_SYSTEM:
            return None
        satellite = satellite_id(system, number)
        channel: int | None = 0
        if system is System.GLONASS:
            told = extra is not None and extra <= 13
            channel = (extra or 0) - GLONASS_CHANNEL_OFFSET if told else self._glonass_channel(satellite)
        return None if channel is None else Track(satellite, SIGNALS[system, code], channel)

    def _close(self) -> list[Epoch]:
        time, cells = self._time, self._cells
        self._time, self._cells = None, {}
        if time is None:
            return []
        signal_set = self._signal_set(tuple([track for track, _ in cells.values()]))
        columns = np.array([cell for _, cell in cells.values()]).reshape(-1, len(_Cell._fields)).T.copy()
        pseudorange_m, phase_cycles, doppler_hz, cn0_dbhz, lock_s, half_cycle = columns
        doppler_hz = self._doppler.upright(time, signal_set, pseudorange_m, doppler_hz)
        arc = self._arcs.follow(time, signal_set, lock_s, half_cycle.astype(np.intp))
        measured = pseudorange_m, phase_cycles, doppler_hz, cn0_dbhz, arc, half_cycle > 0
        return [Epoch(time, signal_set, *measured, format="RTCM", station_id=self._station_id)]


def _time(system: System, stamp: int, near: GpsTime, leap_s: int) -> GpsTime | None:
    """None for a stamp beyond the end of the day or week, which some stations send as BeiDou's week turns."""
    if system is not System.GLONASS:
        lag_s = BEIDOU_LAG_S if system is System.BEIDOU else 0
        return near.nearest((stamp + 1000 * lag_s) / 1000) if stamp < 1000 * WEEK_S else None
    weekday, ms = divmod(stamp, 1 << 27)
    if ms >= 1000 * (DAY_S + 1):
        return None
    seconds = (ms + 1000 * (leap_s - MOSCOW_LEAD_S)) / 1000
    return near.nearest(seconds, DAY_S) if weekday == 7 else near.nearest(weekday * DAY_S + seconds)


def _lock_ms(indicator: int, precise: bool) -> int:
    """The least lock time that the indicator stands for."""
    if not precise:
        return 16 << indicator if indicator else 0
    doublings = max(0, indicator // 32 - 1)
    return indicator - 32 * doublings << doublings
