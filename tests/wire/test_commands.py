import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyubx2 import GET, UBXMessage, UBXReader

from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.wire import commands, status
from gpsd_lite.wire.commands import Port
from gpsd_lite.wire.framing import Frame, Framer
from tests.support import real_log


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (commands.poll(status.MON_VER), "B5620A0400000E34"),
        (commands.measurements_on(8, Port.USB), "B562060103000215012270"),
        (commands.subframes_on(8, Port.USB), "B56206010300021301206C"),
        (commands.set_rate(8, 1), "B56206080600E803010001000139"),
    ],
)
def test_well_known_frames(command, expected):
    assert command == bytes.fromhex(expected)


def test_payloads():
    assert commands.measurements_on(9, Port.USB)[6:-2].hex() == "00010000a702912001"  # the RAM layer alone
    assert commands.measurements_on(6, Port.USB)[6:-2].hex() == "021001"
    assert commands.jamming_monitor_on(8)[6:10] == (0xAD62ACF3).to_bytes(4, "little")
    assert commands.legacy_ubx_output_on(115_200)[6:-2].hex() == "01000000c008000000c201002700030000000000"
    settings = bytes(range(20))
    assert commands.set_baud(8, Port.UART1, 0, settings)[6:-2] == settings[:8] + bytes(4) + settings[12:]


def version(hardware, *extensions):
    return b"2.01".ljust(30, b"\0") + hardware.ljust(10, b"\0") + b"".join(each.ljust(30, b"\0") for each in extensions)


def test_identities_old_new_and_odd():
    assert status.read_identity(version(b"00190000", b"FWVER=HPG 1.13", b"MOD=ZED-F9P")) == ("ZED-F9P", "HPG 1.13", 9)
    assert status.read_identity(version(b"00080000", b"PROTVER 16.00")) == ("u-blox 8", "2.01", 8)
    assert status.read_identity(version(b"00040001")).generation == 4
    assert status.read_identity(version(b"00000040")).generation == 4
    assert status.read_identity(version(b"future", b"PROTVER=60.1", b"MOD=\x1b[2J")) == ("?[2J", "2.01", 9)


def test_conditions_as_pyubx2_lays_them_out():
    def read(kind, name, **fields):
        return status.read_condition(Frame(True, kind, UBXMessage(name[:3], name, GET, **fields).payload))

    expected = {"jamming": "warning", "jamming_level": 99, "antenna": "short"}
    assert read(status.MON_HW, "MON-HW", jammingState=2, jamInd=99, aStatus=3) == expected
    bands = {"jammingState_01": 1, "jammingState_02": 2, "jamInd_02": 99, "antStatus_01": 3}
    assert read(status.MON_RF, "MON-RF", nBlocks=2, **bands) == expected
    assert read(status.NAV_STATUS, "NAV-STATUS", spoofDetState=2) == {"spoofing": "indicated"}


@pytest.mark.parametrize("layout", [1, 2, 3])
def test_every_version_of_sec_sig(layout):
    fields = {"jamDetEnabled": 1, "jammingState": 3, "spfDetEnabled": 1, "spoofingState": 2}
    payload = UBXMessage("SEC", "SEC-SIG", GET, version=layout, **fields).payload
    expected = {"jamming": "critical", "spoofing": "indicated"}
    assert status.read_condition(Frame(True, status.SEC_SIG, payload)) == expected


def test_the_port_from_mon_comms_as_pyubx2_lays_it_out():
    replies = [UBXMessage("MON", "MON-COMMS", GET, outputPort=number, mem=1).payload for number in range(6)]
    ports = [commands.port_of(status.MON_COMMS, reply) for reply in replies]
    assert ports == [None, None, Port.UART1, Port.UART2, Port.USB, None]


def test_a_real_f9p_names_its_usb_port():
    frames = Framer([status.MON_COMMS], rtcm=False).feed(real_log("besancon-cold.ubx").read_bytes())
    assert {commands.port_of(each.kind, each.payload) for each in frames} == {Port.USB}


def test_conditions_in_a_real_log():
    frames = list(Framer([status.NAV_STATUS], rtcm=False).feed(real_log("besancon-cold.ubx").read_bytes()))
    pairs = {
        (UBXReader.parse(each.encode()).spoofDetState, status.read_condition(each).get("spoofing")) for each in frames
    }
    assert (2, "indicated") in pairs and pairs <= {(0, None), (1, "ok"), (2, "indicated"), (3, "indicated")}


KINDS = st.sampled_from([status.MON_HW, status.MON_RF, status.NAV_STATUS, status.SEC_SIG])


@given(
    KINDS, st.sampled_from([0, 4, 5, 16, 24, 28, 52, 60, 68, 100]).flatmap(lambda n: st.binary(min_size=n, max_size=n))
)
def test_any_payload_is_read_or_refused(kind, payload):
    assert None not in status.read_condition(Frame(True, kind, payload)).values()
    with contextlib.suppress(MalformedError):
        assert str(status.read_identity(payload)).isprintable()
