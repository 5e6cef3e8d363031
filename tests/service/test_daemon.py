import asyncio
import contextlib
import dataclasses
import json
import logging
import os
import signal
import socket
import subprocess
import time

import pytest

from gpsd_lite.config.table import Config
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.service import changes, daemon
from gpsd_lite.service.outputs.output import QUEUE_FIXES, Output
from gpsd_lite.service.sources.playback import RecordingSource
from gpsd_lite.storage.state import STORE_NAME
from tests.daemon import PATIENCE_S, Daemon, Feeder, GpsdClient, accepts, epochs, free_port, wait_for
from tests.support import ROOT, peer


class Collector(Output):
    name = "collector"
    taken = None

    async def run(self):
        Collector.taken = []
        while True:
            Collector.taken.append(await self.fixes.get())


class Stuck(Output):
    name = "stuck"

    async def run(self):
        await asyncio.Event().wait()


class Broken(Output):
    name = "broken"

    def offer(self, result):
        raise KeyError("a bug")

    async def run(self):
        raise KeyError("another")


def play(chunks, *outputs, speed=1e6, **keys):
    async def main():
        config = dataclasses.replace(Config(listen=()), **keys)
        running = daemon.Daemon(config, RecordingSource(chunks, "test", speed), Collector, *outputs)
        await running.run(asyncio.Event())
        return running.hub.status()

    status = asyncio.run(main())
    return [fix.to_dict() for fix in Collector.taken if fix.time], status


def expected(count=60):
    return [fix.to_dict() for fix in NavigationEngine().feed(b"".join(epochs(count)))]


def test_a_stuck_or_broken_output_costs_the_others_nothing():
    fixes, status = play(epochs(100), Stuck, Broken)
    assert fixes == expected(100)
    assert status["outputs"]["stuck"]["dropped"] >= 100 - QUEUE_FIXES
    assert status["counters"]["internal_errors"] > 100
    assert len(status["store"]["ephemeris_age_s"]) >= 4


@pytest.mark.parametrize("year", [1970, 2040])
def test_the_hosts_clock_does_not_matter_even_when_it_steps(monkeypatch, year):
    steps = iter(range(0, 10**9, 100_000))
    monkeypatch.setattr(time, "time", lambda: (year - 1970) * 3.15e7 + next(steps))
    assert play(epochs(), speed=500)[0] == expected()


def test_a_recording_is_paced_and_a_join_is_not_waited_for():
    began_s = time.monotonic()
    fixes, _ = play(epochs()[:11] + epochs()[:11], speed=50)
    assert time.monotonic() - began_s >= 20 / 50
    assert len(fixes) == 22


def test_an_engine_fault_costs_one_piece_of_data(monkeypatch):
    real = NavigationEngine.decode

    def faulty(engine, data):
        return 1 / 0 if data == epochs()[10] else real(engine, data)

    monkeypatch.setattr(NavigationEngine, "decode", faulty)
    fixes, status = play(epochs())
    assert (len(fixes), fixes[-1]["mode"], status["counters"]["internal_errors"]) == (59, "3d", 1)


def test_a_disk_that_cannot_be_written_stops_nothing(tmp_path, caplog):
    (tmp_path / "file").touch()
    fixes, status = play(epochs(), state_dir=tmp_path / "file" / "state", record=tmp_path / "file" / "raw")
    assert fixes == expected()
    assert status["store"]["problem"] and status["outputs"]["record"]["dropped"]
    assert len(caplog.records) == 2


def test_a_state_that_flaps_all_day_costs_few_lines(monkeypatch, caplog):
    caplog.set_level(logging.INFO, "gpsd_lite")
    now_s = 0
    monkeypatch.setattr(changes.time, "monotonic", lambda: now_s)
    steady, flapping = changes.ChangeLog(), changes.ChangeLog()
    for now_s in range(86_400):
        steady.note("no fix")
        flapping.note(f"state {now_s % 2}")
    assert caplog.messages.count("no fix") == 1
    assert 50 < len(caplog.records) < 130


def test_after_a_kill_the_first_epoch_is_a_fix_and_a_signal_ends_it_cleanly(tmp_path):
    with Feeder() as feeder, Daemon(tmp_path, "--source", feeder.url):
        feeder.send(epochs()[:3])
        wait_for((tmp_path / "state" / "gpsd-lite" / STORE_NAME).exists)
    with Feeder() as feeder, Daemon(tmp_path, "--source", feeder.url) as second:
        client = GpsdClient(second.port)
        feeder.send(epochs()[9:10])
        assert client.until(time=expected()[9]["time"])["mode"] == 3
        assert second.stop(signal.SIGINT) == 0


