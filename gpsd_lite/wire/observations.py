"""RTCM 3 observation messages of every format, as one epoch for each instant."""

from __future__ import annotations

import cmath
import math
from collections import Counter
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from gpsd_lite.gnss.constants import LIGHT_MPS, Floats
from gpsd_lite.gnss.epoch import TRACK_SLOTS, Epoch, SignalSet, Track
from gpsd_lite.gnss.satellites import System
from gpsd_lite.gnss.time import BEIDOU_LAG_S, GpsTime
from gpsd_lite.wire import legacy, msm
from gpsd_lite.wire.arcs import Arcs
from gpsd_lite.wire.cells import LEGACY_LEVEL, MILLISECOND_M, Cell, Cells, ObservationMessage, time_of
from gpsd_lite.wire.framing import Frame
from gpsd_lite.wire.instants import Instants
from gpsd_lite.wire.stamps import StampCorrector
from gpsd_lite.wire.time_tags import TimeTags

#: The pseudorange of a satellite at a time, to some tens of kilometres, for a receiver whose clock is right.
RangePredictor: TypeAlias = Callable[[int, GpsTime], float | None]

_MSM_OUTRANKS_MS = 30_000  # for so long after a system's MSM, its legacy messages are passed over
_MAX_LEAP_ERROR_S = 20  # an encoder may leave out the leap seconds altogether
_PHASE_AS_CODE_SIGMA_M = 30.0  # a sender starts each phase near the code, and the ionosphere then parts them
_CODE_SIGMA_M = 0.3  # of any true code beside those
_MAX_RATE_MPS = 3000.0  # a range that changes faster has been stepped with the receiver's clock
_MIN_VOTES = 4  # signals for a sign of the Doppler, to each one against it


def holds_observations(kind: int) -> bool:
    return msm.is_msm(kind) or kind in legacy.MESSAGES


