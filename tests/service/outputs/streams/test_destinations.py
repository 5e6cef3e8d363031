"""TCP, UDP and serial destinations, and our caster, in this process."""

import asyncio
import base64
import contextlib
import os
import pty
import socket
import time
import tty
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpsd_lite.config.addresses import HostPort
from gpsd_lite.config.table import Config, read_values
from gpsd_lite.formats.rtcm.source_table import StreamFacts
from gpsd_lite.gnss.errors import ConfigError
from gpsd_lite.service.net import connection
from gpsd_lite.service.net.links import cancel
from gpsd_lite.service.outputs.streams import caster, serial_line, tcp
from gpsd_lite.service.outputs.streams.udp import UdpSender
from tests.daemon import PATIENCE_S

ANY_PORT = HostPort("127.0.0.1", 0)
VERSION_2 = b"Ntrip-Version: Ntrip/2.0\r\n"


def run(destination, scene):
    """Plays a scene while the destination is open and running."""

    async def main():
        await destination.open()
        task = asyncio.create_task(destination.run())
        try:
            async with asyncio.timeout(PATIENCE_S):
                return await scene()
        finally:
            await cancel(task)
            destination.close()

    return asyncio.run(main())


async def until(condition):
    while not condition():  # noqa: ASYNC110
        await asyncio.sleep(0.005)


async def connect(server, request=b""):
    reader, writer = await asyncio.open_connection(*server.status()["address"].split(":"))
    writer.write(request)
    return reader, writer


def make_caster(**keys):
    return caster.CasterServer(Config(caster=ANY_PORT, **{"name": "roof"} | keys), lambda: StreamFacts(None, {}, 0, 0))


def test_a_client_that_never_reads_loses_whole_epochs_and_then_its_place(monkeypatch):
    server, epoch = tcp.TcpServer("nmea", ANY_PORT), [b"a" * 5000, b"b" * 5000]

    async def scene():
        reader, writer = await connect(server)
        with socket.create_connection(writer.get_extra_info("peername")):
            await until(lambda: server.status()["clients"] == 2)
            while server.dropped < 3:
                server.send(epoch)
                assert await reader.readexactly(10_000) == b"".join(epoch)
            assert server.unsent_bytes < connection.MAX_UNSENT_BYTES + 10_001
            monkeypatch.setattr(connection, "STALLED_S", 0)
            server.send(epoch)
            await until(lambda: server.status()["clients"] == 1)
            assert await reader.readexactly(10_000)
        writer.close()

    run(server, scene)


def test_past_its_limits_the_caster_refuses_at_once(monkeypatch):
    monkeypatch.setattr(connection, "MAX_CLIENTS", 2)
    monkeypatch.setattr(caster, "REQUEST_S", 0.5)
    server = make_caster()

    async def scene():
        clients = [await connect(server, request) for request in (b"", b"GET /" + b"x" * 9000, b"")]
        replies = [await reader.readline() for reader, _ in clients]
        await until(lambda: not server.connections)
        for _, writer in clients:
            writer.close()
        return [reply.split()[1] for reply in replies]

    assert run(server, scene) == [b"408", b"431", b"503"] and server.refused == 3


def test_a_rover_gets_the_stream_only_once_it_is_let_in():
    server = make_caster()

    async def scene():
        reader, writer = await connect(server, b"GET /roof HTTP/1.0\r\n")
        await until(lambda: server.connections)
        server.send([b"early"])
        writer.write(b"\r\n$GPGGA,\r\n")
        writer.write_eof()
        await until(lambda: server.joins)
        server.send([b"da", b"ta"])
        assert await reader.readexactly(18) == b"ICY 200 OK\r\n\r\ndata"
        writer.close()

    run(server, scene)


@pytest.mark.parametrize(
    ("request_", "start", "streams"),
    [
        (b"GET /a%3B%20b HTTP/1.0\r\n", b"ICY 200 OK", True),
        (b"GET a; b HTTP/1.0\n", b"ICY 200 OK", True),
        (b"GET http://host:2101/a%3b%20b?x HTTP/1.1\r\n" + VERSION_2, b"HTTP/1.1 200 OK", True),
        (b"GET / HTTP/1.0\r\n", b"SOURCETABLE 200 OK", False),
        (b"GET /other HTTP/1.0\r\n", b"SOURCETABLE 200 OK", False),
        (b"GET / HTTP/1.1\r\n" + VERSION_2, b"HTTP/1.1 200 OK", False),
        (b"GET /other HTTP/1.1\r\n" + VERSION_2, b"HTTP/1.1 404", False),
        (b"SOURCE secret /a\r\n", b"HTTP/1.1 400", False),
    ],
)
def test_requests(request_, start, streams):
    reply, granted = make_caster(name="a; b").answer(request_)
    assert (reply[: len(start)], granted) == (start, streams)
    head, _, body = reply.partition(b"\r\n\r\n")
    assert streams or b"Content-Length: %d" % len(body) in head


