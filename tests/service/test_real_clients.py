"""A real log goes into a pseudo-terminal, and programs we did not write see the fixes that `replay` prints."""

import contextlib
import json
import os
import pty
import select
import subprocess
import sys
import threading
import time
import tty

import gpsd as gpsd_py3
import pytest
from gps3 import gps3
from gpsdclient import GPSDClient

from gpsd_lite.wire import ubx
from gpsd_lite.wire.framing import Framer
from tests.brokers import Broker
from tests.daemon import PATIENCE_S, Daemon, Lines, wait_for
from tests.support import peer, real_log

INTERVAL_S = 0.05


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    directory, log = tmp_path_factory.mktemp("live"), real_log("galway-hour.ubx")
    replay = subprocess.run([sys.executable, "-m", "gpsd_lite", "replay", log], capture_output=True, text=True)
    master, slave = os.openpty()
    tty.setraw(slave)
    stop = threading.Event()

    def write():
        with open(master, "wb", closefd=False) as port, contextlib.suppress(OSError):
            for frame in Framer().feed(log.read_bytes()):
                port.write(frame.encode())
                if frame.kind == ubx.RAWX:
                    port.flush()
                    if stop.wait(INTERVAL_S):
                        return

    with (
        Broker(directory, kind="mosquitto") as broker,
        Daemon(directory, "--source", os.ttyname(slave), "--mqtt", broker.url, "--name", "pi") as daemon,
    ):
        daemon.logged("receiver: connected")
        writer = threading.Thread(target=write, daemon=True)
        writer.start()
        daemon.logged("3d fix")
        daemon.broker = broker
        daemon.fixes = {fix.get("time"): fix for fix in map(json.loads, replay.stdout.splitlines())}
        yield daemon
        stop.set()
        writer.join(PATIENCE_S)
    os.close(master)
    os.close(slave)


def assert_as_replayed(live, time, lat, lon, alt):
    fix = live.fixes[time]
    assert (lat, lon, alt) == (fix["lat_deg"], fix["lon_deg"], fix["altitude_msl_m"])


def test_mosquitto_sub(live):
    with Lines(peer("mosquitto_sub"), "-h", "127.0.0.1", "-p", live.broker.port, "-t", "gpsd-lite/pi/fix") as lines:
        for _ in range(5):
            fix = json.loads(lines.until('"3d"'))
            assert fix == live.fixes[fix["time"]]


def test_gpspipe(live):
    with Lines(peer("gpspipe"), "-w", f"127.0.0.1:{live.port}") as lines:
        tpv = json.loads(lines.until('"mode":3'))
        assert json.loads(lines.until('"SKY"'))["uSat"] >= 4
    assert_as_replayed(live, tpv["time"], tpv["lat"], tpv["lon"], tpv["altMSL"])


def test_cgps(live):
    master, slave = pty.openpty()
    env, screen = os.environ | {"TERM": "vt100", "LINES": "50", "COLUMNS": "120"}, bytearray()
    latitudes = {f"{fix['lat_deg']:.8f}".encode() for fix in live.fixes.values() if "lat_deg" in fix}

    def shown():
        while select.select([master], [], [], 0)[0]:
            screen.extend(os.read(master, 65536))
        return b"3D" in screen and b"GP" in screen and any(latitude in screen for latitude in latitudes)

    with subprocess.Popen(
        [peer("cgps"), "-s", "-l", "d", f"127.0.0.1:{live.port}"], stdin=slave, stdout=slave, env=env
    ) as cgps:
        try:
            wait_for(shown, lambda: bytes(screen))
        finally:
            cgps.kill()


def test_gpsd_py3(live):
    gpsd_py3.connect("127.0.0.1", live.port)
    packet = wait_for(lambda: (current := gpsd_py3.get_current()).mode == 3 and current)
    assert_as_replayed(live, packet.time, *packet.position(), packet.altitude())
    assert packet.sats_valid >= 4 and gpsd_py3.device()["driver"] == "u-blox"


def test_gpsdclient(live):
    with GPSDClient("127.0.0.1", live.port, timeout=PATIENCE_S) as client:
        tpv = next(each for each in client.dict_stream(convert_datetime=False, filter=["TPV"]) if each["mode"] == 3)
    assert_as_replayed(live, tpv["time"], tpv["lat"], tpv["lon"], tpv["alt"])


def test_gps3(live):
    connection, stream, deadline = gps3.GPSDSocket(), gps3.DataStream(), time.monotonic() + PATIENCE_S
    connection.connect("127.0.0.1", live.port)
    connection.watch()
    while stream.TPV["mode"] != 3:
        assert time.monotonic() < deadline
        if line := connection.next(0.2):
            stream.unpack(line)
    connection.close()
    assert_as_replayed(live, *(stream.TPV[key] for key in ("time", "lat", "lon", "alt")))
