"""UBX raw measurements and subframes: RXM-RAWX and RXM-SFRBX, and their forerunners RXM-RAW and RXM-SFRB.

These are read with numpy because pyubx2 takes 6.5 ms for an F9P's epoch, many times what solving it takes.
"""

from __future__ import annotations

import math
import struct
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import Bools, Floats, Ints
from gpsd_lite.gnss.epoch import GLONASS_CHANNELS, Epoch, SignalSet, Track
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.satellites import PER_SYSTEM, SBAS_FIRST_PRN, System, is_beidou_geo, satellite_id
from gpsd_lite.gnss.signals import SIGNALS
from gpsd_lite.gnss.time import LAST_WEEK, WEEK_S, GpsTime
from gpsd_lite.wire.arcs import Arcs
from gpsd_lite.wire.time_tags import TimeTags

RAWX = 0x0215
SFRBX = 0x0213
RAW = 0x0210
SFRB = 0x0211

RAWX_HEADER = struct.Struct("<dHbBBB2x")  # time of week, week, leap seconds, count, status, version
RAWX_BLOCK = np.dtype(
    [
        ("pseudorange_m", "<f8"),
        ("phase_cycles", "<f8"),
        ("doppler_hz", "<f4"),
        ("identity", "<u4"),  # bytes: gnssId, svId, sigId, freqId
        ("lock_ms", "<u2"),
        ("cn0_dbhz", "u1"),
        ("pseudorange_sigma", "u1"),
        ("phase_sigma", "u1"),
        ("doppler_sigma", "u1"),
        ("status", "u1"),
        ("reserved", "u1"),
    ]
)
CODE_VALID, PHASE_VALID, HALF_CYCLE_RESOLVED, HALF_CYCLE_SUBTRACTED = 1, 2, 4, 8
LEAP_SECONDS_KNOWN, CLOCK_RESET = 1, 2
MAX_LOCK_MS = 64_500
GLONASS_CHANNEL_OFFSET = 7
#: RAWX gives the phases of BeiDou's geostationary satellites half a cycle short of those in RINEX and RTCM 3.
BEIDOU_GEO_SHIFT_CYCLES = 0.5

_RAW_HEADER = struct.Struct("<ihBx")  # time of week in ms, week, count
_RAW_BLOCK = np.dtype(
    [
        ("phase_cycles", "<f8"),
        ("pseudorange_m", "<f8"),
        ("doppler_hz", "<f4"),
        ("prn", "u1"),
        ("quality", "i1"),
        ("cn0_dbhz", "i1"),
        ("loss_of_lock", "u1"),
    ]
)

#: The RINEX code of each sigId. Generation 8 leaves sigId 0, which is right for the one band it has.
SIGNAL_CODES = {
    System.GPS: {0: "1C", 3: "2L", 4: "2S", 6: "5I", 7: "5Q"},
    System.SBAS: {0: "1C"},
    System.GALILEO: {0: "1C", 1: "1B", 3: "5I", 4: "5Q", 5: "7I", 6: "7Q", 8: "6B", 9: "6C", 10: "6A"},
    System.BEIDOU: {0: "2I", 1: "2I", 2: "7I", 3: "7I", 4: "6I", 10: "6I", 5: "1P", 6: "1D", 7: "5P", 8: "5D"},
    System.QZSS: {0: "1C", 1: "1Z", 12: "1E", 4: "2S", 5: "2L", 8: "5I", 9: "5Q"},
    System.GLONASS: {0: "1C", 2: "2C"},
    System.NAVIC: {0: "5A"},
}

#: The correction service whose messages come with each gnssId and sigId.
CORRECTION_SIGNALS: dict[tuple[int, int], str] = {(System.SBAS, 0): "sbas", (System.GALILEO, 8): "has"}

# Far beyond any real value, yet small enough that no arithmetic on them overflows.
_PSEUDORANGE_M = (1e6, 1e8)
_MAX_PHASE_CYCLES = 1e12
_MAX_DOPPLER_HZ = 1e6

_CODE_SIGMA_M = 0.01 * 2.0 ** (np.arange(256) & 0xF)


class Subframe(NamedTuple):
    """A piece of a navigation message, as u-blox packs it in 32-bit words."""

    system: int
    number: int  # of the satellite
    signal_id: int
    channel: int  # GLONASS only
    words: tuple[int, ...]
    has_parity: bool = True

    def as_sent(self) -> bytes:
        """The words joined, for messages that fill them from the top."""
        return struct.pack(f">{len(self.words)}I", *self.words)


