import dataclasses
import datetime as dt
import getpass
import os
import subprocess
import time

import pytest

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.fix import instant_of
from gpsd_lite.gnss.time import GpsTime, Utc
from gpsd_lite.service.outputs.chrony import MAGIC, SAMPLE, sample
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import recording
from tests.daemon import Daemon, epochs, wait_for
from tests.support import peer

NO_FIX, FIX = NavigationEngine().feed(b"".join(epochs()[:2]))


def with_utc(utc):
    return dataclasses.replace(FIX, _instant=(instant_of(FIX)[0], utc))


def test_a_sample_holds_true_time_minus_the_hosts():
    true_s = dt.datetime.fromisoformat(FIX.time).timestamp()
    seconds, microseconds, offset_s, pulse, leap, _, magic = SAMPLE.unpack(sample(FIX, 1000.25))
    assert (seconds, microseconds, pulse, leap, magic) == (1000, 250_000, 0, 0, MAGIC)
    assert offset_s == pytest.approx(true_s - 1000.25, abs=1e-3)


def test_a_leap_second_is_announced_and_doubtful_time_is_withheld():
    assert [SAMPLE.unpack(sample(with_utc(Utc(18, True, step)), 0))[4] for step in (1, -1)] == [1, 2]
    assert sample(with_utc(Utc(18, confirmed=False)), 0) is None
    assert sample(with_utc(Utc(18, True, 1, inserting=True)), 0) is None
    assert sample(NO_FIX, 0) is None


def test_a_real_chronyd_that_starts_late_and_restarts_follows_us(tmp_path):
    chronyd, chronyc = peer("chronyd"), peer("chronyc")
    tmp_path.chmod(0o700)
    refclock, commands, log = tmp_path / "gnss", tmp_path / "cmd", tmp_path / "log.ubx"
    settings = ["port 0", "cmdport 0", f"pidfile {tmp_path}/pid", f"bindcmdaddress {commands}"]
    settings.append(f"refclock SOCK {refclock} refid GNSS poll 0 filter 1")
    ahead = GpsTime.from_utc(dt.datetime.fromtimestamp(round(time.time()) + 1000, dt.UTC))
    log.write_bytes(recording(Scenario(start=ahead, systems=["gps"], bands=1, burst=True), 120))

    def selected():
        text = subprocess.run([chronyc, "-c", "-h", commands, "tracking"], capture_output=True, text=True).stdout
        return text.split(",") if ",GNSS," in text else None

    with Daemon(tmp_path, "--source", log, "--chrony", refclock) as daemon:
        daemon.logged("is chronyd running")
        for _ in range(2):
            # -x: it tracks the offset and leaves this machine's clock alone.
            user = ["-u", getpass.getuser(), *(["-U"] if os.getuid() else [])]
            with subprocess.Popen([chronyd, "-x", "-d", *user, *settings], stderr=subprocess.DEVNULL) as server:
                try:
                    assert 950 < float(wait_for(selected)[4]) < 1001
                finally:
                    server.terminate()
