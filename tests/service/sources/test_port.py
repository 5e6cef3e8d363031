import asyncio
import errno
import os
import subprocess
import tty
from pathlib import Path

import pytest

from gpsd_lite.config.table import Config
from gpsd_lite.service.net.links import LinkError
from gpsd_lite.service.pty_receiver import PtyReceiver
from gpsd_lite.service.sources import bauds, discovery, live, rivals
from gpsd_lite.service.sources.live import LiveSource
from gpsd_lite.service.sources.port import open_port
from gpsd_lite.simulator.receiver import SimulatedReceiver
from gpsd_lite.simulator.scenario import Scenario
from tests.daemon import wait_for
from tests.support import peer


@pytest.fixture
def device():
    master, slave = os.openpty()
    tty.setraw(slave)
    yield Path(os.ttyname(slave))
    os.close(slave)
    os.close(master)


def refusal(path):
    with pytest.raises(LinkError) as caught, open_port(path, 9600):
        pass
    return str(caught.value)


def test_the_port_is_held_exclusively_and_let_go(device):
    with open_port(device, 9600):
        assert "is in use" in refusal(device)
    with open_port(device, 9600) as port:
        assert port.baud == 9600


@pytest.mark.parametrize(
    ("name", "cure"),
    [("gpsd", "mask --now gpsd.socket"), ("ModemManager", "disable --now"), ("agetty", "raspi-config")],
)
def test_a_rival_is_named_with_its_cure(tmp_path, device, name, cure):
    (tmp_path / name).symlink_to(peer("sleep"))
    held = os.open(device, os.O_RDONLY | os.O_NOCTTY)
    with subprocess.Popen(["sleep", "60"], executable=tmp_path / name, stdin=held) as rival:
        try:
            wait_for(lambda: Path(f"/proc/{rival.pid}/comm").read_text().strip() == name)
            message = refusal(device)
        finally:
            rival.kill()
            os.close(held)
    assert f"held by {name} (process {rival.pid})" in message and cure in message


def test_the_kernels_console_is_left_alone(tmp_path, device, monkeypatch):
    (tmp_path / "active").write_text(f"tty1 {device.name}\n")
    monkeypatch.setattr(rivals, "ACTIVE_CONSOLES", tmp_path / "active")
    assert "login console" in refusal(device)


def test_other_obstacles_are_explained(tmp_path):
    assert "is not there" in refusal(tmp_path / "absent")
    assert "as a serial port" in refusal(Path(os.devnull))
    assert "usermod -aG dialout" in rivals.explain_refusal(tmp_path / "absent", errno.EACCES)


@pytest.fixture
def devices(tmp_path, monkeypatch):
    ids = {}
    monkeypatch.setattr(discovery, "DEVICES", tmp_path)
    monkeypatch.setattr(discovery, "usb_ids", lambda path: ids.get(path.name))
    return ids


def test_auto_prefers_a_ublox_and_ignores_modems_and_strangers(tmp_path, devices):
    devices |= {"ttyACM0": (0x1546, 0x1102), "ttyACM1": (0x2341, 0x0043), "ttyUSB0": (0x1A86, 0x7523)}
    devices |= {"ttyACM2": (0x1546, 0x01A9)}
    for name in devices:
        (tmp_path / name).touch()
    assert [(each.path.name, each.certain) for each in discovery.candidates()] == [
        ("ttyACM2", True),
        ("ttyUSB0", False),
    ]


@pytest.mark.parametrize("key", ["base", "corrections", "nmea", "rtcm"])
def test_auto_leaves_alone_a_ublox_that_the_configuration_has_another_use_for(key, tmp_path, devices, device):
    (other := tmp_path / "ttyACM0").symlink_to(device)
    (tmp_path / "ttyACM1").touch()
    devices |= dict.fromkeys(("ttyACM0", "ttyACM1"), (discovery.UBLOX_VENDOR, discovery.UBLOX_RECEIVERS[0]))
    assert asyncio.run(LiveSource(Config())._search()) == other
    config = Config(**{key: other if key == "base" else (other,)})
    assert asyncio.run(LiveSource(config)._search()) == tmp_path / "ttyACM1"


def test_auto_only_listens_to_an_adapter_before_it_takes_it(tmp_path, devices):
    source = LiveSource(Config())
    with pytest.raises(LinkError, match="no u-blox receiver is found"):
        asyncio.run(source._search())
    receiver = SimulatedReceiver("F9P", Scenario(systems=["gps"]), usb=True)
    with PtyReceiver(receiver, tmp_path / "ttyUSB0", speed=10):
        assert asyncio.run(source._search()) == tmp_path / "ttyUSB0"
    assert receiver.bytes_heard == 0


def test_auto_gives_a_garbled_device_a_second_chance_and_then_a_long_rest(tmp_path, devices, device, monkeypatch):
    rounds = []

    async def hear_noise(port, ear, ask):
        rounds.append(port.path)
        ear.hear(b"\xfe\x00\xf8", 0.0)

    monkeypatch.setattr(bauds, "find_baud", hear_noise)
    monkeypatch.setattr(live, "LISTEN_AGAIN_S", 0.0)
    (tmp_path / "serial0").symlink_to(device)
    source = LiveSource(Config())
    for _ in range(4):
        with pytest.raises(LinkError, match="no u-blox receiver is found"):
            asyncio.run(source._search())
    assert rounds == [tmp_path / "serial0"] * 2


def test_the_baud_rate_grows_with_the_data():
    chosen = [bauds.baud_for(bauds.needed_baud(*case)) for case in ((8, 1), (9, 5), (9, 10), (20, 25))]
    assert chosen == [115_200, 230_400, 460_800, 921_600]
