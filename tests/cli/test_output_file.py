import os
import subprocess
import sys

import pytest

from gpsd_lite.cli.output_file import output_file
from gpsd_lite.gnss.errors import ConfigError, GpsdLiteError
from tests.views import EPOCHS, simulated_log


def test_the_name_is_given_only_to_a_whole_file(tmp_path):
    path = tmp_path / "out"
    with output_file(path) as stream:
        stream.write(b"whole")
        stream.flush()
        assert not path.exists()
    assert [(each, each.read_bytes()) for each in tmp_path.iterdir()] == [(path, b"whole")]


def test_an_interruption_leaves_the_old_file_and_no_litter(tmp_path):
    path = tmp_path / "out"
    path.write_bytes(b"old")
    with pytest.raises(GpsdLiteError, match="out was not written"), output_file(path) as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert [(each, each.read_bytes()) for each in tmp_path.iterdir()] == [(path, b"old")]


def test_a_link_is_followed_and_the_mode_kept(tmp_path):
    (tmp_path / "real").touch(0o600)
    (tmp_path / "link").symlink_to("real")
    with output_file(tmp_path / "link") as stream:
        stream.write(b"new")
    assert (tmp_path / "link").is_symlink()
    assert ((tmp_path / "real").read_bytes(), (tmp_path / "real").stat().st_mode & 0o777) == (b"new", 0o600)


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_is_refused_under_any_name(link, tmp_path):
    log, alias = tmp_path / "log", tmp_path / "alias"
    log.write_bytes(b"precious")
    link(log, alias)
    with pytest.raises(ConfigError, match="also an input"), output_file(alias, [None, log]):
        pass
    assert log.read_bytes() == b"precious"


def test_a_named_pipe_is_written_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with os.fdopen(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        with output_file(tmp_path / "pipe") as stream:
            stream.write(b"through")
        assert reader.read() == b"through"


@pytest.mark.parametrize(("name", "cause"), [("/dev/full", "No space"), ("no/such", "No such"), (".", "directory")])
def test_a_failure_names_the_file_and_the_cause(name, cause, tmp_path):
    with pytest.raises(GpsdLiteError, match=f"cannot write .*{cause}"), output_file(tmp_path / name) as stream:
        stream.write(b"x")


def test_redirected_standard_streams(tmp_path):
    log, out = simulated_log(tmp_path), tmp_path / "out"
    before = log.read_bytes()
    replay = [sys.executable, "-m", "gpsd_lite", "replay"]
    with log.open("rb") as stdin:
        assert subprocess.run([*replay, "-", "--output", log], stdin=stdin).returncode == 2
    with log.open("ab") as stdout:
        assert subprocess.run([*replay, log], stdout=stdout).returncode == 2
    assert log.read_bytes() == before
    out.write_text("earlier\n")
    with out.open("ab") as stdout:
        subprocess.run([*replay, log, "--output", "/dev/stdout"], stdout=stdout, check=True)
    assert len(out.read_text().splitlines()) == 1 + EPOCHS
