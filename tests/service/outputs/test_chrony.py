import datetime as dt
import getpass
import os
import subprocess
import time

import pytest

from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.service.clock import TimeSample
from gpsd_lite.service.outputs.chrony import MAGIC, SAMPLE, pack
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import recording
from tests.daemon import Daemon, wait_for
from tests.support import peer


@pytest.mark.parametrize(("pending", "leap"), [(0, 0), (1, 1), (-1, 2)])
def test_a_sample_holds_true_time_minus_the_hosts(pending, leap):
    assert SAMPLE.unpack(pack(TimeSample(5000.0, 1000.25, pending))) == (1000, 250_000, 3999.75, 0, leap, 0, MAGIC)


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
