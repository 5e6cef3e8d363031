"""A base that is not where it says, or not what it was, and a static rover that moves."""

import dataclasses

import numpy as np
import pytest

from gpsd_lite.inputs.base import BaseInput
from gpsd_lite.models.geoid import undulation_m
from gpsd_lite.observables.observables import Observables
from gpsd_lite.observables.site import Site
from gpsd_lite.positioning.differential import base_movement
from gpsd_lite.positioning.differential.base_position import BasePosition
from gpsd_lite.positioning.differential.resolution import AmbiguityResolver
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation
from tests.pairs import (
    base_at,
    edited,
    phases_of,
    relocked,
    results,
    shifted,
    solve,
    steps,
    stream,
    warnings_of,
    worst_fixed_m,
)

ROVER = Scenario(systems=("gps", "galileo"), burst=True)
BASE = base_at(ROVER, 30, -40)
SECONDS = 30


def spliced(before, after, at=10):
    return steps(before, SECONDS)[:at] + steps(after, SECONDS)[at:]


def honest(base=BASE):
    return stream(steps(base, SECONDS), base.position)


def against(chunks, **settings):
    return solve(steps(ROVER, SECONDS)[: len(chunks)], chunks, **settings)


@pytest.mark.parametrize(
    ("enu_m", "words"),
    [
        ((0, 0, -undulation_m(*BASE.position[:2])), "above sea level"),
        ((0, 0, 70), "m below its stated height, and every height"),
        ((12, 0, 0), "m from its stated position"),
    ],
)
def test_a_wrong_position_is_named_and_rtk_goes_on(enu_m, words):
    fix, _ = against(stream(steps(BASE, SECONDS)[:5], shifted(BASE, *enu_m).position))[-1]
    (warning,) = fix.warnings
    assert fix.quality == "rtk_fixed" and warning.reason == "base_position_suspect" and words in warning.detail


def test_the_rover_s_own_position_shows_an_error_that_the_base_s_ranges_leave_in_doubt():
    track = against(stream(steps(BASE, SECONDS), shifted(BASE, 0, 0, -24).position))
    assert not track[0][0].warnings and "above its stated height" in track[-1][0].warnings[0].detail


def test_the_rover_s_own_position_alone_accuses_no_base():
    base, rover = (results(steps(each, SECONDS), honest())[-1][0].estimate for each in (BASE, ROVER))
    site = Site.at(base.observables.site.offset(np.array((0, 0, -24))))
    position = BasePosition()
    position.check(Observables(base.observables.epoch, base.observables.time, base.observables.selection, site))
    position.confirm(site, rover, np.array((24, 0, 0)))
    assert position.warning is None
    position.confirm(site, rover, np.array((0, 0, 24)))
    assert position.warning


def test_a_warning_that_the_rover_confirmed_does_not_flicker_with_its_accuracy():
    bases, rovers = (
        [result.estimate for result, _ in results(steps(each, SECONDS), honest())] for each in (BASE, ROVER)
    )
    site = Site.at(bases[-1].observables.site.offset(np.array((0, 0, -18))))
    rover, position, warned = rovers[-1], BasePosition(), []
    for estimate, vertical_m in zip(bases[::7], (8, 5, 8, 8, 20), strict=True):
        observables, accuracy = estimate.observables, dataclasses.replace(rover.accuracy, vertical_m=vertical_m)
        position.check(Observables(observables.epoch, observables.time, observables.selection, site))
        position.confirm(site, dataclasses.replace(rover, accuracy=accuracy), np.array((0, 0, 18)))
        warned.append(bool(position.warning))
    assert warned == [False, True, True, True, False]


def test_a_base_that_drives_off_is_still_said_to_move_when_it_is_far_away(monkeypatch):
    monkeypatch.setattr(base_movement, "MAX_AGE_S", 2)
    track = against(honest(dataclasses.replace(BASE, motion="drive")))
    assert track[-1][0].base_problem.reason == "base_moving" and warnings_of(track[-1:]) == {"base_moving"}


def test_a_base_that_puts_the_rover_beyond_its_protection_levels_is_suspect_at_once():
    track = against(stream(relocked(BASE, shifted(BASE, 90, 0, 0), 3, 6), BASE.position), differential="dgps")
    assert [bool(fix.warnings) for fix, _ in track] == [error_m > 10 for _, error_m in track]
    assert "from where its own ranges do" in track[-1][0].warnings[0].detail


def test_a_base_whose_phases_break_has_its_position_solved_at_once():
    track = against(stream(relocked(BASE, shifted(BASE, 700, 0, 0), 3, 6), BASE.position))
    assert max(error_m for _, error_m in track) < 10 and track[-1][0].base_problem.reason == "base_position_wrong"


def test_a_position_that_wobbles_resets_nothing():
    places = [shifted(BASE, 0.001 * (second % 2), 0, 0).position for second in range(8)]
    chunks = [stream([step], place)[0] for step, place in zip(steps(BASE, SECONDS), places, strict=False)]
    track = results(steps(ROVER, SECONDS)[:8], chunks)
    assert len({result.estimate.rtk.started for result, _ in track}) == 1