@given(st.binary())
def test_no_nonsense_is_granted(tmp_path_factory, junk):
    (secret := tmp_path_factory.getbasetemp() / "secret").write_text("hunter2")
    server = make_caster(caster_password_file=secret)
    assert not server.answer(junk)[1] and not server.answer(b"GET /roof HTTP/1.0\nAuthorization: Basic " + junk)[1]


def test_the_login(tmp_path, monkeypatch):
    def granted(server, *logins):
        head = b"GET /roof HTTP/1.0\r\nauthorization: Basic "
        return [server.answer(head + base64.b64encode(login.encode()))[1] for login in logins]

    with pytest.raises(ConfigError, match="caster_password_file"):
        make_caster(caster_user="me")
    (tmp_path / "caster-password").write_text("a:ö\n")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    assert granted(make_caster(caster_user="me"), "me:a:ö", "you:a:ö", "me:a", "") == [True, False, False, False]
    assert granted(make_caster(), "you:a:ö", "you:") == [True, False]
    assert make_caster().answer(b"GET /roof HTTP/1.0\r\n")[0].startswith(b"HTTP/1.1 401")
    assert b";B;N;" in make_caster().answer(b"GET / HTTP/1.0\r\n")[0]


@pytest.mark.parametrize("host", ["127.0.0.1", "127.255.255.255"])
def test_udp_has_one_message_in_each_datagram(host):
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind((host, 0))
        receiver.settimeout(PATIENCE_S)
        sender = UdpSender("nmea", HostPort(*receiver.getsockname()))
        run(sender, lambda: until(lambda: sender.send([b"one", b"two"]) or sender.status()["connected"]))
        assert [receiver.recv(100), receiver.recv(100)] == [b"one", b"two"]


@contextlib.contextmanager
def radio(link):
    far, near = pty.openpty()
    tty.setraw(near)
    os.set_blocking(far, False)
    link.symlink_to(os.ttyname(near))
    try:
        yield far
    finally:
        link.unlink()
        os.close(far)
        os.close(near)


def test_a_serial_line_that_stalls_or_is_unplugged_cuts_no_epoch(tmp_path):
    line, epoch = serial_line.SerialLine("rtcm", tmp_path / "radio", 57_600), b"<" + b"." * 998 + b">"

    async def scene():
        for _ in range(2):
            with radio(tmp_path / "radio") as far:
                await until(lambda: line.status()["connected"])
                sent, heard, dropped = 0, b"", line.dropped
                while line.dropped == dropped:
                    line.send([epoch])
                    sent += 1
                while len(heard) < (sent - 1) * len(epoch):
                    await asyncio.sleep(0.005)
                    with contextlib.suppress(BlockingIOError):
                        heard += os.read(far, 100_000)
                assert heard == epoch * (sent - 1)
            await until(lambda: not line.status()["connected"])

    run(line, scene)


@pytest.mark.parametrize(("baud", "too_slow"), [(9600, True), (19_200, False)])
def test_a_radio_that_is_too_slow_is_named(baud, too_slow, monkeypatch, caplog):
    line = serial_line.SerialLine("rtcm", Path("/dev/radio"), baud)
    for second in range(7):
        monkeypatch.setattr(time, "monotonic", lambda second=second: 1e9 + second)
        line.send([bytes(1200)])
    assert ("needs 125% of its 9600 baud; raise rtcm_baud" in caplog.text) == too_slow == ("problem" in line.status())


@pytest.mark.parametrize(
    ("key", "value", "complaint"),
    [
        ("nmea", "ntrip://me:hunter2@localhost/A", "tcp:// or udp://"),
        ("nmea", "localhost:10110", "tcp://localhost:10110"),
        ("nmea", __file__, "rather than a file"),
        ("rtcm", ["udp://localhost:1", "ntrip://:hunter2@localhost"], "mount point"),
        ("nmea_sentences", "GGA,XYZ", "RMC, VTG"),
        ("rtcm_msm", 5, "4 or 7"),
        ("rtcm_station_id", 1.5, "whole number"),
    ],
)
def test_a_wrong_setting_is_named(key, value, complaint):
    with pytest.raises(ConfigError, match=complaint) as raised:
        read_values({key: value})
    assert "hunter2" not in str(raised.value)
