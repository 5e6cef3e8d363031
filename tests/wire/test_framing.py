import io
import math
import tracemalloc
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyrtcm import calc_crc24q
from pyubx2 import ERR_IGNORE, RTCM3_PROTOCOL, UBX_PROTOCOL, UBXReader, calc_checksum

from gpsd_lite.wire import framing
from gpsd_lite.wire.checksums import crc24q, ubx_checksum
from gpsd_lite.wire.framing import GGA, MAX_UBX_PAYLOAD, Frame, Framer
from tests.edits import encode, rtcm_frame
from tests.support import real_log

UBX = Frame(True, 0x0215, bytes(range(200)))
RTCM = rtcm_frame([(12, 1077), (796, 3**500)])
JUNK = {
    "nmea": b"$GNGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*59\r\n",
    "modem": b"AT+GCAP\r\n\r\nERROR\r\n~\x00x\xf0~",
    "a false length of 65527": b"\xb5\x62\x02\x15\xf7\xff",
    "a false length that is possible": b"\xb5\x62\x02\x15\xf0\x1f",
    "a false rtcm length": b"\xd3\x03\xff\x43\x50\x00",
    "an empty rtcm frame": b"\xd3\x00\x00\x47\xea\x4b",
    "a cut ubx frame": UBX.encode()[:50],
    "a cut rtcm frame": RTCM.encode()[:50],
    "a wrong checksum": UBX.encode()[:-1] + b"\0",
    "half a sync": b"\xb5\xb5\x62\xd3\xb5",
}

FRAMES = st.builds(Frame, st.just(True), st.integers(0, 0xFFFF), st.binary(max_size=150)) | st.builds(
    lambda kind, rest: rtcm_frame([(12, kind), *((8, byte) for byte in rest)]),
    st.integers(1001, 1304) | st.integers(4001, 4095),
    st.binary(max_size=150),
)


def in_pieces(data, size, framer=None):
    framer = framer or Framer()
    return [frame for at in range(0, len(data), size) for frame in framer.feed(data[at : at + size])]


@given(st.binary(max_size=300))
def test_the_checksums_are_those_of_pyubx2_and_pyrtcm(data):
    for body in (data, data * 20):  # a long one is summed by numpy
        assert ubx_checksum(body) == calc_checksum(body)
    assert crc24q(data) == calc_crc24q(data)


@pytest.mark.parametrize("junk", JUNK.values(), ids=JUNK)
@pytest.mark.parametrize("frame", [UBX, RTCM], ids=["ubx", "rtcm"])
def test_a_frame_behind_junk_comes_out_with_its_last_byte(junk, frame):
    data, framer = junk + frame.encode(), Framer()
    for _ in range(2):
        assert in_pieces(data[:-1], 1, framer) == []
        assert list(framer.feed(data[-1:])) == [frame]


@given(st.lists(st.tuples(st.sampled_from(list(JUNK.values())) | st.binary(), FRAMES)), st.integers(1, 300))
def test_every_good_frame_is_kept_however_the_stream_is_cut(pieces, size):
    data, whole, cut = b"".join(junk + frame.encode() for junk, frame in pieces), Framer(), Framer()
    assert list(whole.feed(data)) == in_pieces(data, size, cut) == [frame for _, frame in pieces]
    assert whole.damaged == cut.damaged


def test_damage_is_counted_and_text_is_not():
    framer = Framer()
    names = ("nmea", "a cut ubx frame", "modem", "a wrong checksum", "a cut rtcm frame")
    assert len(list(framer.feed(b"".join(JUNK[name] + UBX.encode() for name in names)))) == 5
    assert framer.damaged == 3


def test_the_largest_frames_pass():
    frames = [Frame(True, 0x0215, bytes(MAX_UBX_PAYLOAD)), rtcm_frame([(12, 1077), (8 * 1023 - 12, 0)])]
    assert in_pieces(encode(frames), 1000) == frames


def test_only_the_kinds_asked_for_come_out():
    dotted = Frame(True, 0x2E5C, b"")  # a full stop and a backslash, to a regular expression
    data = encode([UBX, RTCM, dotted, Frame(True, 0x015C, b"")])
    assert list(Framer([dotted.kind]).feed(data)) == [RTCM, dotted]
    assert list(Framer([UBX.kind], rtcm=False).feed(data)) == [UBX]


