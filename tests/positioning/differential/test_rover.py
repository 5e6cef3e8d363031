"""A base and a rover through the engine."""

import dataclasses
import datetime as dt
import functools
import itertools
import json
import math

import numpy as np
import pytest

import gpsd_lite
from gpsd_lite.cli.main import main
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.coordinates import ecef_to_enu, geodetic_to_ecef
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation, recording
from gpsd_lite.wire.rtcm import station_frame
from tests.pairs import phases_of, solve, steps, worst_fixed_m
from tests.support import ROOT, real_log

ROVER = Scenario(systems=("gps", "galileo", "glonass"), bands=1, burst=True, motion="walk")
BASE = ROVER.base((30.0, -40.0, 1.0))
STATION = station_frame(geodetic_to_ecef(BASE.position)).encode()
GALWAY = (53.280471188, -9.057820918, 67.7603)
STROMLO = (-35.31616643, 149.010152128, 802.5791)


def live(seconds, base_bytes=None, rover_steps=None, **settings):
    """Each fix and its error. `base_bytes(second, all the base's epochs)` is what arrives before that epoch."""
    epochs = [each.data for each in steps(BASE, seconds)]
    chunks = [base_bytes(second, epochs) if base_bytes else STATION + epochs[second] for second in range(seconds)]
    return solve(rover_steps or steps(ROVER, seconds), chunks, **settings)


def test_a_walker_is_fixed_and_the_baseline_is_true():
    track = live(60)
    assert phases_of(track)[-1] == "rtk_fixed" and worst_fixed_m(track) < 0.04
    fix, truth = track[-1][0], steps(ROVER, 60)[-1].truth
    assert fix.baseline.enu_m == pytest.approx(ecef_to_enu(truth.ecef_m, BASE.position), abs=0.03)
    assert fix.baseline.ratio >= 3 and fix.baseline.age_s < 0.02 and fix.base_problem is None


def test_a_base_that_goes_and_returns_steps_the_fix_down_and_up():
    track = live(200, lambda second, epochs: b"" if 60 <= second < 140 else STATION + epochs[second])
    assert phases_of(track[50:])[:4] == ["rtk_fixed", "rtk_float", "dgps", "single"]
    assert phases_of(track)[-1] == "rtk_fixed" and worst_fixed_m(track) < 0.15
    assert [round(fix.baseline.age_s) for fix, _ in track[58:62]] == [0, 1, 2, 3]
    assert (track[130][0].base_problem.reason, track[130][0].baseline) == ("base_stale", None)


@pytest.mark.parametrize(
    "arrival",
    [
        pytest.param(lambda second, epochs: epochs[second] * (second % 5 == 0), id="slow"),
        pytest.param(lambda second, epochs: epochs[second - 3] * (second >= 3), id="late"),
        pytest.param(lambda second, epochs: epochs[second][: None if second % 3 else -40], id="damaged"),
        pytest.param(lambda second, epochs: epochs[second] * 2, id="twice"),
    ],
)
def test_a_poor_link_to_the_base(arrival):
    track = live(90, lambda second, epochs: STATION + arrival(second, epochs))
    assert phases_of(track[60:]) == ["rtk_fixed"] and worst_fixed_m(track) < 0.08


