import itertools
import json
import os
import queue
import ssl
import threading
import time
import tty

import pytest

from gpsd_lite.gnss.coordinates import geodetic_to_ecef
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation
from gpsd_lite.wire import rtcm, ubx
from gpsd_lite.wire.framing import Framer
from tests.brokers import Broker, Subscriber, certificate
from tests.daemon import Daemon, Feeder, GpsdClient, Lines, wait_for
from tests.support import peer, real_log

SCENARIO = Scenario(systems=["gps", "galileo"], burst=True)
BASE = SCENARIO.base((30.0, -40.0, 1.0))
UMEA = "63.821048914,20.309336493,40.4328"
STATION = rtcm.station_frame(geodetic_to_ecef(BASE.position))


def by_epoch(data):
    """Each epoch's bytes, by its second of the week."""
    found, pending = {}, b""
    for frame in Framer().feed(data):
        pending += frame.encode()
        if frame.kind == ubx.RAWX:
            found[round(ubx.RAWX_HEADER.unpack_from(frame.payload)[0])], pending = pending, b""
    return found


def simulated_pairs(station=True):
    for base, rover in zip(Simulation(BASE).steps(600), Simulation(SCENARIO).steps(600), strict=True):
        yield STATION.encode() * station + base.data, rover.data


def drive(pairs, send_base, feeder, client, holds):
    """Epoch by epoch, the base first, until a report of the rover's satisfies `holds`."""
    for base, rover in pairs:
        send_base(base)
        feeder.send([rover])
        if holds(report := client.until()):
            return report
    pytest.fail(f"the last report was {report}")


def test_two_daemons_on_real_logs_reach_rtk_fixed_through_mosquitto(tmp_path):
    base_epochs, rover_epochs = (by_epoch(real_log(f"umea-{name}.ubx").read_bytes()) for name in ("base", "rover"))
    with Broker(tmp_path, kind="mosquitto") as broker, Feeder() as to_base, Feeder() as to_rover:
        base_flags = ["--mqtt", broker.url, "--name", "roof", "--publish-base", "--position", UMEA]
        rover_flags = ["--base", f"{broker.url}/gpsd-lite/roof/base", "--state-dir", tmp_path / "rover"]
        with (
            Subscriber(broker.port, "gpsd-lite/roof/base") as witness,
            Daemon(tmp_path, "--source", to_base.url, *base_flags) as base,
            Daemon(tmp_path, "--source", to_rover.url, *rover_flags) as rover,
            Lines(peer("gpspipe"), "-w", f"127.0.0.1:{rover.port}") as gpspipe,
        ):
            base.logged("broker: connected")
            rover.logged("base: connected")
            gpspipe.until("WATCH")

            def send_base(data):
                to_base.send([data])
                wait_for(lambda: witness.messages and witness.messages[-1].payload.endswith(data[-40:]))

            early = [data for second, data in base_epochs.items() if second < min(rover_epochs.keys() - {0})]
            to_base.send(early)
            pairs = ((base_epochs[each], rover_epochs[each]) for each in sorted(base_epochs.keys() & rover_epochs))
            drive(pairs, send_base, to_rover, GpsdClient(rover.port), lambda tpv: tpv.get("status") == 3)
            assert json.loads(gpspipe.until('"status":3'))["mode"] == 3


def assert_corrected(report):
    assert (report["relE"], report["relN"], report["relD"]) == pytest.approx((-30, 40, 1), abs=0.1)


def test_a_moving_base_that_comes_after_the_rover_gives_a_heading_to_gpsd_clients(tmp_path):
    with (
        Feeder() as base,
        Feeder() as feeder,
        Daemon(tmp_path, "--source", feeder.url, "--base", base.url, "--moving-base") as rover,
    ):
        rover.logged("base: connected")
        client = GpsdClient(rover.port)
        for at_base, at_rover in itertools.islice(simulated_pairs(station=False), 30):
            feeder.send([at_rover])
            time.sleep(0.1)
            base.send([at_base])
            if client.until().get("status") == 3:
                break
        assert client.until("ATT")["heading"] == pytest.approx(323.13, abs=0.1)


