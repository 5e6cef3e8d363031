import asyncio
import base64
import contextlib
import dataclasses

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpsd_lite.config import addresses
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.fix import Baseline, Quality, Reason, no_fix
from gpsd_lite.service.net.links import LinkError
from gpsd_lite.service.sources import ntrip
from gpsd_lite.service.sources.ntrip import Caster
from gpsd_lite.service.sources.ntrip_reply import Dechunker, Reply
from tests.daemon import epochs

FIX = NavigationEngine().feed(b"".join(epochs()[:2]))[-1]
RTCM = bytes.fromhex("d300133ed0070209ba4652bf01fdb17c070b0193ee1e6c8b66")
TABLE = b"\r\nSTR;OSLO00;Oslo;RTCM 3\r\nSTR;UMEA00;Umea;RTCM 3\r\nENDSOURCETABLE\r\n"


def talk(*replies, position=None, mount="UMEA0", connected=lambda: None):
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
            url = addresses.base(f"ntrip://me:hunter2@127.0.0.1:{server.sockets[0].getsockname()[1]}/{mount}")
            with pytest.raises(LinkError) as caught:
                await Caster(url, None, position).stream(connected, data.append)
            return caught.value

    ending = asyncio.run(main())
    assert "hunter2" not in str(ending)
    return sent, b"".join(data), ending


def test_version_2_with_login_chunks_and_our_position():
    reply = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n3;x\r\na\r\n\r\n2\r\nbc\r\n"
    (request, gga), data, _ = talk(reply, position=lambda: FIX)
    assert request.startswith(b"GET /UMEA0 HTTP/1.1\r\n") and b"Ntrip-Version: Ntrip/2.0" in request
    assert b"Authorization: Basic " + base64.b64encode(b"me:hunter2") in request
    assert gga.startswith(b"$GPGGA,") and gga in request
    assert data == b"a\r\nbc"


def test_the_position_of_an_rtk_fix_still_fits_in_82_characters():
    place = {"lat_deg": -33.8, "lon_deg": -151.2, "height_m": 8848.123, "altitude_msl_m": 8876.543}
    fix = dataclasses.replace(FIX, quality=Quality.RTK_FIXED, baseline=Baseline((1, 2, 3), 12.3), **place)
    (_, gga), _, _ = talk(b"ICY 200 OK\r\n", position=lambda: fix)
    assert gga.startswith(b"$GPGGA,") and len(gga) <= 82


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
        (b"HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\n" + TABLE, "did you mean UMEA00?"),
        (b"ICY 200 OK" + TABLE, "did you mean UMEA00?"),
        (b"", "does not answer as an NTRIP caster"),
        (b"ICY 200 OK\r\nServer: x\r\n\r\n", "closes the connection without data"),
        (b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n", "closes the connection without data"),
        (b"HTTP/1.1 200 OK\r\n" + b"Server: x\r\n" * 5000, "headers without end"),
        (b"HTTP/1.1 404 Not Found\r\n\r\n", "no mount point"),
        (b"HTTP/1.1 503 Busy\r\n\r\n", "status 503"),
        (b"SSH-2.0-OpenSSH\r\n", "does not answer as an NTRIP caster"),
        (b"x" * 100_000, "does not answer as an NTRIP caster"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_a_refusal_is_named_and_slows_the_retries_to_a_minute(reply, expected):
    _, data, ending = talk(reply, reply, connected=lambda: pytest.fail("it counted as a connection"))
    assert expected in str(ending) and not data
    assert ending.longest_retry_s == 60


def test_a_stream_that_ends_after_data_is_soon_tried_again():
    _, _, ending = talk(b"ICY 200 OK\r\n" + RTCM)
    assert ending.longest_retry_s is None


def test_a_service_that_waits_for_our_position_counts_as_connected(monkeypatch):
    monkeypatch.setattr(ntrip, "TABLE_S", 0.01)
    fixes = [no_fix(Reason.NO_RECEIVER, "")]
    sent, _, _ = talk(b"HTTP/1.1 200 OK\r\n", position=lambda: fixes[-1], connected=lambda: fixes.append(FIX))
    assert b"GGA," in sent[1]


@pytest.mark.parametrize(("typed", "sent"), [("A+B", b"A+B"), ("A,B(1)=2", b"A,B(1)=2"), ("A%20B", b"A%20B")])
def test_a_mount_point_is_sent_as_typed(typed, sent):
    (request,), _, _ = talk(b"ICY 200 OK\r\n", mount=typed)
    assert request.split()[1] == b"/" + sent


@pytest.mark.parametrize("step", [1, 7, 1000])
@pytest.mark.parametrize("headers", [b"", b"\r\n", b"Server: caf\xe9\r\n", b"Content-Type: text/plain\n\n"])
@pytest.mark.parametrize("body", [RTCM, epochs()[0]], ids=["RTCM", "UBX"])
def test_data_is_used_from_its_first_frame_with_or_without_a_blank_line(headers, body, step):
    reply, sent = Reply(), headers + body
    assert b"".join(reply.feed(sent[at : at + step]) for at in range(0, len(sent), step)) == body
    assert reply.is_table is False


@given(st.lists(st.binary(min_size=1, max_size=40)), st.integers(1, 50))
def test_chunks_come_out_whole_however_they_are_cut(chunks, step):
    coded, dechunker = b"".join(b"%X\r\n%s\r\n" % (len(chunk), chunk) for chunk in chunks) + b"0\r\n\r\n", Dechunker()
    assert b"".join(dechunker.feed(coded[at : at + step]) for at in range(0, len(coded), step)) == b"".join(chunks)


@given(st.binary() | st.text("0123-af;\r\n").map(str.encode))
def test_nonsense_for_chunks_is_refused_or_shortened(data):
    with contextlib.suppress(MalformedError):
        assert len(Dechunker().feed(data)) <= len(data)
