"""A scenario as the bytes a receiver would send, with the truth behind each epoch. It reads no clock."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import LIGHT_MPS, Bools, Triple
from gpsd_lite.gnss.coordinates import ecef_to_geodetic, enu_axes, geodetic_to_ecef, triple
from gpsd_lite.gnss.satellites import satellite_name
from gpsd_lite.gnss.time import WEEK_S, GpsTime, Utc
from gpsd_lite.simulator.errors.surroundings import Reception
from gpsd_lite.simulator.messages.schedule import Schedule
from gpsd_lite.simulator.motion import Route
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.sky import Sky
from gpsd_lite.simulator.tracking import Channels
from gpsd_lite.wire import ubx
from gpsd_lite.wire.framing import Frame

HORIZON_DEG = 5.0
_MAX_BIAS_S = 0.01  # beyond this the receiver resets its clock, by whole milliseconds
_DRIFT_SWING, _DRIFT_SWING_RADPS = 2e-9, 0.005  # a crystal follows the temperature
_UTC_KNOWN_AFTER_S = 750.0  # one round of the LNAV pages
_SLIP_CYCLES = (-9, -5, -2, -1, -1, 1, 1, 2, 5, 9)  # the smallest are the likeliest, and the hardest to find


class Truth(NamedTuple):
    """The antenna and the receiver's clock at the instant of measurement."""

    time: GpsTime
    utc: Utc
    ecef_m: Triple
    velocity_enu_mps: Triple
    clock_bias_s: float
    clock_drift: float

    def to_dict(self) -> dict[str, Any]:
        """With the keys of a fix."""
        lat_deg, lon_deg, height_m = ecef_to_geodetic(self.ecef_m)
        return {
            "time": self.utc.text(self.time),
            "gps_week": self.time.week,
            "gps_tow_s": round(self.time.tow_s, 9),
            "lat_deg": round(lat_deg, 9),
            "lon_deg": round(lon_deg, 9),
            "height_m": round(height_m, 4),
            "ecef_m": [round(axis, 4) for axis in self.ecef_m],
            "velocity_enu_mps": [round(axis, 4) + 0.0 for axis in self.velocity_enu_mps],
            "clock": {"bias_s": round(self.clock_bias_s, 10), "drift": round(self.clock_drift, 12)},
        }


class SimulatedSlip(NamedTuple):
    satellite: str
    cycles: float
    band: int | None  # 0 is the first and 1 the second; None is all


class Step(NamedTuple):
    elapsed_s: float
    subframes: bytes  # the SFRBX frames since the last step
    rawx: bytes
    truth: Truth

    @property
    def data(self) -> bytes:
        return self.subframes + self.rawx


