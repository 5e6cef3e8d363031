"""Pseudoranges that jump to another place while phase and Doppler stay."""

import dataclasses
import functools
from types import SimpleNamespace

import numpy as np
import pytest

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.coordinates import ecef_to_enu
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.positioning.divergence import Divergence
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import recording
from tests.pairs import pulled, relocked, shifted

SCENARIO, ONSET = Scenario(systems=("gps", "galileo"), bands=1, burst=True), 24


@functools.cache
def heard(scenario, seconds):
    """Each message, with the estimate that it gave."""
    engine = NavigationEngine()
    results = ((message, engine.take(message)) for message in engine.decode(recording(scenario, seconds)))
    return [(message, result and result.estimate) for message, result in results]


def spoofed(east_m, *, true_ranges=0, scenario=SCENARIO, seconds=40):
    """The fixes from the onset on. `east_m` gives the false offset for each epoch, counted from there."""
    engine, fixes = NavigationEngine(), []
    for message, estimate in heard(scenario, seconds):
        if estimate and len(fixes) >= ONSET:
            observables, pseudorange_m = estimate.observables, message.pseudorange_m.copy()
            error_m = observables.gradient[:, 0] * east_m(len(fixes) - ONSET)
            pseudorange_m[observables.selection.rows[true_ranges:]] += error_m[true_ranges:]
            fixes.append(engine.take(dataclasses.replace(message, pseudorange_m=pseudorange_m)).fix)
        elif result := engine.take(message):
            fixes.append(result.fix)
    return fixes[ONSET:]


def warned(fixes):
    return [[each.reason for each in fix.warnings] == ["spoofing"] for fix in fixes]


def error_m(fix):
    return np.hypot(*ecef_to_enu(fix.ecef_m, SCENARIO.position)[:2])


@pytest.mark.parametrize("true_ranges", [0, 2])
def test_a_gross_jump_is_spoofing_at_once_and_the_bounds_hold_both_places(true_ranges):
    fixes = spoofed(lambda _: 500, true_ranges=true_ranges)
    assert all(warned(fixes))
    for fix in fixes:
        assert 490 < error_m(fix) < fix.accuracy.horizontal_m < fix.integrity.horizontal_protection_m < 540


def test_a_small_jump_must_last_before_it_is_spoofing():
    fixes = spoofed(lambda _: 30)
    assert warned(fixes).index(True) in (9, 10)
    assert all(error_m(fix) < fix.integrity.horizontal_protection_m for fix in fixes)
    assert not any(warned(spoofed(lambda count: 30 * (count < 5))))


def without_doppler(rover_steps):
    """Their fixes, as from MSM4."""
    engine = NavigationEngine()
    messages = (message for step in rover_steps for message in engine.decode(step.data))
    results = (
        engine.take(dataclasses.replace(each, doppler_hz=each.doppler_hz * np.nan) if isinstance(each, Epoch) else each)
        for each in messages
    )
    return [result.fix for result in results if result][ONSET:]


@pytest.mark.parametrize("east_m", [0, 50, 400])
def test_without_doppler_a_jump_that_no_acceleration_explains_is_spoofing(east_m):
    fixes = without_doppler(relocked(SCENARIO, shifted(SCENARIO, east_m, 0, 0), ONSET, 28))
    assert warned(fixes) == [east_m > 0] * 4


@pytest.mark.parametrize("mps2", [40, 300])
def test_without_doppler_unbroken_phases_are_believed_at_any_acceleration(mps2):
    def east_m(second):
        return mps2 / 2 * max(0, second - ONSET + 1) ** 2

    fixes = without_doppler(pulled(SCENARIO, 28, east_m))
    assert not any(warned(fixes))
    assert list(map(error_m, fixes)) == pytest.approx(list(map(east_m, range(ONSET, 28))), abs=3)
    assert all(fix.accuracy.horizontal_m < 1.05 * fixes[0].accuracy.horizontal_m for fix in fixes)


def test_a_jump_back_restores_the_bounds_and_leaves_the_warning():
    fixes = spoofed(lambda count: 500 * (count < 8))
    assert all(warned(fixes))
    assert error_m(fixes[-1]) < fixes[-1].integrity.horizontal_protection_m < 30


def test_the_warning_ends_after_ten_minutes():
    slow = dataclasses.replace(SCENARIO, rate_hz=0.1, systems=("gps",))
    assert warned(spoofed(lambda _: 2000, scenario=slow, seconds=860)) == [True] * 60 + [False] * 2


def verdicts(snapshots):
    """For snapshots of (metres east, sigma, consistent) a second apart: when the filter is lost, and the warnings."""
    divergence, lost = Divergence(), []
    for second, (east_m, sigma_m, is_consistent) in enumerate(snapshots):
        fit = SimpleNamespace(solution=np.array((east_m, 0.0, 0.0)), covariance=np.eye(3) * sigma_m**2 / 3)
        snapshot = SimpleNamespace(
            screened=SimpleNamespace(fit=fit, redundancy=5), is_consistent=is_consistent, is_clean=is_consistent
        )
        lost += [second] * divergence.is_lost(snapshot, SCENARIO.start.plus(second), 1, np.zeros(3), 1, 0)
    estimate = next(each for _, each in reversed(heard(SCENARIO, 40)) if each)
    return lost, [each.reason for each in divergence.jumps.applied(estimate).warnings]


def test_reflections_that_put_the_ranges_far_off_for_a_moment_do_not_restart_the_filter():
    assert verdicts([(0, 5, True), *[(200, 5, False)] * 3, (0, 5, True)]) == ([], [])
    (second,), warnings = verdicts([(0, 5, True), *[(200, 5, False)] * 12])
    assert second in (10, 11) and not warnings


def test_ranges_that_only_become_surer_of_another_place_have_not_jumped():
    assert verdicts([(170, 80, True), (170, 5, True)]) == ([1], [])
    assert verdicts([(0, 80, True), (170, 5, True)]) == ([1], ["spoofing"])
