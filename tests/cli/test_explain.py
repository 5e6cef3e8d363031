import math

import pytest

from gpsd_lite import replay
from gpsd_lite.cli.main import main
from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.coordinates import geodetic_to_ecef
from gpsd_lite.gnss.settings import SOLVERS
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation
from tests.support import ROOT, real_log

WALK = str(ROOT / "replay_logs" / "simulated-walk.ubx")


@pytest.fixture
def explain(capsys):
    def sections(*words, status=0):
        """Each section's lines as words, by its first word."""
        assert main(["explain", *map(str, words)]) == status
        out, err = capsys.readouterr()
        parts = [[line.split() for line in part.splitlines()] for part in out.split("\n\n") if part]
        return {part[0][0].rstrip(","): part for part in parts} | {"error": err}

    return sections


def test_the_printed_numbers_of_a_real_epoch_add_up(explain):
    text = explain(real_log("galway-static.ubx"), "--solver", "least-squares")
    receiver_m = geodetic_to_ecef([float(word.rstrip(",")) for word in text["Epoch"][1][1:4]])
    received_s = float(text["SATELLITES"][1][5])
    satellites = {row[0]: [float(word) for word in row[3:8]] for row in text["SATELLITES"][4:]}
    clocks_m = {row[1]: float(row[2]) for row in text["RECEIVER"][3:]}
    assert len(text["RANGES"][4:]) == len(satellites) > 15
    for name, band, _, *numbers in text["RANGES"][4:]:
        raw_m, *corrections_m, corrected_m, _, residual_m = map(float, numbers)
        sent_s, *position_m, clock_us = satellites[name]
        assert raw_m + sum(corrections_m) == pytest.approx(corrected_m, abs=0.004)
        assert received_s - raw_m / LIGHT_MPS - clock_us / 1e6 == pytest.approx(sent_s, abs=2e-9)
        assert corrected_m - math.dist(position_m, receiver_m) - clocks_m[band] == pytest.approx(residual_m, abs=0.005)
    assert [float(word) for word in text["ITERATIONS"][-1][1:4]] == pytest.approx(receiver_m, abs=0.005)


def test_every_solver_stands_beside_the_fix(explain):
    text = explain(WALK)
    assert text["Epoch"][0][1] == "2026-06-01T03:01:29.000Z"
    rows = text["SOLVERS"][3:]
    assert {row[0].rstrip(",") for row in rows} == set(SOLVERS)
    assert all(math.hypot(*map(float, row[-4:-1])) < 20 for row in rows)
    assert text["DILUTION"][1][::2] == ["GDOP", "PDOP", "HDOP", "VDOP", "TDOP"]


@pytest.mark.parametrize(
    "at", ["2026-06-01T03:00:40Z", "2026-06-01 05:00:40+02:00", "03:00:40.3", "3:00:39.7", "97258"]
)
def test_the_nearest_epoch_is_chosen(explain, at):
    assert explain(WALK, "--at", at)["Epoch"][0][1] == "2026-06-01T03:00:40.000Z"


def test_the_tables_are_those_of_the_epoch_in_the_heading(explain):
    """At 5 Hz and 90 km/h, one chunk of the file holds many epochs and a long way."""
    drive = WALK.replace("walk", "drive")
    text = explain(drive, "--at", "97219")
    (fix,) = (fix for fix in replay(drive) if abs(fix.gps_tow_s - 97219) < 0.1)
    assert text["Epoch"][0][1] == fix.time
    assert float(text["SATELLITES"][1][5]) == pytest.approx(97219, abs=0.02)
    assert math.dist([float(word) for word in text["ITERATIONS"][-1][1:4]], fix.ecef_m) < 10


def test_a_faulty_satellite_shows_with_its_residual(explain, tmp_path):
    simulation = Simulation(Scenario(burst=True, bands=1))
    data = simulation.step(0).data
    simulation.faults_m[faulty := "G13"] = 80  # at 27°
    (tmp_path / "log.ubx").write_bytes(data + simulation.step(1).data)
    text = explain(tmp_path / "log.ubx", "--elevation-mask", 10)
    (row,) = (row for row in text["RANGES"] if row[0] == faulty)
    assert (row[-2], float(row[-1])) == ("excluded", pytest.approx(80, abs=5))
    assert {row[3] for row in text["LEFT"][3:]} == {"excluded", "below_mask"}


@pytest.mark.parametrize(
    "flags",
    [
        "--bands ionosphere-free",
        "--solver bisection --best-four",
        "--position 35.6717,139.6949,75 --systems qzss --elevation-mask 60",
        "--position 35,139,75 --systems qzss --elevation-mask 70",
        "--height 75 --systems gps --elevation-mask 45",
    ],
)
def test_other_kinds_of_fix(explain, flags):
    assert "SOLVERS" in explain(WALK, *flags.split())


def test_the_base_or_its_problem_is_told(explain):
    rover, base = (WALK.replace("walk", name) for name in ("rover", "base"))
    assert "(base_no_position):" in explain(rover, "--base", base)["Epoch"][-1]
    words = explain(rover, "--base", base, "--base-position", "35.675,139.69,70", "--at", "03:00:02")["Epoch"][-1]
    assert math.hypot(float(words[3]), float(words[6])) == pytest.approx(575, abs=1)


def test_an_epoch_without_a_fix_says_why(explain):
    text = explain(WALK, "--at", "03:00:02")
    assert "(waiting_for_ephemeris):" in text["Epoch"][1]
    assert {row[2] for row in text["LEFT"][3:]} == {"no_ephemeris"}


def test_a_log_without_a_fix_fails_with_its_reason(explain):
    text = explain(real_log("dunedin-no-subframes.ubx"), status=1)
    assert "no_subframes" in text["error"]
    assert len(text["LEFT"]) > 8


def test_bad_input(explain, tmp_path):
    assert "runs from 2026-06-01T03:00:00" in explain(WALK, "--at", "12:00", status=1)["error"]
    assert "a time such as" in explain(WALK, "--at", "noon", status=2)["error"]
    (tmp_path / "text").write_text("not a log\n" * 100)
    assert "no fix in" in explain(tmp_path / "text", status=1)["error"]
