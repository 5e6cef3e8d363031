import base64
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from gpsd_lite.service.pty_receiver import PtyReceiver
from gpsd_lite.simulator.corrections.ssr import ssr_update
from gpsd_lite.simulator.receiver import SimulatedReceiver
from gpsd_lite.simulator.scenario import Scenario
from tests.augmented import SCENARIO, network_of
from tests.brokers import Broker
from tests.daemon import Feeder, free_port
from tests.rinex_files import written


def doctor(tmp_path, *flags):
    (tmp_path / "config.toml").write_text(f'state_dir = "{tmp_path}"\nlisten = "{tmp_path}/socket"')
    words = [sys.executable, "-m", "gpsd_lite", "doctor", "--config", tmp_path / "config.toml", *flags]
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, timeout=90)
    assert done.stderr.count("\n") == done.returncode
    lines = done.stdout.splitlines()
    return [{line[6:17].strip(): line[17:] for line in lines if line.startswith(verdict)} for verdict in ("ok", "FAIL")]


def test_all_is_well(tmp_path):
    receiver = SimulatedReceiver("F9P", Scenario(systems=["gps"], burst=True), usb=True)
    with PtyReceiver(receiver) as pty, Broker(tmp_path) as broker:
        passed, failed = doctor(tmp_path, "--source", pty.path, "--mqtt", broker.url)
    assert failed == {}
    assert {"config", "port", "model", "raw data", "link", "sky", "broker", "listen", "state"} <= passed.keys()
    assert not (tmp_path / "socket").exists()


def test_rinex_is_checked_with_its_navigation_file(tmp_path):
    assert "gives a fix" in doctor(tmp_path, "--source", written(tmp_path)[0])[0]["recording"]


def test_a_position_that_is_eleven_kilometres_wrong_is_named(tmp_path):
    with PtyReceiver(SimulatedReceiver("F9P", Scenario(systems=["gps"], burst=True), usb=True)) as pty:
        _, failed = doctor(tmp_path, "--source", pty.path, "--position", "35.7717,139.6949,75")
    assert "11.1 km from the given position, near 35.671" in failed["warning"]
    assert not any("walls" in text for text in failed.values())


def test_a_model_without_raw_output(tmp_path):
    with PtyReceiver(SimulatedReceiver("M8N", Scenario(systems=["gps"]), usb=True)) as pty:
        _, failed = doctor(tmp_path, "--source", pty.path)
    assert list(failed) == ["raw data"] and "M8N" in failed["raw data"] and "F9P" in failed["raw data"]


def test_every_failure_comes_with_its_cure(tmp_path):
    (tmp_path / "gps").symlink_to(tmp_path / "unplugged")
    nobody = f"127.0.0.1:{free_port()}"
    with Feeder() as rival:
        _, failed = doctor(
            tmp_path,
            *("--source", tmp_path / "gps", "--mqtt", f"mqtt://{nobody}", "--base", f"ntrip://{nobody}/A"),
            *("--corrections", f"ntrip://{nobody}/SSRA", "--corrections", tmp_path / "absent.sp3"),
            *("--listen", rival.port, "--chrony", tmp_path / "chrony", "--record", tmp_path / "config.toml" / "raw"),
        )
    cures = {"port": "plug", "broker": "running?", "base": "running?", "listen": "--listen", "chrony": "refclock SOCK"}
    cures |= {"ssr": "running?", "products": "absent.sp3"}
    assert failed.keys() == {*cures, "record"}
    assert all(cure in failed[subject] for subject, cure in cures.items())


def test_a_stream_of_corrections_is_tried_with_its_own_password(tmp_path):
    (tmp_path / "password").write_text("secret\n")
    with Feeder() as caster, ThreadPoolExecutor() as pool:
        flags = "--source", tmp_path / "absent.ubx", "--corrections-password-file", tmp_path / "password"
        findings = pool.submit(doctor, tmp_path, *flags, "--corrections", f"ntrip://me@127.0.0.1:{caster.port}/SSRA")
        assert base64.b64encode(b"me:secret") in caster.accept().recv(4096)
        caster.send([b"ICY 200 OK\r\n\r\n", ssr_update(network_of(SCENARIO), SCENARIO.start)])
        assert "sends data" in findings.result()[0]["ssr"]
