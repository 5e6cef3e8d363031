"""The simulated receiver, spoken to with pyubx2."""

import io
import itertools
import time

import pytest
import serial
from pyubx2 import POLL, SET, UBXMessage, UBXReader

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.errors import GpsdLiteError
from gpsd_lite.service.pty_receiver import PtyReceiver
from gpsd_lite.simulator.receiver import SimulatedReceiver
from gpsd_lite.simulator.scenario import Scenario

SMALL_SKY = Scenario(systems=["gps"], burst=True)
RAW_ON = [("CFG_MSGOUT_UBX_RXM_RAWX_UART1", 1), ("CFG_MSGOUT_UBX_RXM_SFRBX_UART1", 1)]


class Host:
    def __init__(self, model, scenario=SMALL_SKY, **options):
        self.receiver = SimulatedReceiver(model, scenario, **options)
        self.baud = self.receiver.model.factory_baud
        self.now_s = 0.0

    def listen(self, seconds):
        self.now_s += seconds
        return self.receiver.read(self.now_s, self.baud)

    def ask(self, *messages, seconds=1.9):
        """What comes back, by name."""
        self.receiver.write(b"".join(message.serialize() for message in messages), self.baud)
        return {parsed.identity: parsed for _, parsed in UBXReader(io.BytesIO(self.listen(seconds)), quitonerror=0)}


def poll(name):
    return UBXMessage(name[:3], name, POLL)


def valset(pairs, layers=1):
    return UBXMessage.config_set(layers, 0, pairs)


def cfg_msg(message_id):
    return UBXMessage("CFG", "CFG-MSG", SET, payload=bytes((2, message_id, 1)))


@pytest.mark.parametrize(("model", "module"), [("F9P", b"ZED-F9P"), ("M8T", b"NEO-M8T"), ("M8N", b"NEO-M8N")])
def test_from_the_factory_it_sends_nmea_and_names_itself(model, module):
    host = Host(model)
    heard = host.ask()
    assert heard["GNGGA"].lat == pytest.approx(SMALL_SKY.position[0])
    assert all(name[0] == "G" for name in heard)
    assert host.ask(poll("MON-VER"))["MON-VER"].extension_03.startswith(b"MOD=" + module)


def test_at_a_wrong_baud_rate_neither_understands_the_other():
    host = Host("M8T")
    host.baud = 115200
    assert host.listen(2)
    assert not host.ask(cfg_msg(0x15))
    host.baud = 9600
    assert "RXM-RAWX" not in host.ask()


def test_generation_8_takes_the_old_messages_only():
    host = Host("M8T")
    assert "ACK-NAK" in host.ask(valset(RAW_ON))
    assert {"ACK-ACK", "RXM-RAWX"} <= host.ask(cfg_msg(0x15)).keys()
    assert host.ask(poll("CFG-PRT"))["CFG-PRT"].baudRate == 9600
    faster = UBXMessage("CFG", "CFG-PRT", SET, portID=1, charLen=3, parity=4, baudRate=115200, inUBX=1, outUBX=1)
    assert "ACK-ACK" not in host.ask(faster)
    host.baud = 115200
    assert host.ask(UBXMessage("CFG", "CFG-RATE", SET, measRate=200, navRate=1)).keys() == {"ACK-ACK", "RXM-RAWX"}
    assert len(NavigationEngine().feed(host.listen(2))) == 10


def test_an_m8n_refuses_rawx_but_not_subframes():
    host = Host("M8N")
    assert "ACK-NAK" in host.ask(cfg_msg(0x15))
    heard = host.ask(cfg_msg(0x13), seconds=8)
    assert "RXM-SFRBX" in heard
    assert "RXM-RAWX" not in heard


def test_generation_9_takes_valset_all_or_nothing_until_it_is_reset():
    host = Host("F9P")
    assert "ACK-NAK" in host.ask(cfg_msg(0x15))
    host.receiver.refused.add(0x30210001)
    heard = host.ask(valset([*RAW_ON, ("CFG_RATE_MEAS", 500)]))
    assert "ACK-NAK" in heard
    assert "RXM-RAWX" not in heard
    assert "RXM-RAWX" not in host.ask(valset([("CFG_MSGOUT_UBX_RXM_RAWX_USB", 1)]))
    assert not host.receiver.configuration.saved
    assert {"ACK-ACK", "RXM-RAWX"} <= host.ask(valset(RAW_ON, layers=5)).keys()
    assert host.receiver.configuration.saved
    host.receiver.reset()
    assert "RXM-RAWX" not in host.ask()


@pytest.mark.parametrize(("usb", "epochs"), [(False, range(2, 12)), (True, [21])])
def test_9600_baud_cannot_carry_the_sky(usb, epochs):
    host = Host("M8T", Scenario(), usb=usb)
    host.receiver.write(cfg_msg(0x15).serialize() + cfg_msg(0x13).serialize(), host.baud)
    data = host.listen(20)
    assert len(NavigationEngine().feed(data)) in epochs
    assert (len(data) <= 20 * 960) == (host.receiver.messages_lost > 0) == (not usb)


def test_a_deaf_receiver_goes_on_and_a_silent_one_does_not():
    host = Host("F9P", usb=True, configured=True)
    host.receiver.deaf = True
    assert host.ask(poll("MON-VER")).keys() == {"RXM-RAWX", "RXM-SFRBX"}
    host.receiver.silent = True
    assert host.listen(2) == b""


def test_jamming_spoofing_and_the_antenna():
    host = Host("F9P")
    condition = host.receiver.condition
    condition.jamming, condition.antenna, condition.spoofed = "critical", "open", True
    assert host.ask(poll("MON-RF"))["MON-RF"].jammingState_01 == 0
    heard = host.ask(valset([("CFG_ITFM_ENABLE", 1)]), poll("MON-RF"), poll("MON-HW"), poll("NAV-STATUS"))
    rf, hardware = heard["MON-RF"], heard["MON-HW"]
    assert (rf.jammingState_02, rf.antStatus_02, rf.jamInd_02) == (3, 4, 250)
    assert (hardware.jammingState, hardware.aStatus, hardware.jamInd) == (3, 4, 250)
    assert heard["NAV-STATUS"].spoofDetState == 2


def wait_for(port, found):
    deadline = time.monotonic() + 30
    for data in itertools.accumulate(port.read(4096) for _ in itertools.count()):
        if found(data):
            return
        assert time.monotonic() < deadline


def test_on_a_pseudo_terminal_through_unplugging(tmp_path):
    link = tmp_path / "receiver"
    with PtyReceiver(SimulatedReceiver("F9P", SMALL_SKY), link, speed=20) as pty:
        for _ in range(2):
            with serial.Serial(str(link), 38400, timeout=0.05) as port:
                wait_for(port, lambda data: b"$GNGGA" in data)
                port.write(valset(RAW_ON).serialize())
                wait_for(port, lambda data: any(fix.ecef_m for fix in NavigationEngine().feed(data)))
                pty.unplug()
                assert not link.is_symlink()
                with pytest.raises(serial.SerialException):
                    wait_for(port, lambda _: False)
            pty.plug()
    assert not link.is_symlink()


def test_the_link_never_replaces_a_file(tmp_path):
    (tmp_path / "precious").write_text("keep")
    with pytest.raises(GpsdLiteError, match="File exists"), PtyReceiver(SimulatedReceiver(), tmp_path / "precious"):
        pass
    assert (tmp_path / "precious").read_text() == "keep"