@pytest.mark.parametrize("cycles", [0.5, 1, -20])
def test_unflagged_slips_and_setting_satellites_keep_the_fix(cycles):
    def disturbed(simulation):
        names = []
        for second in range(100):
            if second in (50, 60):
                for name in simulation.tracked[second // 10 - 5 :: 7]:
                    simulation.slip(name, cycles)
            if 70 <= second < 90:  # each in its turn, so the references too
                simulation.blocked = set(names[second // 5 % 4 :: 4])
            names = simulation.tracked if second < 70 else names
            yield simulation.step(second)

    track = live(100, rover_steps=disturbed(Simulation(ROVER)))
    assert worst_fixed_m(track) < 0.08
    assert sum(fix.quality == "rtk_fixed" for fix, _ in track[45:]) > 45 and track[-1][0].quality == "rtk_fixed"


def test_dgps_uses_no_integers_and_beats_a_single_fix():
    dgps, single = live(90, differential="dgps"), live(90, lambda *_: b"")
    assert phases_of(dgps) == ["dgps"] and dgps[-1][0].baseline.ratio is None
    assert np.mean([error for _, error in dgps[45:]]) < 0.7 * np.mean([error for _, error in single[45:]])


def elsewhere(enu_m):
    base = ROVER.base(enu_m)
    base = dataclasses.replace(base, position=(*base.position[:2], 75.0))
    return station_frame(geodetic_to_ecef(base.position)).encode() + recording(base, 8)


@pytest.mark.parametrize(
    ("reason", "base"),
    [
        ("base_silent", lambda: b"ICY 200 OK\r\n"),
        ("base_no_position", lambda: recording(BASE, 8)),
        ("base_no_common_time", lambda: STATION + recording(dataclasses.replace(BASE, start=BASE.start.plus(9e4)), 8)),
        ("base_no_common_time", lambda: STATION + recording(dataclasses.replace(BASE, start=BASE.start.plus(-9e4)), 8)),
        ("base_too_far", lambda: elsewhere((400e3, 0, 0))),
        ("base_position_wrong", lambda: STATION + recording(ROVER.base((2000, 0, 0)), 8)),
        ("base_no_common_satellites", lambda: STATION + recording(dataclasses.replace(BASE, systems=["beidou"]), 8)),
    ],
)
def test_a_base_that_cannot_be_used_is_named_and_single_fixes_go_on(reason, base):
    fix = NavigationEngine(base=[base()]).feed(recording(ROVER, 6))[-1].to_dict()
    assert (fix["quality"], fix["base_problem"]["reason"]) == ("single", reason) and "baseline" not in fix


def test_a_base_too_far_for_phase_still_serves_dgps():
    fix = NavigationEngine(base=[elsewhere((120e3, 0, 0))]).feed(recording(ROVER, 6))[-1]
    assert (fix.quality, fix.base_problem.reason) == ("dgps", "base_too_far")


def test_replay_never_looks_ahead_and_is_the_same_however_cut():
    base, rover = [STATION + step.data for step in steps(BASE, 60)], [step.data for step in steps(ROVER, 60)]
    expected = [fix.to_json() for fix, _ in live(60)]
    whole = b"".join(base)
    for chunks in ([whole], [whole[at : at + 97] for at in range(0, len(whole), 97)]):
        assert [fix.to_json() for fix in NavigationEngine(base=chunks).feed(b"".join(rover))[1:]] == expected


def test_the_simulated_pair_in_the_checkout_is_smoothed_back_to_its_start(capsys, tmp_path):
    logs, qualities = ROOT / "replay_logs", []
    for flags in ([], ["--smooth"]):
        words = ["replay", logs / "simulated-rover.ubx", "--base", logs / "simulated-base.ubx", "--systems=gps"]
        words += ["--bands=first", "--base-position=35.675,139.69,70", "--output", tmp_path / "out", *flags]
        assert main(list(map(str, words))) == 0
        fixes = list(map(json.loads, (tmp_path / "out").read_text().splitlines()))
        qualities.append([fix.get("quality") for fix in fixes].count("rtk_fixed"))
    assert qualities[1] > qualities[0] > 0
    truths = map(json.loads, (logs / "simulated-rover.truth.jsonl").read_text().splitlines())
    pairs = [(fix, truth) for fix, truth in zip(fixes, truths, strict=True) if fix.get("quality") == "rtk_fixed"]
    assert max(math.dist(fix["ecef_m"], truth["ecef_m"]) for fix, truth in pairs) < 0.08
    assert main(["replay", str(logs / "simulated-rover.ubx"), "--smooth"]) == 2
    assert "needs --base" in capsys.readouterr().err


def real(rover, base, count, **settings):
    fixes = gpsd_lite.replay(real_log(rover), Settings(**settings), base=real_log(base))
    return [fix for fix in itertools.islice(fixes, count) if fix.ecef_m]


def horizontal_m(fixes, place):
    return np.array([math.hypot(*ecef_to_enu(fix.ecef_m, place)[:2]) for fix in fixes if fix.quality == "rtk_fixed"])


def test_a_surveyed_baseline_in_rtcm_3():
    errors_m = horizontal_m(real("stromlo-rover.rtcm3", "stromlo-base.rtcm3", 200, date=dt.date(2018, 7, 14)), STROMLO)
    assert len(errors_m) > 100 and errors_m.max() < 0.015


def test_one_band_and_a_damaged_base_stream_moving_and_static():
    moving, static = (
        horizontal_m(real("galway-static.ubx", "galway-static-base.ubx", 400, static=static), GALWAY)
        for static in (False, True)
    )
    assert len(moving) > 300 and moving.max() < 0.04
    assert len(static) > 300 and static[100:].std() < 0.4 * moving[100:].std()


def test_a_weak_real_sky_gives_floats_rather_than_wrong_fixes():
    """The reference is the same walk with both bands and every system. This rover has only its base's orbits."""
    pair = functools.partial(real, "umea-rover.ubx", "umea-base.ubx", 450, base_position=(63.8210489, 20.3093365, 40.4))
    truths = {fix.time: fix.ecef_m for fix in pair() if fix.quality == "rtk_fixed"}
    weak = [fix for fix in pair(bands="first", systems=["gps", "glonass"]) if fix.time in truths]
    errors_m = [math.dist(fix.ecef_m, truths[fix.time]) for fix in weak if fix.quality == "rtk_fixed"]
    assert len(truths) > 400 and len(errors_m) > 20 and max(errors_m) < 0.3
