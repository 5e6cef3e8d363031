import asyncio
import contextlib
import json
import socket

import pynmeagps
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpsd_lite.config.addresses import HostPort
from gpsd_lite.config.table import Config
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.service.hub import Hub
from gpsd_lite.service.net.connection import MAX_CLIENTS
from gpsd_lite.service.outputs.gpsd import GpsdOutput
from gpsd_lite.service.outputs.gpsd.requests import RequestReader, Watch
from tests.daemon import Daemon, Feeder, GpsdClient, epochs, wait_for

FIXES = [fix.to_dict() for fix in NavigationEngine().feed(b"".join(epochs()))]


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    directory = tmp_path_factory.mktemp("gpsd")
    with Feeder() as feeder, Daemon(directory, "--source", feeder.url, "--listen", directory / "s") as daemon:
        daemon.feed = lambda: feeder.send(epochs())
        daemon.path = directory / "s"
        client = GpsdClient(daemon.port)
        daemon.feed()
        client.until(time=FIXES[-1]["time"])
        client.close()
        yield daemon


def requests(*pieces):
    reader = RequestReader()
    return [tuple(request) for piece in pieces for request in reader.feed(piece)]


def test_the_kernel_is_told_to_probe_quiet_clients():
    async def keepalive_of_a_client():
        output = GpsdOutput(Hub(Config(listen=[HostPort("127.0.0.1", 0)])))
        await output.open()
        reader, writer = await asyncio.open_connection(*output.status()["listen"][0].split(":"))
        await reader.readline()
        (client,) = output.clients
        found = client.transport.get_extra_info("socket").getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
        writer.close()
        await output.close()
        return found

    assert asyncio.run(keepalive_of_a_client())


def test_requests_as_real_clients_end_them():
    data = b'?WATCH={"class":"WATCH", "device":"a};?"}junk\n?POLL;?VERSION\r\n?WATCH={"json":tru\n?DEVICE={"bps":1};'
    expected = [
        ("WATCH", '{"class":"WATCH", "device":"a};?"}'),
        ("POLL", ""),
        ("VERSION", ""),
        ("WATCH", '{"json":tru'),
        ("DEVICE", '{"bps":1}'),
    ]
    assert requests(data) == requests(*(data[at : at + 1] for at in range(len(data)))) == expected


PIECES = [b"?", b"WATCH", b"POLL", b"=", b"{", b"}", b'"', b"\\", b";", b"\n", b" ", b'"json":', b"true", b"[", b"\xff"]


@given(st.lists(st.sampled_from(PIECES), max_size=40).map(b"".join), st.integers(0, 99))
def test_any_input_gives_the_same_requests_however_it_is_cut(data, cut):
    found = requests(data)
    assert requests(data[:cut], data[cut:]) == found
    for _, argument in found:
        with contextlib.suppress(MalformedError):
            Watch().changed_by(argument)


def test_watch_keeps_and_resets_as_gpsd_does():
    watch = Watch().changed_by('{"json":true,"pps":true}')
    assert watch == Watch(enable=True, json=True, pps=True)
    assert watch.changed_by('{"enable":false}') == Watch(json=True)
    for wrong in ('{"json":"yes"}', '{"raw":3}', '{"raw":[]}', '{"device":1}', "[]"):
        with pytest.raises(MalformedError):
            watch.changed_by(wrong)


def test_tcp_and_unix_clients_get_every_fix(served):
    clients = [GpsdClient(served.port), GpsdClient(served.path, b'?WATCH={"json":true}')]
    served.feed()
    for client in clients:
        client.until(time=FIXES[1]["time"])
        reports = [client.until() for _ in FIXES[2:]]
        assert [each["time"] for each in reports] == [fix["time"] for fix in FIXES[2:]]
        assert reports[-1]["lat"] == pytest.approx(FIXES[-1]["lat_deg"], abs=1e-5)
        sky = client.until("SKY")
        assert sky["nSat"] == len(sky["satellites"]) >= sky["uSat"] >= 4


