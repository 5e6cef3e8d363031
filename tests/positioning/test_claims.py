"""A `position` or `height` that the ranges contradict, and the accuracy of the time."""

import pytest

from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.coordinates import ecef_to_geodetic, enu_to_ecef
from tests.positioning.exact import ANTENNA, engine_with_orbits, epoch, fix_of, highest
from tests.tracks import simulate

QUICK = {"systems": ["gps"], "rate_hz": 0.2}


def beside(east_m, north_m, up_m):
    return ecef_to_geodetic(enu_to_ecef((east_m, north_m, up_m), ANTENNA))


def warned_at_s(track):
    return [at_s for at_s, fix, _ in track if [each.reason for each in fix.warnings] == ["position_suspect"]]


@pytest.mark.parametrize(
    "position", [beside(0, 11_000, 0), (ANTENNA[0], -ANTENNA[1], 75), (-ANTENNA[0], ANTENNA[1], 75)], ids=str
)
def test_a_grossly_wrong_position_is_named_at_once_with_the_right_one(position):
    fix = fix_of(epoch(), position=position)
    assert fix.mode == "none"
    assert [(each.reason, each.detail) for each in fix.warnings] == [("position_suspect", fix.detail)]
    assert "from the given position, near 35.67170,139.69490,75" in fix.detail


@pytest.mark.parametrize("claim", [{"position": beside(30, 0, 0)}, {"position": beside(0, 0, -45)}, {"height": 30.0}])
def test_a_claim_that_is_tens_of_metres_off_is_named_when_that_has_lasted(claim):
    warned_s = warned_at_s(simulate(45, settings=claim, **QUICK))
    assert 25 <= warned_s[0] <= 30 and warned_s[-1] == 40


@pytest.mark.parametrize("claim", [{"position": beside(3, 3, -4)}, {"height": ANTENNA[2] + 5}])
def test_a_claim_as_good_as_a_map_gives_no_warning(claim):
    assert not any(fix.warnings for _, fix, _ in simulate(45, settings=claim, **QUICK))


def test_the_verdict_on_a_height_stands_for_the_fixes_that_rest_on_it():
    engine = engine_with_orbits(height=ANTENNA[2] - 400)
    engine.take(epoch())
    fix = engine.take(epoch(highest("G", 3))).fix
    assert fix.mode == "2d"
    assert "400 m above the given height" in fix.warnings[0].detail


@pytest.mark.parametrize("settings", [{}, {"solver": "least-squares"}, {"position": ANTENNA}])
def test_the_time_is_within_its_accuracy_which_is_tens_of_nanoseconds(settings):
    for _, fix, truth in simulate(20, settings=settings, **QUICK):
        assert abs(fix.clock.bias_s - truth.clock_bias_s) < fix.accuracy.time_s < 60e-9


@pytest.mark.parametrize("offset_m", [(0, 0, 60), (60, 60, 0)])
def test_the_accuracy_of_the_time_holds_what_a_wrong_position_does_to_one_satellite(offset_m):
    true_s, engine = fix_of(epoch()).clock.bias_s, engine_with_orbits(position=beside(*offset_m))
    engine.take(epoch())
    fixes = [engine.take(epoch([name])).fix for name in highest("G")]
    assert max(abs(fix.clock.bias_s - true_s) for fix in fixes) * LIGHT_MPS > 50
    assert all(abs(fix.clock.bias_s - true_s) < fix.accuracy.time_s for fix in fixes)


def test_time_from_glonass_alone_allows_for_its_own_time_scale():
    (_, fix, _), *_ = simulate(2, systems=["glonass"])
    assert 300e-9 < fix.accuracy.time_s < 500e-9


def test_a_position_is_checked_as_soon_as_there_are_satellites_enough():
    engine = engine_with_orbits(position=beside(0, 11_000, 0))
    assert not engine.take(epoch(highest("G", 2))).fix.warnings
    assert engine.take(epoch()).fix.warnings
