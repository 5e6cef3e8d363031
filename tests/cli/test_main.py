import subprocess
import sys

import pytest

from gpsd_lite.cli.main import COMMANDS, _bind_negative_values
from tests.support import ROOT


def gpsd_lite(*words, **options):
    command = [sys.executable, "-m", "gpsd_lite", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, **options)


@pytest.mark.parametrize(
    ("words", "status", "expected"),
    [
        ([], 2, "a command is needed"),
        (["rnu"], 2, "did you mean run?"),
        (["run", "--sorce", "x"], 2, "did you mean --source?"),
        (["run", "stray"], 2, "unexpected 'stray'"),
        (["run", "--speed"], 2, "expected one argument"),
        (["run", "--set", "sovler=filter"], 2, "did you mean solver?"),
        (["run", "--config", "absent.toml"], 2, "cannot read absent.toml"),
        (["run", "--position", "-91,0,0"], 2, "latitude"),
        (["run", "--source", "absent.ubx"], 1, "cannot read absent.ubx"),
        (["run", "--source", "empty.ubx"], 1, "is empty"),
        (["run", "--source", "letter.txt", "--base", "absent.ubx"], 1, "cannot read absent.ubx"),
    ],
)
def test_bad_input_gets_one_line_and_its_status(tmp_path, words, status, expected):
    (tmp_path / "empty.ubx").touch()
    (tmp_path / "letter.txt").write_text("Dear Sir")
    done = gpsd_lite(*words, cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (status, "", 1)
    assert expected in done.stderr


def test_a_foreign_file_as_the_source_fails_with_the_reason(tmp_path):
    (tmp_path / "letter.txt").write_text("Dear Sir")
    done = gpsd_lite("run", "--source", tmp_path / "letter.txt", "--listen", "off")
    assert done.returncode == 1
    assert "no_raw_measurements" in done.stderr.splitlines()[-1]


def test_help_lists_every_command():
    text = gpsd_lite("--help").stdout
    assert all(f"  {name} " in text for name in COMMANDS)


def test_a_negative_value_binds_to_its_flag():
    words = ["-", "--position", "-33.8,151.2,40", "--height", "-.5", "--output", "-"]
    assert _bind_negative_values(words) == ["-", "--position=-33.8,151.2,40", "--height=-.5", "--output", "-"]


def test_a_plain_replay_imports_no_feature_that_is_off(tmp_path):
    code = "import sys; from gpsd_lite.cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    words = ["replay", ROOT / "replay_logs" / "simulated-walk.ubx", "--output", tmp_path / "fixes.jsonl"]
    modules = subprocess.run([sys.executable, "-c", code, *words], capture_output=True, text=True).stdout.split()
    ours = ("service", "analysis", "simulator", "positioning.differential", "inputs.base", "inputs.rinex.")
    ours += ("inputs.products", "corrections.corrected", "formats.rinex", "formats.rtcm", "formats.nmea")
    ours += ("inputs.rtcm", "navigation.rtcm", "wire.rtcm", "wire.msm", "wire.legacy", "geometry.known_radius")
    off = (*(f"gpsd_lite.{name}" for name in ours), "asyncio", "sqlite3", "rich", "serial", "pyubx2", "hatanaka")
    assert "gpsd_lite.positioning.filter" in modules
    assert not [name for name in modules if name.startswith(off)]


def test_numpy_is_not_imported_before_its_threads_are_limited():
    code = "import sys, gpsd_lite.cli.main; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