def test_poll_and_the_replies_that_change_nothing(served):
    client = GpsdClient(served.port, None)
    client.socket.sendall(b'?POLL;?WATCH={"enable":true}\n?POLL;?DEVICE={"bps":9600};?FOO;?WATCH={"device":"/no"};')
    replies = [client.read() for _ in range(7)]
    assert [each["class"] for each in replies] == ["POLL", "DEVICES", "WATCH", "POLL", "DEVICE", "ERROR", "ERROR"]
    assert (replies[0]["active"], replies[3]["active"], len(replies[3]["tpv"]), len(replies[3]["sky"])) == (0, 1, 1, 1)
    assert replies[4]["bps"] != 9600


def test_nmea_and_raw_modes(served):
    modes = (b'"nmea":true', b'"raw":2', b'"raw":1')
    nmea, raw, hexed = (GpsdClient(served.port, b"?WATCH={%s}" % mode) for mode in modes)
    served.feed()
    data = b"".join(epochs())
    assert raw.lines.read(len(data)) == data
    assert data.startswith(bytes.fromhex(hexed.lines.readline().decode()))
    gga = next(each for each in map(pynmeagps.NMEAReader.parse, nmea.lines) if each.msgID == "GGA" and each.quality)
    assert gga.lat == pytest.approx(FIXES[1]["lat_deg"], abs=1e-4)


@pytest.mark.parametrize(
    "junk", [b"?WATCH={" + b"a" * 5000, b"x" * 70_000, b"?;" * 1000], ids=["endless", "junk", "flood"]
)
def test_a_client_past_a_limit_is_told_and_dropped(served, junk):
    client = GpsdClient(served.port, None)
    client.socket.sendall(junk)
    assert json.loads(client.lines.readlines()[-1])["class"] == "ERROR"
    assert GpsdClient(served.port).banner["class"] == "VERSION"


def test_a_client_that_never_reads_suffers_alone(served):
    deaf, good = GpsdClient(served.path, b'?WATCH={"json":true,"nmea":true,"raw":1}'), GpsdClient(served.port)
    for _ in range(6):
        served.feed()
        good.until(time=FIXES[1]["time"])
        assert [good.until()["time"] for _ in FIXES[2:]] == [fix["time"] for fix in FIXES[2:]]
    deaf.socket.shutdown(socket.SHUT_WR)
    deaf.socket.settimeout(0.5)
    kept = []
    with contextlib.suppress(TimeoutError):
        while line := deaf.lines.readline():
            kept += [json.loads(line)["class"]] if line.startswith(b"{") else []
    assert 0 < kept.count("TPV") < 6 * len(FIXES)


def test_past_the_limit_of_clients_comes_a_refusal_and_then_room_again(tmp_path):
    with Feeder() as feeder, Daemon(tmp_path, "--source", feeder.url) as daemon:
        clients = [GpsdClient(daemon.port, None) for _ in range(MAX_CLIENTS + 1)]
        assert clients[-2].banner["class"] == "VERSION"
        assert str(MAX_CLIENTS) in clients[-1].banner["message"]
        for client in clients:
            client.close()
        wait_for(lambda: GpsdClient(daemon.port, None).banner["class"] == "VERSION")


def test_a_dead_daemons_socket_is_replaced_but_a_live_ones_is_not(served, tmp_path):
    with Feeder() as feeder:
        with Daemon(tmp_path, "--source", feeder.url, listen=served.path) as second:
            second.logged("in use")
        with socket.socket(socket.AF_UNIX) as stale:
            stale.bind(str(tmp_path / "s"))
        with Daemon(tmp_path, "--source", feeder.url, listen=tmp_path / "s") as third:
            third.logged("listening")
            assert GpsdClient(tmp_path / "s").banner["class"] == "VERSION"
            assert (third.stop(), (tmp_path / "s").exists()) == (0, False)
