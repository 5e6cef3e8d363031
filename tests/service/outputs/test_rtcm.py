"""The daemon as a base for programs that we did not write."""

import base64
import io
import queue
import socket
import subprocess

import pytest
from pyrtcm import RTCMReader

from gpsd_lite.gnss.coordinates import geodetic_to_ecef
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import recording
from tests.cli.test_doctor import doctor
from tests.daemon import PATIENCE_S, Daemon, Feeder, GpsdClient, epochs, free_port, wait_for
from tests.support import peer

SCENARIO = Scenario(burst=True)
POSITION = ",".join(map(str, SCENARIO.position))
WANTED = {"1005", "1008", "1033", "1230", "1077", "1087", "1097", "1127", "1019", "1020", "1042", "1046"}


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    folder = tmp_path_factory.mktemp("base")
    (folder / "log.ubx").write_bytes(recording(SCENARIO, 400))
    (folder / "secret").write_text("hunter2")
    flags = ["--source", folder / "log.ubx", "--speed=8", f"--position={POSITION}", "--caster=0", "--name=roof"]
    flags += ["--caster-user=me", "--caster-password-file", folder / "secret"]
    with Daemon(folder, *flags, "--rtcm-msm=7", "--rtcm-ephemerides", "--rtcm-station-id=9") as daemon:
        yield int(daemon.logged(r"caster: listening on 127\.0\.0\.1:(\d+)")[1])
        assert "hunter2" not in daemon.log


def test_str2str_takes_the_stream_and_pyrtcm_reads_all_of_it(port, tmp_path):
    def complete():
        reader = RTCMReader(io.BytesIO(out.read_bytes()), quitonerror=0)
        found = {message.identity: message for _, message in reader}
        return found if found.keys() >= WANTED else None

    (out := tmp_path / "out").touch()
    words = [peer("str2str"), "-in", f"ntrip://me:hunter2@127.0.0.1:{port}/roof", "-out", out]
    with subprocess.Popen(words, stderr=subprocess.DEVNULL) as client:
        try:
            found = wait_for(complete)
        finally:
            client.kill()
    station = found["1005"]
    assert pytest.approx(geodetic_to_ecef(SCENARIO.position), abs=1e-4) == (station.DF025, station.DF026, station.DF027)
    assert station.DF003 == found["1077"].DF003 == 9 and found["1077"].DF004 % 1000 == 0


@pytest.mark.parametrize("version", ["1.0", "2.0"])
def test_pygnssutils_finds_the_mount_point_and_takes_the_stream(port, version):
    from pygnssutils import GNSSNTRIPClient

    settings = {"server": "127.0.0.1", "port": port, "https": 0, "version": version, "output": (heard := queue.Queue())}
    settings |= {"ntripuser": "me", "ntrippassword": "hunter2"}
    with GNSSNTRIPClient() as client:
        client.run(mountpoint="roof", **settings)
        kinds = [getattr(heard.get(timeout=PATIENCE_S)[1], "identity", None) for _ in range(12)]
    assert {"1077", "1127"} <= set(kinds)
    with GNSSNTRIPClient() as client:
        client.run(mountpoint="", **settings)
        (row,) = wait_for(lambda: client.settings["sourcetable"])
    assert row[0] == "roof" and "1077(1)" in row[3] and float(row[8]) == pytest.approx(SCENARIO.position[0], abs=0.01)


def test_a_rover_that_joins_need_not_wait_for_the_position(port):
    for _ in range(3):
        with socket.create_connection(("127.0.0.1", port), PATIENCE_S) as rover, rover.makefile("rb") as stream:
            rover.sendall(
                b"GET /roof HTTP/1.0\r\nAuthorization: Basic " + base64.b64encode(b"me:hunter2") + b"\r\n\r\n"
            )
            assert RTCMReader(stream).read()[1].identity == "1005"


def test_nothing_is_sent_until_the_survey_has_ended(tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as radio, Feeder() as feeder:
        radio.bind(("127.0.0.1", 0))
        radio.settimeout(PATIENCE_S)
        flags = ["--source", feeder.url, "--passive", "--survey=20", "--rtcm=udp://{}:{}".format(*radio.getsockname())]
        with Daemon(tmp_path, *flags) as daemon:
            client = GpsdClient(daemon.port)
            feeder.send(epochs()[:30])
            first_fix = client.until(mode=3)["time"]
            messages = [RTCMReader.parse(radio.recv(2000)) for _ in range(5)]
            client.close()
    assert [message.identity for message in messages] == ["1005", "1008", "1033", "1230", "1074"]
    assert (messages[4].DF004 / 1000 - 18 - float(first_fix[17:-1])) % 60 == pytest.approx(20, abs=0.01)


def test_doctor_checks_each_destination(tmp_path):
    (tmp_path / "log").write_bytes(b"".join(epochs()[:3]))
    nobody = f"127.0.0.1:{free_port()}"
    flags = ["--source", tmp_path / "log", "--caster=0", f"--nmea=udp://{nobody}", f"--rtcm=tcp://{nobody}"]
    passed, failed = doctor(tmp_path, *flags)
    assert not failed and {"caster", "nmea", "rtcm"} <= passed.keys()
    with Feeder() as rival:
        flags = [f"--caster={rival.port}", "--nmea", tmp_path / "unplugged", f"--rtcm=ntrip://:hunter2@{nobody}/A"]
        _, failed = doctor(tmp_path, "--source", tmp_path / "log", *flags)
    cures = {"caster": "--caster", "nmea": "plug", "rtcm": "running?"}
    assert failed.keys() == cures.keys() and all(cure in failed[subject] for subject, cure in cures.items())
