"""A simulated rover and base through the engine."""

import dataclasses
import functools
import itertools
import math

import numpy as np

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.coordinates import ecef_to_geodetic, enu_to_ecef, geodetic_to_ecef
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.simulator.simulation import Simulation
from gpsd_lite.wire import ubx
from gpsd_lite.wire.framing import Framer
from gpsd_lite.wire.rtcm import station_frame
from tests.edits import encode, rawx_blocks, with_rawx


@functools.cache
def steps(scenario, seconds):
    return list(Simulation(scenario).steps(seconds))


def base_at(rover, east_m, north_m, up_m=0.0):
    """Unlike the scenario's own `base`, it follows the curve of the Earth."""
    base = rover.base((east_m, north_m, 0.0))
    return dataclasses.replace(base, position=(*base.position[:2], rover.position[2] + up_m))


def stream(base_steps, position):
    """Each epoch's bytes, with this position stated before it."""
    return [station_frame(geodetic_to_ecef(position)).encode() + step.data for step in base_steps]


def edited(data, change):
    """With `change` applied to the measurements of each RAWX."""
    frames = list(Framer().feed(data))
    for at, frame in enumerate(frames):
        if frame.kind == ubx.RAWX:
            change(blocks := rawx_blocks(frame))
            frames[at] = with_rawx(frame, blocks)
    return encode(frames)


def shifted(scenario, *enu_m):
    return dataclasses.replace(scenario, position=ecef_to_geodetic(enu_to_ecef(enu_m, scenario.position)))


def changed(step, change):
    """With `change` applied to its measurements."""
    return step._replace(rawx=edited(step.rawx, change))


def pulled(scenario, seconds, east_m, system=None):
    """Its steps, with the code and phase of this system, or of all, as if from `east_m(second)` further east."""

    def pull(step, beside):
        def change(blocks):
            (frame,) = Framer().feed(beside.rawx)
            rows = np.full(len(blocks), True) if system is None else blocks["identity"] & 0xFF == system
            for name in ("pseudorange_m", "phase_cycles"):
                blocks[name] += rows * east_m(step.elapsed_s) * (rawx_blocks(frame)[name] - blocks[name])

        return changed(step, change)

    return list(map(pull, steps(scenario, seconds), steps(shifted(scenario, 1, 0, 0), seconds)))


def relocked(before, after, at, seconds):
    """The steps of one scenario, and from `at` on those of another, with new ambiguities."""
    simulation = Simulation(dataclasses.replace(after, seed=7, burst=False))
    return [*steps(before, seconds)[:at], *map(simulation.step, range(at, seconds))]


def results(rover_steps, base_chunks, **settings):
    """Each result that has a position, with its error. One chunk of the base comes before each epoch."""
    engine, track = NavigationEngine(Settings(**settings), base=()), []
    for step, chunk in zip(rover_steps, base_chunks, strict=True):
        engine.feed_base(chunk)
        (result,) = engine.results(step.data)
        if result.fix.ecef_m:
            track.append((result, math.dist(result.fix.ecef_m, step.truth.ecef_m)))
    return track


def solve(rover_steps, base_chunks, **settings):
    return [(result.fix, error_m) for result, error_m in results(rover_steps, base_chunks, **settings)]


def phases_of(track):
    return [quality for quality, _ in itertools.groupby(fix.quality for fix, _ in track)]


def worst_fixed_m(track):
    return max(error_m for fix, error_m in track if fix.quality == "rtk_fixed")


def worst_unwarned_m(track):
    return worst_fixed_m([(fix, error_m) for fix, error_m in track if not fix.warnings])


def warnings_of(track):
    return {warning.reason for fix, _ in track for warning in fix.warnings}


def share_covered(track):
    """Of the errors, by the stated accuracy in three dimensions."""
    bounds_m = [math.hypot(fix.accuracy.horizontal_m, fix.accuracy.vertical_m) for fix, _ in track]
    return sum(error_m < bound_m for (_, error_m), bound_m in zip(track, bounds_m, strict=True)) / len(track)