def test_a_tcp_base_that_goes_away_never_stops_the_fixes(tmp_path):
    with Feeder() as base, Feeder() as feeder, Daemon(tmp_path, "--source", feeder.url, "--base", base.url) as rover:
        client, pairs = GpsdClient(rover.port), simulated_pairs()
        assert_corrected(
            drive(pairs, lambda data: base.send([data]), feeder, client, lambda tpv: tpv.get("status") == 3)
        )
        base.hang_up()
        rover.logged("base: .* closed the connection")
        drive(pairs, lambda _: None, feeder, client, lambda tpv: tpv["mode"] == 3 and "status" not in tpv)
        drive(pairs, lambda data: base.send([data]), feeder, client, lambda tpv: tpv.get("status") == 3)


def test_a_serial_base_without_a_position_is_named_and_never_written_to(tmp_path):
    master, slave = os.openpty()
    tty.setraw(slave)
    with Feeder() as feeder, Daemon(tmp_path, "--source", feeder.url, "--base", os.ttyname(slave)) as rover:
        rover.logged("base: connected")
        pairs, client = simulated_pairs(station=False), GpsdClient(rover.port)
        send = lambda data: os.write(master, data)  # noqa: E731
        drive(pairs, send, feeder, client, lambda tpv: tpv["mode"] == 3 and "--base-position" in rover.log)
    os.set_blocking(master, False)
    with pytest.raises(BlockingIOError):
        os.read(master, 1)


@pytest.mark.parametrize(("version", "scheme"), [("1.0", "ntrip"), ("2.0", "ntrip"), ("2.0", "ntrips")])
def test_a_caster_that_we_did_not_write(tmp_path, version, scheme):
    from pygnssutils.socket_server import ClientHandler, SocketServer

    frames, flags = queue.Queue(), []
    login = {"ntripversion": version, "ntripuser": "me", "ntrippassword": "hunter2"}
    with SocketServer(None, 1, 9, frames, ("127.0.0.1", 0), ClientHandler, **login) as caster, Feeder() as feeder:
        if scheme == "ntrips":
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*(pair := certificate(tmp_path)))
            caster.socket, flags = context.wrap_socket(caster.socket, server_side=True), ["--ca-file", pair[0]]
        threading.Thread(target=caster.serve_forever, args=[0.05], daemon=True).start()
        address = f"127.0.0.1:{caster.server_address[1]}"
        for url, expected, status in [
            (f"me:hunter3@{address}/pygnssutils", "check the user name and password", None),
            (f"me:hunter2@{address}/pygnsutils", r"no mount point .*did you mean pygnssutils\?", None),
            (f"me:hunter2@{address}/pygnssutils", "base: connected", 3),
        ]:
            with Daemon(tmp_path, "--source", feeder.url, "--base", f"{scheme}://{url}", *flags) as rover:
                rover.logged(expected)
                holds = lambda tpv: (tpv["mode"], tpv.get("status")) == (3, status)  # noqa: B023, E731
                drive(simulated_pairs(), frames.put, feeder, GpsdClient(rover.port), holds)
                assert "hunter" not in rover.log
            feeder.hang_up()
        caster.shutdown()


def test_a_recording_as_the_base_of_a_recording(tmp_path):
    pairs = [pair for pair, _ in zip(simulated_pairs(), range(60), strict=False)]
    for name, chunks in zip(("base", "rover"), zip(*pairs, strict=True), strict=True):
        (tmp_path / name).write_bytes(b"".join(chunks))
    with Daemon(tmp_path, "--source", tmp_path / "rover", "--base", tmp_path / "base", "--speed", 1000) as rover:
        rover.logged("rtk_fixed")