class Simulation:
    """Between steps, a test may disturb it through `blocked`, `faults_m`, `slip` and `step_clock`."""

    def __init__(self, scenario: Scenario | None = None) -> None:
        self.scenario = scenario = scenario or Scenario()
        self.blocked: set[str] = set()  # satellites, as in RINEX, that the antenna cannot see
        self.faults_m: dict[str, float] = {}  # added to each pseudorange of a satellite
        self.tracked: list[str] = []  # at the last step
        self.reflected_m: dict[str, float] = {}  # how late those of them are that were heard by reflection alone
        self.slipped: list[SimulatedSlip] = []  # what `errors.slips` did at the last step
        self._sky = Sky(scenario)
        self._names = [satellite_name(each.satellite) for each in self._sky.transmitters]
        self._channels = Channels(scenario, self._sky.transmitters)
        self._random = np.random.default_rng((scenario.seed, 1))  # apart from the channels' noise
        self._reception = Reception(scenario.errors, self._random, len(self._names))
        self._elapsed_s = 0.0
        self._schedule = Schedule(self._sky.transmitters)
        self._route = Route(scenario.motion)
        self._origin_m = np.array(geodetic_to_ecef(scenario.position))
        self._axes = enu_axes(scenario.position[0], scenario.position[1])
        self._leap = scenario.leap_seconds()
        self._bias_s = scenario.clock_bias_s  # at the start, and the steps since
        self._clock_was_reset = False
        self._steps = 0
        self._burst_at = 1 if scenario.burst else -1

    def steps(self, duration_s: float | None = None) -> Iterator[Step]:
        """Epochs at the scenario's rate, from its start: for so long, or for ever."""
        rate_hz = self.scenario.rate_hz
        counts = itertools.count() if duration_s is None else range(math.ceil(round(duration_s * rate_hz, 6)))
        return (self.step(count / rate_hz) for count in counts)

    def step(self, elapsed_s: float) -> Step:
        """The epoch so long after the start, which is no earlier than the last one.

        As a u-blox does, it measures on the millisecond of its own clock that is nearest to the instant wanted.
        """
        bias_s, drift = self._clock(elapsed_s)
        receiver_time = self.scenario.start.plus(elapsed_s + round(bias_s, 3))
        time = receiver_time.plus(-bias_s)
        enu_m, enu_mps = self._route.at(time - self.scenario.start)
        ecef_m, velocity_mps = self._origin_m + np.dot(enu_m, self._axes), np.dot(enu_mps, self._axes)
        paths = self._sky.paths(time, ecef_m, velocity_mps)
        reception = self._reception
        reception.move(np.array(enu_m), np.array(enu_mps), paths.rays @ self._axes.T)

        tracked = reception.heard & (paths.sin_elevation > math.sin(math.radians(HORIZON_DEG)))
        if self.blocked:
            tracked &= [name not in self.blocked for name in self._names]
        fault_m = np.zeros(len(tracked))
        for name, metres in self.faults_m.items():
            fault_m[self._names.index(name)] = metres
        self._slip_by_chance(elapsed_s, tracked)
        clock_m, clock_mps = LIGHT_MPS * bias_s, LIGHT_MPS * drift
        blocks = self._channels.measure(elapsed_s, paths, reception, tracked, clock_m, clock_mps, fault_m)
        flags = tracked.tolist()
        self.tracked = list(itertools.compress(self._names, flags))
        late = np.flatnonzero(tracked & (reception.extra_m > 0))
        self.reflected_m = {self._names[index]: float(reception.extra_m[index]) for index in late}

        utc = self._leap.at(time)
        utc_known = self.scenario.burst or elapsed_s >= _UTC_KNOWN_AFTER_S
        status = ubx.LEAP_SECONDS_KNOWN * utc_known | ubx.CLOCK_RESET * self._clock_was_reset
        self._clock_was_reset = False
        header = ubx.RAWX_HEADER.pack(receiver_time.tow_s, receiver_time.week, utc.leap_s, len(blocks), status, 1)
        rawx = Frame(True, ubx.RAWX, header + blocks.tobytes()).encode()

        lat_deg, lon_deg, _ = ecef_to_geodetic(triple(ecef_m))
        truth = Truth(time, utc, triple(ecef_m), triple(enu_axes(lat_deg, lon_deg) @ velocity_mps), bias_s, drift)
        return Step(elapsed_s, self._subframes(time, flags), rawx, truth)

    def send_burst(self) -> None:
        """The next step brings every ephemeris. A listener needs an epoch before it, to date them by."""
        self._burst_at = self._steps

    def slip(self, satellite: str, cycles: float, band: int | None = None) -> None:
        """A cycle slip that the receiver does not notice: on its first band (0), its second (1), or each."""
        self._channels.slip(self._names.index(satellite), cycles, band)

    def step_clock(self, seconds: float) -> None:
        """Code and phase of every signal jump together."""
        self._bias_s += seconds
        self._clock_was_reset = True

    def _slip_by_chance(self, elapsed_s: float, tracked: Bools) -> None:
        """Half of the slips are on one band, and half are the same on all."""
        expected = self.scenario.errors.slips * (elapsed_s - self._elapsed_s) / 3600
        self._elapsed_s, self.slipped, random = elapsed_s, [], self._random
        if expected:
            for index in np.flatnonzero(tracked & (random.random(len(tracked)) < expected)).tolist():
                band = int(random.integers(self._channels.bands(index))) if random.random() < 0.5 else None
                self.slipped.append(SimulatedSlip(self._names[index], float(random.choice(_SLIP_CYCLES)), band))
                self.slip(*self.slipped[-1])

    def _clock(self, elapsed_s: float) -> tuple[float, float]:
        swing, angle = self.scenario.noise * _DRIFT_SWING, _DRIFT_SWING_RADPS * elapsed_s
        gained_s = self.scenario.clock_drift * elapsed_s + swing / _DRIFT_SWING_RADPS * math.sin(angle)
        if abs(self._bias_s + gained_s) > _MAX_BIAS_S:
            self.step_clock(-round(self._bias_s + gained_s, 3))
        return self._bias_s + gained_s, self.scenario.clock_drift + swing * math.cos(angle)

    def _subframes(self, time: GpsTime, tracked: list[bool]) -> bytes:
        time_s = time.week * WEEK_S + time.tow_s
        subframes = self._schedule.arrived(time_s, tracked)
        if self._steps == self._burst_at:
            subframes += self._schedule.burst(time_s, tracked)
        self._steps += 1
        return subframes


def recording(scenario: Scenario, duration_s: float) -> bytes:
    return b"".join(step.data for step in Simulation(scenario).steps(duration_s))
