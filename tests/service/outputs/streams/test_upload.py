"""Neither str2str nor pygnssutils takes an upload, so the casters here are stand-ins."""

import asyncio
import base64
import dataclasses
import ssl
import subprocess

import pytest

from gpsd_lite.config.table import Config, read_values
from gpsd_lite.gnss.errors import ConfigError
from gpsd_lite.service.net.links import cancel
from gpsd_lite.service.outputs.streams import upload
from tests.brokers import certificate
from tests.daemon import PATIENCE_S, Feeder
from tests.support import peer

VERSION_2 = b"\r\nNtrip-Version: Ntrip/2.0\r\n\r\n"


@dataclasses.dataclass
class Visit:
    request: bytes
    data: bytes = b""


def make(url, **keys):
    return upload.Upload(read_values({"rtcm": url})["rtcm"][0], Config(**keys))


def visits(url, replies, done, tls=None, **keys):
    """Offers epochs to an upload until `done(visits)`. `replies` are by the request's first word."""
    seen = []

    async def serve(reader, writer):
        seen.append(visit := Visit(await reader.readuntil(b"\r\n\r\n")))
        writer.write(reply := replies[visit.request.split()[0]])
        while b"OK" in reply and (data := await reader.read(100)):
            visit.data += data
        writer.close()

    async def main():
        async with await asyncio.start_server(serve, "127.0.0.1", 0, ssl=tls) as server, asyncio.timeout(PATIENCE_S):
            sender = make(url.format(server.sockets[0].getsockname()[1]), **keys)
            task = asyncio.create_task(sender.run())
            await asyncio.sleep(0.05)
            assert not seen, "it must not connect before it has something to send"
            while not done(seen, sender):
                sender.send([b"epo", b"ch"])
                await asyncio.sleep(0.01)
            await cancel(task)
            return sender.status()

    return seen, asyncio.run(main())


def has_data(seen, _):
    return seen and len(seen[-1].data) >= 10


def test_version_2_over_tls_with_the_password_in_a_file(tmp_path):
    (tmp_path / "secret").write_text("hunter2\n")
    ca_file, key_file = certificate(tmp_path)
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    tls.load_cert_chain(ca_file, key_file)
    keys = {"ca_file": ca_file, "rtcm_password_file": tmp_path / "secret"}
    (visit,), _ = visits(
        "ntrips://me@127.0.0.1:{}/A B", {b"POST": b"HTTP/1.1 200 OK" + VERSION_2}, has_data, tls, **keys
    )
    assert visit.request.startswith(b"POST /A%20B HTTP/1.1\r\n") and base64.b64encode(b"me:hunter2") in visit.request
    assert b"Transfer-Encoding: chunked" in visit.request and visit.data.startswith(b"5\r\nepoch\r\n")


@pytest.mark.parametrize(("user", "count"), [("", 1), ("me", 2)])
def test_version_1_without_a_user_or_where_2_is_unknown(user, count):
    replies = {b"POST": b"ERROR - Bad Request\r\n", b"SOURCE": b"ICY 200 OK\r\n"}
    seen, status = visits(f"ntrip://{user}:hunter2@127.0.0.1:{{}}/A", replies, has_data)
    assert len(seen) == count and seen[-1].data.startswith(b"epochepoch") and "hunter2" not in str(status)


def test_version_1_logs_in_as_str2str_does():
    with Feeder() as caster:
        words = [peer("str2str"), "-in", "/dev/null", "-out", f"ntrips://:hunter2@127.0.0.1:{caster.port}/A"]
        with subprocess.Popen(words, stderr=subprocess.DEVNULL) as theirs:
            try:
                request = caster.accept().recv(1000)
            finally:
                theirs.kill()
    (ours,), _ = visits("ntrip://:hunter2@127.0.0.1:{}/A", {b"SOURCE": b"OK\r\n"}, has_data)
    assert ours.request.replace(b"/A", b"A").split()[:5] == request.replace(b"/A", b"A").split()[:5]


@pytest.mark.parametrize(
    ("user", "reply", "complaint"),
    [
        ("", b"ERROR - Bad Password hunter2\r\n", "refused the login"),
        ("", b"ERROR - Mount Point Taken or Invalid\r\n", "another base is using it"),
        ("me", b"HTTP/1.1 401 Unauthorized" + VERSION_2, "refused the login"),
        ("me", b"HTTP/1.1 409 Conflict" + VERSION_2, "another base is using it"),
        ("me", b"HTTP/1.1 500 Oops" + VERSION_2, "status 500"),
        ("", b"", "does not answer as an NTRIP caster"),
    ],
)
def test_a_refusal_is_explained_and_tried_again_ever_more_rarely(user, reply, complaint, monkeypatch, caplog):
    waits_s, sleep = [], asyncio.sleep

    async def hurried(seconds):
        waits_s.extend([seconds] if seconds > 1 else [])
        await sleep(min(seconds, 0.001))

    monkeypatch.setattr(asyncio, "sleep", hurried)
    replies = {b"POST": reply, b"SOURCE": reply}
    seen, status = visits(f"ntrip://{user}:hunter2@127.0.0.1:{{}}/A", replies, lambda *_: len(waits_s) >= 11)
    assert waits_s[:11] == [5, 10, 20, 40, 80, 160, 320, 640, 1280, 1800, 1800] and len(seen) <= len(waits_s) + 1
    assert complaint in status["problem"] and "hunter2" not in caplog.text.lower()


@pytest.mark.parametrize("login", ["", "me@", ":a%0D%0Ab@"])
def test_it_needs_a_password_that_fits_on_a_line(login):
    with pytest.raises(ConfigError, match="rtcm_password_file"):
        make(f"ntrip://{login}localhost/A")
