"""RTCM 3's older observation messages: 1001 to 1004 for GPS, and 1009 to 1012 for GLONASS."""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.epoch import GLONASS_CHANNELS, Track
from gpsd_lite.gnss.satellites import System, satellite_id
from gpsd_lite.gnss.signals import SIGNALS
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.wire import cells
from gpsd_lite.wire.bits import BitReader
from gpsd_lite.wire.cells import Cell, Cells, ObservationMessage
from gpsd_lite.wire.framing import Frame
from gpsd_lite.wire.ubx import GLONASS_CHANNEL_OFFSET


class _Format(NamedTuple):
    system: System
    stamp_bits: int
    channel_bits: int
    range_bits: int
    ambiguity_bits: int
    ambiguity_m: float
    second_codes: tuple[str | None, ...]  # the RINEX code for each value of the L2 code indicator


_GPS = _Format(System.GPS, 30, 0, 24, 8, cells.MILLISECOND_M, ("2X", "2P", "2W", "2W"))  # cross-correlated as 2W
_GLONASS = _Format(System.GLONASS, 27, 5, 25, 7, 2 * cells.MILLISECOND_M, ("2C", "2P", None, None))

#: Each message's format, whether it has L2, and whether it has whole ranges and signal strengths.
MESSAGES = {
    first + 2 * second_band + extended: (form, second_band, extended)
    for first, form in ((1001, _GPS), (1009, _GLONASS))
    for second_band in (False, True)
    for extended in (False, True)
}
_FIRST_CODES = ("1C", "1P")
_CODE_UNIT_M, _PHASE_UNIT_M, _CN0_UNIT_DBHZ = 0.02, 0.0005, 0.25
_NO_RANGE = 0x80000
_LAST_NUMBER = 32  # GPS messages hold SBAS satellites from 40 on
_ROLLOVER_CYCLES = 1500

# The least lock time that each indicator stands for: its step doubles every 24 values. The next entry is its limit.
_LOCK_S = (*((24 + indicator % 24 << indicator // 24) - 24 for indicator in range(127)), 937, math.inf)


class LegacyReader:
    def __init__(self, counters: Counter[str]) -> None:
        self._counters = counters
        self._lead_cycles: dict[int, float] = {}  # of each track's phase over the L1 code, when last seen

    def read(self, frame: Frame, near: GpsTime, leap_s: int) -> ObservationMessage:
        """`near` must be within half a week, and for GLONASS within half a day."""
        form, second_band, extended = MESSAGES[frame.kind]
        bits = BitReader(frame.payload)
        station_id = bits.take(24) & 0xFFF
        stamp, more_follow, count = bits.take(form.stamp_bits), bool(bits.take(1)), bits.take(5)
        bits.take(4)
        if form is _GLONASS:
            stamp |= cells.UNKNOWN_WEEKDAY << cells.WEEKDAY_SHIFT
        read: Cells = {}
        for _ in range(count):
            read |= self._read_satellite(bits, form, second_band, extended)
        time_ms = cells.stamp_to_ms(form.system, stamp, near, leap_s)
        message = ObservationMessage(
            frame.kind, station_id, more_follow, form.system, time_ms, read, cells.LEGACY_LEVEL, extended
        )
        return message.emptied() if time_ms is None else message

    def _read_satellite(self, bits: BitReader, form: _Format, second_band: bool, extended: bool) -> Cells:
        """Every other measurement is sent as its difference from the L1 code."""
        number, first_code = bits.take(6), _FIRST_CODES[bits.take(1)]
        channel = bits.take(form.channel_bits) - GLONASS_CHANNEL_OFFSET * (form is _GLONASS)
        remainder, (lead_m,), lock = bits.take(form.range_bits), bits.signed(1, 20, _PHASE_UNIT_M), bits.take(7)
        range_m = remainder * _CODE_UNIT_M + bits.take(form.ambiguity_bits * extended) * form.ambiguity_m
        signals: list[tuple[str | None, float, float, int, int]] = [
            (first_code, 0.0, lead_m, lock, bits.take(8 * extended))
        ]
        if second_band:
            code, (delay_m,) = form.second_codes[bits.take(2)], bits.signed(1, 14, _CODE_UNIT_M)
            (lead_m,), lock = bits.signed(1, 20, _PHASE_UNIT_M), bits.take(7)
            signals.append((code, delay_m, lead_m, lock, bits.take(8 * extended)))

        usable = 0 < number <= _LAST_NUMBER and channel in GLONASS_CHANNELS and remainder != _NO_RANGE
        read = {}
        for code, delay_m, lead_m, lock, cn0 in signals:
            if not usable or code is None or math.isnan(delay_m):
                self._counters["signals_skipped"] += 1
                continue
            track = Track(satellite_id(form.system, number), SIGNALS[form.system, code], channel)
            cycles_per_m = track.frequency_hz / LIGHT_MPS
            phase_cycles = range_m * cycles_per_m + self._unwrapped(track.slot, lead_m * cycles_per_m)
            cn0_dbhz = cn0 * _CN0_UNIT_DBHZ or cells.UNKNOWN_CN0_DBHZ
            least_s, limit_s = _LOCK_S[lock : lock + 2]
            cell = Cell(range_m + delay_m, phase_cycles, math.nan, cn0_dbhz, least_s, limit_s, legacy=True)
            read[track.slot] = track, cell
        return read

    def _unwrapped(self, slot: int, lead_cycles: float) -> float:
        """The sender keeps the difference within its field by steps of 1500 cycles, which are no slips."""
        if not math.isnan(lead_cycles):
            steps = round((self._lead_cycles.get(slot, lead_cycles) - lead_cycles) / _ROLLOVER_CYCLES)
            lead_cycles = self._lead_cycles[slot] = lead_cycles + steps * _ROLLOVER_CYCLES
        return lead_cycles
