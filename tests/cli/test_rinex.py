import math
import statistics

import pytest

from gpsd_lite.cli.main import main
from gpsd_lite.gnss.coordinates import geodetic_to_ecef
from gpsd_lite.simulator.simulation import Simulation
from tests.rinex_reader import convbin, ephemerides, observations, rnx2rtkp, split
from tests.support import real_log
from tests.views import EPOCHS, SCENARIO, simulated_log, steps

TRUTH_M = geodetic_to_ecef(SCENARIO.position)


def rinex(log, folder, *flags):
    obs, nav = folder / "ours.obs", folder / "ours.nav"
    assert main(["rinex", str(log), "--obs", str(obs), "--nav", str(nav), *flags]) == 0
    return obs, nav


@pytest.mark.parametrize("system", ["gps", "galileo", "beidou", "glonass"])
def test_rtklib_finds_the_simulated_antenna_from_each_system(system, tmp_path):
    obs, nav = rinex(simulated_log(tmp_path), tmp_path, "--systems", system)
    assert len({satellite[0] for _, satellite, _ in observations(obs)} | {each[0][0] for each in ephemerides(nav)}) == 1
    positions = rnx2rtkp(obs, nav)
    assert len(positions) == EPOCHS
    assert statistics.median(math.dist(each, TRUTH_M) for each in positions.values()) < 8


@pytest.mark.parametrize(
    ("name", "date"), [("umea-base.ubx", None), ("japan-2008.ubx", None), ("stromlo-rover.rtcm3", "2018-07-14")]
)
def test_real_logs_convert_and_solve_as_with_convbin(name, date, tmp_path):
    log = tmp_path / name
    log.write_bytes(real_log(name).read_bytes()[:300_000])
    ours, theirs = rinex(log, tmp_path, *(["--date", date] if date else [])), convbin(log, tmp_path, date)

    our_values, their_values = observations(ours[0]), observations(theirs[0])
    common = our_values.keys() & their_values.keys()
    assert len(common) > 0.98 * len(their_values) > 5000  # MSM4 of GLONASS waits for the satellite's channel
    assert max(abs(our_values[key][0] - their_values[key][0]) for key in common) < 0.0015

    our_positions, their_positions = rnx2rtkp(*ours), rnx2rtkp(*theirs)
    assert len(their_positions) > 100
    assert our_positions.keys() >= their_positions.keys()
    assert statistics.median(math.dist(our_positions[time], each) for time, each in their_positions.items()) < 0.01


def test_rtklib_solves_real_galileo_data_that_convbin_cannot_read(tmp_path):
    positions = rnx2rtkp(*rinex(real_log("spirent-f9p.ubx"), tmp_path, "--systems", "galileo"))
    assert len(positions) > 500
    assert statistics.median(math.dist(each, geodetic_to_ecef((30, 95, 0))) for each in positions.values()) < 8


def test_the_header(tmp_path):
    flags = ["--marker", "MAST", "--antenna", "TRM57971.00 TZGD", "--antenna-height", "1.25"]
    obs, nav = rinex(simulated_log(tmp_path), tmp_path, *flags)
    header = {label: lines[0].rstrip() for label, lines in split(obs)[0].items()}
    assert header["RINEX VERSION / TYPE"].startswith("     3.04           OBSERVATION DATA    M")
    assert (header["MARKER NAME"], header["ANT # / TYPE"][20:]) == ("MAST", "TRM57971.00     TZGD")
    assert (header["ANTENNA: DELTA H/E/N"].split()[0], header["INTERVAL"]) == ("1.2500", "     1.000")
    assert math.dist(map(float, header["APPROX POSITION XYZ"].split()), TRUTH_M) < 10
    glonass = {satellite for _, satellite, _ in observations(obs) if satellite[0] == "R"}
    assert int(header["GLONASS SLOT / FRQ #"][:3]) == len(glonass) > 0
    assert {"GPSA", "GPSB"} <= {line[:4] for line in split(nav)[0]["IONOSPHERIC CORR"]}
    assert max(map(len, obs.read_text().partition("END OF HEADER")[0].splitlines())) == 80


def test_loss_of_lock_is_flagged_where_tracking_resumes_and_nowhere_else(tmp_path):
    simulation, data, log = Simulation(SCENARIO), b"", tmp_path / "log"
    simulation.step(0)
    hidden = next(satellite for satellite in simulation.tracked if satellite[0] == "G")
    for second in range(1, 11):
        simulation.blocked = {hidden} if second in (4, 5) else set()
        data += simulation.step(second).data
    log.write_bytes(data)
    found = observations(rinex(log, tmp_path)[0])
    times = sorted({time for time, _, _ in found})
    flagged = {(times.index(time), satellite) for (time, satellite, _), (_, flags) in found.items() if flags & 1}
    assert {each for each in flagged if each[0] > 0} == {(5, hidden)}


def test_epochs_that_run_backwards_are_left_out_and_told(tmp_path, capsys):
    log = simulated_log(tmp_path)
    log.write_bytes(log.read_bytes() * 2)
    obs, nav = rinex(log, tmp_path)
    assert obs.read_text().count("\n>") == EPOCHS
    assert f"{EPOCHS} epochs were left out" in capsys.readouterr().err
    assert len({repr(record) for record in ephemerides(nav)}) == len(ephemerides(nav))


def test_a_log_without_subframes_still_gives_its_observations(tmp_path, capsys):
    (tmp_path / "log").write_bytes(b"".join(step.rawx for step in steps()))
    obs, nav = rinex(tmp_path / "log", tmp_path)
    assert observations(obs)
    assert not ephemerides(nav)
    assert "no_subframes" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("sky.ubx", 2, "nothing to write"),
        ("sky.ubx --obs a --nav ./a", 2, "different files"),
        ("sky.ubx --obs a --nav sky.ubx", 2, "also an input"),
        ("sky.ubx --obs a --nav /dev/full", 1, "/dev/full: No space"),
        ("sky.ubx --obs /dev/full --nav a", 1, "/dev/full: No space"),
        ("sky.ubx --obs a --marker Zürich", 2, "ASCII"),
        ("sky.ubx --obs a --antenna-height nan", 2, "metres"),
        ("text --obs a --nav b", 1, "no_raw_measurements"),
        ("text --nav b", 1, "no_raw_measurements"),
    ],
)
def test_a_failure_is_one_line_and_leaves_no_file(words, status, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    simulated_log(tmp_path)
    (tmp_path / "text").write_text("no receiver wrote this")
    assert main(["rinex", *words.split()]) == status
    [message] = capsys.readouterr().err.splitlines()
    assert cause in message
    assert sorted(each.name for each in tmp_path.iterdir()) == ["sky.ubx", "text"]
