"""RTCM 3's ephemerides. Their fields are compared with convbin's in tests/formats."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyrtcm import RTCMMessage

from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.satellites import satellite_name
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.navigation import archive
from gpsd_lite.navigation.rtcm import read_ephemeris, read_week
from gpsd_lite.navigation.store import Store
from tests.edits import frames_of, rtcm_frame
from tests.fuzzing import EPHEMERIS_BYTES
from tests.support import real_log

NOW = GpsTime(2009, 604_300.0)
#: The letter, the message, and the data fields of the satellite's number and of its clock's offset.
KINDS = {
    1019: ("G", "LNAV", "DF009", "DF084"),
    1020: ("R", "FDMA", "DF038", "DF124"),
    1042: ("C", "D", "DF488", "DF496"),
    1044: ("J", "LNAV", "DF429", "DF433"),
    1045: ("E", "FNAV", "DF252", "DF296"),
    1046: ("E", "INAV", "DF252", "DF296"),
}


def real(kind):
    return next(frame for frame in frames_of(real_log("stromlo-rover.rtcm3")) if frame.kind == kind)


@pytest.mark.parametrize("kind", KINDS)
def test_a_real_message_is_that_of_pyrtcm_and_dated_across_the_end_of_the_week(kind):
    (letter, message, number, clock), frame = KINDS[kind], real(kind)
    ours, theirs = read_ephemeris(frame, NOW, 18), RTCMMessage(payload=frame.payload)
    assert satellite_name(ours.satellite) == f"{letter}{getattr(theirs, number):02d}"
    assert ours.message.startswith(message)
    assert (ours.tau * 2**30 if letter == "R" else ours.af0) == getattr(theirs, clock) != 0
    assert ours == read_ephemeris(frame, NOW.plus(1000), 18)
    claim = read_week(frame)
    assert (claim and claim.in_full) == {"R": None, "G": False, "J": False}.get(letter, True)
    assert letter in "RGJ" or read_ephemeris(frame, claim.time, 18) == ours


@pytest.mark.parametrize("kind", KINDS)
def test_a_message_that_is_cut_or_all_zeros_is_refused(kind):
    cut = real(kind)._replace(payload=real(kind).payload[:30])
    for frame in (cut, rtcm_frame([(12, kind), (500, 0)]), rtcm_frame([(12, kind), (4, 1), (496, 0)])):
        with pytest.raises(MalformedError):
            read_ephemeris(frame, NOW, 18)


@given(st.sampled_from(list(KINDS)), st.randoms(use_true_random=True))
def test_any_bits_are_refused_or_give_an_ephemeris_that_can_be_saved(kind, rng):
    store, width = Store(), 8 * EPHEMERIS_BYTES[kind] - 12
    with contextlib.suppress(MalformedError):
        frame = rtcm_frame([(12, kind), (width, rng.getrandbits(width))])
        claim = read_week(frame)
        store.add(read_ephemeris(frame, claim.in_week_near(NOW) if claim else NOW, 18))
    assert archive.load(archive.dump(archive.snapshot(store))).ephemerides == store.ephemerides
