"""What a station says of itself, and leap seconds, against pyrtcm."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyrtcm import RTCMMessage, RTCMReader

from gpsd_lite.gnss.coordinates import geodetic_to_ecef
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.wire.rtcm import read_about_station, read_leap_seconds, read_station, station_frame
from tests.edits import frames_of, rtcm_frame
from tests.support import real_log


def first(name, kind):
    return next(frame for frame in frames_of(real_log(name), 150_000) if frame.kind == kind)


@pytest.mark.parametrize(("name", "kind"), [("galway-static-base.ubx", 1005), ("stromlo-base.rtcm3", 1006)])
def test_a_real_station_is_read_as_pyrtcm_reads_it(name, kind):
    payload = first(name, kind).payload
    theirs = RTCMMessage(payload=payload)
    assert read_station(payload).ecef_m == pytest.approx((theirs.DF025, theirs.DF026, theirs.DF027), abs=1e-6)


@given(st.tuples(st.floats(-90, 90), st.floats(-180, 180), st.floats(-1000, 100_000)).map(geodetic_to_ecef))
def test_pyrtcm_reads_the_station_that_we_send(ecef_m):
    frame = station_frame(ecef_m)
    theirs = RTCMReader.parse(frame.encode())
    assert theirs.identity == "1005"
    for found_m in ((theirs.DF025, theirs.DF026, theirs.DF027), read_station(frame.payload).ecef_m):
        assert found_m == pytest.approx(ecef_m, abs=1e-4)


@pytest.mark.parametrize("payload", [station_frame((0, 0, 0)).payload, station_frame((6.4e6, 0, 0)).payload[:-1]])
def test_a_station_at_the_centre_of_the_earth_or_cut_short_is_refused(payload):
    with pytest.raises(MalformedError):
        read_station(payload)


def test_the_leap_seconds_of_a_real_station():
    assert read_leap_seconds(first("stromlo-base.rtcm3", 1013)) == 18


def test_leap_seconds_that_are_unknown_or_cut_off():
    assert [read_leap_seconds(rtcm_frame([(12, 1013), (50, 0), (8, each)])) for each in (0, 19, 255)] == [
        None,
        19,
        None,
    ]
    with pytest.raises(MalformedError):
        read_leap_seconds(rtcm_frame([(12, 1013), (20, 0)]))


def descriptor(kind, texts, station_id=7):
    fields = [[(8, len(text)), *((8, code) for code in text)] for text in texts]
    fields[0].append((8, 3))
    return rtcm_frame([(12, kind), (12, station_id), *(field for text in fields for field in text)])


def texts_by_pyrtcm(frame):
    theirs = vars(RTCMMessage(payload=frame.payload))
    fields = ("DF030", "DF033", "DF228", "DF230", "DF232")
    return tuple(
        "".join(text for key, text in theirs.items() if key.startswith(name)).strip() or None for name in fields
    )


@given(
    st.sampled_from([(1007, 1), (1008, 2), (1033, 5)]),
    st.lists(st.text(st.characters(min_codepoint=32, max_codepoint=126), max_size=31), min_size=5, max_size=5),
    st.integers(0, 4095),
)
def test_descriptors_are_read_as_pyrtcm_reads_them(message, texts, station_id):
    kind, count = message
    frame = descriptor(kind, [text.encode() for text in texts[:count]], station_id)
    assert read_about_station(frame) == (None, station_id, None, *texts_by_pyrtcm(frame))


@pytest.mark.parametrize("name", ["stromlo-base.rtcm3", "stromlo-rover.rtcm3"])
def test_a_real_stations_equipment_and_biases_are_read_as_pyrtcm_reads_them(name):
    station = read_about_station(first(name, 1033)).updated(read_about_station(first(name, 1230)))
    assert station.receiver and station[3:] == texts_by_pyrtcm(first(name, 1033))
    theirs = RTCMMessage(payload=first(name, 1230).payload)
    biases_m = [theirs.DF423, theirs.DF424, theirs.DF425, theirs.DF426]
    assert list(station.glonass_biases_m.values()) == pytest.approx([] if theirs.DF421 else biases_m)


def test_a_descriptor_holds_only_printable_text():
    assert read_about_station(descriptor(1007, [b"AB\n\x1b\xe9\0\0"])).antenna == "AB???"


def test_glonass_biases_are_what_is_still_to_be_added():
    def biases(aligned):
        fields = [(12, 1230), (12, 0), (1, aligned), (3, 0), (4, 0b1011), (16, 953), (16, -3597), (16, -32768)]
        return read_about_station(rtcm_frame(fields)).glonass_biases_m

    assert biases(0) == pytest.approx({"1C": 19.06, "1P": math.nan, "2C": -71.94, "2P": math.nan}, nan_ok=True)
    assert biases(1) == {}


@pytest.mark.parametrize("frame", [descriptor(1033, [b"ab"] * 5), rtcm_frame([(12, 1230), (16, 0), (4, 8), (16, 1)])])
def test_a_descriptor_or_bias_cut_anywhere_is_refused(frame):
    for size in range(len(frame.payload)):
        with pytest.raises(MalformedError):
            read_about_station(frame._replace(payload=frame.payload[:size]))
