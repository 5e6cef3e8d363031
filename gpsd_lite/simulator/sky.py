"""The true satellites, and the true path of each one's signal to an antenna."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import EARTH_ROTATION_RADPS, LIGHT_MPS, Floats
from gpsd_lite.gnss.coordinates import Geodetic, azimuth_elevation_rad, ecef_to_geodetic, enu_axes, geodetic_to_ecef
from gpsd_lite.gnss.satellites import USABLE_SYSTEMS, System, is_beidou_geo
from gpsd_lite.gnss.time import WEEK_S, GpsTime
from gpsd_lite.models import ionosphere, troposphere
from gpsd_lite.models.orbits import trajectory
from gpsd_lite.simulator.constellations import constellation
from gpsd_lite.simulator.errors import atmosphere
from gpsd_lite.simulator.errors.ephemerides import ClockWander, PredictedOrbit
from gpsd_lite.simulator.messages import beidou, galileo, glonass, lnav
from gpsd_lite.simulator.messages.transmitter import IONOSPHERE, Transmitter, gps_time
from gpsd_lite.simulator.scenario import Scenario

_TRANSMITTERS: dict[System, type[Transmitter]] = {
    System.GPS: lnav.Gps,
    System.GALILEO: galileo.Galileo,
    System.BEIDOU: beidou.D1,
    System.QZSS: lnav.Qzss,
    System.GLONASS: glonass.Glonass,
}

# The truth is a polynomial in each window. Its nodes include both ends, so that the windows join.
_WINDOW_S = 300
_NODES = -np.cos(np.linspace(0, np.pi, 8))
_NODES_S = (_NODES + 1) * _WINDOW_S / 2
_NODES_TO_TERMS = np.linalg.inv(np.vander(_NODES, increasing=True))
_HANDOVER = ((2 + 3 * _NODES - _NODES**3) / 4)[:, np.newaxis]  # from 0 to 1, level at both ends

_TYPICAL_TRAVEL_S = 0.085
_STEP_S = 1e-3  # rates are differences between this much before the instant and after it
_SIDES = np.array((-_STEP_S, _STEP_S))[:, np.newaxis]

# Simple stand-ins for a scenario's `errors`: what the broadcast leaves unsaid. A base station removes it whole.
_CLOCK_ERROR_M, _CLOCK_ERROR_PERIOD_S = 0.5, 6 * 3600
_IONOSPHERE_ERROR = 0.1  # of the broadcast model's delay


class Paths(NamedTuple):
    """One element per satellite, whether or not it is above the horizon."""

    range_m: Floats  # distance and troposphere, less the satellite's clock
    range_mps: Floats
    ionosphere_m: Floats  # on L1
    ionosphere_mps: Floats
    sin_elevation: Floats
    rays: Floats  # unit vectors towards the satellites, in ECEF


class Sky:
    """Each satellite is where its ephemeris, rounded as it is broadcast, says, unless `errors.ephemeris` is on.

    A real satellite does not jump when it takes up a new ephemeris, so these glide from the one to the other.
    """

    def __init__(self, scenario: Scenario) -> None:
        chosen, leap = {USABLE_SYSTEMS[name] for name in scenario.systems}, scenario.leap_seconds()
        self._true = [
            (beidou.D2 if is_beidou_geo(orbit.satellite) else kind)(orbit, leap)
            for system, kind in _TRANSMITTERS.items()
            if system in chosen
            for orbit in constellation(system)
        ]
        self.transmitters = self._true
        self._errors = errors = scenario.errors
        self._wander = None
        if errors.ephemeris:
            self.transmitters = [
                type(each)(PredictedOrbit(**vars(each.orbit), error_scale=errors.ephemeris), leap)
                for each in self._true
            ]
            self._wander = ClockWander([each.satellite for each in self._true], errors.ephemeris)
        self._noise = scenario.noise
        self._place = Geodetic(*scenario.position)  # for the ionosphere, which is the same all along a route
        self._window_s = -1
        self._terms: Floats = np.empty(0)  # power × (x, y, z, clock, ionosphere) × satellite

    def paths(self, time: GpsTime, ecef_m: Floats, velocity_ecef_mps: Floats) -> Paths:
        """For signals that reach the antenna at this true time."""
        window_s = self._enter_window(time)
        arrival_s = time.tow_s % _WINDOW_S + _SIDES
        antenna_m = (ecef_m + _SIDES * velocity_ecef_mps)[:, np.newaxis]
        antenna_x, antenna_y, antenna_z = antenna_m.transpose(2, 0, 1)

        # The light-time equation, in the frame of the arrival. Each round gains five digits.
        travel_s = np.full((2, len(self.transmitters)), _TYPICAL_TRAVEL_S)
        for _ in range(3):
            x, y, z, clock_m, ionosphere_m = self._evaluate(arrival_s - travel_s)
            sin, cos = np.sin(EARTH_ROTATION_RADPS * travel_s), np.cos(EARTH_ROTATION_RADPS * travel_s)
            x, y, z = x * cos + y * sin - antenna_x, y * cos - x * sin - antenna_y, z - antenna_z
            distance_m = np.sqrt(x * x + y * y + z * z)
            travel_s = distance_m / LIGHT_MPS

        place = ecef_to_geodetic(ecef_m.tolist())
        up_x, up_y, up_z = enu_axes(place.lat_deg, place.lon_deg)[2].tolist()
        sin_elevation = (x * up_x + y * up_y + z * up_z) / distance_m
        rays, time_s = np.stack((x, y, z), axis=-1) / distance_m[..., np.newaxis], window_s + arrival_s
        if weather := self._errors.troposphere:
            troposphere_m = atmosphere.troposphere_m(place, antenna_m, rays, sin_elevation, time_s, weather)
        else:
            troposphere_m = troposphere.zenith_delay_m(place, time.week) * troposphere.slant_factor(sin_elevation)
        if activity := self._errors.ionosphere:
            ionosphere_m = atmosphere.ionosphere_l1_m(antenna_m, rays, time_s, activity)
        if self._wander:
            clock_m = clock_m + self._wander.at(time_s)
        range_m = distance_m + troposphere_m - clock_m
        return Paths(*_with_rate(range_m), *_with_rate(ionosphere_m), sin_elevation[0], rays[0])

    def states_m(self, time: GpsTime) -> Floats:
        """Each satellite's true x, y, z and clock at this time, in rows."""
        window_s, into_s = self._enter_window(time), np.array([[time.tow_s % _WINDOW_S]])
        states_m: Floats = self._evaluate(into_s)[:4, 0].T
        if self._wander:
            states_m[:, 3] += self._wander.at(window_s + into_s)[0]
        return states_m

    def _enter_window(self, time: GpsTime) -> int:
        window_s = time.week * WEEK_S + int(time.tow_s // _WINDOW_S) * _WINDOW_S
        if window_s != self._window_s:
            self._window_s, self._terms = window_s, self._fit(window_s)
        return window_s

    def _evaluate(self, into_window_s: Floats) -> Floats:
        variable = into_window_s * (2 / _WINDOW_S) - 1
        values: Floats = self._terms[-1] * variable
        for term in self._terms[-2:0:-1]:
            values += term
            values *= variable
        values += self._terms[0]
        return values

    def _fit(self, window_s: int) -> Floats:
        nodes = np.array([self._nodes(transmitter, window_s) for transmitter in self._true])
        terms = np.einsum("pn,snv->pvs", _NODES_TO_TERMS, nodes)
        return np.ascontiguousarray(terms[:, :, np.newaxis])

    def _nodes(self, transmitter: Transmitter, window_s: int) -> Floats:
        start = gps_time(window_s)
        old, new = transmitter.ephemeris(window_s), transmitter.ephemeris(window_s + _WINDOW_S)
        states = np.array(list(trajectory(old, start, _NODES_S.tolist())))
        if new.toe != old.toe:
            states += _HANDOVER * (np.array(list(trajectory(new, start, _NODES_S.tolist()))) - states)

        wander_rad = math.tau * (window_s % _CLOCK_ERROR_PERIOD_S + _NODES_S) / _CLOCK_ERROR_PERIOD_S
        swing_m = 0.0 if self._errors.ephemeris else self._noise * _CLOCK_ERROR_M
        clock_error_m = swing_m * np.sin(wander_rad + transmitter.satellite**2)
        place = self._place
        local_m = (states[:, :3] - geodetic_to_ecef(place)) @ enu_axes(place.lat_deg, place.lon_deg).T
        delays_m = [
            ionosphere.l1_delay_m(IONOSPHERE, place, azimuth, elevation, start.plus(node_s))
            for azimuth, elevation, node_s in np.array((*azimuth_elevation_rad(local_m), _NODES_S)).T.tolist()
        ]
        ionosphere_m = np.multiply(delays_m, 1 + self._noise * _IONOSPHERE_ERROR)
        return np.column_stack([states[:, :3], LIGHT_MPS * states[:, 3] + clock_error_m, ionosphere_m])


def _with_rate(sides: Floats) -> tuple[Floats, Floats]:
    before, after = sides
    return (before + after) / 2, (after - before) / (2 * _STEP_S)
