"""The kinds of fault. Each makes one from a scene, a size and a source of chance."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks.faults.injection import Fault, biases, displaced, preceded, ranges, slips, stated, tagged
from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.coordinates import ecef_to_geodetic
from gpsd_lite.gnss.ephemeris import KeplerEphemeris
from gpsd_lite.gnss.satellites import System, system_of

ALONE, PAIR, STATIC = ("alone",), ("pair",), ("static",)  # the recordings that a kind goes into
ANY = ALONE + PAIR


class Kind(NamedTuple):
    name: str
    make: Callable
    into: tuple[str, ...]
    sizes: tuple[float, float]  # drawn evenly in the logarithm
    unit: str
    #: A smaller one is within the errors of the pseudoranges, and may move an RTK fix unseen: docs/integrity.md.
    revealed_from: float = 0.0


def one(scene, rng):
    return rng.choice(scene.satellites, 1).tolist()


def several(scene, rng):
    return rng.choice(scene.satellites, rng.integers(2, 4), replace=False).tolist()


def a_system(scene, rng):
    system = rng.choice(sorted({system_of(each) for each in scene.satellites} - {System.QZSS}))
    return [each for each in scene.ephemerides if system_of(each) == system]


def some(scene, rng):
    return (one, several, a_system)[rng.integers(3)](scene, rng)


def signed(size, rng):
    return size * rng.choice((-1, 1))


def vector(length, rng):
    direction = rng.normal(size=3)
    return length * direction / np.linalg.norm(direction)


def range_error(scene, size, rng, *, choose, power, receiver="rover"):
    """Half are in the code alone."""
    sizes = {each: signed(size, rng) * rng.uniform(0.5, 1) for each in choose(scene, rng)}
    return Fault(**{receiver: ranges(biases(sizes, power), phase=rng.random() < 0.5)})


def slip(scene, size, rng, *, receiver):
    satellites = some(scene, rng)
    tracks = [each for each in scene.tracks if each.satellite in satellites]
    cycles = {each: round(signed(size, rng) * rng.uniform(0.5, 1)) for each in tracks}
    return Fault(**{receiver: slips(cycles)})


def system_elsewhere(scene, size, rng, *, power):
    offset = vector(size, rng)
    errors_m = displaced(scene, lambda elapsed_s: offset * elapsed_s**power, a_system(scene, rng))
    return Fault(ranges(errors_m, phase=rng.random() < 0.5))


def spoofing_jump(scene, size, rng):
    """Half break the phase lock, so that only Doppler bears witness. Half leave one satellite true."""
    offset_m, relock = vector(size, rng), rng.random() < 0.5
    satellites = scene.ephemerides.keys() - (one(scene, rng) if rng.random() < 0.5 else ())
    return Fault(ranges(displaced(scene, lambda _: offset_m, satellites), phase=relock, relock=relock))


def false_ephemerides(scene, size, rng):
    """A new issue whose clock is off. The sets of a whole system agree on a false position."""
    offset_m, sets = vector(size, rng), []
    satellites = some(scene, rng)
    tracks = tuple({each.satellite: each for each in scene.tracks if each.satellite in satellites}.values())
    for track, error_m in zip(tracks, displaced(scene, lambda _: offset_m)(tracks, 0), strict=True):
        true, error_s = scene.store.ephemeris(track.satellite, scene.onset), error_m / LIGHT_MPS
        if isinstance(true, KeplerEphemeris):
            sets.append(dataclasses.replace(true, af0=true.af0 + error_s, iode=true.iode ^ 1, sent=scene.onset))
        elif true:
            sets.append(dataclasses.replace(true, tau=true.tau - error_s, sent=scene.onset))
    return Fault(preceded(sets))


def time_tag(_scene, size, rng, *, receiver):
    return Fault(**{receiver: tagged(signed(size, rng))})


def wrong_base(scene, size, rng):
    return Fault(base=stated(scene.base_m + vector(size, rng)), hides_station=True)


def switched_base(scene, size, rng):
    """The new position comes up to 15 s after the new measurements. Half keep the old station id, and half lose lock.

    The new base stands as high as the old, for its ranges have the old one's troposphere.
    """
    offset_m = np.cross(vector(1, rng), scene.base_m)
    offset_m *= size / np.linalg.norm(offset_m)
    moved = ranges(displaced(scene._replace(rover_m=scene.base_m), lambda _: offset_m), relock=rng.random() < 0.5)
    spoil = stated(scene.base_m + offset_m, moved, delay_s=rng.uniform(0, 15), renumbered=rng.random() < 0.5)
    return Fault(base=spoil, hides_station=True)


def moving_base(scene, size, rng):
    velocity_mps = vector(size, rng)
    return Fault(base=ranges(displaced(scene._replace(rover_m=scene.base_m), velocity_mps.__mul__)))


def quiet_base(_scene, size, _rng):
    return Fault(base=lambda epoch, elapsed_s: [epoch] * (elapsed_s > size))


def moving_rover(scene, size, rng):
    movement_m = vector(size, rng).__mul__
    return Fault(ranges(displaced(scene, movement_m)), movement_m=movement_m)


def wrong_position(scene, size, rng):
    place = ecef_to_geodetic(scene.rover_m + vector(size, rng))
    return Fault(settings={"position": place._replace(height_m=max(place.height_m, -999))})


def wrong_height(scene, size, rng):
    return Fault(settings={"height": ecef_to_geodetic(scene.rover_m).height_m + signed(size, rng)})


STEPS, RAMPS, CYCLES, TAGS = ((2, 3000), "m"), ((0.01, 30), "m/s"), ((1, 1000), "cycles"), ((1e-4, 10), "s")
CONTROL = Kind("none", lambda *_: Fault(), ANY + STATIC, (1, 1), "")
KINDS = (
    Kind("step, one satellite", partial(range_error, choose=one, power=0), ANY, *STEPS),
    Kind("step, several", partial(range_error, choose=several, power=0), ANY, *STEPS),
    Kind("step, all of a system", partial(range_error, choose=a_system, power=0), ANY, *STEPS),
    Kind("step at the base", partial(range_error, choose=some, power=0, receiver="base"), PAIR, *STEPS),
    Kind("ramp, one satellite", partial(range_error, choose=one, power=1), ANY, *RAMPS),
    Kind("ramp, several", partial(range_error, choose=several, power=1), ANY, *RAMPS),
    Kind("ramp at the base", partial(range_error, choose=some, power=1, receiver="base"), PAIR, *RAMPS),
    Kind("slips", partial(slip, receiver="rover"), ANY, *CYCLES),
    Kind("slips at the base", partial(slip, receiver="base"), PAIR, *CYCLES),
    Kind("a system jumps elsewhere", partial(system_elsewhere, power=0), ANY, *STEPS),
    Kind("a system drifts elsewhere", partial(system_elsewhere, power=1), ANY, *RAMPS),
    Kind("spoofing jump", spoofing_jump, ANY, *STEPS, revealed_from=20),
    Kind("false ephemerides", false_ephemerides, ANY, *STEPS),
    Kind("time tags", partial(time_tag, receiver="rover"), ANY, *TAGS),
    Kind("time tags at the base", partial(time_tag, receiver="base"), PAIR, *TAGS),
    Kind("wrong base position", wrong_base, PAIR, *STEPS, revealed_from=20),
    Kind("switched base", switched_base, PAIR, (0.5, 3000), "m"),
    Kind("moving base", moving_base, PAIR, (0.003, 3), "m/s", revealed_from=0.01),
    Kind("quiet base", quiet_base, PAIR, (5, 30), "s"),
    Kind("`static`, but moving", moving_rover, STATIC, (0.003, 3), "m/s"),
    Kind("wrong `position`", wrong_position, ALONE, (2, 30_000), "m"),
    Kind("wrong `height`", wrong_height, ALONE, (2, 900), "m"),
)
