"""Distance, height, slow epochs and unlike receivers, under a sky that the models do not know."""

import dataclasses

import numpy as np
import pytest

from gpsd_lite.gnss.satellites import PER_SYSTEM, System
from gpsd_lite.positioning.differential.resolution import AmbiguityResolver
from gpsd_lite.simulator.errors import OPEN_SKY
from gpsd_lite.simulator.scenario import Scenario
from tests.edits import rtcm_frame
from tests.pairs import (
    base_at,
    edited,
    phases_of,
    results,
    share_covered,
    solve,
    steps,
    stream,
    warnings_of,
    worst_fixed_m,
)

STATION = Scenario(systems=("gps", "galileo"), burst=True, rate_hz=1 / 30, errors=OPEN_SKY)
STORM = dataclasses.replace(STATION, errors=dataclasses.replace(OPEN_SKY, ionosphere=5))


def track_of(rover, km, up_m=0.0, epochs=40, **settings):
    base, seconds = base_at(rover, 800 * km, 600 * km, up_m), epochs / rover.rate_hz
    return solve(steps(rover, seconds), stream(steps(base, seconds), base.position), **settings)


@pytest.mark.parametrize(
    ("rover", "km", "up_m"),
    [
        pytest.param(STATION, 35, 0, id="far"),
        pytest.param(STATION, 3, 1500, id="on a mountain"),
        pytest.param(STORM, 10, 0, id="storm"),
        pytest.param(
            dataclasses.replace(STATION, errors=dataclasses.replace(OPEN_SKY, slips=6)), 25, 0, id="unflagged slips"
        ),
    ],
)
def test_a_distant_base_gives_right_fixes_and_no_warning(rover, km, up_m):
    track = track_of(rover, km, up_m)
    assert phases_of(track[-10:]) == ["rtk_fixed"] and worst_fixed_m(track) < 0.15
    assert not warnings_of(track) and share_covered(track) > 0.85


@pytest.mark.parametrize("differential", ["rtk", "dgps"])
@pytest.mark.parametrize(("rover", "least"), [(STATION, 0.85), (STORM, 0.8)], ids=["usual", "storm"])
def test_float_and_dgps_state_their_accuracy_truly_far_from_the_base(differential, rover, least, monkeypatch):
    monkeypatch.setattr(AmbiguityResolver, "_search", lambda *_: None)
    track = track_of(rover, 60, differential=differential)
    assert phases_of(track) == [{"rtk": "rtk_float", "dgps": "dgps"}[differential]]
    assert share_covered(track) > least


def test_a_base_every_30_s_keeps_a_fast_rover_fixed():
    rover = dataclasses.replace(STATION, rate_hz=0.5, motion="walk")
    base = base_at(rover, 300, 0)
    chunks = [chunk * (at % 15 == 1) for at, chunk in enumerate(stream(steps(base, 122), base.position))]
    track = solve(steps(rover, 122), chunks)[-30:]
    assert max(fix.baseline.age_s for fix, _ in track if fix.quality == "rtk_fixed") > 19
    assert worst_fixed_m(track) < 0.1 and not warnings_of(track)


NEAR = Scenario(systems=("gps", "glonass"), burst=True)
BIAS_M = 19.06


def receiver_frame(name):
    letters = [(8, letter) for letter in name.encode()]
    return rtcm_frame([(12, 1033), (12, 0), (24, 0), (8, len(name)), *letters, (16, 0)]).encode()


def biases_frame(bias_m):
    return rtcm_frame([(12, 1230), (12, 0), (4, 0), (4, 0b1111), *[(16, round(bias_m / 0.02))] * 4]).encode()


def delay_glonass(blocks):
    glonass = blocks["identity"] & 0xFF == System.GLONASS
    channel, is_g1 = (blocks["identity"] >> 24 & 0xFF).astype(int) - 7, blocks["identity"] >> 16 & 0xFF == 0
    frequency_hz = np.where(is_g1, 1602e6 + 0.5625e6 * channel, 1246e6 + 0.4375e6 * channel)
    blocks["phase_cycles"] -= glonass * BIAS_M * frequency_hz / 299792458


def share_of_glonass_fixed(about_the_base, change=delay_glonass):
    base = base_at(NEAR, 30, 40)
    chunks = [about_the_base + edited(chunk, change) for chunk in stream(steps(base, 8), base.position)]
    track = results(steps(NEAR, 8), chunks)
    (last, error_m), rtk = track[-1], track[-1][0].estimate.rtk
    assert last.fix.quality == "rtk_fixed" and error_m < 0.03
    phases = [result.estimate.rtk.floating for result, _ in track if result.estimate.rtk.floating][-1].phases
    glonass = np.array(phases.ids)[phases.satellites // PER_SYSTEM == System.GLONASS]
    return np.mean([each in rtk.fixed.integers for each in glonass.tolist()])


def test_glonass_is_fixed_between_makes_once_its_biases_are_applied():
    assert share_of_glonass_fixed(receiver_frame("TRIMBLE NETR9") + biases_frame(BIAS_M)) > 0.9
    assert share_of_glonass_fixed(receiver_frame("TRIMBLE NETR9") + biases_frame(-BIAS_M)) < 0.7


def test_glonass_stays_float_where_another_make_does_not_give_its_biases():
    assert share_of_glonass_fixed(receiver_frame("LEICA GR25"), lambda _: None) == 0
    assert share_of_glonass_fixed(receiver_frame("RTKBase U-blox_ZED-F9P"), lambda _: None) > 0.9


def test_different_tracking_codes_at_the_two_ends():
    def as_l2cm(blocks):
        l2 = (blocks["identity"] & 0xFF == System.GPS) & (blocks["identity"] >> 16 & 0xFF == 3)
        some = l2 & (blocks["identity"] >> 8 & 1 == 0)
        assert some.any()
        blocks["identity"][some] += 1 << 16
        blocks["phase_cycles"][some] += 0.25

    base = base_at(NEAR, 30, 40)
    chunks = [edited(chunk, as_l2cm) for chunk in stream(steps(base, 8), base.position)]
    result, error_m = results(steps(NEAR, 8), chunks, systems=["gps"])[-1]
    assert error_m < 0.03 and len(result.estimate.rtk.fixed.integers) == len(result.estimate.weights)
