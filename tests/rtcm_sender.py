"""The simulator's epochs as RTCM 3 observation messages of any format, written field by field from the tables."""

import functools
import math

from gpsd_lite.formats.rtcm.ephemerides import ephemeris_frame
from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.ephemeris import Ephemeris
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.satellites import System, number_of, system_of
from gpsd_lite.gnss.time import DAY_S, WEEK_S
from gpsd_lite.simulator.simulation import recording
from gpsd_lite.wire import msm
from gpsd_lite.wire.framing import Framer
from tests.edits import decode, msm_header, rtcm_frame

MS_M = LIGHT_MPS / 1000
LEAP_S = 18
SYSTEMS = msm.SYSTEMS | {100: System.GPS, 101: System.GLONASS}


@functools.cache
def simulated(scenario, seconds):
    """The epochs and the ephemerides of a scenario, which must have `burst`."""
    messages, _ = decode(Framer().feed(recording(scenario, seconds)))
    ephemerides = [each for each in messages if isinstance(each, Ephemeris) and each.message != "almanac"]
    return [each for each in messages if isinstance(each, Epoch)], ephemerides


def ephemeris_frames(ephemerides):
    return list(Framer().feed(b"".join(ephemeris_frame(each, LEAP_S)[1] for each in ephemerides)))


def position_frame(ecef_m, station_id):
    x, y, z = (round(each * 1e4) for each in ecef_m)
    return rtcm_frame([(12, 1005), (12, station_id), (10, 0), (38, x), (2, 0), (38, y), (2, 0), (38, z)])


def stamp(system, time, late_s=0):
    ms = round(1000 * (time.tow_s + late_s + {System.BEIDOU: -14, System.GLONASS: 10_800 - LEAP_S}.get(system, 0)))
    weekday, of_day = divmod(ms % (1000 * WEEK_S), 1000 * DAY_S)
    return weekday << 27 | of_day if system is System.GLONASS else ms % (1000 * WEEK_S)


class Sender:
    """Its lock times count from `locked_s` at the first epoch."""

    def __init__(self, station_id=0, locked_s=100):
        self.station_id = station_id
        self._locked_s = locked_s
        self._start = None
        self._whole_cycles = {}

    def instant(self, epoch, kinds, more=None, late_s=None):
        """One message of each kind. `more` is every more-follows bit, if they are not to be right; `late_s` is how
        late each system's stamps are."""
        self._start = self._start or epoch.time
        frames = []
        for place, kind in enumerate(kinds, 1):
            system = System.GLONASS if kind == 1009 else SYSTEMS[kind // 10]
            header = (
                stamp(system, epoch.time, (late_s or {}).get(system, 0)),
                place < len(kinds) if more is None else more,
            )
            write = self._legacy if kind < 1070 else self._msm
            fields = write(kind, *header, self._signals(epoch, system), self._locked_s + (epoch.time - self._start))
            frames.append(rtcm_frame([fields[0], (12, self.station_id), *fields[2:]]))
        return frames

    def _signals(self, epoch, system):
        """By satellite number and RINEX code: range, phase and rate in metres, C/N0 and channel."""
        found = {}
        for row, track in enumerate(epoch.signal_set.tracks):
            if system_of(track.satellite) is system:
                wavelength_m, range_m = LIGHT_MPS / track.frequency_hz, epoch.pseudorange_m[row]
                whole = self._whole_cycles.setdefault(track, round(epoch.phase_cycles[row] - range_m / wavelength_m))
                phase_m, rate_mps = (
                    (epoch.phase_cycles[row] - whole) * wavelength_m,
                    -epoch.doppler_hz[row] * wavelength_m,
                )
                signals = found.setdefault(number_of(track.satellite), {})
                signals[track.signal.code] = range_m, phase_m, rate_mps, epoch.cn0_dbhz[row], track.channel
        return dict(sorted(found.items()))

    def _msm(self, kind, time, more, satellites, lock_s):
        level, codes = kind % 10, msm.SIGNAL_CODES[SYSTEMS[kind // 10]]
        places = sorted(place for place, code in codes.items() if any(code in each for each in satellites.values()))
        firsts = [next(iter(each.values())) for each in satellites.values()]
        rough = [round(first[0] / MS_M * 1024) for first in firsts]
        mask, cells = 0, []
        for signals, steps, first in zip(satellites.values(), rough, firsts, strict=True):
            for place in places:
                mask = mask << 1 | (codes[place] in signals)
                if signal := signals.get(codes[place]):
                    fine_ms = [each / MS_M - steps / 1024 for each in signal[:2]]
                    cells.append((*fine_ms, signal[2] - round(first[2]), signal[3]))
        precise, rates, octave = level >= 6, level in (5, 7), int(math.log2(1000 * lock_s))
        lock = (
            (10, int(1000 * lock_s) // 2 ** (octave - 5) + 32 * (octave - 5)) if precise else (4, min(15, octave - 4))
        )
        columns = [
            (8 * (level >= 4), [each // 1024 for each in rough]),
            (4 * rates, [first[4] + 7 for first in firsts]),
            (10, rough),
            (14 * rates, [first[2] for first in firsts]),
            ((20 if precise else 15) * (level != 2), [cell[0] * 2 ** (29 if precise else 24) for cell in cells]),
            ((24 if precise else 22) * (level != 1), [cell[1] * 2 ** (31 if precise else 29) for cell in cells]),
            (lock[0] * (level != 1), [lock[1]] * len(cells)),
            (1 * (level != 1), [0] * len(cells)),
            ((10 if precise else 6) * (level >= 4), [cell[3] * (16 if precise else 1) for cell in cells]),
            (15 * rates, [cell[2] * 1e4 for cell in cells]),
        ]
        header = msm_header(kind, time, list(satellites), places, mask, more)
        return header + [(width, round(value)) for width, values in columns for value in values]

    def _legacy(self, kind, time, more, satellites, lock_s):
        glonass, extended, second_band = kind >= 1009, kind % 2 == 0, kind in (1003, 1004, 1011, 1012)
        fields = [(12, kind), (12, 0), (27 if glonass else 30, time), (1, more), (5, len(satellites)), (4, 0)]
        lock = max(each for each in range(127) if legacy_lock_s(each) <= lock_s)
        for number, signals in satellites.items():
            first, *others = signals.values()
            units, rest = divmod(first[0], MS_M * (1 + glonass))
            range_m = first[0] - rest + 0.02 * round(rest / 0.02)
            fields += [(6, number), (1, 0), (5 * glonass, first[4] + 7), (24 + glonass, round(rest / 0.02))]
            fields += [(20, round((first[1] - range_m) / 0.0005)), (7, lock)]
            fields += [(8 - glonass, int(units)), (8, round(4 * first[3]))] * extended
            second = others[0] if others else (range_m - 0.02 * 2**13, range_m - 0.0005 * 2**19, 0, 0)
            delay, lead = round((second[0] - range_m) / 0.02), round((second[1] - range_m) / 0.0005)
            fields += [(2, 0), (14, delay), (20, lead), (7, lock), (8 * extended, round(4 * second[3]))] * second_band
        return fields


def legacy_lock_s(indicator):
    lines = ((24, 1, 0), (48, 2, 24), (72, 4, 120), (96, 8, 408), (120, 16, 1176), (127, 32, 3096))
    return next((slope * indicator - offset for end, slope, offset in lines if indicator < end), 937)
