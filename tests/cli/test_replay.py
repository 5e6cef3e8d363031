import bz2
import gzip
import json
import lzma
import os
import pty
import signal
import subprocess
import sys

import gpxpy
import pytest

from gpsd_lite.cli.main import main
from gpsd_lite.cli.tally import Tally
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.engine.result import Result
from gpsd_lite.gnss.errors import GpsdLiteError
from gpsd_lite.gnss.fix import BaseProblem, Fix, Mode, Reason, SatelliteCount
from tests.daemon import PATIENCE_S, Lines, wait_for
from tests.support import ROOT, real_log
from tests.views import EPOCHS, made_up_fix, simulated_log, steps

REPLAY = [sys.executable, "-m", "gpsd_lite", "replay"]


@pytest.fixture
def replay(capsys):
    def run(*words):
        status = main(["replay", *map(str, words)])
        out, err = capsys.readouterr()
        return status, out.splitlines(), err.splitlines()

    return run


@pytest.mark.parametrize("choice", ["solver = least-squares", "differential = dgps"])
def test_a_last_fix_that_is_no_average_is_not_offered_as_a_survey(choice, replay, tmp_path):
    log = simulated_log(tmp_path)
    base = ["--base", log] if "dgps" in choice else []
    status, _, told = replay(log, "--static", "--set", choice, *base)
    assert status == 0 and f"static has no effect with {choice}" in told[-1]
    assert not any("final position" in line for line in told)


def test_a_last_fix_of_an_antenna_that_moves_is_not_offered_for_the_configuration(replay):
    status, _, told = replay(ROOT / "replay_logs" / "simulated-drive.ubx", "--static")
    assert status == 0 and told[-1].endswith("that is no survey: the antenna moved in the last minute")


def test_a_line_an_epoch_and_one_of_summary(replay, tmp_path):
    log = simulated_log(tmp_path)
    status, lines, [summary] = replay(log)
    assert status == 0
    assert list(map(json.loads, lines)) == [fix.to_dict() for fix in NavigationEngine().feed(log.read_bytes())]
    assert f"{EPOCHS - 1} fixes in {EPOCHS} epochs" in summary
    (tmp_path / "sky.gz").write_bytes(gzip.compress(log.read_bytes()))
    assert replay(tmp_path / "sky.gz")[1] == lines


@pytest.mark.parametrize(
    ("name", "start"),
    [("jsonl", "{"), ("csv", "time,"), ("gpx", "<?xml"), ("nmea", "$GNRMC"), ("kml", "<?xml"), ("geojson", '{"type"')],
)
def test_the_format_follows_the_flag_or_else_the_suffix(name, start, replay, tmp_path):
    log, by_flag, by_suffix = simulated_log(tmp_path), tmp_path / "flag.csv", tmp_path / f"suffix.{name}"
    assert replay(log, "--format", name, "--output", by_flag)[:2] == replay(log, "--output", by_suffix)[:2] == (0, [])
    assert by_flag.read_text().startswith(start)
    assert by_flag.read_bytes() == by_suffix.read_bytes()


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("xz", lzma), ("BZ2", bz2)])
def test_the_suffix_may_ask_for_compression(suffix, module, replay, tmp_path):
    log, packed = simulated_log(tmp_path), tmp_path / f"track.csv.{suffix}"
    assert replay(log, "--output", packed)[0] == 0
    assert module.decompress(packed.read_bytes()).decode().splitlines() == replay(log, "--format", "csv")[1]


def test_gpxpy_reads_a_real_track_with_outages(replay):
    log = real_log("hongkong-outages.ubx")
    fixes = [fix for fix in map(json.loads, replay(log)[1]) if "lat_deg" in fix]
    [track] = gpxpy.parse("\n".join(replay(log, "--format", "gpx")[1])).tracks
    points = [(point.latitude, point.longitude) for segment in track.segments for point in segment.points]
    assert points == [(fix["lat_deg"], fix["lon_deg"]) for fix in fixes]
    assert len(track.segments) > 1


def test_a_state_directory_gives_the_next_run_a_fix_at_once(replay, tmp_path):
    log = simulated_log(tmp_path)
    firsts = [json.loads(replay(log, "--state-dir", tmp_path / "state")[1][0])["mode"] for _ in range(2)]
    assert firsts == ["none", "3d"]


