"""One system's ranges agree on a false position."""

import functools

import numpy as np
import pytest

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.satellites import USABLE_SYSTEMS, satellite_name
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.positioning.estimate import NoFix
from gpsd_lite.positioning.integrity import assess
from gpsd_lite.positioning.screening import screen
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import recording

DIRECTIONS = np.vstack((np.eye(3), -np.eye(3)))


@functools.cache
def observables_of(*systems):
    scenario = Scenario(systems=systems, bands=1, noise=0, burst=True)
    *_, last = NavigationEngine(Settings(solver="least-squares")).results(recording(scenario, 2))
    return last.estimate.observables


def screened(systems, letter, offset_m, noise=0.0):
    """The outcome where that system says the antenna is so far off, and the names of that system's satellites."""
    observables = observables_of(*systems)
    names = np.array([satellite_name(each) for each in observables.selection.satellite.tolist()])
    false = np.char.startswith(names, letter)
    observed_m = false * observables.gradient.dot(offset_m) + noise * np.sqrt(observables.code_variance_m2)
    outcome = screen(observables.selection, observables.design, observed_m, 1 / observables.code_variance_m2)
    return outcome, set(names[false].tolist())


@pytest.mark.parametrize("letter", "GR")
def test_two_systems_that_contradict_each_other_give_no_position(letter):
    for direction in DIRECTIONS:
        outcome, _ = screened(("gps", "glonass"), letter, 500 * direction)
        assert isinstance(outcome, NoFix) and "no third decides" in outcome.detail


@pytest.mark.parametrize("letter", "GEC")
def test_a_third_system_decides_which_one_is_excluded(letter):
    for direction in DIRECTIONS:
        outcome, false = screened(("gps", "galileo", "beidou"), letter, 500 * direction)
        assert set(outcome.excluded) <= false and len(outcome.excluded) > len(false) / 2
        assert np.linalg.norm(outcome.fit.solution[:3]) < 3


@pytest.mark.parametrize("systems", [("gps", "glonass"), ("gps", "galileo"), ("gps", "galileo", "beidou")], ids=str)
def test_no_offset_of_a_system_takes_the_position_beyond_its_protection_level(systems):
    observables, rng, passed = observables_of(*systems), np.random.default_rng(0), 0
    for _ in range(400):
        letter, offset_m = USABLE_SYSTEMS[rng.choice(systems)].letter, rng.normal(size=3) * 10 ** rng.uniform(0.3, 2)
        outcome, _ = screened(systems, letter, offset_m, rng.normal(size=len(observables.gradient)))
        if isinstance(outcome, NoFix) or (integrity := assess(observables.selection, outcome)).state != "ok":
            continue
        east_m, north_m, up_m = outcome.fit.solution[:3]
        assert np.hypot(east_m, north_m) < integrity.horizontal_protection_m
        assert abs(up_m) < integrity.vertical_protection_m
        passed += 1
    assert passed > 100


def test_among_three_systems_a_false_one_is_not_saved_by_excluding_some_of_its_satellites():
    outcome, false = screened(("gps", "galileo", "beidou"), "G", np.array((0, 20, 0)))
    assert set(outcome.excluded) == false
