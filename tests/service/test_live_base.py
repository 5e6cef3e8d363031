"""What the daemon makes of a base's link: its refusals, and its recording."""

import pytest

import gpsd_lite
from gpsd_lite.gnss.coordinates import geodetic_to_ecef
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation
from gpsd_lite.wire import rtcm
from tests.brokers import Broker, Subscriber
from tests.daemon import Daemon, Feeder, GpsdClient, epochs, free_port


def test_the_fix_names_a_base_that_refuses_the_connection(tmp_path):
    with Broker(tmp_path) as broker, Subscriber(broker.port) as subscriber, Feeder() as feeder:
        base = f"127.0.0.1:{free_port()}"
        with Daemon(tmp_path, "--source", feeder.url, "--mqtt", broker.url, "--base", f"ntrip://{base}/A") as daemon:
            daemon.logged("refused the connection")
            daemon.logged("broker: connected")
            feeder.send(epochs()[:3])
            problem = subscriber.until("/fix", lambda fix: "base_problem" in fix)["base_problem"]
    assert problem == {"reason": "base_silent", "detail": f"{base} refused the connection: is the server running?"}


def test_a_live_rtk_run_is_replayed_from_its_recording(tmp_path):
    rover = Scenario(systems=["gps", "galileo"], burst=True)
    base, raw = rover.base((30.0, -40.0, 1.0)), tmp_path / "raw"
    station = rtcm.station_frame(geodetic_to_ecef(base.position)).encode()
    with (
        Feeder() as to_base,
        Feeder() as to_rover,
        Daemon(tmp_path, "--source", to_rover.url, "--base", to_base.url, "--record", raw) as daemon,
    ):
        client = GpsdClient(daemon.port)
        for base_step, rover_step in zip(Simulation(base).steps(300), Simulation(rover).steps(300), strict=True):
            to_base.send([station, base_step.data])
            to_rover.send([rover_step.data])
            if (live := client.until()).get("status") == 3:
                break
        assert daemon.stop() == 0
    replayed = next(fix for fix in gpsd_lite.replay(raw, base=raw / "base") if fix.time == live["time"])
    assert (live["status"], replayed.quality) == (3, "rtk_fixed")
    assert replayed.baseline.enu_m == pytest.approx((live["relE"], live["relN"], -live["relD"]), abs=0.02)