@pytest.mark.parametrize(
    ("name", "reason"), [("dunedin-no-subframes.ubx", "no_subframes"), ("no-measurements.ubx", "no_raw_measurements")]
)
def test_a_real_log_without_a_fix_names_the_reason(name, reason, replay):
    status, _, [message] = replay(real_log(name))
    assert status == 1
    assert f"({reason})" in message


def test_a_failed_replay_leaves_its_output_alone(replay, tmp_path):
    log, out = tmp_path / "log", tmp_path / "out"
    out.write_text("old")
    for data, reason in ((b"words", "no_raw_measurements"), (b"".join(s.rawx for s in steps()), "no_subframes")):
        log.write_bytes(data)
        status, _, [message] = replay(log, "--output", out)
        assert (status, reason in message, out.read_text()) == (1, True, "old")


def test_neither_log_nor_base_nor_config_is_overwritten(replay, tmp_path):
    log, base, config = simulated_log(tmp_path), simulated_log(tmp_path, "base.ubx"), tmp_path / "config.toml"
    config.write_text("elevation_mask = 5")
    for target in (log, base, config):
        before = target.read_bytes()
        assert replay(log, "--base", base, "--config", config, "--output", target)[0] == 2
        assert target.read_bytes() == before


def test_empty_epochs_do_not_hide_the_reason():
    tally = Tally()
    for reason, tracked, count in ((Reason.TOO_FEW_SATELLITES, 0, 700), (Reason.WAITING_FOR_EPHEMERIS, 9, 5)):
        for _ in range(count):
            tally.add(Fix(mode=Mode.NONE, reason=reason, satellites=SatelliteCount(0, tracked)))
    assert tally.most_telling_no_fix(heard_subframes=True).reason is Reason.WAITING_FOR_EPHEMERIS


def test_each_problem_with_the_base_is_told_once(replay, tmp_path, monkeypatch):
    fixes = [made_up_fix(base_problem=BaseProblem(code, f"About {code}.")) for code in "aabab"]
    monkeypatch.setattr(NavigationEngine, "take", lambda *_: Result(fixes.pop(0)) if fixes else None)
    *told, _summary = replay(simulated_log(tmp_path))[2]
    assert [line.partition(" (")[2] for line in told] == ["a): About a.", "b): About b."]


def test_lines_come_out_while_a_pipe_is_still_open():
    with Lines(*REPLAY, "-", stdin=subprocess.PIPE) as replay:
        for step in steps()[:3]:
            replay.process.stdin.buffer.write(step.data)
            replay.process.stdin.flush()
            assert json.loads(replay.until("mode"))["gps_tow_s"] == pytest.approx(step.truth.time.tow_s, abs=0.1)


def test_a_signal_leaves_no_file_but_saves_the_store(tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    command = [*REPLAY, "-", "--output", out / "track.csv", "--state-dir", tmp_path / "state"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(b"".join(step.data for step in steps()[:3]))
        process.stdin.flush()
        wait_for(lambda: any("3d" in each.read_text() for each in out.iterdir()))
        process.send_signal(signal.SIGTERM)
        assert process.wait(PATIENCE_S) == 1
        assert b"track.csv was not written" in process.stderr.read()
    assert not list(out.iterdir())
    assert list((tmp_path / "state").iterdir())


def test_a_terminal_gets_a_progress_bar(tmp_path):
    screen, terminal = pty.openpty()
    command = [*REPLAY, simulated_log(tmp_path, "[b]sky.ubx")]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=terminal, env=os.environ | {"TERM": "xterm"}):
        os.close(terminal)
        shown = b""
        while b"fixes in" not in shown:
            shown += os.read(screen, 4096)
    os.close(screen)
    assert b"[b]sky.ubx" in shown
    assert b"kB" in shown


def test_nmea_sentences_can_be_chosen(tmp_path):
    flags = ["--nmea-sentences=vtg", "--nmea-strict", "--output", str(tmp_path / "out.nmea")]
    assert main(["replay", str(simulated_log(tmp_path)), *flags]) == 0
    assert {line[:6] for line in (tmp_path / "out.nmea").read_text().split()} == {"$GPVTG"}


def test_the_fixes_before_an_error_are_still_written(replay, monkeypatch):
    take, epochs = NavigationEngine.take, iter(range(5))

    def failing(engine, message):
        if (result := take(engine, message)) and next(epochs, None) is None:
            raise GpsdLiteError("the sixth epoch")
        return result

    monkeypatch.setattr(NavigationEngine, "take", failing)
    status, out, _ = replay(ROOT / "replay_logs" / "simulated-walk.ubx")
    assert status == 1 and len(out) == 5
