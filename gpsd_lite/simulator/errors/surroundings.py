"""What the things around an antenna do to its signals. Vectors are east, north and up from where it started."""

from __future__ import annotations

import math

import numpy as np

from gpsd_lite.gnss.constants import Bools, Floats, Ints
from gpsd_lite.simulator.errors import Errors

_ANTENNA_HEIGHTS_M, _WALL_DISTANCES_M, _WALLS = (1.2, 2.2), (4.0, 15.0), 4
_GROUND_ECHO, _WALL_ECHO = 0.2, 0.05  # amplitude against the direct signal, at the horizon
_STRONGEST_ECHO = 0.8  # of all together: beyond it the receiver would not follow the direct signal

_STREET_RAD = math.radians(20)  # north of east, which is how every route sets out
_ALONG = np.array((math.cos(_STREET_RAD), math.sin(_STREET_RAD), 0.0))
_ACROSS = np.array((-math.sin(_STREET_RAD), math.cos(_STREET_RAD), 0.0))
_WIDTH_M, _START_FROM_WALL_M, _FRONTAGE_M = 30.0, 11.0, 40.0
_ROOFS_M, _BUILDINGS = (6.0, 30.0), 101  # above the antenna; the row of buildings repeats
_MOST_BOUNCES, _BOUNCE_LOSS_DB = 2, 7.0


class Multipath:
    """Weak echoes that add to the direct signal: one from the ground, and one from each of a few walls."""

    def __init__(self, random: np.random.Generator, scale: float) -> None:
        facing = random.uniform(0, math.tau, _WALLS)
        self._normals = np.array([(0.0, 0.0, 1.0), *((math.sin(each), math.cos(each), 0.0) for each in facing)])
        self._distances_m = np.append(random.uniform(*_ANTENNA_HEIGHTS_M), random.uniform(*_WALL_DISTANCES_M, _WALLS))
        self._amplitudes = scale * np.array((_GROUND_ECHO, *[_WALL_ECHO] * _WALLS))

    def distortion(self, antenna_m: Floats, rays: Floats, cycles_per_m: Floats) -> tuple[Floats, Floats, Floats]:
        """For short delays, a correlator reports the mean of the paths' delays, weighted by their phasors.

        A moving antenna always has such things near it, so its motion turns the echoes' phases and leaves their delays.
        """
        incidence = np.maximum(rays @ self._normals.T, 0.0)
        amplitudes = self._amplitudes * (1 - rays[:, 2:]) * np.minimum(1.0, 10 * incidence)  # none from a wall's back
        amplitudes /= np.maximum(1.0, amplitudes.sum(axis=1, keepdims=True) / _STRONGEST_ECHO)
        extra_m = 2 * incidence * (self._distances_m + self._normals @ antenna_m)
        echoes = -amplitudes * np.exp(1j * math.tau * extra_m * cycles_per_m[:, np.newaxis])
        received = 1 + echoes.sum(axis=1)
        code_m = ((echoes * 2 * incidence * self._distances_m).sum(axis=1) / received).real
        return code_m, np.angle(received) / math.tau / cycles_per_m, 20 * np.log10(np.abs(received))


class Reception:
    """How each satellite's signals reach the antenna, as of the last `move`. Arrays have an element for each satellite.

    With `errors.street` the ground is covered in parallel streets, between buildings of many heights. A satellite
    behind a building is heard by reflection, late and weak, or not at all.
    """

    def __init__(self, errors: Errors, random: np.random.Generator, satellites: int) -> None:
        self.heard: Bools = np.ones(satellites, bool)
        self.rerouted: Bools = np.zeros(satellites, bool)  # it takes another way than it did, which breaks the lock
        self.extra_m: Floats = np.zeros(satellites)  # 0 for a signal that arrives directly
        self.extra_mps: Floats = np.zeros(satellites)
        self._multipath = Multipath(random, errors.multipath) if errors.multipath else None
        self._roofs_m = errors.street * random.uniform(*_ROOFS_M, (2, _BUILDINGS))
        self._bounces: Floats = np.zeros(satellites)
        self._street = 0.0
        self._antenna_m: Floats = np.zeros(3)
        self._rays: Floats = np.zeros((satellites, 3))

    def move(self, antenna_m: Floats, velocity_mps: Floats, rays: Floats) -> None:
        self._antenna_m, self._rays = antenna_m, rays
        if self._roofs_m.any():
            self._reflect(antenna_m, velocity_mps, rays)

    def distortion(self, satellites: Ints, cycles_per_m: Floats) -> tuple[Floats, Floats, Floats]:
        """What is added to code and phase, in metres, and to the strength, in dB, of signals from these satellites."""
        extra_m, loss_db = self.extra_m[satellites], _BOUNCE_LOSS_DB * self._bounces[satellites]
        if not self._multipath:
            return extra_m, extra_m, -loss_db
        code_m, phase_m, gain_db = self._multipath.distortion(self._antenna_m, self._rays[satellites], cycles_per_m)
        return extra_m + code_m, extra_m + phase_m, gain_db - loss_db

    def _reflect(self, antenna_m: Floats, velocity_mps: Floats, rays: Floats) -> None:
        """By the method of images: each bounce lets a ray climb for one more width before it must clear the roof."""
        street, from_right_m = divmod(float(antenna_m @ _ACROSS) + _START_FROM_WALL_M, _WIDTH_M)
        across = rays @ _ACROSS
        on_left, sideways = across > 0, np.maximum(np.abs(across), 1e-6)
        to_wall_m = np.where(on_left, _WIDTH_M - from_right_m, from_right_m)
        building = (antenna_m @ _ALONG + to_wall_m / sideways * (rays @ _ALONG)) // _FRONTAGE_M % _BUILDINGS
        roof_m = self._roofs_m[on_left.astype(int), building.astype(int)]
        to_clear_m = roof_m * sideways / np.maximum(rays[:, 2], 1e-6)
        bounces = np.clip(np.ceil((to_clear_m - to_wall_m) / _WIDTH_M), 0, _MOST_BOUNCES + 1)
        mirrored = bounces % 2
        self.heard = bounces <= _MOST_BOUNCES
        self.rerouted = (bounces != self._bounces) | ((mirrored > 0) & (street != self._street))
        self.extra_m = sideways * (bounces * _WIDTH_M + mirrored * (_WIDTH_M - 2 * to_wall_m))
        self.extra_mps = 2 * mirrored * across * (velocity_mps @ _ACROSS)
        self._bounces, self._street = bounces, street
