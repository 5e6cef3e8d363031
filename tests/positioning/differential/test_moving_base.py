"""Heading and pitch from two receivers on one vehicle."""

import dataclasses
import json
import math

import numpy as np
import pytest

import gpsd_lite
from gpsd_lite.cli.main import main
from gpsd_lite.formats import gpsd, nmea
from gpsd_lite.gnss.coordinates import ecef_to_enu
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation
from tests.pairs import solve, steps
from tests.support import real_log

STILL = Scenario(systems=("gps", "galileo"), burst=True)
MOVING_BASE = gpsd_lite.Settings(moving_base=True)


def partner(rover, enu_m=(-1.0, -1.0, -0.25), **changes):
    """The base, which makes the same journey beside the rover."""
    return dataclasses.replace(rover.base(enu_m), motion=rover.motion, **changes)


def fixes(rover, base, seconds, settings=MOVING_BASE):
    engine, found = gpsd_lite.Engine(settings, base=True), []
    for at_rover, at_base in zip(steps(rover, seconds), steps(base, seconds), strict=True):
        engine.feed_base(at_base.data)
        found += engine.feed(at_rover.data)
    return found


def test_heading_and_pitch_at_rest_with_the_accuracy_of_a_single_position():
    fix = fixes(STILL, partner(STILL), 8, dataclasses.replace(MOVING_BASE, heading_offset=90))[-1]
    single = gpsd_lite.Engine().feed(b"".join(step.data for step in steps(STILL, 8)))[-1]
    assert fix.quality == "rtk_fixed" and abs(fix.heading_deg - 315) < fix.accuracy.heading_deg < 1
    assert fix.pitch_deg == pytest.approx(10.0, abs=1)
    assert fix.ecef_m == pytest.approx(single.ecef_m, abs=1e-3)
    assert fix.accuracy.horizontal_m == pytest.approx(single.accuracy.horizontal_m)
    known = fix.to_dict()
    assert known["heading_deg"] == pytest.approx(fix.heading_deg, abs=1e-3) and known["accuracy"]["heading_deg"]
    assert f"$GNHDT,{fix.heading_deg:.2f},T*" in nmea.sentences(fix) and "HDT" not in nmea.sentences(single)
    assert gpsd.att(fix, "a").items() >= {("class", "ATT"), ("heading", known["heading_deg"])}


def test_a_car_whose_receivers_measure_milliseconds_apart():
    car = dataclasses.replace(STILL, motion="drive")
    base = Simulation(partner(car))
    chunks = [base.step(second + 0.008).data for second in range(30)]
    track = [fix for fix, _ in solve(steps(car, 30), chunks, moving_base=True)][5:]
    assert max(fix.speed_mps for fix in track) > 10
    assert max(math.dist(fix.baseline.enu_m, (1, 1, 0.25)) for fix in track) < 0.025


def test_antennas_above_each_other_give_no_heading():
    fix = fixes(STILL, partner(STILL, (0, 0, -1)), 8)[-1]
    assert (fix.quality, fix.heading_deg, fix.accuracy.heading_deg) == ("rtk_fixed", None, None)


def test_a_float_gives_no_heading():
    weak = dataclasses.replace(MOVING_BASE, systems=["gps"], bands="first")
    fix = fixes(STILL, partner(STILL, (30, 0, 0)), 3, weak)[-1]
    assert (fix.quality, fix.heading_deg) == ("rtk_float", None)


def test_a_late_base_is_waited_for_until_the_next_epoch():
    engine, rover, base = gpsd_lite.Engine(MOVING_BASE, base=True), steps(STILL, 8), steps(partner(STILL), 8)
    for at_rover, at_base in zip(rover[:6], base, strict=False):
        early = engine.feed(at_rover.data)
        engine.feed_base(at_base.data)
        late = engine.feed(b"")
    assert not early and late[0].heading_deg == pytest.approx(45, abs=1)
    assert not engine.feed(rover[6].data)
    assert [fix.quality for fix in engine.feed(rover[7].data)] == ["single", "single"]


def test_epochs_that_never_coincide_name_the_cure():
    fix = fixes(STILL, partner(STILL, start=STILL.start.plus(-0.5)), 8)[-1]
    assert (fix.quality, fix.base_problem.reason) == ("single", "base_no_common_time")
    assert "same rate" in fix.base_problem.detail


@pytest.mark.parametrize(("east_m", "problem"), [(2000, None), (8000, "base_too_far")])
def test_a_distant_base(east_m, problem):
    base = partner(STILL, (east_m, 0, 0))
    track = fixes(STILL, base, 8)
    assert (track[-1].base_problem and track[-1].base_problem.reason) == problem
    true_m = ecef_to_enu(steps(STILL, 8)[0].truth.ecef_m, base.position)
    assert all(math.dist(fix.baseline.enu_m, true_m) < 0.05 for fix in track if fix.quality == "rtk_fixed")
    assert track[1].baseline is None  # the first epoch only finds where to linearise
    assert problem or track[-1].quality == "rtk_fixed"


def test_smoothing_gives_a_heading_back_to_the_start(tmp_path):
    for name, scenario in (("rover", STILL), ("base", partner(STILL))):
        (tmp_path / name).write_bytes(b"".join(step.data for step in steps(scenario, 40)))
    tracks = []
    for flags in ([], ["--smooth"]):
        words = ["replay", tmp_path / "rover", "--base", tmp_path / "base", "--moving-base", "--systems=gps"]
        assert main([*map(str, words), "--bands=first", f"--output={tmp_path / 'out'}", *flags]) == 0
        tracks.append(list(map(json.loads, (tmp_path / "out").read_text().splitlines()))[1:])
    forwards, smoothed = tracks
    assert "heading_deg" not in forwards[0] and smoothed[0]["heading_deg"] == pytest.approx(45, abs=1)
    assert [fix["ecef_m"] for fix in smoothed] == [fix["ecef_m"] for fix in forwards]


@pytest.mark.parametrize("flags", [[], ["--base=x", "--static"], ["--base=x", "--differential=dgps"]])
def test_settings_that_contradict_a_moving_base(flags, capsys):
    assert main(["replay", "log", "--moving-base", *flags]) == 2
    assert "moving_base needs" in capsys.readouterr().err


def test_a_real_pair_with_its_roles_swapped():
    walker, still = real_log("umea-rover.ubx"), real_log("umea-base.ubx")
    usual = gpsd_lite.replay(walker, gpsd_lite.Settings(base_position=(63.821048914, 20.309336493, 40.43)), base=still)
    usual = {round(fix.gps_tow_s): fix.baseline.enu_m for fix in usual if fix.quality == "rtk_fixed"}
    swapped = [fix for fix in gpsd_lite.replay(still, MOVING_BASE, base=walker) if fix.quality == "rtk_fixed"]
    pairs = [(fix, -np.array(usual[second])) for fix in swapped if (second := round(fix.gps_tow_s)) in usual]
    assert len(pairs) > 0.9 * len(usual)
    for fix, true_m in pairs:
        assert math.dist(fix.baseline.enu_m, true_m) < 0.1
        if fix.baseline.length_m > 10:
            assert abs(math.remainder(fix.heading_deg - math.degrees(math.atan2(*true_m[:2])), 360)) < 0.3
