import ctypes
import os

import pytest

from gpsd_lite.config.table import Config
from gpsd_lite.service.checks.peers import check_local
from gpsd_lite.service.clock import TimeSample
from gpsd_lite.service.hub import Hub
from gpsd_lite.service.net.links import LinkError
from gpsd_lite.service.outputs import shm
from tests.chronyd import log_ahead, selected_offset_s
from tests.daemon import Daemon, Lines
from tests.support import peer


def exists(unit):
    try:
        return shm.find_segment(unit, create=False) >= 0
    except LinkError as error:
        return "no shared memory" not in str(error)


@pytest.fixture
def unit():
    """One that nothing on this machine uses, so that made-up time reaches no real clock."""
    free = next(unit for unit in range(100 + os.getpid() % 100, 256) if not exists(unit))
    yield free
    if exists(free):
        ctypes.CDLL(None).shmctl(shm.find_segment(free, create=False), 0, None)  # IPC_RMID


def test_the_layout_is_ntpds():
    assert (ctypes.sizeof(shm.ShmTime), shm.ShmTime.valid.offset) in ((96, 48), (80, 36))
    (segment := shm.ShmTime()).write(TimeSample(5000.5, 1000.25, -1))
    assert (segment.true_s, segment.true_ns, segment.host_s, segment.host_us) == (5000, 500_000_000, 1000, 250_000)
    assert (segment.mode, segment.count, segment.valid, segment.leap) == (1, 2, 1, 2)


def test_as_a_dynamic_user_it_waits_for_the_time_server_to_make_the_segment(unit, monkeypatch, tmp_path):
    monkeypatch.setattr(os, "geteuid", lambda: 61_200)
    output = shm.ShmOutput(hub := Hub(config := Config(shm=unit, listen=(), state_dir=tmp_path)))
    hub.clock.sample = TimeSample(5000.5, 1000.25, 0)
    output.offer(None)
    assert not exists(unit) and "is ntpd or chronyd running" in output.status()["problem"]
    assert next(check_local(config))[:2] == (False, "shm")
    shm.find_segment(unit, create=True)
    output.offer(None)
    assert (output.status()["samples"], output.status()["dropped"]) == (1, 1)
    assert next(check_local(config)) == (True, "shm", f"unit {unit} is there and writable")


def test_ntpshmmon_sees_our_samples_and_chronyd_selects_them(unit, tmp_path):
    with Daemon(tmp_path, "--source", log_ahead(tmp_path, 1000), "--shm", unit) as daemon:
        daemon.logged("shm: connected")
        with Lines(peer("ntpshmmon"), errors="replace") as monitor:
            host_s, true_s = map(float, monitor.until(r"^sample NTP\D").split()[-4:-2])
        assert 950 < true_s - host_s < 1001
        assert 950 < selected_offset_s(tmp_path, f"SHM {unit}:perm=0666") < 1001
