"""`static` without a base, on an antenna that stands and on one that does not."""

import numpy as np

from gpsd_lite.positioning.standstill import Standstill
from gpsd_lite.simulator.scenario import DEFAULT_START
from tests.tracks import errors_m, simulate

STATIC = {"settings": {"static": True}, "systems": ["gps"]}


def first_movement_s(steps_m, variance_m2=1e-5):
    """Of displacements to the east, one a second."""
    standstill = Standstill()
    for at_s, step_m in enumerate(steps_m):
        if standstill.movement_m(DEFAULT_START.plus(at_s), 1.0, np.array((step_m, 0, 0)), variance_m2) is not None:
            return at_s
    return None


def test_an_antenna_that_walks_off_is_named_and_followed():
    track = simulate(25, motion="walk", **STATIC)
    warned_s = [at_s for at_s, fix, _ in track if [each.reason for each in fix.warnings] == ["rover_moved"]]
    assert warned_s[0] in (5, 6) and warned_s[-1] == 24
    assert np.linalg.norm(errors_m(track, 15), axis=1).max() < 5


def test_an_antenna_that_stands_gives_no_warning():
    assert not any(fix.warnings for _, fix, _ in simulate(25, **STATIC))


def test_a_knock_and_a_creep_are_movements_and_the_drift_of_the_ionosphere_is_none():
    assert first_movement_s([0, 0, 0.35]) == 2
    assert first_movement_s([0.009] * 3000) < 900
    assert first_movement_s([0.005] * 3000) is None


def test_displacements_from_doppler_alone_are_judged_by_their_own_noise():
    assert first_movement_s(np.random.default_rng(0).normal(0, 0.2, 1000), 0.2**2) is None


def test_a_movement_counts_once_and_its_warning_lasts_a_minute():
    standstill = Standstill()
    assert standstill.movement_m(DEFAULT_START, 1.0, np.array((5.0, 0, 0)), 1e-5) is not None
    assert standstill.movement_m(DEFAULT_START.plus(1), 1.0, np.zeros(3), 1e-5) is None
    assert [len(standstill.warnings(DEFAULT_START.plus(each))) for each in (59, 61)] == [1, 0]
