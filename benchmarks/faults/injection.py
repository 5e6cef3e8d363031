"""Ways to spoil the decoded messages of a rover or a base."""

import dataclasses
import functools
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.messages import Station
from gpsd_lite.models.orbits import satellite_state

TRAVEL_S = 0.075  # of a signal, near enough for a line of sight
STEP_S = 0.01  # over which a rate is differenced


def untouched(epoch, _elapsed_s):
    return [epoch]


class Fault(NamedTuple):
    """`rover` and `base` take an epoch and the time since the onset, and give the messages that stand in for it."""

    rover: Callable = untouched
    base: Callable = untouched
    movement_m: Callable = lambda _elapsed_s: 0.0  # of the rover's antenna, which is then no error
    settings: Mapping | None = None  # the engine is started again with these
    hides_station: bool = False  # `base` says where the station is, in place of the stream


def ranges(errors_m: Callable, *, code=True, phase=True, relock=False):
    """Adds `errors_m(tracks, elapsed_s)`. Doppler follows the phase. With `relock`, every phase starts a new arc."""

    def spoil(epoch, elapsed_s):
        tracks = epoch.signal_set.tracks
        error_m, per_m = errors_m(tracks, elapsed_s), phase / wavelengths_m(tracks)
        rate_mps = (errors_m(tracks, elapsed_s + STEP_S) - error_m) / STEP_S
        spoilt = dataclasses.replace(
            epoch,
            pseudorange_m=epoch.pseudorange_m + code * error_m,
            phase_cycles=epoch.phase_cycles + error_m * per_m,
            doppler_hz=epoch.doppler_hz - rate_mps * per_m,
            arc=epoch.arc + relock * 1_000_000,
        )
        return [spoilt]

    return spoil


@functools.cache
def wavelengths_m(tracks):
    return np.array([LIGHT_MPS / track.frequency_hz for track in tracks])


def biases(sizes: Mapping[int, float], power: int):
    """By satellite: steps in metres for a power of 0, and ramps in metres a second for 1."""
    return lambda tracks, elapsed_s: np.array([sizes.get(each.satellite, 0.0) for each in tracks]) * elapsed_s**power


def slips(cycles: Mapping):
    """By track, with no loss of lock reported."""
    return ranges(lambda tracks, _: [cycles.get(each, 0.0) for each in tracks] * wavelengths_m(tracks), code=False)


def displaced(scene, offset_m: Callable, satellites: Collection[int] | None = None):
    """The errors that put an antenna `offset_m(elapsed_s)` from where it is, for these satellites or all."""

    @functools.cache
    def orbit_m(satellite):
        """From the antenna, as a parabola in the time since the onset."""
        sets = scene.ephemerides.get(satellite)
        if not sets or (satellites is not None and satellite not in satellites):
            return np.full((3, 3), np.nan)
        nearest, times_s = min(sets, key=lambda each: abs(each.toe - scene.onset)), (0, 15, 30)
        places_m = [satellite_state(nearest, scene.onset.plus(each - TRAVEL_S))[:3] for each in times_s]
        return np.polyfit(times_s, places_m - scene.rover_m, 2)

    orbits_m = functools.cache(lambda tracks: np.array([orbit_m(each.satellite) for each in tracks]))

    def errors_m(tracks, elapsed_s):
        away_m = np.array((elapsed_s**2, elapsed_s, 1)) @ orbits_m(tracks)
        return np.nan_to_num(np.linalg.norm(away_m - offset_m(elapsed_s), axis=1) - np.linalg.norm(away_m, axis=1))

    return errors_m


def tagged(error_s):
    return lambda epoch, _: [dataclasses.replace(epoch, time=epoch.time.plus(error_s))]


def preceded(messages):
    """The first epoch comes after these."""
    waiting = [messages]
    return lambda epoch, _: [*(waiting.pop() if waiting else ()), epoch]


def stated(ecef_m, spoil=untouched, *, delay_s=0.0, renumbered=False):
    """The base gives this position from `delay_s` on."""

    def restate(epoch, elapsed_s):
        (epoch,) = spoil(epoch, elapsed_s)
        if renumbered and epoch.station_id is not None:
            epoch = dataclasses.replace(epoch, station_id=epoch.station_id + 1)
        return [Station(tuple(ecef_m), epoch.station_id), epoch] if elapsed_s >= delay_s else [epoch]

    return restate


class Injector:
    """Stands between one receiver's decoder and the engine."""

    def __init__(self):
        self.spoil, self.onset, self.hides_station = untouched, None, False

    def __call__(self, messages):
        for message in messages:
            if isinstance(message, Epoch) and self.onset and message.time and message.time >= self.onset:
                yield from self.spoil(message, message.time - self.onset)
            elif not (isinstance(message, Station) and self.hides_station):
                yield message
