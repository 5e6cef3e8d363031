import subprocess

import pytest

from gpsd_lite.config.table import Config, read_values
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.service.hub import Hub
from gpsd_lite.service.outputs.nmea import NmeaOutput
from gpsd_lite.service.outputs.rtcm import RtcmOutput
from tests.daemon import Daemon, GpsdClient, accepts, epochs, free_port, wait_for
from tests.support import peer

RESULTS = list(NavigationEngine().results(b"".join(epochs(200))))


@pytest.mark.parametrize(("scheme", "form"), [("tcp", "--no-nmea-strict"), ("udp", "--nmea-strict")])
def test_a_real_gpsd_reports_our_fix(tmp_path, scheme, form):
    (tmp_path / "log").write_bytes(b"".join(epochs(200)))
    ours, theirs = f"{scheme}://127.0.0.1:{free_port()}", free_port()
    with Daemon(tmp_path, "--source", tmp_path / "log", "--speed=5", "--nmea", ours, form) as daemon:
        daemon.logged("nmea: (listening|connected)")
        with subprocess.Popen([peer("gpsd"), "-N", "-n", "-b", "-S", str(theirs), ours]) as gpsd:
            try:
                wait_for(lambda: accepts(theirs))
                client = GpsdClient(theirs)
                report = [client.until(mode=3) for _ in range(4)][-1]
                client.close()
            finally:
                gpsd.terminate()
    fix = next(result.fix for result in RESULTS if result.fix.time == report["time"])
    assert (report["lat"], report["lon"]) == pytest.approx((fix.lat_deg, fix.lon_deg), abs=2e-7)
    assert report["altHAE"] == pytest.approx(fix.height_m, abs=0.11)


def sent(kind, *, late=False, withheld=None):
    hub, messages = Hub(Config(**read_values({"nmea": "tcp://0", "rtcm": "tcp://0", "position": "1,2,3"}))), []
    output = kind(hub)
    output.send = messages.extend
    hub.clock.late, hub.clock.withheld = late, withheld
    output.offer(RESULTS[-1])
    return b"".join(messages)


@pytest.mark.parametrize("kind", [NmeaOutput, RtcmOutput])
def test_a_late_epoch_is_left_out(kind):
    assert sent(kind) and not sent(kind, late=True)


def test_zda_passes_the_gate_of_the_time_outputs():
    assert (
        b"ZDA" in sent(NmeaOutput) and b"VTG" in (doubted := sent(NmeaOutput, withheld="why")) and b"ZDA" not in doubted
    )
