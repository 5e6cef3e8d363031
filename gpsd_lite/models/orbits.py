"""Where a satellite is and what its clock reads, from its ephemeris."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from gpsd_lite.gnss.constants import EARTH_ROTATION_RADPS, LIGHT_MPS, Triple
from gpsd_lite.gnss.ephemeris import Ephemeris, GlonassEphemeris, KeplerEphemeris
from gpsd_lite.gnss.satellites import System, is_beidou_geo, system_of
from gpsd_lite.gnss.time import BEIDOU_LAG_S, WEEK_S, GpsTime

#: Each system fits its orbits with its own gravitational constant (m³/s²) and rate of the Earth's rotation.
EARTH = {
    System.GPS: (3.986005e14, EARTH_ROTATION_RADPS),
    System.QZSS: (3.986005e14, EARTH_ROTATION_RADPS),
    System.GALILEO: (3.986004418e14, EARTH_ROTATION_RADPS),
    System.BEIDOU: (3.986004418e14, 7.292115e-5),
    System.GLONASS: (3.9860044e14, 7.292115e-5),
}
_GEO_TILT_RAD = math.radians(-5)
_PZ90_RADIUS_M = 6_378_136.0
_PZ90_J2 = 1.0826257e-3
_PZ90_OBLATE_M2 = 1.5 * _PZ90_J2 * _PZ90_RADIUS_M**2
_PZ90_MU, _PZ90_SPIN = EARTH[System.GLONASS]
_MAX_STEP_S = 60.0
_LAST_STEP_RAD = 1e-8  # the error that it leaves is smaller than its square

_Motion: TypeAlias = tuple[float, float, float, float, float, float]  # position and velocity, or their rates


class SatelliteState(NamedTuple):
    x_m: float  # ECEF, in the frame of that same instant
    y_m: float
    z_m: float
    clock_s: float  # ahead of its system's time; with relativity, without group delay


def satellite_state(ephemeris: Ephemeris, time: GpsTime) -> SatelliteState:
    if isinstance(ephemeris, GlonassEphemeris):
        return next(_glonass(ephemeris, (time - ephemeris.toe,)))
    return _kepler(ephemeris, time - ephemeris.toe)


def clock_offset_s(ephemeris: Ephemeris, time: GpsTime) -> float:
    """The clock alone, which for GLONASS spares the integration."""
    if isinstance(ephemeris, GlonassEphemeris):
        return ephemeris.gamma * (time - ephemeris.toe) - ephemeris.tau
    return satellite_state(ephemeris, time).clock_s


def trajectory(ephemeris: Ephemeris, time: GpsTime, offsets_s: Iterable[float]) -> Iterator[SatelliteState]:
    """The states at these offsets from `time`. In rising order they cost least."""
    since_toe_s = time - ephemeris.toe
    ages_s = (since_toe_s + offset_s for offset_s in offsets_s)
    if isinstance(ephemeris, GlonassEphemeris):
        return _glonass(ephemeris, ages_s)
    return (_kepler(ephemeris, age_s) for age_s in ages_s)


def _kepler(eph: KeplerEphemeris, age_s: float) -> SatelliteState:
    """IS-GPS-200 table 20-IV and section 20.3.3.3.3.1."""
    system = system_of(eph.satellite)
    mu, earth_rate = EARTH[system]
    axis_m = eph.sqrt_a**2
    mean = eph.m0 + (math.sqrt(mu / axis_m**3) + eph.delta_n) * age_s
    eccentric = mean
    for _ in range(5):  # Newton's method: five rounds reach rounding error for any e below 0.3
        eccentric -= (step := (eccentric - eph.e * math.sin(eccentric) - mean) / (1 - eph.e * math.cos(eccentric)))
        if abs(step) < _LAST_STEP_RAD:
            break
    sin_e, cos_e = math.sin(eccentric), math.cos(eccentric)

    latitude = math.atan2(math.sqrt(1 - eph.e**2) * sin_e, cos_e - eph.e) + eph.omega
    sin_2, cos_2 = math.sin(2 * latitude), math.cos(2 * latitude)
    latitude += eph.cus * sin_2 + eph.cuc * cos_2
    radius_m = axis_m * (1 - eph.e * cos_e) + eph.crs * sin_2 + eph.crc * cos_2
    inclination = eph.i0 + eph.idot * age_s + eph.cis * sin_2 + eph.cic * cos_2

    toe_of_own_week_s = (eph.toe.tow_s - BEIDOU_LAG_S * (system is System.BEIDOU)) % WEEK_S
    node = eph.omega0 + eph.omega_dot * age_s - earth_rate * toe_of_own_week_s
    y, z = _turn(radius_m * math.sin(latitude), 0.0, inclination)
    x, y = _turn(radius_m * math.cos(latitude), y, node)
    if is_beidou_geo(eph.satellite):  # fitted in a tilted frame, where an equatorial orbit has a node (B1I ICD 5.2.4)
        y, z = _turn(y, z, -_GEO_TILT_RAD)
    x, y = _turn(x, y, -earth_rate * age_s)

    since_toc_s = age_s + (eph.toe - eph.toc)
    relativity_s = -2 * math.sqrt(mu) / LIGHT_MPS**2 * eph.e * eph.sqrt_a * sin_e
    return SatelliteState(x, y, z, eph.af0 + (eph.af1 + eph.af2 * since_toc_s) * since_toc_s + relativity_s)


def _turn(a: float, b: float, angle: float) -> tuple[float, float]:
    sin, cos = math.sin(angle), math.cos(angle)
    return a * cos - b * sin, a * sin + b * cos


def _glonass(eph: GlonassEphemeris, ages_s: Iterable[float]) -> Iterator[SatelliteState]:
    """GLONASS ICD appendix 3.1.2. Relativity is already in the broadcast clock."""
    state, reached_s = (*eph.position_m, *eph.velocity_mps), 0.0
    for age_s in ages_s:
        steps = math.ceil(abs(age_s - reached_s) / _MAX_STEP_S)
        for _ in range(steps):
            state = _glonass_step(state, eph.acceleration_mps2, (age_s - reached_s) / steps)
        reached_s = age_s
        yield SatelliteState(state[0], state[1], state[2], clock_offset_s(eph, eph.toe.plus(age_s)))


def _glonass_step(state: _Motion, lunisolar_mps2: Triple, step_s: float) -> _Motion:
    """One step of fourth-order Runge-Kutta."""
    k1 = _glonass_rates(state, lunisolar_mps2)
    k2 = _glonass_rates(_ahead(state, k1, step_s / 2), lunisolar_mps2)
    k3 = _glonass_rates(_ahead(state, k2, step_s / 2), lunisolar_mps2)
    k4 = _glonass_rates(_ahead(state, k3, step_s), lunisolar_mps2)
    return _ahead(state, [a + 2.0 * (b + c) + d for a, b, c, d in zip(k1, k2, k3, k4, strict=False)], step_s / 6)


def _ahead(state: _Motion, rates: Sequence[float], s: float) -> _Motion:
    """Written out, since a loop over six numbers takes three times as long."""
    x, y, z, vx, vy, vz = state
    dx, dy, dz, ax, ay, az = rates
    return x + dx * s, y + dy * s, z + dz * s, vx + ax * s, vy + ay * s, vz + az * s


def _glonass_rates(state: _Motion, lunisolar_mps2: Triple) -> _Motion:
    """The equations of motion in the rotating frame."""
    x, y, z, vx, vy, vz = state
    spin, radius2 = _PZ90_SPIN, x * x + y * y + z * z
    central = _PZ90_MU / radius2**1.5
    oblate = _PZ90_OBLATE_M2 * central / radius2
    pull = -central - oblate * (1.0 - 5.0 * z * z / radius2)
    return (
        vx,
        vy,
        vz,
        (pull + spin * spin) * x + 2.0 * spin * vy + lunisolar_mps2[0],
        (pull + spin * spin) * y - 2.0 * spin * vx + lunisolar_mps2[1],
        (pull - 2.0 * oblate) * z + lunisolar_mps2[2],
    )