class RtcmEpochReader:
    def __init__(
        self,
        counters: Counter[str],
        glonass_channel: Callable[[int], int | None],
        predict_m: RangePredictor,
        arc_numbers: Iterator[int] | None = None,
    ) -> None:
        self._counters = counters
        self._predict_m = predict_m
        self._msm = msm.MsmReader(counters, glonass_channel)
        self._legacy = legacy.LegacyReader(counters)
        self._msm_heard_ms: dict[System | None, int] = {}
        self._beidou_stamps = StampCorrector(counters, System.BEIDOU, (BEIDOU_LAG_S,))
        self._glonass_stamps = StampCorrector(
            counters, System.GLONASS, range(-_MAX_LEAP_ERROR_S, _MAX_LEAP_ERROR_S + 1)
        )
        self._instants = Instants(counters)
        self._time_tags = TimeTags()
        self._arcs = Arcs(arc_numbers)
        self._doppler = _DopplerSign()
        self._signal_set = lru_cache(maxsize=8)(SignalSet)

    def decode(self, frame: Frame, near: GpsTime, leap_s: int) -> ObservationMessage:
        """The message holds no week, so `near` must be within half of one."""
        message = (self._msm if msm.is_msm(frame.kind) else self._legacy).read(frame, near, leap_s)
        if message.time_ms is None and message.system is not None:
            self._counters["messages_refused"] += 1
        return message

    def gather(self, message: ObservationMessage) -> list[Epoch]:
        """The epochs that this message completes."""
        messages = self._beidou_stamps.sort(self._in_one_format(message))
        messages = [each for message in messages for each in self._glonass_stamps.sort(message)]
        instants = [instant for message in messages for instant in self._instants.add(message)]
        return [epoch for instant in instants if (epoch := self._epoch(instant))]

    def _in_one_format(self, message: ObservationMessage) -> ObservationMessage:
        """Many casters send both. To change between them would start every ambiguity anew."""
        if message.time_ms is None or not message.cells:
            return message
        if message.level != LEGACY_LEVEL:
            self._msm_heard_ms[message.system] = message.time_ms
        elif abs(message.time_ms - self._msm_heard_ms.get(message.system, 0)) <= _MSM_OUTRANKS_MS:
            return message.emptied()
        return message

    def _epoch(self, messages: list[ObservationMessage]) -> Epoch | None:
        time, station_id = time_of(messages[0].time_ms or 0), messages[0].station_id
        cells = self._merged(messages, time)
        signal_set = self._signal_set(tuple([track for track, _ in cells.values()]))
        columns = np.array([cell for _, cell in cells.values()]).reshape(-1, len(Cell._fields)).T.copy()
        pseudorange_m, phase_cycles, doppler_hz, cn0_dbhz, lock_s, lock_limit_s, half_cycle, is_legacy = columns
        code_sigma_m = None
        if np.count_nonzero(no_code := np.isnan(pseudorange_m)):  # MSM2 alone
            pseudorange_m = np.array([_range_m(*each) for each in cells.values()])
            code_sigma_m = np.where(no_code, _PHASE_AS_CODE_SIGMA_M, _CODE_SIGMA_M)
        if not self._time_tags.accept(time, signal_set, pseudorange_m):
            self._counters["messages_refused"] += len(messages)
            return None
        doppler_hz = self._doppler.upright(time, signal_set, pseudorange_m, doppler_hz)
        flags = (half_cycle + 2 * is_legacy + 4 * station_id).astype(np.intp)  # a change in any is a new arc
        arc = self._arcs.follow(time, signal_set, lock_s, flags, lock_limit_s)
        measured = pseudorange_m, phase_cycles, doppler_hz, cn0_dbhz, arc, half_cycle > 0, code_sigma_m
        return Epoch(time, signal_set, *measured, format="RTCM", station_id=station_id)

    def _merged(self, messages: list[ObservationMessage], time: GpsTime) -> Cells:
        """Each signal as the message of the best resolution has it. MSM2 takes its code from MSM1."""
        merged: Cells = {}
        for message in sorted(messages, key=lambda each: each.level):
            cells = message.cells if message.whole_ranges else self._with_whole_ranges(message.cells, time)
            if message.level == msm.PHASE_ONLY:
                for slot in cells.keys() & merged.keys():
                    track, cell = cells[slot]
                    cells[slot] = track, cell._replace(pseudorange_m=merged[slot][1].pseudorange_m)
            merged |= cells
        return merged

    def _with_whole_ranges(self, cells: Cells, time: GpsTime) -> Cells:
        """Restores the whole milliseconds. The receiver's clock is taken to be within half of one."""
        lacking_ms = {}
        for slot, (track, cell) in cells.items():
            predicted_m, range_m = self._predict_m(track.satellite, time), _range_m(track, cell)
            if predicted_m is None or math.isnan(range_m):
                self._counters["signals_skipped"] += 1
            else:
                lacking_ms[slot] = (predicted_m - range_m) / MILLISECOND_M
        # The clock is the mean fraction, on a circle, so that all satellites are rounded the same way.
        clock_ms = cmath.phase(sum(cmath.rect(1, math.tau * each) for each in lacking_ms.values())) / math.tau
        restored = {}
        for slot, each_ms in lacking_ms.items():
            (track, cell), whole_ms = cells[slot], round(each_ms - clock_ms)
            pseudorange_m = cell.pseudorange_m + whole_ms * MILLISECOND_M
            phase_cycles = cell.phase_cycles + whole_ms * track.frequency_hz / 1000
            restored[slot] = track, cell._replace(pseudorange_m=pseudorange_m, phase_cycles=phase_cycles)
        return restored


def _range_m(track: Track, cell: Cell) -> float:
    """The pseudorange, or for want of one the phase."""
    return cell.phase_cycles * LIGHT_MPS / track.frequency_hz if math.isnan(cell.pseudorange_m) else cell.pseudorange_m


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
