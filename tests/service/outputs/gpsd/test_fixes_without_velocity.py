"""gpsd's real clients, given fixes that have a position and a time but no velocity."""

import json
import os
import pty
import select
import subprocess
import sys
import time

import gpsd as gpsd_py3
import pytest
from gps3 import gps3
from gpsdclient import GPSDClient

from gpsd_lite.simulator.scenario import Scenario
from tests.daemon import PATIENCE_S, Daemon, Lines, epochs, wait_for
from tests.support import peer

LAT_DEG = Scenario().position[0]
#: The daemon, as if every velocity were too poor to be of use.
WITHOUT_VELOCITY = """
import dataclasses, sys
from gpsd_lite.cli.main import main
from gpsd_lite.engine.publish import Publisher
real = Publisher.fix
Publisher.fix = lambda self, estimate: real(self, dataclasses.replace(estimate, motion=None))
sys.exit(main(sys.argv[4:]))
"""


@pytest.fixture(scope="module", params=["3d", "time"])
def port(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("slow")
    (folder / "log").write_bytes(b"".join(epochs(400)))
    flags = ["--position=" + ",".join(map(str, Scenario().position))] * (request.param == "time")
    prefix = [sys.executable, "-c", WITHOUT_VELOCITY]
    with Daemon(folder, "--source", folder / "log", "--speed=5", *flags, prefix=prefix) as daemon:
        daemon.logged(f"{request.param} fix")
        yield daemon.port


def test_gpspipe_and_gpsdclient(port):
    with Lines(peer("gpspipe"), "-w", f"127.0.0.1:{port}") as lines:
        assert not {"speed", "climb", "track", "velN", "eps"} & json.loads(lines.until('"mode":3')).keys()
    with GPSDClient("127.0.0.1", port, timeout=PATIENCE_S) as client:
        assert next(client.dict_stream(convert_datetime=True, filter=["TPV"]))["lat"] == pytest.approx(
            LAT_DEG, abs=1e-3
        )


def test_gpsd_py3(port):
    gpsd_py3.connect("127.0.0.1", port)
    packet = gpsd_py3.get_current()
    assert packet.position()[0] == pytest.approx(LAT_DEG, abs=1e-3) and packet.get_time().year > 2000
    assert packet.movement() == {"speed": 0, "track": 0, "climb": 0} and packet.speed() == packet.speed_vertical() == 0


def test_gps3(port):
    connection, stream, deadline = gps3.GPSDSocket(), gps3.DataStream(), time.monotonic() + PATIENCE_S
    connection.connect("127.0.0.1", port)
    connection.watch()
    while stream.TPV["mode"] != 3:
        assert time.monotonic() < deadline
        if line := connection.next(0.2):
            stream.unpack(line)
    connection.close()
    assert (stream.TPV["lat"], stream.TPV["speed"]) == (pytest.approx(LAT_DEG, abs=1e-3), "n/a")


def test_cgps(port):
    (master, slave), screen = pty.openpty(), bytearray()
    env = os.environ | {"TERM": "vt100", "LINES": "50", "COLUMNS": "120"}

    def shown():
        while select.select([master], [], [], 0)[0]:
            screen.extend(os.read(master, 65536))
        return f"{LAT_DEG:.2f}"[:-1].encode() in screen

    words = [peer("cgps"), "-s", "-l", "d", f"127.0.0.1:{port}"]
    with subprocess.Popen(words, stdin=slave, stdout=slave, env=env) as cgps:
        try:
            wait_for(shown, lambda: bytes(screen))
        finally:
            cgps.kill()
            os.close(master)
            os.close(slave)
