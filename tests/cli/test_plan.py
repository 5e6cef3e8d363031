import xml.etree.ElementTree as ET

import pytest

import gpsd_lite
from gpsd_lite.cli.main import main
from gpsd_lite.gnss.ephemeris import Health
from gpsd_lite.gnss.time import DAY_S
from gpsd_lite.simulator.scenario import DEFAULT_START, Scenario
from gpsd_lite.simulator.simulation import recording
from gpsd_lite.storage.state import SavedStore
from tests.support import ROOT, real_log

TOKYO = ("--position", "35.6717,139.6949,75")
START = ("--start", "2026-06-01T03:00Z")
DRIVE = ROOT / "replay_logs" / "simulated-drive.ubx"


@pytest.fixture
def plan(capsys):
    def rows(*words, status=0):
        assert main(["plan", *map(str, words)]) == status
        out, err = capsys.readouterr()
        return [line.split() for line in out.splitlines() if line[:2] == "20"] if status == 0 else err

    return rows


@pytest.fixture
def state(tmp_path, capsys):
    assert main(["replay", str(DRIVE), "--state-dir", str(tmp_path / "state")]) == 0
    capsys.readouterr()
    return tmp_path / "state"


def test_the_almanac_foretells_the_sky_three_weeks_on(plan, state):
    later = Scenario(start=DEFAULT_START.plus(21 * DAY_S + 7200), systems=["gps"], burst=True)
    fix = gpsd_lite.Engine(gpsd_lite.Settings(elevation_mask=15)).feed(recording(later, 2))[-1]
    rows = plan("--state-dir", state, *TOKYO, "--start", "2026-06-22T03:00Z", "--elevation-mask", 15, "--step", 60)
    assert len(rows) == 13
    assert rows[2][:4] == ["2026-06-22", "05:00", str(fix.satellites.used), str(fix.satellites.used)]
    assert [float(word) for word in rows[2][4:]] == pytest.approx(list(fix.to_dict()["dop"].values()), abs=0.02)


def test_the_first_minutes_of_a_real_log_foretell_its_end(plan, tmp_path):
    log = real_log("galway-hour.ubx")
    *_, last = gpsd_lite.Engine(gpsd_lite.Settings(systems=["gps"], elevation_mask=15)).feed(log.read_bytes())
    (tmp_path / "start.ubx").write_bytes(log.read_bytes()[: log.stat().st_size // 3])
    first = plan(tmp_path / "start.ubx", "--start", last.time, "--systems", "gps", "--elevation-mask", 15)[0]
    assert int(first[2]) == last.satellites.used
    assert float(first[4]) == pytest.approx(last.dop.gdop, abs=0.03)


def test_a_log_gives_the_place_and_the_time(plan):
    assert plan(DRIVE, "--hours", 1, "--step", 30)[0][:2] == ["2026-06-01", "03:01"]


def test_a_system_without_an_almanac_is_named(capsys):
    assert main(["plan", str(DRIVE)]) == 0
    assert "\nNo almanac of Galileo: " in capsys.readouterr().out
    assert main(["plan", str(DRIVE), "--systems", "gps"]) == 0
    assert "No almanac" not in capsys.readouterr().out


def test_the_daemons_own_directory_is_the_default(plan, state, monkeypatch):
    monkeypatch.setenv("STATE_DIRECTORY", str(state))
    assert plan(*TOKYO, *START) == plan(*TOKYO, *START, "--state-dir", state)
    assert len(plan(*TOKYO)) == 49  # whatever today's date is


def test_an_unhealthy_satellite_is_left_out(plan, state):
    before = plan("--state-dir", state, *TOKYO, *START)[0]
    saved = SavedStore(state)
    saved.store.add(Health(min(saved.store.ephemerides), "LNAV", 63))
    saved.save()
    assert int(plan("--state-dir", state, *TOKYO, *START)[0][2]) == int(before[2]) - 1


def test_too_few_satellites_have_no_dop(plan, state, tmp_path):
    rows = plan("--state-dir", state, *TOKYO, *START, "--elevation-mask", 80, "--plot", tmp_path / "plan.png")
    assert all(row[-5:] == ["-"] * 5 for row in rows)
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


def test_the_plot(plan, tmp_path):
    plan(DRIVE, "--plot", tmp_path / "plan.svg")
    assert ET.parse(tmp_path / "plan.svg").getroot().tag.endswith("svg")
    assert all(word in (tmp_path / "plan.svg").read_text() for word in ("Galileo", "PDOP", "satellites in view"))


def test_bad_input(plan, state, tmp_path):
    assert "needs a place" in plan("--state-dir", state, status=2)
    assert "no orbits in" in plan("--state-dir", tmp_path / "none", *TOKYO, status=1)
    assert "chosen systems" in plan("--state-dir", state, *TOKYO, *START, "--systems", "beidou", status=1)
    assert "are from 2026-06-01" in plan("--state-dir", state, *TOKYO, "--start", "2030-01-01", status=1)
    assert ".png" in plan(DRIVE, "--plot", tmp_path / "plan.doc", status=2)
    assert "--hours" in plan(DRIVE, "--hours", 0, status=2)
    assert "cannot write" in plan(DRIVE, "--plot", tmp_path / "none" / "plan.png", status=1)
