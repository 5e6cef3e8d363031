"""The same bytes give the same fixes to the last digit, `sky` included."""

import functools
import itertools

import pytest

from gpsd_lite import Engine, Settings
from gpsd_lite.simulator.scenario import DEFAULT_START, Scenario
from gpsd_lite.simulator.simulation import Simulation

both_solvers = pytest.mark.parametrize("solver", ["filter", "least-squares"])


@functools.cache
def cold_start():
    """Orbits arrive, the look angles are reviewed, and satellites come and go: all that a late look could get wrong."""
    simulation, epochs = Simulation(Scenario(systems=["gps", "galileo"], motion="walk")), []
    for step in simulation.steps(100):
        epochs.append(step.data)
        simulation.blocked = set(simulation.tracked[:2]) if step.elapsed_s % 10 == 9 else set()
    return epochs


def seen(fixes):
    return [(fix, fix.sky) for fix in fixes]


@functools.cache
def alone(solver):
    """Each fix as it is at the moment when it is returned."""
    engine = Engine(Settings(solver=solver))
    return [each for data in cold_start() for each in seen(engine.feed(data))]


@both_solvers
@pytest.mark.parametrize("size", [7, 4096, 10**9])
def test_however_the_bytes_are_cut_and_however_late_the_sky_is_read(solver, size):
    data, engine = b"".join(cold_start()), Engine(Settings(solver=solver))
    fixes = [fix for at in range(0, len(data), size) for fix in engine.feed(data[at : at + size])]
    assert {fix.mode for fix in fixes} == {"none", "3d"}
    assert seen(fixes) == alone(solver)


@both_solvers
def test_whatever_another_engine_does(solver):
    """The other is elsewhere at another time, and goes through more sets of signals than any cache holds."""
    elsewhere = Simulation(
        Scenario(start=DEFAULT_START.plus(5e6), position=(-34, 18, 0), bands=1, systems=["gps"], burst=True)
    )
    flicker = [elsewhere.step(0).data]
    for count, hidden in enumerate(itertools.islice(itertools.combinations(elsewhere.tracked, 3), 50), 1):
        elsewhere.blocked = set(hidden)
        flicker.append(elsewhere.step(count).data)
    expected, engine, fixes = alone(solver), Engine(Settings(solver=solver)), []
    for count, data in enumerate(cold_start()):
        fixes += seen(engine.feed(data))
        if count % 15 == 0:
            assert Engine(Settings(solver=solver)).feed(b"".join(flicker))[-1].ecef_m
    assert fixes == expected
