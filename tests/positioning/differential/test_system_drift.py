"""One system that is led slowly away from the others, in code and phase alike."""

import dataclasses

import numpy as np
import pytest

from gpsd_lite.gnss.satellites import System
from gpsd_lite.positioning.differential.system_drift import SystemDrift, systems_of
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.wire.framing import Framer
from tests.edits import rawx_blocks
from tests.pairs import base_at, changed, phases_of, pulled, shifted, solve, steps, stream, warnings_of, worst_fixed_m

TWO = Scenario(systems=("gps", "galileo"), burst=True)
THREE = dataclasses.replace(TWO, systems=("gps", "galileo", "beidou"))
ONSET, SECONDS = 5, 24


def solved(rover, rover_steps, **settings):
    base = base_at(rover, 30, -40)
    return solve(rover_steps, stream(steps(base, SECONDS), base.position), **settings)


def led_away(rover, system, speed_mps, until=SECONDS, **settings):
    return solved(
        rover, pulled(rover, SECONDS, lambda at: speed_mps * max(0, min(at, until) - ONSET), system), **settings
    )


@pytest.mark.parametrize("system", [System.GPS, System.GALILEO])
@pytest.mark.parametrize("speed_mps", [0.04, 0.4])
def test_of_two_systems_neither_is_followed_as_fixed(system, speed_mps):
    track = led_away(TWO, system, speed_mps)
    assert phases_of(track) == ["rtk_fixed", "rtk_float"] and worst_fixed_m(track) < 0.1
    assert warnings_of(track[-1:]) == {"spoofing"}


@pytest.mark.parametrize("system", [System.GPS, System.BEIDOU])
def test_a_third_decides_and_the_fix_goes_on_without_the_false_one(system):
    track = led_away(THREE, system, 0.1)
    assert phases_of(track[-10:]) == ["rtk_fixed"] and worst_fixed_m(track) < 0.1
    assert warnings_of(track[-1:]) == {"spoofing"}


def test_the_false_system_s_pseudoranges_are_left_out_too():
    track = led_away(THREE, System.GPS, 0.4, differential="dgps")
    assert phases_of(track) == ["dgps"] and track[-1][1] < 1


@pytest.mark.parametrize(("until", "is_over"), [(ONSET + 1, True), (ONSET + 7, False)])
def test_one_parting_is_soon_forgiven_and_a_drift_is_remembered(until, is_over):
    track = led_away(TWO, System.GALILEO, 0.4, until)
    assert (track[-1][0].quality == "rtk_fixed") == is_over == (not warnings_of(track[-1:]))


def test_a_drift_shows_at_once_in_phases_that_have_only_just_been_locked():
    def relock(blocks):
        blocks["lock_ms"][blocks["identity"] & 0xFF == System.GALILEO] = 0

    rover_steps = pulled(TWO, SECONDS, lambda at: 0.4 * max(0, at - 12), System.GPS)
    rover_steps[8] = changed(rover_steps[8], relock)
    track = solved(TWO, rover_steps)
    assert worst_fixed_m(track) < 0.1 and warnings_of(track[-1:]) == {"spoofing"}


def test_partings_of_one_system_and_then_another_are_no_drift():
    def slipped(system, *seconds):
        return pulled(THREE, SECONDS, lambda at: 0.4 * sum(at >= each for each in seconds), system)

    def with_beidou_of(step, other):
        def change(blocks):
            rows = blocks["identity"] & 0xFF == System.BEIDOU
            blocks[rows] = rawx_blocks(*Framer().feed(other.rawx))[rows]

        return changed(step, change)

    track = solved(
        THREE, list(map(with_beidou_of, slipped(System.GALILEO, 6, 12, 18), slipped(System.BEIDOU, 9, 15, 21)))
    )
    assert not warnings_of(track)


@pytest.mark.parametrize("count", [1, 20])
def test_slips_in_a_system_trace_no_movement(count):
    def slip(blocks):
        rows = (blocks["identity"] & 0xFF == System.GALILEO).nonzero()[0][:count]
        blocks["phase_cycles"][rows] += (2 + np.arange(len(rows))) % 5

    one_band = dataclasses.replace(TWO, bands=1)
    healthy = steps(one_band, SECONDS)
    track = solved(one_band, [*healthy[:15], *(changed(step, slip) for step in healthy[15:])])
    assert phases_of(track[-4:]) == ["rtk_fixed"] and not warnings_of(track)


@pytest.mark.parametrize("enu_m", [(70, 70, 0), (0, 0, 190)])
def test_a_wrong_position_of_the_base_is_neither_a_drift_nor_a_movement(enu_m):
    base = base_at(TWO, 30, -40)
    track = solve(steps(TWO, SECONDS), stream(steps(base, SECONDS), shifted(base, *enu_m).position))
    assert phases_of(track[3:]) == ["rtk_fixed"] and warnings_of(track) == {"base_position_suspect"}


@pytest.mark.parametrize("base_was_old", [False, True])
def test_what_old_data_of_the_base_explains_is_no_drift_when_new_data_comes(base_was_old, monkeypatch):
    noted, drift = [], SystemDrift()
    with monkeypatch.context() as patch:
        patch.setattr(SystemDrift, "note", lambda _, *arguments: noted.append(arguments))
        solved(TWO, steps(TWO, SECONDS))
    (before, offset_enu_m), (after, _) = noted[-2:]
    error_m = 0.2 * before.design[:, 0] * (systems_of(before) == System.GALILEO)
    variance_m2 = before.phase_variance_m2 + base_was_old * 0.1**2
    drift.note(before._replace(phase_m=before.phase_m + error_m, phase_variance_m2=variance_m2), offset_enu_m)
    assert (drift.check(after) is None) == base_was_old
