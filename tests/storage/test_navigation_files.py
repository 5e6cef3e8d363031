"""RINEX from end to end: as the log, as the base, and as ephemerides for any log."""

import gzip
import json
import math
import statistics
import subprocess
import sys
import zipfile

import pytest

import gpsd_lite
from gpsd_lite.cli.main import main
from gpsd_lite.storage import navigation_files
from tests.rinex_files import cells, converted, epoch_line, header, label, text, written
from tests.rinex_reader import convbin
from tests.support import ROOT, real_log
from tests.views import EPOCHS, simulated_log, steps

LOGS = ROOT / "replay_logs"


def track(log, settings=None, **more):
    return {round(fix.gps_tow_s, 1): fix.ecef_m for fix in gpsd_lite.replay(log, settings, **more) if fix.ecef_m}


def rinex(log, folder, *flags):
    obs, nav = folder / f"{log.stem}.obs", folder / f"{log.stem}.nav"
    assert main(["rinex", str(log), "--obs", str(obs), "--nav", str(nav), *flags]) == 0
    return obs, nav


@pytest.mark.parametrize(
    ("obs", "nav"),
    [
        ("sky.obs", "sky.nav"),
        ("mast152m.26o", "brdc1520.26n"),
        ("MAST00JPN_R_20261521200_01H_01S_MO.rnx", "BRDC00IGS_R_20261520000_01D_MN.rnx.gz"),
    ],
)
def test_a_navigation_file_beside_the_observations_is_found(tmp_path, obs, nav):
    for other in ("other.nav", "brdc1530.26n", "BRDC00IGS_R_20261530000_01D_MN.rnx"):
        (tmp_path / other).write_text("of another day, and never opened")
    assert len(track(written(tmp_path, obs, nav)[0])) == EPOCHS


def test_a_navigation_file_is_found_in_a_folder_in_an_archive_and_beside_one(tmp_path):
    obs, nav = written(tmp_path, "sky.26o", "sky.26p")
    for name, members in (("both.zip", (obs, nav)), ("sky.zip", (obs,))):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for member in members:
                archive.write(member, member.name)
    assert [len(track(each)) for each in (tmp_path, tmp_path / "both.zip", tmp_path / "sky.zip")] == [EPOCHS] * 3


def test_ephemerides_serve_a_ubx_log_without_subframes(tmp_path):
    (tmp_path / "log").write_bytes(b"".join(step.rawx for step in steps()))
    assert len(track(tmp_path / "log", nav=written(tmp_path)[1])) == EPOCHS


def test_navigation_files_take_bounded_memory(tmp_path, monkeypatch):
    obs, nav = written(tmp_path)
    head, end, body = nav.read_bytes().partition(b"END OF HEADER       \n")
    nav.write_bytes(head + end + body * 10)
    monkeypatch.setattr(navigation_files, "MAX_RECORDS", 100)
    assert track(obs)  # repeats do not count
    monkeypatch.setattr(navigation_files, "MAX_RECORDS", 10)
    with pytest.raises(gpsd_lite.GpsdLiteError, match="over 10: give only the log's days"):
        track(obs)


def test_the_daemon_plays_rinex(tmp_path):
    command = [
        sys.executable,
        "-m",
        "gpsd_lite",
        "run",
        "--speed=1000",
        "--listen=off",
        "--source",
        written(tmp_path)[0],
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "3d fix" in done.stderr


def test_a_rinex_base_stands_where_its_header_says(tmp_path):
    truth = {
        name: json.loads((LOGS / f"simulated-{name}.truth.jsonl").read_text().splitlines()[-1])
        for name in ("base", "rover")
    }
    place = ",".join(str(truth["base"][key]) for key in ("lat_deg", "lon_deg", "height_m"))
    base, _ = rinex(LOGS / "simulated-base.ubx", tmp_path, f"--position={place}", "--antenna-height=1.5")
    *_, fix = gpsd_lite.replay(LOGS / "simulated-rover.ubx", base=base)
    assert fix.quality == "rtk_fixed"
    assert fix.height_m - truth["rover"]["height_m"] == pytest.approx(1.5, abs=0.05)


@pytest.mark.parametrize("name", ["umea-base.ubx", "galway-moving.ubx"])
def test_a_log_our_rinex_of_it_and_convbins_give_one_track(name, tmp_path):
    log = tmp_path / name
    log.write_bytes(real_log(name).read_bytes()[:400_000])
    settings = gpsd_lite.Settings(solver="least-squares", systems=["gps"])
    ours, theirs = rinex(log, tmp_path), convbin(log, tmp_path)
    direct = track(log, settings, nav=ours[1])
    for obs, nav in (ours, theirs):
        found = track(obs, settings, nav=nav)
        assert len(found.keys() & direct.keys()) >= 0.98 * len(direct) > 50
        # RINEX has no place for the receiver's own sigmas, so the weights differ.
        assert statistics.median(math.dist(found[time], direct[time]) for time in found.keys() & direct.keys()) < 1


def test_explain_report_and_plan_take_a_file_without_doppler_or_strength(tmp_path, capsys):
    obs, nav = written(tmp_path)
    head, end, body = obs.read_text().partition("SIGNAL STRENGTH UNIT")
    obs.write_text(head.replace(" S", " X").replace(" D1", " X1").replace("XYS /", "SYS /") + end + body)
    assert all(view.cn0_dbhz is None for fix in gpsd_lite.replay(obs) for view in fix.sky)
    assert main(["explain", str(obs)]) == main(["report", str(obs), "--output", str(tmp_path / "page")]) == 0
    assert main(["plan", str(obs)]) == main(["plan", "--nav", str(nav), "--position", "35,139,0"]) == 0
    assert "nan" not in capsys.readouterr().out.split()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("eph.nav", "RINEX navigation, without measurements"),
        ("eph.nav --nav sky.obs", "RINEX observations, without ephemerides"),
        ("sky.obs --nav eph.nav --base eph.nav", "RINEX navigation, without measurements"),
        ("sky.obs --nav sky.ubx", "sky.ubx is not RINEX navigation"),
        ("sky.obs", "give a navigation file of their day with --nav"),
        ("sky.obs --nav old.nav", "no time in common with the navigation files, which run from 2025-"),
        ("sky.obs --nav empty.nav", "there is no ephemeris in empty.nav"),
        ("sky.obs --nav absent", "No such file"),
        ("future.obs", "only versions 2, 3 and 4"),
        ("typeless.obs", "lists no observation types"),
        ("header.obs", "no epoch that can be read"),
        ("cut.obs", "ends within its header"),
    ],
)
def test_a_failure_is_one_line_that_names_the_cause(words, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    obs, nav = converted()
    files = {
        "old.nav": nav.replace(b" 2026 ", b" 2025 "),
        "empty.nav": text(header(3.04, kind="N")),
        "future.obs": obs.replace(b"3.04", b"5.00", 1),
        "typeless.obs": text([*header(3.04), epoch_line(0, 1), "G07" + cells(2e7)]),
        "header.obs": text(header(3.04, label("G    1 C1C", "SYS / # / OBS TYPES"))),
        "cut.obs": gzip.compress(obs[:500]),
    }
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    written(tmp_path, nav_name="eph.nav")
    simulated_log(tmp_path)
    capsys.readouterr()
    assert main(["replay", *words.split()]) == 1
    [message] = capsys.readouterr().err.splitlines()
    assert cause in message