def read_sfrbx(payload: bytes) -> Subframe:
    if len(payload) < 8 or len(payload) != 8 + 4 * payload[4]:
        raise MalformedError("SFRBX with a wrong word count")
    words = _read_words(payload[4])(payload, 8)
    return Subframe(payload[0], payload[1], payload[2], payload[3] - GLONASS_CHANNEL_OFFSET, words)


@cache
def _read_words(count: int) -> Callable[[bytes, int], tuple[int, ...]]:
    return struct.Struct(f"<{count}I").unpack_from


def read_sfrb(payload: bytes) -> Subframe:
    """The 24 data bits of each GPS word, and the last 26 of an SBAS message, are moved to where SFRBX has them."""
    if len(payload) != 42:
        raise MalformedError("SFRB of a wrong length")
    system, words = _legacy_system(payload[1]), struct.unpack_from("<10I", payload, 2)
    if system is System.SBAS:
        words = (*words[:7], (words[7] & 0x3FFFFFF) << 6)
    else:
        words = tuple((word & 0xFFFFFF) << 6 for word in words)
    return Subframe(system, payload[1], 0, 0, words, has_parity=False)


class MeasurementReader:
    """Turns one receiver's RAWX or RAW messages into epochs, counting what it leaves out."""

    def __init__(self, counters: Counter[str], arc_numbers: Iterator[int] | None = None) -> None:
        self._counters = counters
        self._arcs = Arcs(arc_numbers)
        self._time_tags = TimeTags()
        self._flags = lru_cache(maxsize=8)(_flags)
        self._signal_set = lru_cache(maxsize=32)(_signal_set)

    def read_rawx(self, payload: bytes) -> Epoch:
        if len(payload) < RAWX_HEADER.size or len(payload) != RAWX_HEADER.size + RAWX_BLOCK.itemsize * payload[11]:
            raise MalformedError("RAWX with a wrong measurement count")
        tow_s, week, leap_s, _, status, _ = RAWX_HEADER.unpack_from(payload)
        blocks = np.frombuffer(payload, RAWX_BLOCK, offset=RAWX_HEADER.size)
        return self._epoch(week, tow_s, blocks, leap_s, bool(status & LEAP_SECONDS_KNOWN))

    def read_raw(self, payload: bytes) -> Epoch:
        if len(payload) < _RAW_HEADER.size or len(payload) != _RAW_HEADER.size + _RAW_BLOCK.itemsize * payload[6]:
            raise MalformedError("RAW with a wrong measurement count")
        tow_ms, week, count = _RAW_HEADER.unpack_from(payload)
        old = np.frombuffer(payload, _RAW_BLOCK, offset=_RAW_HEADER.size)
        blocks = np.zeros(count, RAWX_BLOCK)
        for name in ("pseudorange_m", "phase_cycles", "doppler_hz"):
            blocks[name] = old[name]
        blocks["cn0_dbhz"] = old["cn0_dbhz"].clip(0)
        blocks["identity"] = [_legacy_system(prn) | prn << 8 for prn in old["prn"].tolist()]
        blocks["lock_ms"] = np.where(old["loss_of_lock"] & 1, 0, MAX_LOCK_MS)
        blocks["status"] = (
            CODE_VALID * (old["quality"] >= 4)
            + PHASE_VALID * (old["quality"] >= 5)
            + HALF_CYCLE_RESOLVED * (old["loss_of_lock"] & 2 == 0)
        )
        return self._epoch(week, tow_ms / 1000, blocks)

    def _epoch(
        self,
        week: int,
        tow_s: float,
        blocks: np.ndarray[Any, Any],
        leap_s: int | None = None,
        leap_confirmed: bool = False,
    ) -> Epoch:
        if week == 0:
            return Epoch.empty()
        if not (0 < week <= LAST_WEEK and -1 <= tow_s <= WEEK_S + 1):
            raise MalformedError("measurements at an impossible time")
        time = GpsTime(week, tow_s) if 0 <= tow_s < WEEK_S else GpsTime(week, 0.0).plus(tow_s)

        pseudorange_m, flags = blocks["pseudorange_m"].copy(), self._flags(blocks["status"].tobytes())
        if not (flags.all_have_code and _all_within(pseudorange_m, *_PSEUDORANGE_M)):
            sound = flags.has_code & (pseudorange_m > _PSEUDORANGE_M[0]) & (pseudorange_m < _PSEUDORANGE_M[1])
            self._counters["measurements_refused"] += len(blocks) - int(np.count_nonzero(sound))
            blocks = blocks[sound]
        signal_set, rows, shift_cycles = self._signal_set(blocks["identity"].tobytes())
        if rows is not None:
            self._counters["signals_skipped"] += len(blocks) - len(rows)
            blocks = blocks[rows]
        if len(blocks) < len(pseudorange_m):
            pseudorange_m, flags = blocks["pseudorange_m"].copy(), self._flags(blocks["status"].tobytes())

        if not self._time_tags.accept(time, signal_set, pseudorange_m):
            raise MalformedError("measurements whose time tag their ranges contradict")

        phase_cycles = blocks["phase_cycles"].copy()
        size = np.abs(phase_cycles)
        # 0 and −0.5 also stand for no phase.
        phase_cycles[~((size > flags.least_phase_cycles) & (size < _MAX_PHASE_CYCLES))] = np.nan
        if shift_cycles is not None:
            phase_cycles += shift_cycles
        doppler_hz = blocks["doppler_hz"]
        if not _all_within(doppler_hz, -_MAX_DOPPLER_HZ, _MAX_DOPPLER_HZ):
            doppler_hz = np.where(np.abs(doppler_hz) < _MAX_DOPPLER_HZ, doppler_hz, np.nan)
        return Epoch(
            time,
            signal_set,
            pseudorange_m,
            phase_cycles,
            doppler_hz.astype(float),
            blocks["cn0_dbhz"].astype(float),
            self._arcs.follow(time, signal_set, blocks["lock_ms"] * 1e-3, flags.half_cycle_bits),
            flags.half_cycle_open,
            _CODE_SIGMA_M.take(blocks["pseudorange_sigma"]),
            leap_s=leap_s,
            leap_confirmed=leap_confirmed,
        )


