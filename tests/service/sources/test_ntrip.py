import asyncio
import base64
import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpsd_lite.config import addresses
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.service.net.links import LinkError
from gpsd_lite.service.sources.ntrip import Caster, Dechunker
from tests.daemon import epochs

FIX = NavigationEngine().feed(b"".join(epochs()[:2]))[-1]
TABLE = b"\r\nSTR;OSLO00;Oslo;RTCM 3\r\nSTR;UMEA00;Umea;RTCM 3\r\nENDSOURCETABLE\r\n"


def talk(*replies, position=None):
    """What the client sent, what it passed on, and how it ended, when each connection gets the next reply."""
    sent, data, replies = [], [], list(replies)

    async def caster(reader, writer):
        sent.append(await reader.readuntil(b"\r\n\r\n"))
        writer.write(replies.pop(0))
        if position:
            sent.append(await reader.readline())
        writer.close()

    async def main():
        async with await asyncio.start_server(caster, "127.0.0.1", 0) as server:
            url = addresses.base(f"ntrip://me:hunter2@127.0.0.1:{server.sockets[0].getsockname()[1]}/UMEA0")
            with pytest.raises(LinkError) as caught:
                await Caster(url, None, position).stream(lambda: None, data.append)
            return str(caught.value)

    ending = asyncio.run(main())
    assert "hunter2" not in ending
    return sent, b"".join(data), ending


def test_version_2_with_login_chunks_and_our_position():
    reply = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n3;x\r\na\r\n\r\n2\r\nbc\r\n"
    (request, gga), data, _ = talk(reply, position=lambda: FIX)
    assert request.startswith(b"GET /UMEA0 HTTP/1.1\r\n") and b"Ntrip-Version: Ntrip/2.0" in request
    assert b"Authorization: Basic " + base64.b64encode(b"me:hunter2") in request
    assert gga[3:7] == b"GGA," and gga in request
    assert data == b"a\r\nbc"


def test_a_caster_that_knows_only_version_1():
    requests, data, _ = talk(b"", b"ICY 200 OK\r\n\xd3data")
    assert requests[1].startswith(b"GET /UMEA0 HTTP/1.0\r\n") and b"GGA" not in b"".join(requests)
    assert data == b"\xd3data"


@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        (b"HTTP/1.1 401 Unauthorized\r\n\r\n", "check the user name and password"),
        (b"ERROR - Bad Password\r\n", "check the user name and password"),
        (b"SOURCETABLE 200 OK\r\n" + TABLE, "no mount point 'UMEA0' on the air (did you mean UMEA00?)"),
        (b"HTTP/1.1 200 OK\r\nContent-Type: gnss/sourcetable\r\n" + TABLE, "did you mean UMEA00?"),
        (b"HTTP/1.1 404 Not Found\r\n\r\n", "no mount point"),
        (b"HTTP/1.1 503 Busy\r\n\r\n", "status 503"),
        (b"SSH-2.0-OpenSSH\r\n", "does not answer as an NTRIP caster"),
        (b"x" * 100_000, "does not answer as an NTRIP caster"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_a_refusal_is_named(reply, expected):
    _, data, ending = talk(reply, reply)
    assert expected in ending and not data


@given(st.lists(st.binary(min_size=1, max_size=40)), st.integers(1, 50))
def test_chunks_come_out_whole_however_they_are_cut(chunks, step):
    coded, dechunker = b"".join(b"%X\r\n%s\r\n" % (len(chunk), chunk) for chunk in chunks) + b"0\r\n\r\n", Dechunker()
    assert b"".join(dechunker.feed(coded[at : at + step]) for at in range(0, len(coded), step)) == b"".join(chunks)


@given(st.binary() | st.text("0123-af;\r\n").map(str.encode))
def test_nonsense_for_chunks_is_refused_or_shortened(data):
    with contextlib.suppress(MalformedError):
        assert len(Dechunker().feed(data)) <= len(data)
