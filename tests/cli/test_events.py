import csv
import json
import math

import pytest

import gpsd_lite
from gpsd_lite.analysis.events import HEADER, EventTable
from gpsd_lite.cli.main import main
from gpsd_lite.gnss.coordinates import ecef_to_geodetic, enu_to_ecef
from gpsd_lite.gnss.fix import Accuracy, Clock, Quality, instant_of
from gpsd_lite.gnss.messages import TimeMark
from tests.support import ROOT, real_log
from tests.time_marks import tim_tm2
from tests.views import NOON, made_up_fix, simulated_log, steps

ORIGIN = (-33.5, -70.25, 520.0)
LOGS = ROOT / "replay_logs"


def on_circle(seconds):
    """A drone at 10 m/s on a radius of 20 m, whose chord of one second lies 0.6 m inside it."""
    sin, cos = math.sin(seconds / 2), math.cos(seconds / 2)
    return enu_to_ecef((20 * sin, 20 * cos, 0), ORIGIN), (10 * cos, -10 * sin, 0)


def flying(seconds, **changes):
    ecef_m, velocity = on_circle(seconds)
    moving = {"ecef_m": ecef_m, "velocity_enu_mps": velocity, "accuracy": Accuracy(0.01, 0.02)}
    return made_up_fix(*ecef_to_geodetic(ecef_m)[:2], NOON.plus(seconds), **moving | changes)


def rows(*happenings):
    table, lines = EventTable(), [HEADER]
    for each in happenings:
        lines += table.add_mark(each) or () if isinstance(each, TimeMark) else table.add_fix(each)
    return list(csv.DictReader([*lines, *table.finish()]))


def ecef_of(row):
    return [float(row[f"ecef_{axis}_m"]) for axis in "xyz"]


def events(log, folder, *flags):
    words = ["replay", log, "--output", folder / "track", "--events", folder / "events.csv", *flags]
    assert main(list(map(str, words))) == 0
    return list(csv.DictReader((folder / "events.csv").read_text().splitlines()))


def test_a_mark_lies_on_the_curve_whether_it_is_heard_early_or_late():
    mark, fixes = TimeMark(NOON.plus(1.4), "falling"), [flying(at) for at in range(4)]
    [row] = rows(mark, *fixes)
    assert rows(*fixes, mark) == [row]
    assert (row["mark"], row["time"], row["edge"]) == ("1", "2024-03-09T12:00:01.400Z", "falling")
    assert math.dist(ecef_of(row), on_circle(1.4)[0]) < 0.005


def test_the_bound_widens_with_a_jolt_between_the_fixes():
    steady, jolted = (
        float(rows(flying(0), flying(0.2, **change), TimeMark(NOON.plus(0.1)))[0]["accuracy_horizontal_m"])
        for change in ({}, {"velocity_enu_mps": (8, 0, 0)})
    )
    assert steady < 0.011 < 0.1 < jolted


def test_without_velocities_it_lies_on_the_chord_and_has_the_lesser_quality():
    fixes = [
        flying(at, velocity_enu_mps=None, quality=each) for at, each in enumerate([Quality.RTK_FIXED, Quality.DGPS])
    ]
    [row] = rows(*fixes, TimeMark(NOON.plus(0.5)))
    assert ecef_of(row) == pytest.approx(
        [(a + b) / 2 for a, b in zip(*(f.ecef_m for f in fixes), strict=True)], abs=1e-3
    )
    assert row["quality"] == "dgps"


def test_a_mark_on_the_receivers_clock_is_corrected():
    fixes = [flying(at, clock=Clock(0.01)) for at in range(2)]
    [row] = rows(*fixes, TimeMark(NOON.plus(0.51), on_receiver_clock=True))
    assert math.dist(ecef_of(row), on_circle(0.5)[0]) < 0.005


def test_a_mark_outside_the_fixes_keeps_its_row_without_a_position():
    found = rows(*(TimeMark(NOON.plus(at)) for at in (-1, 0.5, 5, 11)), flying(0), flying(1), flying(10))
    assert [(row["mark"], bool(row["lat_deg"])) for row in found] == [("1", 0), ("2", 1), ("3", 0), ("4", 0)]
    assert all(None not in (*row, *row.values()) for row in found)


def test_marks_survive_rinex_and_its_thinning(tmp_path):
    log = tmp_path / "log.ubx"
    log.write_bytes(b"".join(step.data + tim_tm2(step.truth.time.plus(-0.3)).encode() for step in steps()))
    assert (
        main(["rinex", str(log), "--obs", str(tmp_path / "a.obs"), "--nav", str(tmp_path / "a.nav"), "--interval=2"])
        == 0
    )
    direct, converted = events(log, tmp_path), events(tmp_path / "a.obs", tmp_path)
    assert [row["gps_tow_s"] for row in converted] == [row["gps_tow_s"] for row in direct]
    assert len(direct) == len(steps())
    assert math.dist(ecef_of(direct[-3]), ecef_of(converted[-3])) < 2


def test_the_marks_follow_the_smoothed_track(tmp_path):
    rover = LOGS / "simulated-rover.ubx"
    times = [instant_of(fix)[0] for fix in gpsd_lite.replay(rover)][3:-1]
    (tmp_path / "log").write_bytes(b"".join(tim_tm2(time).encode() for time in times) + rover.read_bytes())
    flags, tracks = (
        [
            "--base",
            LOGS / "simulated-base.ubx",
            "--base-position",
            "35.675,139.69,70",
            "--systems=gps",
            "--bands=first",
        ],
        [],
    )
    for more in ([], ["--smooth"]):
        found = events(tmp_path / "log", tmp_path, *flags, *more)
        tracks.append([json.loads(line)["ecef_m"] for line in (tmp_path / "track").read_text().splitlines()[3:-1]])
        assert max(math.dist(ecef_of(row), each) for row, each in zip(found, tracks[-1], strict=True)) < 0.01
    assert max(map(math.dist, *tracks)) > 0.05


def test_a_real_log_has_a_mark_for_each_message(tmp_path):
    data = real_log("galway-moving.ubx").read_bytes()[:500_000]
    (tmp_path / "log").write_bytes(data)
    found = events(tmp_path / "log", tmp_path)
    assert len(found) == data.count(b"\xb5\x62\x0d\x03\x1c\x00")
    assert sum(bool(row["lat_deg"]) for row in found) > 50


def test_a_log_without_marks_says_so(tmp_path, capsys):
    assert events(simulated_log(tmp_path), tmp_path) == []
    assert "turn on UBX-TIM-TM2" in capsys.readouterr().err
    assert main(["replay", str(tmp_path / "sky.ubx"), "--events", "-"]) == 2
