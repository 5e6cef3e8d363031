"""An epoch as multiple signal messages, MSM4 or MSM7."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from gpsd_lite.formats.rtcm.writer import BitWriter
from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.satellites import System, number_of, system_of
from gpsd_lite.gnss.time import BEIDOU_LAG_S, DAY_S, MOSCOW_LEAD_S, GpsTime
from gpsd_lite.wire.cells import WEEK_MS, WEEKDAY_SHIFT
from gpsd_lite.wire.msm import SIGNAL_CODES, SYSTEMS
from gpsd_lite.wire.ubx import GLONASS_CHANNEL_OFFSET

MAX_CELLS = 64  # satellites times signals in one message, empty cells included
MAX_PHASE_MINUS_CODE_MS = 2**-9  # half the span of the fine phase, which leaves room for the rough range's rounding
_ROUGH_STEPS_PER_MS = 1024
_LONGEST_RANGE_MS = 254
_GLONASS_CHANNELS = range(-7, 7)
_UNKNOWN_CHANNEL_CODE = 15
_PLACES = {system: {code: place for place, code in codes.items()} for system, codes in SIGNAL_CODES.items()}


class _MsmCell(NamedTuple):
    code_ms: float
    phase_ms: float
    rate_mps: float
    lock_ms: int
    half_cycle: bool
    cn0_dbhz: float
    channel: int


class _Lock(NamedTuple):
    """A carrier as rovers have seen it since it was last broken."""

    arc: int
    began: GpsTime
    removed_cycles: int  # which bring the phase near the code


_Satellites = Mapping[int, Mapping[int, _MsmCell]]  # by number, then by place in the signal mask


class MsmWriter:
    def __init__(self, level: int, station_id: int) -> None:
        self._level = level
        self._station_id = station_id
        self._locks: dict[int, _Lock] = {}  # by the track's slot

    def write(self, epoch: Epoch, tag: GpsTime, leap_s: int) -> dict[int, list[bytes]]:
        """The frames of each message type, in the order in which to send them.

        The receiver's clock is read as `tag`, and code and phase are changed to match. Nothing is interpolated.
        """
        signals = self._signals(epoch, tag)
        parts = [
            (10 * tens + self._level, part) for tens, system in SYSTEMS.items() for part in _split(signals[system])
        ]
        frames: dict[int, list[bytes]] = {}
        for count, (kind, satellites) in enumerate(parts, 1):
            system, bits = SYSTEMS[kind // 10], BitWriter(kind)
            bits.put(self._station_id, 12)
            bits.put(_stamp(system, tag, leap_s), 30)
            bits.put(count < len(parts), 1)
            bits.put(0, 18)  # issue of data, clock steering and smoothing: none
            _write_body(bits, satellites, precise=self._level == 7, glonass=system is System.GLONASS)
            frames.setdefault(kind, []).append(bits.frame())
        return frames

    def _signals(self, epoch: Epoch, tag: GpsTime) -> dict[System, dict[int, dict[int, _MsmCell]]]:
        assert epoch.time
        shift_s = round(epoch.time - tag, 7)  # the rest is the rounding of two times of week, and would be noise
        found: dict[System, dict[int, dict[int, _MsmCell]]] = {system: {} for system in SIGNAL_CODES}
        columns = epoch.pseudorange_m, epoch.phase_cycles, epoch.doppler_hz, epoch.arc, epoch.half_cycle, epoch.cn0_dbhz
        for track, code_m, cycles, doppler_hz, arc, half_cycle, cn0_dbhz in zip(
            epoch.signal_set.tracks, *(column.tolist() for column in columns), strict=True
        ):
            system, cycles_per_ms = system_of(track.satellite), track.frequency_hz / 1000
            place, code_ms = _PLACES.get(system, {}).get(track.signal.code), 1000 * (code_m / LIGHT_MPS - shift_s)
            if place is None or not 1 <= code_ms <= _LONGEST_RANGE_MS:
                continue
            cycles -= track.frequency_hz * shift_s
            lock = self._lock(track.slot, arc, tag, cycles - code_ms * cycles_per_ms, cycles_per_ms)
            found[system].setdefault(number_of(track.satellite), {})[place] = _MsmCell(
                code_ms,
                (cycles - lock.removed_cycles) / cycles_per_ms,
                -doppler_hz * LIGHT_MPS / track.frequency_hz,
                round(1000 * (tag - lock.began)),
                half_cycle,
                0.0 if math.isnan(cn0_dbhz) else cn0_dbhz,
                track.channel,
            )
        return found

    def _lock(self, slot: int, arc: int, tag: GpsTime, ahead_cycles: float, cycles_per_ms: float) -> _Lock:
        """`ahead_cycles` is phase minus code. The lock time starts again whenever the ambiguity may have changed."""
        lock = self._locks.get(slot)
        if (
            lock is None
            or lock.arc != arc
            or tag < lock.began
            or abs(ahead_cycles - lock.removed_cycles) > MAX_PHASE_MINUS_CODE_MS * cycles_per_ms
        ):
            if math.isnan(ahead_cycles):
                return _Lock(arc, tag, 0)
            lock = self._locks[slot] = _Lock(arc, tag, round(ahead_cycles))
        return lock


def _split(satellites: _Satellites) -> Iterator[_Satellites]:
    numbers = sorted(satellites)
    most = MAX_CELLS // max(1, len(_places(satellites)))
    for start in range(0, len(numbers), most):
        yield {number: satellites[number] for number in numbers[start : start + most]}


def _places(satellites: _Satellites) -> list[int]:
    return sorted({place for signals in satellites.values() for place in signals})


def _write_body(bits: BitWriter, satellites: _Satellites, *, precise: bool, glonass: bool) -> None:
    """The masks, then each field for all satellites, then each field for all cells."""
    places = _places(satellites)
    bits.places(satellites, 64)
    bits.places(places, 32)
    bits.unsigned((place in signals for signals in satellites.values() for place in places), 1)

    rows = [[signals[place] for place in sorted(signals)] for signals in satellites.values()]
    rough_steps = [round(row[0].code_ms * _ROUGH_STEPS_PER_MS) for row in rows]
    rough_mps = [next((round(each.rate_mps) for each in row if math.isfinite(each.rate_mps)), math.nan) for row in rows]
    bits.unsigned((steps // _ROUGH_STEPS_PER_MS for steps in rough_steps), 8)
    if precise:
        bits.unsigned((_channel_code(row[0].channel) if glonass else 0 for row in rows), 4)
    bits.unsigned((steps % _ROUGH_STEPS_PER_MS for steps in rough_steps), 10)
    if precise:
        bits.signed(rough_mps, 14, 1)

    cells = [
        (each, steps / _ROUGH_STEPS_PER_MS, rate_mps)
        for row, steps, rate_mps in zip(rows, rough_steps, rough_mps, strict=True)
        for each in row
    ]
    bits.signed((each.code_ms - rough_ms for each, rough_ms, _ in cells), *((20, 2**-29) if precise else (15, 2**-24)))
    bits.signed((each.phase_ms - rough_ms for each, rough_ms, _ in cells), *((24, 2**-31) if precise else (22, 2**-29)))
    bits.unsigned((lock_indicator(each.lock_ms, precise=precise) for each, *_ in cells), 10 if precise else 4)
    bits.unsigned((each.half_cycle for each, *_ in cells), 1)
    steps_per_db, width = (16, 10) if precise else (1, 6)
    bits.unsigned((min(round(each.cn0_dbhz * steps_per_db), (1 << width) - 1) for each, *_ in cells), width)
    if precise:
        bits.signed((each.rate_mps - rate_mps for each, _, rate_mps in cells), 15, 1e-4)


def lock_indicator(lock_ms: int, *, precise: bool) -> int:
    """Data fields 402 and 407."""
    if not precise:
        return min(15, max(0, lock_ms.bit_length() - 5))
    doublings = max(0, lock_ms.bit_length() - 6)
    return min(704, (lock_ms >> doublings) + 32 * doublings)


def _channel_code(channel: int) -> int:
    return channel + GLONASS_CHANNEL_OFFSET if channel in _GLONASS_CHANNELS else _UNKNOWN_CHANNEL_CODE


def _stamp(system: System, tag: GpsTime, leap_s: int) -> int:
    """Milliseconds of the system's own week; for GLONASS, the weekday above the milliseconds of the day."""
    lead_s = {System.BEIDOU: -BEIDOU_LAG_S, System.GLONASS: MOSCOW_LEAD_S - leap_s}.get(system, 0)
    week_ms = round(1000 * (tag.tow_s + lead_s)) % WEEK_MS
    weekday, day_ms = divmod(week_ms, 1000 * DAY_S)
    return weekday << WEEKDAY_SHIFT | day_ms if system is System.GLONASS else week_ms
