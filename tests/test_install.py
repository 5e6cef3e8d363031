"""The install and removal scripts, on a scratch root and with a stand-in for pip."""

import os
import subprocess

import pytest

from tests.support import ROOT

FAKE_PYTHON = """#!/bin/sh
echo "$*" >>"$DESTDIR/../pip.log"
case "$*" in *"[$NO_WHEELS]") exit 1 ;; esac
"""
UNITS = "etc/systemd/system"


@pytest.fixture
def system(tmp_path):
    return tmp_path / "root"


def run(system, script, *flags, **env):
    environment = os.environ | {"DESTDIR": str(system)} | env
    return subprocess.run([script, *flags], env=environment, check=True, capture_output=True, text=True)


def install(system, **env):
    write(system / "opt/gpsd-lite/bin/python", FAKE_PYTHON).chmod(0o755)
    return run(system, ROOT / "scripts/install", **env)


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def mask_gpsd(system):
    (system / UNITS).mkdir(parents=True, exist_ok=True)
    for unit in ("gpsd.socket", "gpsd.service"):
        (system / UNITS / unit).symlink_to(os.devnull)


def files(system):
    return {str(path.relative_to(system)) for path in system.rglob("*") if path.is_symlink() or not path.is_dir()}


@pytest.mark.parametrize("purge", [False, True])
def test_one_command_undoes_an_upgraded_install_and_the_time_server(system, purge):
    install(system)
    mask_gpsd(system)  # as the script does on a live system
    settings = write(system / "etc/gpsd-lite/gpsd-lite.toml", "rate = 5")
    write(system / "var/lib/private/gpsd-lite/ephemerides.json", "{}")
    write(system / UNITS / "multi-user.target.wants/gpsd-lite.service", "")
    write(system / UNITS / "chrony.service.d/gpsd-lite.conf", "")
    write(system / "etc/chrony/conf.d/gpsd-lite.conf", "offset 0.123")
    write(system / "etc/chrony/conf.d/other.conf", "")
    install(system)
    assert settings.read_text() == "rate = 5"

    run(system, system / "opt/gpsd-lite/uninstall", *["--purge"] * purge)
    kept = {"etc/gpsd-lite/gpsd-lite.toml", "etc/gpsd-lite/chrony.conf", "var/lib/private/gpsd-lite/ephemerides.json"}
    assert files(system) == {"etc/chrony/conf.d/other.conf"} | (set() if purge else kept)


def test_a_gpsd_that_was_masked_before_stays_masked(system):
    mask_gpsd(system)
    before = files(system)
    install(system)
    for _ in range(2):
        run(system, ROOT / "scripts/uninstall", "--purge")
        assert files(system) == before


def test_nothing_is_compiled_and_an_extra_without_wheels_is_left_out(system):
    assert "left out" in install(system, NO_WHEELS="all").stderr
    installs = [line for line in (system.parent / "pip.log").read_text().splitlines() if "pip install" in line]
    assert [line[-5:] for line in installs] == ["[all]", "[web]"]
    assert all("--only-binary :all:" in line for line in installs)
