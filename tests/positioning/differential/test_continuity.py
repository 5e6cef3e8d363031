"""RTK that fixes again after the phases broke, at the same place or at another."""

import copy
import dataclasses
import math

import pytest

from gpsd_lite.positioning.differential import rtk
from gpsd_lite.positioning.differential.continuity import Continuity
from gpsd_lite.positioning.differential.resolution import AmbiguityResolver
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.wire.framing import Framer
from tests.edits import rawx_header, with_rawx
from tests.pairs import (
    base_at,
    relocked,
    results,
    shifted,
    solve,
    steps,
    stream,
    warnings_of,
    worst_unwarned_m,
)

ROVER = Scenario(systems=("gps", "galileo"), burst=True)
BASE = base_at(ROVER, 30, -40)
BREAK, SECONDS = 8, 14


def last_fixed(track):
    fix, error_m = track[-1]
    assert fix.quality == "rtk_fixed" and worst_unwarned_m(track) < 0.06
    assert error_m < math.hypot(fix.accuracy.horizontal_m, fix.accuracy.vertical_m) + 0.3
    return fix


@pytest.mark.parametrize("motion", ["still", "drive"])
@pytest.mark.parametrize("east_m", [0, 0.6])
def test_another_base_under_the_same_name_and_position_is_suspect(east_m, motion):
    base_steps = relocked(BASE, shifted(BASE, east_m, 0, 0), BREAK, SECONDS)
    track = solve(steps(dataclasses.replace(ROVER, motion=motion), SECONDS), stream(base_steps, BASE.position))
    details = [(each.reason, each.detail[:34]) for each in last_fixed(track).warnings]
    assert details == [("base_position_suspect", "The fixed position jumped by 0.6 m")] * (east_m > 0)


@pytest.mark.parametrize("east_m", [0, 0.6])
def test_so_it_is_when_the_base_s_data_comes_late_as_on_any_live_link(east_m):
    chunks = stream(relocked(BASE, shifted(BASE, east_m, 0, 0), BREAK, SECONDS), BASE.position)
    track = solve(steps(ROVER, SECONDS), [b"", b"", *chunks[:-2]])
    assert [each.reason for each in last_fixed(track).warnings] == ["base_position_suspect"] * (east_m > 0)


@pytest.mark.parametrize("motion", ["still", "drive"])
@pytest.mark.parametrize("east_m", [0, 12])
def test_a_rover_that_locks_again_where_its_velocity_did_not_take_it_is_spoofed(east_m, motion):
    rover = dataclasses.replace(ROVER, motion=motion)
    spoofed = relocked(rover, shifted(rover, east_m, 0, 0), BREAK, SECONDS)
    rover_steps = [each._replace(truth=true.truth) for each, true in zip(spoofed, steps(rover, SECONDS), strict=True)]
    track = solve(rover_steps, stream(steps(BASE, SECONDS), BASE.position))
    assert [each.reason for each in last_fixed(track).warnings] == ["spoofing"] * (east_m > 0)


def test_a_rover_that_gathers_speed_in_a_tunnel_is_not_spoofed():
    rover, seconds = dataclasses.replace(ROVER, motion="drive"), 24
    rover_steps, chunks = relocked(rover, rover, 16, seconds), stream(steps(BASE, seconds), BASE.position)
    assert not last_fixed(solve(rover_steps[:4] + rover_steps[16:], chunks[:4] + chunks[16:])).warnings


@pytest.mark.parametrize("base_broke", [False, True])
def test_with_the_rover_s_phases_unbroken_a_jump_is_the_base_s_only_if_the_base_s_broke(base_broke):
    """If they did, a few integers may be held across it. If not, wrong ones have been replaced."""
    found = results(steps(ROVER, SECONDS), stream(steps(BASE, SECONDS), BASE.position))
    before, after = (result.estimate for result, _ in found[-2:])
    fixed = before.rtk.fixed
    elsewhere = fixed._replace(fit=copy.copy(fixed.fit), integers=fixed.integers if base_broke else {})
    elsewhere.fit.solution = fixed.fit.solution + 3
    continuity = Continuity()
    assert continuity.accepts(before.observables, None, elsewhere)
    assert continuity.accepts(after.observables, after.observables.time if base_broke else None, after.rtk.fixed)
    assert [each.reason for each in continuity.jumps.applied(after).warnings] == ["base_position_suspect"] * base_broke


@pytest.mark.parametrize(("at", "redundancy", "is_published"), [(12, 3, False), (12, 9, True), (4, 3, True)])
def test_weak_integers_do_not_replace_proven_ones_that_the_phases_bear_out(at, redundancy, is_published, monkeypatch):
    resolve = AmbiguityResolver.resolve

    def once_elsewhere(resolver, floating):
        fixed, ratio = resolve(resolver, floating)
        if round(floating.time - ROVER.start) == at:
            fixed = fixed._replace(fit=copy.copy(fixed.fit), integers={0: 0.0}, redundancy=redundancy)
            fixed.fit.solution = fixed.fit.solution + 0.5
        return fixed, ratio

    monkeypatch.setattr(AmbiguityResolver, "resolve", once_elsewhere)
    monkeypatch.setattr(rtk, "_FLOAT_INTERVAL_S", 0)
    track = solve(steps(ROVER, SECONDS), stream(steps(BASE, SECONDS), BASE.position))
    assert (worst_unwarned_m(track) > 0.5) == is_published and track[-1][0].quality == "rtk_fixed"


@pytest.mark.parametrize("late_s", [0.001, 0.002, 0.004])
def test_time_tags_of_the_base_that_step_give_no_false_fix_without_a_warning(late_s):
    def retagged(step):
        (frame,) = Framer().feed(step.rawx)
        return step._replace(rawx=with_rawx(frame, tow_s=rawx_header(frame)["tow_s"] + late_s).encode())

    base_steps = steps(BASE, SECONDS)
    track = solve(
        steps(ROVER, SECONDS), stream([*base_steps[:BREAK], *map(retagged, base_steps[BREAK:])], BASE.position)
    )
    assert worst_unwarned_m(track) < 0.06 and not warnings_of(track[: BREAK - 1])


def test_a_jump_that_wrong_integers_could_explain_is_no_spoofing():
    track = solve(
        relocked(ROVER, shifted(ROVER, 1.5, 0, 0), BREAK, SECONDS), stream(steps(BASE, SECONDS), BASE.position)
    )
    assert not last_fixed(track).warnings