def test_a_server_that_is_late_silent_and_gone_is_reported_and_used_again(tmp_path):
    port = free_port()
    with Daemon(tmp_path, "--source", f"tcp://127.0.0.1:{port}") as running:
        client = GpsdClient(running.port)
        client.until(reason="no_receiver")
        with Feeder(port) as feeder:
            feeder.send(epochs()[:3])
            client.until(mode=3)
            assert client.until(reason="receiver_silent").keys() == {"class", "device", "mode", "reason"}
            feeder.hang_up()
            client.until("DEVICE", activated=0)
            feeder.send(epochs()[3:5])
            client.until(mode=3)
        assert running.stop() == 0


def test_a_taken_port_is_explained(tmp_path):
    with Feeder() as rival, Daemon(tmp_path, "--source", rival.url, listen=f"127.0.0.1:{rival.port}") as running:
        assert running.process.wait(PATIENCE_S) == 1
        assert running.log.count("\n") == 1
        assert "in use" in running.log and "--listen" in running.log


def test_systemd_hears_of_readiness_and_status_and_the_watchdog_ignores_a_missing_receiver(tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(tmp_path / "notify"))
        manager.settimeout(PATIENCE_S)
        env = {"NOTIFY_SOCKET": str(tmp_path / "notify"), "WATCHDOG_USEC": "300000"}
        (tmp_path / "gps").symlink_to(tmp_path / "unplugged")
        with Daemon(tmp_path, "--source", tmp_path / "gps", env=env) as running:
            assert manager.recv(999) == b"READY=1"
            while b"is not there" not in manager.recv(999):
                pass
            assert [manager.recv(999) for _ in range(3)] == [b"WATCHDOG=1"] * 3
            running.process.terminate()
            while manager.recv(999) != b"STOPPING=1":
                pass


def test_the_watchdog_starves_while_the_loop_hangs(tmp_path, monkeypatch):
    class Hanging(Output):
        name = "hanging"

        async def run(self):
            await self.fixes.get()
            before = len(drain())
            time.sleep(0.2)  # noqa: ASYNC251
            heard.extend((before, len(drain())))

    def drain():
        messages = []
        with contextlib.suppress(BlockingIOError):
            while True:
                messages.append(manager.recv(999, socket.MSG_DONTWAIT))
        return [message for message in messages if message == b"WATCHDOG=1"]

    heard = []
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(tmp_path / "notify"))
        monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "notify"))
        monkeypatch.setenv("WATCHDOG_USEC", "30000")
        play(epochs()[:5], Hanging)
    assert heard[0] > 0 and heard[1] == 0


def test_socket_activation(tmp_path):
    port = free_port()
    prefix = [peer("systemd-socket-activate"), "-l", f"127.0.0.1:{port}", "-E", "XDG_STATE_HOME"]
    with Feeder() as feeder, Daemon(tmp_path, "--source", feeder.url, prefix=prefix, listen=None) as running:
        wait_for(lambda: accepts(port))
        client = GpsdClient(port)
        feeder.send(epochs()[:3])
        client.until(mode=3)
        assert running.logged(r"listening on (.*)")[1] == f"127.0.0.1:{port}"


def test_the_units_pass_systemds_own_check():
    units = sorted((ROOT / "systemd").glob("gpsd-lite.*"))
    done = subprocess.run([peer("systemd-analyze"), "verify", *units], capture_output=True, text=True)
    assert (len(units), done.returncode, "gpsd-lite" in done.stderr) == (2, 0, False)


def test_the_scripts_pass_shellcheck():
    scripts = [f"scripts/{name}" for name in ("demo", "test", "install")]
    assert all(os.access(ROOT / script, os.X_OK) for script in scripts)
    subprocess.run([peer("shellcheck"), "-x", *scripts], cwd=ROOT, check=True)


def test_the_demo_shows_fixes_and_keeps_out_of_the_real_store(tmp_path):
    flags = ["--speed", 20, "--state-dir", tmp_path, "--http", "127.0.0.1:0"]
    with Daemon(tmp_path, *flags, command="demo") as demo:
        GpsdClient(demo.port).until(mode=3)
        wait_for(lambda: demo.stdout.read_text().count("\n") > 2)
        assert demo.stop() == 0
        assert f"cgps 127.0.0.1:{demo.port}" in demo.log
        assert json.loads(demo.stdout.read_text().splitlines()[2])["mode"] == "3d"
        assert [path.parent.name for path in tmp_path.rglob(STORE_NAME)] == ["demo"]
