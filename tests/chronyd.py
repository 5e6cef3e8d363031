"""A real chronyd that only tracks its offset, and a log whose time is plainly not this machine's."""

import datetime as dt
import getpass
import os
import subprocess
import time

from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import recording
from tests.daemon import wait_for
from tests.support import peer


def log_ahead(directory, ahead_s):
    start = GpsTime.from_utc(dt.datetime.fromtimestamp(round(time.time()) + ahead_s, dt.UTC))
    (log := directory / "log.ubx").write_bytes(
        recording(Scenario(start=start, systems=["gps"], bands=1, burst=True), 120)
    )
    return log


def selected_offset_s(directory, refclock):
    """Runs chronyd until it has selected this refclock, and gives the offset that it then tracks."""
    chronyd, chronyc, commands = peer("chronyd"), peer("chronyc"), directory / "cmd"
    directory.chmod(0o700)
    settings = ["port 0", "cmdport 0", f"pidfile {directory}/pid", f"bindcmdaddress {commands}"]
    settings.append(f"refclock {refclock} refid GNSS poll 0 filter 1")

    def selected():
        text = subprocess.run([chronyc, "-c", "-h", commands, "tracking"], capture_output=True, text=True).stdout
        return text.split(",") if ",GNSS," in text else None

    # -x leaves this machine's clock alone.
    user = ["-u", getpass.getuser(), *(["-U"] if os.getuid() else [])]
    with subprocess.Popen([chronyd, "-x", "-d", *user, *settings], stderr=subprocess.DEVNULL) as server:
        try:
            return float(wait_for(selected)[4])
        finally:
            server.terminate()
