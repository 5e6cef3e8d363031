"""Station positions and leap seconds, against pyrtcm."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyrtcm import RTCMMessage, RTCMReader

from gpsd_lite.gnss.coordinates import geodetic_to_ecef
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.wire.rtcm import read_leap_seconds, read_station, station_frame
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
