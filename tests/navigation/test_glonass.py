"""GLONASS on real logs. Its ephemerides are compared with convbin's in tests/formats."""

import pytest

from gpsd_lite.gnss.ephemeris import Ephemeris
from gpsd_lite.gnss.time import DAY_S
from gpsd_lite.wire import ubx
from tests.edits import (
    decode,
    flipped,
    frames_of,
    is_from,
    part_of,
    rawx_blocks,
    rawx_header,
    with_good_parity,
    with_rawx,
)
from tests.support import real_log


def strings(name, signal=0):
    frames = frames_of(real_log(name))
    return [each for each in frames if each.kind == ubx.RAWX or (is_from(each, "R") and each.payload[2] == signal)]


def two_frames():
    """An epoch, and one satellite's strings 1 to 4 of two frames in a row."""
    frames = strings("galway-static.ubx")[:2000]
    first = next(each for each in frames if each.kind == ubx.SFRBX and part_of(each) == 1)
    own = [
        each for each in frames[frames.index(first) :] if each.payload[:2] == first.payload[:2] and part_of(each) < 5
    ]
    assert list(map(part_of, own[:8])) == [1, 2, 3, 4] * 2
    return next(each for each in frames if each.kind == ubx.RAWX), own[:4], own[4:8]


@pytest.mark.parametrize("name", ["galway-static.ubx", "hiroshima-short.ubx"])
def test_every_real_string_has_the_check_bits_that_we_compute(name):
    frames = [each for each in strings(name) if each.kind == ubx.SFRBX]
    assert len(frames) > 100
    # Below the string's 85 bits lies padding, which is not always zero.
    assert all(with_good_parity(each).payload[18:20] == each.payload[18:20] for each in frames)
    assert all(with_good_parity(each).payload[17] >> 3 == each.payload[17] >> 3 for each in frames)


def test_both_bands_give_the_same():
    on_g1, on_g2 = (decode(strings("hiroshima-short.ubx", signal), Ephemeris)[0] for signal in (0, 2))
    assert len(on_g2) >= 7 and set(on_g2) <= set(on_g1)


def test_a_wrong_data_bit_is_refused_and_a_wrong_check_bit_forgiven():
    epoch, (*before, fourth), _ = two_frames()
    expected, _ = decode([epoch, *before, fourth], Ephemeris)
    assert len(expected) == 1
    for place in range(5, 85):
        found, counters = decode([epoch, *before, flipped(fourth, place // 32, 1 << 31 - place % 32)], Ephemeris)
        assert (found, counters["messages_refused"]) == (([], 1) if place < 77 else (expected, 0))


def test_strings_of_two_frames_or_far_apart_are_never_joined():
    epoch, first, second = two_frames()
    later = with_rawx(epoch, rawx_blocks(epoch)[:0], tow_s=rawx_header(epoch)["tow_s"] + 30)
    assert decode([epoch, *first[:2], *second[2:]], Ephemeris)[0] == []
    assert decode([epoch, *first[:2], later, *first[2:]], Ephemeris)[0] == []


def test_strings_under_another_slot_are_refused():
    epoch, first, _ = two_frames()
    found, counters = decode(
        [epoch, *(each._replace(payload=b"\6\x1f" + each.payload[2:]) for each in first)], Ephemeris
    )
    assert (found, counters["messages_refused"]) == ([], 1)


def test_a_channel_that_was_wrong_is_put_right_by_the_next_frame():
    epoch, first, second = two_frames()
    first = [each._replace(payload=each.payload[:3] + b"\xff" + each.payload[4:]) for each in first]
    assert [each.channel for each in decode([epoch, *first, *second], Ephemeris)[0]] == [second[0].payload[3] - 7]


def test_the_day_is_the_one_nearest_the_epoch():
    epoch, first, _ = two_frames()
    toe = decode([epoch, *first], Ephemeris)[0][0].toe
    for hours, days in ((-11, 0), (11, 0), (13, 1)):
        moved = with_rawx(epoch, tow_s=toe.tow_s + 3600 * hours)
        assert decode([moved, *first], Ephemeris)[0][0].toe - toe == days * DAY_S