def test_a_station_that_moves_and_says_so_is_followed_at_once():
    track = against(honest()[:10] + honest(shifted(BASE, 30, 0, 0))[10:15])
    assert phases_of(track[9:]) == ["rtk_fixed"] and worst_fixed_m(track) < 0.04 and not warnings_of(track)


def test_nothing_survives_a_change_to_another_station_id(monkeypatch):
    take, change = BaseInput._take_epoch, ROVER.start.plus(3.5)
    monkeypatch.setattr(
        BaseInput,
        "_take_epoch",
        lambda base, time, epoch: take(base, time, dataclasses.replace(epoch, station_id=1 + (time > change))),
    )
    track = results(steps(ROVER, SECONDS)[:7], honest()[:7], base_position=BASE.position)
    runs = {(result.fix.baseline.station, result.estimate.rtk.started) for result, _ in track}
    assert len(runs) == len({started for _, started in runs}) == 2


def test_a_base_that_walks_is_not_used():
    track = against(stream(steps(dataclasses.replace(BASE, motion="walk"), SECONDS), BASE.position))[5:]
    assert phases_of(track) == ["single"] and all(fix.warnings[0].reason == "base_moving" for fix, _ in track)


def test_a_base_that_was_knocked_aside_is_used_again_but_not_forgotten():
    track = against(stream(spliced(BASE, shifted(BASE, 0.6, 0, 0)), BASE.position))
    assert phases_of(track) == ["rtk_fixed", "single", "rtk_fixed"]
    assert all(fix.warnings for fix, error_m in track if fix.quality == "rtk_fixed" and error_m > 0.05)
    assert "moved by 0.6 m" in track[-1][0].warnings[0].detail


def test_slips_at_the_base_are_no_movement():
    simulation, base_steps = Simulation(dataclasses.replace(BASE, bands=1)), []
    for second in range(10):
        if second == 5:
            simulation.slip(simulation.tracked[0], 5)
        base_steps.append(simulation.step(second))
    track = against(stream(base_steps, BASE.position))
    assert all(fix.baseline for fix, _ in track) and not warnings_of(track)


def test_a_gross_range_at_the_base_is_left_out():
    def spoil(blocks):
        blocks["pseudorange_m"][:2] += 299792.458

    chunks = honest()[:8]
    chunks[1], chunks[5] = edited(chunks[1], spoil), edited(chunks[5], spoil)
    for differential, limit_m in (("rtk", 0.04), ("dgps", 2.0)):
        assert max(error_m for _, error_m in against(chunks, differential=differential)) < limit_m


def test_a_base_that_goes_quiet_is_late_by_its_own_rate():
    track = against(honest()[:10] + [b""] * 20)
    assert next(round(fix.baseline.age_s) for fix, _ in track if fix.warnings) in (12, 13)
    assert warnings_of(track) == {"base_late"}


def test_a_still_rover_is_averaged_and_never_warned():
    moving, static = against(honest()), against(honest(), static=True)
    assert not warnings_of(static) and static[-1][0].accuracy.horizontal_m < 0.6 * moving[-1][0].accuracy.horizontal_m


@pytest.mark.parametrize("may_fix", [True, False])
def test_a_static_rover_that_is_moved_starts_again(may_fix, monkeypatch):
    """A fixed position shows 15 cm. In a float, whose own error is larger, the phases show half a metre."""
    if not may_fix:
        monkeypatch.setattr(AmbiguityResolver, "_search", lambda *_: None)
    east_m = 0.15 if may_fix else 0.5
    found = results(spliced(ROVER, shifted(ROVER, east_m, 0, 0))[:14], honest()[:14], static=True)
    assert [bool(result.estimate.rtk.moved) for result, _ in found] == [False] * 9 + [True] * 4
    track = [(result.fix, error_m) for result, error_m in found]
    assert not warnings_of(track[:9]) and all(fix.warnings[0].reason == "rover_moved" for fix, _ in track[9:])
    assert track[9][0].baseline.enu_m[0] - track[8][0].baseline.enu_m[0] == pytest.approx(east_m, abs=0.2 * east_m)


def test_a_static_float_forgets_its_position_with_the_loss_of_lock(monkeypatch):
    monkeypatch.setattr(AmbiguityResolver, "_search", lambda *_: None)
    unlocked = Simulation(dataclasses.replace(ROVER, seed=7, burst=False))
    track = solve([*steps(ROVER, SECONDS)[:29], unlocked.step(29)], honest(), static=True)
    assert track[-1][0].accuracy.horizontal_m > 1.3 * track[-2][0].accuracy.horizontal_m


def test_a_static_rover_that_is_carried_off_without_lock():
    elsewhere = Simulation(dataclasses.replace(shifted(ROVER, 0.8, 0, 0), seed=7, burst=False))
    track = solve([*steps(ROVER, SECONDS)[:20], *map(elsewhere.step, range(20, 30))], honest(), static=True)
    assert phases_of(track[-5:]) == ["rtk_fixed"] and worst_fixed_m(track) < 0.04
    assert warnings_of(track[-5:]) == {"rover_moved"}
