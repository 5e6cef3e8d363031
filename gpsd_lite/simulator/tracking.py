"""A receiver's channels: from the true paths to the code, phase and Doppler that RXM-RAWX reports."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gpsd_lite.gnss.constants import L1_HZ, LIGHT_MPS, Bools, Floats
from gpsd_lite.gnss.satellites import System, is_beidou_geo
from gpsd_lite.gnss.signals import BANDS, SIGNALS
from gpsd_lite.gnss.time import WEEK_S
from gpsd_lite.models.group_delay import group_delay_s
from gpsd_lite.simulator.errors.surroundings import Reception
from gpsd_lite.simulator.messages.transmitter import Transmitter
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.sky import Paths
from gpsd_lite.wire import ubx

#: The sigId of an F9P's second band: L2C, E5b, B2I, L2C and L2OF.
_SECOND_SIGNAL = {System.GPS: 3, System.GALILEO: 6, System.BEIDOU: 2, System.QZSS: 5, System.GLONASS: 2}
_LAST_BEIDOU_2 = 18  # later satellites do not send B2I

_HORIZON_DBHZ, _ZENITH_DBHZ, _SECOND_BAND_LOSS_DB = 35.0, 49.0, 3.0
# One sigma at 45 dB-Hz, as on a fair patch antenna in the open.
_CODE_M, _MULTIPATH_M, _PHASE_M, _DOPPLER_MPS = 0.15, 0.3, 0.001, 0.015
_MULTIPATH_S = 30.0  # its correlation time
_WORST_PHASE_SIGMA = 14  # in the receiver's code, of which 15 says that there is no phase
_HARDWARE_DELAY_M = 3.0  # of each band, against GPS L1


class Channels:
    """Arrays with one element for every signal in the sky; those tracked are picked out last."""

    def __init__(self, scenario: Scenario, transmitters: Sequence[Transmitter]) -> None:
        self._noise = scenario.noise
        self._multipath_m = 0.0 if scenario.errors.multipath else _MULTIPATH_M
        self._random = random = np.random.default_rng(scenario.seed)
        signals = [
            (index, each, signal_id)
            for index, each in enumerate(transmitters)
            for signal_id in _signal_ids(each, scenario.bands)
        ]
        bands = [SIGNALS[each.system, ubx.SIGNAL_CODES[each.system][signal_id]].band for _, each, signal_id in signals]
        rows = [(each, band) for (_, each, _), band in zip(signals, bands, strict=True)]
        self._owner = np.array([index for index, _, _ in signals])
        self._blocks = np.zeros(len(signals), ubx.RAWX_BLOCK)
        self._blocks["identity"] = [
            each.system | each.number << 8 | signal_id << 16 | each.frequency_id << 24 for _, each, signal_id in signals
        ]
        self._blocks["status"] = ubx.CODE_VALID | ubx.PHASE_VALID | ubx.HALF_CYCLE_RESOLVED
        frequency_hz = np.array([band.frequency_hz(each.channel) for each, band in rows])
        self._cycles_per_m = frequency_hz / LIGHT_MPS
        self._dispersion = (L1_HZ / frequency_hz) ** 2
        self._loss_db = np.where(frequency_hz < 1.5e9, _SECOND_BAND_LOSS_DB, 0.0)

        # QZSS shares GPS's signals, and so their delays.
        alike = [BANDS.index(band) - 3 * (band.system is System.QZSS) for band in bands]
        hardware_m = random.normal(0, _HARDWARE_DELAY_M, len(BANDS))
        start_s = scenario.start.week * WEEK_S + int(scenario.start.tow_s)
        group_s = np.array([group_delay_s(each.ephemeris(start_s), band)[0] for each, band in rows])
        self._code_delay_m = (hardware_m - hardware_m[0])[alike] + LIGHT_MPS * group_s
        self._phase_offset_cycles = random.random(len(BANDS))[alike]  # it cancels in a double difference
        self._phase_offset_cycles -= [ubx.BEIDOU_GEO_SHIFT_CYCLES * is_beidou_geo(each.satellite) for each, _ in rows]

        self._ambiguity_cycles = self._new_ambiguities(len(signals))
        self._multipath = random.standard_normal(len(signals))
        self._locked_s = np.full(len(signals), -np.inf)  # since when; NaN while it is not tracked
        self._elapsed_s = 0.0

    def slip(self, transmitter: int, cycles: float, band: int | None) -> None:
        signals = np.flatnonzero(self._owner == transmitter)
        self._ambiguity_cycles[signals if band is None else signals[band]] += cycles

    def bands(self, transmitter: int) -> int:
        return int(np.count_nonzero(self._owner == transmitter))

    def measure(
        self,
        elapsed_s: float,
        paths: Paths,
        reception: Reception,
        tracked: Bools,
        clock_m: float,
        clock_mps: float,
        fault_m: Floats,
    ) -> np.ndarray[Any, Any]:
        """The RAWX blocks of the tracked signals. `tracked` and `fault_m`, which is in the code, are by satellite."""
        owner, blocks = self._owner, self._blocks
        tracked = tracked[owner]
        acquired = tracked & (np.isnan(self._locked_s) | reception.rerouted[owner])
        if count := int(np.count_nonzero(acquired)):
            self._locked_s[acquired] = elapsed_s
            self._ambiguity_cycles[acquired] = self._new_ambiguities(count)
        self._locked_s[~tracked] = np.nan

        code, multipath, phase, doppler, strength = self._random.standard_normal((5, len(owner)))
        kept = math.exp((self._elapsed_s - elapsed_s) / _MULTIPATH_S)
        self._multipath = kept * self._multipath + math.sqrt(1 - kept * kept) * multipath
        self._elapsed_s = elapsed_s
        cn0_dbhz = _HORIZON_DBHZ + (_ZENITH_DBHZ - _HORIZON_DBHZ) * paths.sin_elevation[owner] - self._loss_db
        echo_code_m, echo_phase_m, gain_db = reception.distortion(owner, self._cycles_per_m)
        cn0_dbhz += gain_db
        weakness = 10 ** ((45 - cn0_dbhz) / 20)
        scale = self._noise * weakness

        range_m, ionosphere_m = paths.range_m[owner] + clock_m, paths.ionosphere_m[owner] * self._dispersion
        code_error_m = scale * (_CODE_M * code + self._multipath_m * self._multipath) + fault_m[owner] + echo_code_m
        phase_cycles = (range_m - ionosphere_m + scale * _PHASE_M * phase + echo_phase_m) * self._cycles_per_m
        rate_mps = paths.range_mps[owner] + clock_mps - paths.ionosphere_mps[owner] * self._dispersion
        rate_mps += reception.extra_mps[owner]
        blocks["pseudorange_m"] = range_m + ionosphere_m + self._code_delay_m + code_error_m
        blocks["phase_cycles"] = phase_cycles + self._ambiguity_cycles + self._phase_offset_cycles
        blocks["doppler_hz"] = -(rate_mps + scale * _DOPPLER_MPS * doppler) * self._cycles_per_m
        blocks["cn0_dbhz"] = np.rint(cn0_dbhz + 0.4 * strength)
        blocks["lock_ms"] = np.fmin(np.rint((elapsed_s - self._locked_s) * 1000), ubx.MAX_LOCK_MS)
        # The receiver's own sigmas, in its codes: 0.01 m · 2ⁿ, 0.004 cycles · n, and 0.002 Hz · 2ⁿ.
        octaves = np.log2(weakness)
        blocks["pseudorange_sigma"], blocks["doppler_sigma"] = 5.5 + octaves, 5.8 + octaves
        blocks["phase_sigma"] = np.minimum(0.9 + 1.3 * weakness, _WORST_PHASE_SIGMA)
        return blocks.compress(tracked)

    def _new_ambiguities(self, count: int) -> Floats:
        return self._random.integers(-100, 100, count).astype(float)


def _signal_ids(transmitter: Transmitter, bands: int) -> Iterator[int]:
    """One band is an M8T's, which leaves sigId 0. An F9P numbers D2 one above D1."""
    d2 = int(bands == 2 and is_beidou_geo(transmitter.satellite))
    yield d2
    if bands == 2 and not (transmitter.system is System.BEIDOU and transmitter.number > _LAST_BEIDOU_2):
        yield _SECOND_SIGNAL[transmitter.system] + d2
