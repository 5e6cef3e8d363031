"""False ephemerides among the simulator's true ones."""

import dataclasses
import math

import pytest

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.engine.sources import CorrectionInputs
from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.coordinates import geodetic_to_ecef
from gpsd_lite.gnss.satellites import System, system_of
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.models.orbits import satellite_state
from gpsd_lite.navigation import archive
from gpsd_lite.navigation.store import Store
from gpsd_lite.simulator.scenario import Scenario
from tests.edits import encode
from tests.rtcm_sender import ephemeris_frames, simulated

SCENARIO = Scenario(burst=True, systems=("gps", "galileo"), bands=1)
TRUTH_M = geodetic_to_ecef(SCENARIO.position)


class Run:
    def __init__(self, store=None, corrections=None, **keys):
        self.engine = NavigationEngine(Settings(solver="least-squares", **keys), store, corrections=corrections)
        self._epochs = list(simulated(SCENARIO, 90)[0])

    def hear(self, sets):
        for each in sets:
            self.engine.take(dataclasses.replace(each, sent=self._epochs[0].time))
        return self

    def solve(self, count):
        return [self.engine.take(self._epochs.pop(0)).fix for _ in range(count)]

    def saved(self):
        return set(archive.snapshot(self.engine.store)["ephemerides"])


def true_sets(*systems):
    sets = [each for each in simulated(SCENARIO, 90)[1] if system_of(each.satellite) in (systems or System)]
    return sorted(sets, key=lambda each: math.dist(satellite_state(each, SCENARIO.start)[:3], TRUTH_M))


def false(ephemeris, metres=500.0):
    """Another issue, whose clock is off."""
    return dataclasses.replace(ephemeris, iode=ephemeris.iode + 1, af0=ephemeris.af0 + metres / LIGHT_MPS)


def spoofed():
    """Sets that agree with each other, and put the receiver 500 m off."""
    there_m = (TRUTH_M[0] + 500, *TRUTH_M[1:])
    places_m = {each: satellite_state(each, SCENARIO.start)[:3] for each in true_sets(System.GPS)}
    return [false(each, math.dist(at_m, there_m) - math.dist(at_m, TRUTH_M)) for each, at_m in places_m.items()]


def worst_m(fixes):
    return max(math.dist(fix.ecef_m, TRUTH_M) for fix in fixes)


def test_a_set_that_agrees_with_its_predecessor_takes_over_at_once():
    run, new = Run().hear(true_sets()), false(true_sets()[0], 3.0)
    run.solve(2)
    assert run.hear([new]).engine.store.ephemeris(new.satellite, SCENARIO.start.plus(3)) == new and new in run.saved()


def test_a_false_set_in_a_stream_of_corrections_is_held_back_like_any_other():
    run, true = Run(corrections=CorrectionInputs(ssr=())).hear(true_sets()), true_sets(System.GPS)[0]
    run.solve(2)
    wrong = dataclasses.replace(false(true), iodc=true.iode + 1)
    run.engine.sources.feed_ssr(encode(ephemeris_frames([wrong])))
    fixes = run.solve(3)
    assert run.engine.store.ephemerides[true.satellite] == [true] and true.satellite in run.engine.store.withheld
    assert not any(fix.integrity.excluded for fix in fixes)


def test_a_false_set_is_never_used_and_nothing_of_its_satellite_is_saved_until_the_true_one_comes_again():
    run, (true, *others) = Run().hear(true_sets()), true_sets()
    run.solve(2)
    fixes = run.hear([false(true)]).solve(60)
    assert not any(fix.integrity.excluded or fix.warnings for fix in fixes) and run.saved() == set(others)
    assert run.hear([true]).saved() == {true, *others}


@pytest.mark.parametrize("metres", [500.0, 35.0], ids=["refuted", "outvoted by the ranges"])
def test_a_false_set_that_came_first_yields_to_the_true_one(metres):
    true, *others = true_sets()
    run = Run().hear([false(true, metres), *others])
    assert run.solve(2)[-1].integrity.excluded and (metres < 50 or run.saved() == set(others))
    assert not run.hear([true]).solve(1 if metres > 50 else 4)[-1].integrity.excluded
    assert run.saved() == {true, *others}


def test_an_unhealthy_set_is_believed_whatever_it_says():
    run, true = Run().hear(true_sets()), true_sets(System.GPS)[0]
    (fix,) = run.hear([dataclasses.replace(false(true), health=63)]).solve(1)
    assert [each.why_not for each in fix.sky].count("unhealthy") == 1


@pytest.mark.parametrize(("systems", "seconds"), [(["gps"], 35), (["gps", "galileo"], 45)])
def test_false_sets_from_every_satellite_are_spoofing_and_move_nothing(systems, seconds):
    run = Run(systems=systems).hear(true_sets())
    run.solve(40)
    fixes = run.hear(spoofed()).solve(seconds)
    assert worst_m(fixes) < 10 and all([each.reason for each in fix.warnings] == ["spoofing"] for fix in fixes)
    assert run.saved() == set(true_sets(System.GALILEO))
    assert not run.hear(true_sets()).solve(1)[0].warnings and run.saved() == set(true_sets())


def test_where_no_range_can_decide_the_sets_that_last_longer_win():
    run = Run(systems=["gps"]).hear(spoofed())
    assert worst_m(run.solve(10)) > 400
    fixes = run.hear(true_sets(System.GPS)).solve(40)
    assert all(fix.warnings for fix in fixes[:30]) and worst_m(fixes[33:]) < 10 and not fixes[-1].warnings


def test_rivals_win_over_sets_that_give_no_fix():
    sets = true_sets(System.GPS)[:5]
    run = Run(systems=["gps"]).hear([false(sets[0], 5000.0), *sets[1:]])
    assert run.solve(1)[0].reason == "inconsistent_measurements"
    assert worst_m(run.hear(sets).solve(4)[-1:]) < 20


def test_a_rival_takes_over_when_the_set_in_use_runs_out():
    true, *others = true_sets(System.GPS)
    ending = dataclasses.replace(true, toe=SCENARIO.start.plus(-7315))
    run = Run(elevation_mask=89).hear([ending, true, *others])
    run.solve(8)
    assert run.engine.store.ephemerides[true.satellite][-1] == true and true in run.saved()


@pytest.mark.parametrize("metres", [500.0, 8.0])
def test_the_set_that_is_heard_outranks_one_that_was_stored(metres):
    true, store = true_sets()[0], Store()
    store.add(dataclasses.replace(false(true, metres), toe=true.toe.plus(1e-6), sent=SCENARIO.start.plus(30)))
    run = Run(store).hear(true_sets())
    assert store.ephemeris(true.satellite, SCENARIO.start.plus(40)) == true and run.saved() == set(true_sets())


def test_stored_sets_that_contradict_each_other_are_both_dropped():
    (true, *others), store = true_sets(), Store()
    for each in (true, *others, dataclasses.replace(false(true), toe=true.toe.plus(16))):
        store.add(each)
    assert Run(store).saved() == set(others)
