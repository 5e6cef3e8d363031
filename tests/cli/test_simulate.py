import json
import math
import shlex
import subprocess
import sys

import pytest
import serial

import gpsd_lite
from gpsd_lite.cli.main import main
from tests.support import ROOT

SHIPPED = ROOT / "replay_logs"


def truth_of(log):
    return [json.loads(line) for line in log.with_suffix(".truth.jsonl").read_text().splitlines()]


def test_a_log_and_its_true_track(tmp_path):
    log = tmp_path / "log.ubx"
    flags = "--position -33.9,151.2,40 --start 2040-01-01T10:00+10:00 --rate 5 --duration 2 --burst --noise 0"
    assert main(["simulate", "--output", str(log), *flags.split()]) == 0
    truth, fixes = truth_of(log), [fix.to_dict() for fix in gpsd_lite.replay(log)]
    assert (len(truth), truth[0]["time"], truth[0]["lat_deg"]) == (10, "2040-01-01T00:00:00.000Z", -33.9)
    assert [fix["time"] for fix in fixes[1:]] == [each["time"] for each in truth[1:]]
    assert math.dist(fixes[-1]["ecef_m"], truth[-1]["ecef_m"]) < 0.3


def test_to_a_pipe(capsysbinary):
    assert main(["simulate", "--duration", "3"]) == 0
    assert len(gpsd_lite.Engine().feed(capsysbinary.readouterr().out)) == 3


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        ("--rate 50", 2, "between 0.03 and 25"),
        ("--duration -1", 2, "--duration"),
        ("--duration nan", 2, "a number"),
        ("--start 1999-01-01", 2, "start must be between"),
        ("--start yesterday", 2, "a time such as"),
        ("--position 91,0,0", 2, "latitude"),
        ("--systems navic", 2, "choose from"),
        ("--seed -1", 2, "seed"),
        ("--noise -1", 2, "noise"),
        ("--model M8T", 2, "needs --pty"),
        ("--pty --output x.ubx", 2, "does not go with --pty"),
        ("--output x --truth x", 2, "a file each"),
        ("--output missing/x.ubx", 1, "cannot write"),
    ],
)
def test_bad_input_gets_one_line_and_no_file(tmp_path, monkeypatch, capsys, flags, status, cause):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", *flags.split()]) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not list(tmp_path.iterdir())


def test_a_receiver_on_a_pseudo_terminal(tmp_path):
    link = tmp_path / "gps"
    command = [sys.executable, "-m", "gpsd_lite", "simulate", "--pty", link, "--model", "m8t"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            with serial.Serial(process.stdout.readline().strip(), 9600, timeout=30) as port:
                assert port.read_until(b"$GNGGA").endswith(b"$GNGGA")
        finally:
            process.terminate()
    assert process.returncode == 0
    assert not link.is_symlink()


@pytest.mark.parametrize(
    "command",
    [line for line in (SHIPPED / "README.md").read_text().splitlines() if line.startswith("gpsd-lite simulate")],
    ids=lambda command: command.split()[3],
)
def test_each_shipped_log_follows_the_track_that_its_command_makes(tmp_path, monkeypatch, command):
    _, *words = shlex.split(command)
    monkeypatch.chdir(tmp_path)
    assert main(words) == 0
    truth, again = truth_of(SHIPPED / words[2]), truth_of(tmp_path / words[2])
    assert all(math.dist(old["ecef_m"], new["ecef_m"]) < 1e-3 for old, new in zip(truth, again, strict=True))
    pairs = zip(gpsd_lite.replay(SHIPPED / words[2]), truth, strict=True)
    errors_m = sorted(math.dist(fix.ecef_m, true["ecef_m"]) for fix, true in pairs if fix.ecef_m)
    assert len(errors_m) > 0.6 * len(truth)
    assert errors_m[len(errors_m) // 2] < 5