class _Flags(NamedTuple):
    all_have_code: bool
    has_code: Bools
    least_phase_cycles: Floats  # infinite where the phase is not valid
    half_cycle_bits: Ints
    half_cycle_open: Bools


def _flags(status_bytes: bytes) -> _Flags:
    """They seldom change from one epoch to the next."""
    status = np.frombuffer(status_bytes, np.uint8).astype(np.intp)
    has_code = status & CODE_VALID > 0
    return _Flags(
        bool(has_code.all()),
        has_code,
        np.where(status & PHASE_VALID, 0.5, np.inf),
        status & (HALF_CYCLE_RESOLVED | HALF_CYCLE_SUBTRACTED),
        status & HALF_CYCLE_RESOLVED == 0,
    )


def _all_within(values: Floats, low: float, high: float) -> bool:
    """On a few dozen numbers, plain Python takes a third of the time of numpy's comparisons. NaN fails."""
    numbers = values.tolist()
    return not numbers or (low < min(numbers) and max(numbers) < high and not math.isnan(sum(numbers)))


def _legacy_system(prn: int) -> System:
    return System.SBAS if prn > SBAS_FIRST_PRN else System.GPS


def _signal_set(identities: bytes) -> tuple[SignalSet, Ints | None, Floats | None]:
    """The tracks we know among these, each once; their rows, if that is not all of them; and what is to be added to
    their phases, if anything."""
    rows: dict[int, tuple[int, Track]] = {}
    for row, identity in enumerate(struct.iter_unpack("4B", identities)):
        if track := _track(*identity):
            rows.setdefault(track.slot, (row, track))
    signal_set = SignalSet(track for _, track in rows.values())
    complete = 4 * len(rows) == len(identities)
    shifts = [BEIDOU_GEO_SHIFT_CYCLES * is_beidou_geo(track.satellite) for track in signal_set.tracks]
    known_rows = None if complete else np.array([row for row, _ in rows.values()], dtype=np.intp)
    return signal_set, known_rows, np.array(shifts) if any(shifts) else None


@lru_cache(maxsize=1024)
def _track(gnss_id: int, sv_id: int, signal_id: int, frequency_id: int) -> Track | None:
    if gnss_id not in SIGNAL_CODES:
        return None
    system = System(gnss_id)
    code = SIGNAL_CODES[system].get(signal_id)
    number = sv_id - SBAS_FIRST_PRN if system is System.SBAS else sv_id
    channel = frequency_id - GLONASS_CHANNEL_OFFSET if system is System.GLONASS else 0
    if (
        code is None or not 0 < number < PER_SYSTEM or channel not in GLONASS_CHANNELS
    ):  # 255 is a GLONASS slot not yet known
        return None
    return Track(satellite_id(system, number), SIGNALS[system, code], channel)
