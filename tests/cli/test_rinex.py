import math
import statistics

import pytest

from gpsd_lite.cli.main import main
from gpsd_lite.gnss.constants import L1_HZ, LIGHT_MPS
from gpsd_lite.gnss.coordinates import geodetic_to_ecef
from gpsd_lite.simulator.simulation import Simulation
from tests import edits
from tests.rinex_files import cells, converted, epoch_line, header, label, text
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


@pytest.mark.parametrize(("flags", "height"), [([], "1.8000"), (["--antenna-height", "0"], "0.0000")])
def test_the_configured_antenna_height_goes_into_the_header_unless_the_flag_gives_another(flags, height, tmp_path):
    (config := tmp_path / "mast.toml").write_text("antenna_height = 1.8")
    obs, _ = rinex(simulated_log(tmp_path), tmp_path, "--config", str(config), *flags)
    assert split(obs)[0]["ANTENNA: DELTA H/E/N"][0].split()[0] == height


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
        ("sky.ubx --obs a --from 2026-06-02 --to 2026-06-01", 2, "--to is before --from"),
        ("sky.ubx --obs a --from 2026-06-02", 1, "it runs from 2026-06-01T0"),
        ("sky.ubx --obs a --interval 3600", 1, "at multiples of 3600 s"),
        ("sky.ubx --obs a --interval 0", 2, "between"),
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


def times_of(obs):
    return sorted({time for time, _, _ in observations(obs)})


def test_a_span_keeps_both_its_ends(tmp_path):
    span = ["--from", "2026-06-01T03:00:03Z", "--to", "2026-06-01T12:00:05+09:00"]
    assert [round(time[-1]) for time in times_of(rinex(simulated_log(tmp_path), tmp_path, *span)[0])] == [21, 22, 23]


def test_an_interval_gives_round_tags_and_the_same_positions(tmp_path):
    log = simulated_log(tmp_path)
    every = rnx2rtkp(*rinex(log, tmp_path))
    assert times_of(tmp_path / "ours.obs")[0][-1] % 1  # the receiver's tags are off the second
    obs, nav = rinex(log, tmp_path, "--interval", "5")
    assert [time[-1] for time in times_of(obs)] == [20, 25, 30, 35]
    assert split(obs)[0]["INTERVAL"][0].split() == ["5.000"]
    assert [math.dist(every[time], each) < 0.005 for time, each in rnx2rtkp(obs, nav).items()] == [True] * 4


def test_moving_a_tag_moves_code_and_phase_alike(tmp_path):
    def code_less_phase_m(*flags):
        found = observations(rinex(simulated_log(tmp_path), tmp_path, "--systems", "gps", *flags)[0])
        time, satellite, _ = min(key for key in found if round(key[0][-1]) == 20)
        return found[time, satellite, "C1C"][0] - found[time, satellite, "L1C"][0] * LIGHT_MPS / L1_HZ

    assert code_less_phase_m("--interval", "5") == pytest.approx(code_less_phase_m(), abs=0.002)


def test_a_slip_between_two_kept_epochs_is_flagged(tmp_path):
    phases = [1e8, 1e8, 1e8, (1e8, 1), 1e8, 1e8, 1e8]
    records = [line for at, phase in enumerate(phases) for line in (epoch_line(at, 1), "G07" + cells(2e7, phase))]
    (tmp_path / "log").write_bytes(text(header(3.04, label("G    2 C1C L1C", "SYS / # / OBS TYPES")) + records))
    obs, _ = rinex(tmp_path / "log", tmp_path, "--interval", "2")
    assert [flags for (_, _, kind), (_, flags) in observations(obs).items() if kind == "L1C"] == [1, 0, 1, 0]
    assert split(obs)[0]["SYS / # / OBS TYPES"][0].split() == ["G", "2", "C1C", "L1C"]


def test_the_header_says_what_the_stream_says_of_its_station(tmp_path):
    def counted(*texts):
        return [(8, byte) for each in texts for byte in (len(each), *each.encode())]

    described = [(12, 1033), (12, 0), *counted("LEIAR25.R4      LEIT"), (8, 0), *counted("7", "LEICA GR25", "4.1", "")]
    biases = [(12, 1230), (12, 0), (4, 0), (4, 0b1000), (16, -3597)]
    log = tmp_path / "log"
    log.write_bytes(edits.encode(map(edits.rtcm_frame, (described, biases))) + steps()[0].data)
    found = {name: lines[0].split() for name, lines in split(rinex(log, tmp_path)[0])[0].items()}
    assert found["ANT # / TYPE"] == ["7", "LEIAR25.R4", "LEIT"]
    assert found["REC # / TYPE / VERS"] == ["UNKNOWN", "LEICA", "GR25", "4.1"]
    assert found["GLONASS COD/PHS/BIS"][:2] == ["C1C", "-71.940"]


def test_msm4_without_a_glonass_channel_gives_its_code_and_a_warning(tmp_path, capsys):
    cell = [(8, 70), (10, 0), (15, 0), (22, 0), (4, 15), (1, 0), (6, 45)]
    frames = [edits.rtcm_frame(edits.msm_header(1084, 1 << 27 | ms, [3], [2], -1) + cell) for ms in (0, 1000, 2000)]
    (tmp_path / "log").write_bytes(edits.encode(frames))
    obs, _ = rinex(tmp_path / "log", tmp_path, "--date", "2026-06-01")
    assert {(satellite, kind) for _, satellite, kind in observations(obs)} == {("R03", "C1C"), ("R03", "S1C")}
    assert split(obs)[0]["GLONASS SLOT / FRQ #"][0].split() == ["0"]
    assert "R03: no phase until RTCM 1020" in capsys.readouterr().err


@pytest.mark.parametrize("at", [0, 5])
def test_an_absurd_time_costs_no_more_than_two_epochs(at, tmp_path):
    parts = converted()[0].split(b"> 2026")
    (tmp_path / "log").write_bytes(b"> 2026".join(parts[: at + 1]) + b"> 2062" + b"> 2026".join(parts[at + 1 :]))
    times = times_of(rinex(tmp_path / "log", tmp_path)[0])
    assert len(times) >= EPOCHS - 2
    assert {time[0] for time in times} == {2026}
