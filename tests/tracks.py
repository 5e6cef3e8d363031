"""Solved tracks, simulated and real, and their errors."""

import functools
import math

import numpy as np

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.coordinates import ecef_to_enu, ecef_to_geodetic
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.navigation.store import Store
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation
from tests.edits import by_epoch, encode, frames_of
from tests.support import real_log

LIGHT = {"systems": ["gps", "galileo"], "bands": 1, "burst": True}  # a sky that is quick to simulate


def simulate(seconds, disturb=None, settings=None, **keys):
    """(seconds, fix, truth) for each epoch after the first. `disturb(simulation, seconds)` runs before each."""
    simulation, engine, track = Simulation(Scenario(**LIGHT | keys)), NavigationEngine(Settings(**settings or {})), []
    for count in range(round(seconds * simulation.scenario.rate_hz)):
        elapsed_s = count / simulation.scenario.rate_hz
        if disturb:
            disturb(simulation, elapsed_s)
        step = simulation.step(elapsed_s)
        (fix,) = engine.feed(step.data)
        track.append((elapsed_s, fix, step.truth))
    return track[1:]


def errors_m(track, since_s=0):
    return np.array([np.subtract(fix.ecef_m, truth.ecef_m) for at_s, fix, truth in track if at_s >= since_s])


def errors_enu_m(track, since_s=0):
    rows = [(fix, ecef_to_geodetic(truth.ecef_m)) for at_s, fix, truth in track if at_s >= since_s]
    return np.array([ecef_to_enu(fix.ecef_m, place) for fix, place in rows])


def horizontal_m(track, since_s=0):
    return np.hypot(*errors_enu_m(track, since_s).T[:2])


def largest_jump_m(errors):
    return np.linalg.norm(np.diff(errors, axis=0), axis=1).max()


@functools.cache
def real_epochs(name, count):
    return by_epoch(frames_of(real_log(name)))[:count]


def solve(epochs, store=None, **settings):
    return NavigationEngine(Settings(**settings), store or Store()).feed(b"".join(map(encode, epochs)))


@functools.cache
def untouched(name, count, solver="filter"):
    return solve(real_epochs(name, count), solver=solver)


def shifts_m(fixes, others):
    return [math.dist(fix.ecef_m, other.ecef_m) for fix, other in zip(fixes, others, strict=True) if other.ecef_m]