def test_frames_not_taken_come_out_of_the_next_call():
    framer = Framer()
    assert next(framer.feed(encode([UBX, RTCM]))) == UBX
    assert list(framer.feed(UBX.encode())) == [RTCM, UBX]


@pytest.mark.parametrize("name", ["nmea", "a false length of 65527", "a false length that is possible", "half a sync"])
def test_endless_junk_takes_no_more_memory_than_a_few_frames(name):
    framer, chunk = Framer(), JUNK[name].ljust(4000, b"x")
    tracemalloc.start()
    try:
        assert not any(list(framer.feed(chunk)) for _ in range(250))
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak_bytes < 10 * MAX_UBX_PAYLOAD
    assert list(framer.feed(UBX.encode())) == [UBX]


@pytest.mark.parametrize("name", ["galway-hour.ubx", "besancon-cold.ubx", "stromlo-base.rtcm3"])
def test_a_mixed_real_log_has_the_frames_that_pyubx2_finds(name):
    data = real_log(name).read_bytes()[:100_000]
    reader = UBXReader(
        io.BytesIO(data), protfilter=UBX_PROTOCOL | RTCM3_PROTOCOL, quitonerror=ERR_IGNORE, parsing=False
    )
    theirs = [raw for raw, _ in reader]
    assert len(theirs) > 200
    assert [frame.encode() for frame in in_pieces(data, 61)] == theirs


def test_a_damaged_real_log_loses_no_frame_that_a_search_at_every_byte_finds():
    data, found = real_log("galway-static-base.ubx").read_bytes()[:150_000], []
    for at in range(len(data) - 6):
        if data[at : at + 2] == b"\xb5\x62":
            raw = data[at : at + 8 + int.from_bytes(data[at + 4 : at + 6], "little")]
            found += [raw] * (len(raw) < 9000 and calc_checksum(raw[2:-2]) == raw[-2:])
        elif data[at] == 0xD3 and data[at + 1] < 4:
            raw = data[at : at + 6 + int.from_bytes(data[at + 1 : at + 3], "big")]
            found += [raw] * (calc_crc24q(raw) == 0)
    framer = Framer()
    assert [frame.encode() for frame in in_pieces(data, 61, framer)] == found
    assert len(found) > 500 and framer.damaged > 20


@pytest.mark.parametrize("name", ["a false rtcm length", "a false length that is possible"])
@pytest.mark.parametrize("size", [5000, 10**6])
def test_a_flood_of_false_headers_is_refused_with_few_checksums_and_hides_no_frame(monkeypatch, name, size):
    checked, frames = [], [RTCM, UBX, Frame(False, GGA, JUNK["nmea"].strip())]
    for check in (crc24q, ubx_checksum):
        monkeypatch.setattr(framing, check.__name__, lambda body, check=check: checked.append(1) or check(body))
    flood, framer = JUNK[name] * 5000, Framer(gga=True)
    data = flood + RTCM.encode() + flood + UBX.encode() + flood + JUNK["nmea"]
    assert in_pieces(data, size, framer) == frames and framer.damaged == 15_000
    assert len(checked) < 400


@settings(max_examples=30)
@given(st.lists(st.tuples(st.sampled_from(list(JUNK.values())), st.integers(0, 400), FRAMES), max_size=4))
def test_the_sieve_changes_nothing_but_the_cost(pieces):
    data, sieving, plain = b"".join(junk * count + each.encode() for junk, count, each in pieces), Framer(), Framer()
    with mock.patch.object(framing, "_FLOOD_HEADERS", math.inf):
        expected = list(plain.feed(data))
    assert list(sieving.feed(data)) == expected and sieving.damaged == plain.damaged


@given(st.integers(1, 200))
def test_gga_comes_out_in_its_place_if_it_is_asked_for(size):
    data, sentence = UBX.encode() + JUNK["nmea"] * 2 + RTCM.encode(), Frame(False, GGA, JUNK["nmea"].strip())
    assert in_pieces(data, size, Framer(gga=True)) == [UBX, sentence, sentence, RTCM]
