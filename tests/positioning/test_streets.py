"""A drive between tall buildings, where many satellites are heard only by reflection."""

import dataclasses
import functools

import numpy as np
import pytest

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.observables.observables import Observables
from gpsd_lite.observables.reflections import Reflections
from gpsd_lite.positioning.tdcp import Tdcp
from gpsd_lite.simulator.errors import OPEN_SKY, STREET
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation
from tests.tracks import LIGHT, horizontal_m, simulate

SKY = {"systems": ["gps", "galileo", "beidou"], "motion": "drive"}


@functools.cache
def drive(seed, solver="filter"):
    track = simulate(150, settings={"solver": solver}, errors=STREET, seed=seed, **SKY)
    return [each for each in track if each[1].ecef_m]


@pytest.mark.parametrize("seed", [0, 1])
def test_it_keeps_to_metres_where_least_squares_strays(seed):
    ours, theirs = (np.percentile(horizontal_m(drive(seed, solver)), 95) for solver in ("filter", "least-squares"))
    assert len(drive(seed)) > 140
    assert ours < 8 and ours < 0.3 * theirs


@pytest.mark.parametrize("seed", [0, 1])
def test_it_says_how_good_it_is(seed):
    errors_m, fixes = horizontal_m(drive(seed)), [fix for _, fix, _ in drive(seed)]
    assert np.mean(errors_m < [fix.accuracy.horizontal_m for fix in fixes]) > 0.95
    assert (errors_m < [fix.integrity.horizontal_protection_m or np.inf for fix in fixes]).all()
    assert not any(fix.warnings for fix in fixes)


@pytest.mark.parametrize(("found", "known"), [(1.0, True), (0.0, False)], ids=["street", "open"])
def test_in_a_street_the_height_is_still_known_after_an_outage(found, known):
    """In the open, the antenna may be flying."""
    engine, simulation = NavigationEngine(), Simulation(Scenario(**LIGHT))
    *_, before, after = (
        result.estimate for at_s in (0, 1, 41) for result in engine.results(simulation.step(at_s).data)
    )
    reflections = Reflections()
    for _ in range(5):
        expected = reflections.probability(before.observables)
        reflections.learn(before.observables, expected, np.full(len(expected), found), 10.0)
    tdcp, seen = Tdcp(reflections), after.observables
    tdcp.settle(before.observables, before.offset_enu_m, tdcp.displacement(before.observables, None))
    relocked = Observables(
        dataclasses.replace(seen.epoch, arc=seen.epoch.arc + 1), seen.time, seen.selection, seen.site
    )
    east_m, _, up_m = np.sqrt(tdcp.displacement(relocked, None).covariance.diagonal())
    assert east_m > 100 and (up_m < 20) == known


def test_it_learns_that_the_sky_is_open():
    in_the_open = simulate(150, errors=OPEN_SKY, **SKY)[-1][1]
    assert in_the_open.accuracy.horizontal_m < 0.6 * drive(0)[-1][1].accuracy.horizontal_m
