"""RTCM 3 multiple signal messages, MSM1 to MSM7.

They are read here because pyrtcm takes 2.8 ms for one MSM7, and an epoch has one for each system.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable

from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.epoch import UNKNOWN_CHANNEL, Track
from gpsd_lite.gnss.satellites import PER_SYSTEM, System, satellite_id
from gpsd_lite.gnss.signals import SIGNALS
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.wire.bits import BitReader
from gpsd_lite.wire.cells import MILLISECOND_M, UNKNOWN_CN0_DBHZ, Cell, Cells, ObservationMessage, stamp_to_ms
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
CODE_ONLY, PHASE_ONLY = 1, 2  # the levels of MSM that lack the one or the other
_FIRST_WHOLE_LEVEL = 4  # the first with whole milliseconds and signal strengths
_NO_RANGE_MS = 255
_LAST_CHANNEL_CODE = 13


def is_msm(kind: int) -> bool:
    """Of any system, so that the one that closes an epoch is seen even if we do not use it."""
    return 1071 <= kind <= 1137 and 1 <= kind % 10 <= 7


class MsmReader:
    def __init__(self, counters: Counter[str], glonass_channel: Callable[[int], int | None]) -> None:
        """Only MSM5 and MSM7 give a GLONASS satellite's channel. Where `glonass_channel` does not either, the
        satellite is left out if it says None, and only its code is kept if it says UNKNOWN_CHANNEL."""
        self._counters = counters
        self._glonass_channel = glonass_channel

    def read(self, frame: Frame, near: GpsTime, leap_s: int) -> ObservationMessage:
        """`near` must be within half a week, for the message holds no week."""
        bits = BitReader(frame.payload)
        station_id = bits.take(24) & 0xFFF
        stamp, more_follow = bits.take(30), bool(bits.take(1))
        bits.take(18)
        system, level = SYSTEMS.get(frame.kind // 10), frame.kind % 10
        time_ms = None if system is None else stamp_to_ms(system, stamp, near, leap_s)
        cells = {} if system is None or time_ms is None else self._read_cells(bits, system, level)
        whole = level >= _FIRST_WHOLE_LEVEL
        return ObservationMessage(frame.kind, station_id, more_follow, system, time_ms, cells, level, whole)

    def _read_cells(self, bits: BitReader, system: System, level: int) -> Cells:
        numbers, signals = bits.places(64), bits.places(32)
        count = len(numbers)
        places = [divmod(place - 1, len(signals)) for place in bits.places(count * len(signals))]
        whole, has_rates, precise, cells = level >= _FIRST_WHOLE_LEVEL, level in (5, 7), level >= 6, len(places)
        missing, zeros = [math.nan] * max(count, cells), [0] * max(count, cells)

        whole_ms = bits.unsigned(count, 8) if whole else zeros
        extra = bits.unsigned(count, 4) if has_rates else None
        fraction = bits.unsigned(count, 10)
        rough_mps = bits.signed(count, 14, 1) if has_rates else missing
        code_ms, phase_ms, lock, half_cycle = missing, missing, zeros, zeros
        if level != PHASE_ONLY:
            code_ms = bits.signed(cells, 20, 2**-29) if precise else bits.signed(cells, 15, 2**-24)
        if level != CODE_ONLY:
            phase_ms = bits.signed(cells, 24, 2**-31) if precise else bits.signed(cells, 22, 2**-29)
            lock = bits.unsigned(cells, 10 if precise else 4)
            half_cycle = bits.unsigned(cells, 1)
        cn0 = bits.unsigned(cells, 10 if precise else 6) if whole else zeros
        fine_mps = bits.signed(cells, 15, 1e-4) if has_rates else missing

        needed_ms = phase_ms if level == PHASE_ONLY else code_ms
        lock_s = _PRECISE_LOCK_S if precise else _COARSE_LOCK_S
        read = {}
        for cell, (row, column) in enumerate(places):
            track = self._track(system, numbers[row], signals[column], extra[row] if extra else None)
            if track is None or (whole and whole_ms[row] in (0, _NO_RANGE_MS)) or math.isnan(needed_ms[cell]):
                self._counters["signals_skipped"] += 1
                continue
            rough_ms = whole_ms[row] + fraction[row] / 1024
            frequency_hz = math.nan if track.channel == UNKNOWN_CHANNEL else track.frequency_hz
            read[track.slot] = (
                track,
                Cell(
                    (rough_ms + code_ms[cell]) * MILLISECOND_M,
                    (rough_ms + phase_ms[cell]) * frequency_hz / 1000,
                    -(rough_mps[row] + fine_mps[cell]) * frequency_hz / LIGHT_MPS,
                    cn0[cell] / (16 if precise else 1) or UNKNOWN_CN0_DBHZ,
                    lock_s[lock[cell]],
                    lock_s[lock[cell] + 1],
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
            told = extra is not None and extra <= _LAST_CHANNEL_CODE
            channel = (extra or 0) - GLONASS_CHANNEL_OFFSET if told else self._glonass_channel(satellite)
        return None if channel is None else Track(satellite, SIGNALS[system, code], channel)


def _precise_lock_ms(indicator: int) -> int:
    doublings = max(0, indicator // 32 - 1)
    return indicator - 32 * doublings << doublings


# The least lock time that each indicator stands for. The next entry is its limit.
_COARSE_LOCK_S = (0.0, *((16 << indicator) / 1000 for indicator in range(1, 16)), math.inf)
_PRECISE_LOCK_S = (*(_precise_lock_ms(indicator) / 1000 for indicator in range(1024)), math.inf)
