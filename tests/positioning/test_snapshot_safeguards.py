"""What keeps a fix from one epoch's ranges honest, in three dimensions, at a known height and for time alone."""

import itertools
import math

import numpy as np
import pytest

from gpsd_lite.estimation.least_squares import LinearFit
from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.positioning.snapshot import geometry_problem
from gpsd_lite.simulator.scenario import DEFAULT_START, Scenario
from gpsd_lite.simulator.simulation import recording
from tests.positioning.exact import ANTENNA, Geometry, engine_with_orbits, epoch, error_enu_m, fix_of, highest

AT_HEIGHT, AT_POSITION = {"height": ANTENNA[2]}, {"position": ANTENNA}


def stated_m(fix):
    accuracies_m = fix.accuracy.horizontal_m, fix.accuracy.vertical_m
    return np.array((*accuracies_m, fix.integrity.horizontal_protection_m, fix.integrity.vertical_protection_m))


def test_residuals_larger_than_expected_widen_every_bound_though_none_fails_the_test():
    geometry = Geometry()
    errors_m = 2 * (-1) ** np.arange(len(geometry.names)) / np.sqrt(geometry.weights)
    fix = fix_of(epoch(code_m=dict(zip(geometry.names, errors_m, strict=True))))
    growth = geometry.sigmas_per_m(errors_m) / math.sqrt(len(geometry.names) - 5)
    assert not fix.integrity.excluded
    assert growth > 1.5
    widened = stated_m(fix) / stated_m(fix_of(epoch()))
    assert widened[2:] == pytest.approx(growth, rel=0.02)
    assert all(widened[:2] > 1.25)  # an accuracy also holds a part that no residual shows


def test_small_residuals_do_not_narrow_the_accuracy():
    geometry = Geometry()
    east_m2, north_m2, up_m2 = (geometry.gain()[:3] ** 2 / geometry.weights).sum(axis=1)
    accuracy = fix_of(epoch()).accuracy
    assert accuracy.horizontal_m > 1.96 * math.sqrt(east_m2 + north_m2)
    assert accuracy.vertical_m > 1.96 * math.sqrt(up_m2)


def test_the_filters_levels_are_wider_after_an_exclusion_than_if_the_satellite_had_not_been_there():
    names = highest("G", 8)
    after, without = (
        fix_of(each, solver="filter") for each in (epoch(names, {names[3]: 200}), epoch(set(names) - {names[3]}))
    )
    assert all(stated_m(after)[2:] > 1.5 * stated_m(without)[2:])


def test_the_rest_are_trusted_less_after_an_exclusion_than_if_the_satellite_had_not_been_there():
    names = highest("G", 8)
    after, without = fix_of(epoch(names, {names[3]: 200})), fix_of(epoch(set(names) - {names[3]}))
    assert after.integrity.excluded == (names[3],)
    assert all(stated_m(after) > 1.5 * stated_m(without))


@pytest.mark.parametrize(("count", "settings"), [(4, {}), (3, AT_HEIGHT)])
def test_a_position_uncertain_by_hundreds_of_metres_is_no_fix(count, settings):
    assert fix_of(epoch(highest("G", count)), **settings).ecef_m
    assert fix_of(epoch(highest("G", count), code_sigma_m=80.0), **settings).reason == "poor_geometry"


def test_a_known_height_claims_nothing_about_the_vertical_and_invents_no_climb():
    engine = engine_with_orbits(**AT_HEIGHT)
    engine.take(epoch())
    fix = engine.take(epoch(highest("G", 3))).fix
    assert (fix.mode, fix.integrity.state, fix.accuracy.vertical_m) == ("2d", "unchecked", None)
    assert np.hypot(*error_enu_m(fix)[:2]) < 0.1
    assert fix.height_m == pytest.approx(ANTENNA[2], abs=0.01)
    assert fix.velocity_enu_mps == pytest.approx((0, 0, 0), abs=0.02)


@pytest.mark.parametrize(("fields", "least"), [({}, 70), ({"doppler_hz": math.nan}, 60)], ids=["Doppler", "none"])
def test_a_cold_start_from_three_satellites_never_takes_the_other_place_that_fits_them(fields, least):
    fixes = [fix_of(epoch(names, **fields), **AT_HEIGHT) for names in itertools.combinations(highest("G"), 3)]
    errors_m = [np.linalg.norm(error_enu_m(fix)) for fix in fixes if fix.ecef_m]
    assert len(errors_m) >= least
    assert max(errors_m) < 5


def test_doppler_tells_which_of_two_places_is_the_true_one():
    names = ("G13", "G17", "G23")  # their ranges also fit a place 6,000 km away
    assert np.linalg.norm(error_enu_m(fix_of(epoch(names), **AT_HEIGHT))) < 1
    assert fix_of(epoch(names, doppler_hz=math.nan), **AT_HEIGHT).reason == "poor_geometry"


def test_level_iterations_from_far_away_come_back_to_the_known_height():
    engine = engine_with_orbits(**AT_HEIGHT)
    there = Scenario(start=DEFAULT_START.plus(715), noise=0, systems=["gps"], bands=1, burst=True).base((0, 6e5, 0))
    engine.feed(recording(there, 2))
    assert np.linalg.norm(error_enu_m(engine.take(epoch(highest("G", 3))).fix)) < 0.2


def test_at_a_known_height_a_spare_satellite_gives_a_horizontal_level_only():
    names = highest("G", 4)  # so weak that they fix no height of their own
    fix = fix_of(epoch(names, code_sigma_m=15.0), **AT_HEIGHT)
    assert (fix.mode, fix.integrity.state, fix.integrity.vertical_protection_m) == ("2d", "ok", None)
    assert fix.integrity.horizontal_protection_m > fix.accuracy.horizontal_m


@pytest.mark.parametrize(("count", "state"), [(1, "unchecked"), (2, "ok")])
def test_time_is_checked_from_two_satellites_on(count, state):
    assert fix_of(epoch(highest("G", count)), **AT_POSITION).integrity.state == state


def test_time_is_not_taken_from_two_satellites_that_disagree():
    names = highest("G", 2)
    assert fix_of(epoch(names, {names[0]: 300}), **AT_POSITION).reason == "inconsistent_measurements"


@pytest.mark.parametrize(
    ("code_m", "rates_mps"),
    [(300, (50, math.nan, 0)), (0, (50, 0, 0))],
    ids=["an excluded satellite and a missing Doppler", "a wild Doppler"],
)
def test_the_clock_and_its_drift_come_from_the_sound_measurements(code_m, rates_mps):
    names = highest("G", 3)
    faulty = epoch(names, {names[0]: code_m}, dict(zip(names, rates_mps, strict=True)))
    clock, true = fix_of(faulty, **AT_POSITION).clock, fix_of(epoch(names), **AT_POSITION).clock
    assert abs(clock.bias_s - true.bias_s) * LIGHT_MPS < 0.1
    assert abs(clock.drift - true.drift) * LIGHT_MPS < 0.02


def test_without_doppler_the_drift_is_unknown():
    assert fix_of(epoch(doppler_hz=math.nan), **AT_POSITION).clock.drift is None


def test_a_variance_that_rounding_has_made_negative_is_no_small_one():
    observables = engine_with_orbits().take(epoch()).estimate.observables
    fit = LinearFit(observables.design, observables.code_residual_m, 1 / observables.code_variance_m2)
    assert geometry_problem(observables, fit) is None
    fit.covariance[0, 0] = -1e12
    assert geometry_problem(observables, fit).reason == "poor_geometry"
