"""I/NAV and F/NAV on real logs."""

import dataclasses
import math

import pytest

from gpsd_lite.gnss.ephemeris import NO_ACCURACY_M, Ephemeris, LeapSeconds
from gpsd_lite.gnss.satellites import satellite_name
from gpsd_lite.navigation.galileo import sisa_m
from gpsd_lite.wire import ubx
from tests.edits import decode, encode, flipped, frames_of, is_from, part_of, rawx_blocks, with_nine_words, with_rawx
from tests.formats.test_ephemerides_against_convbin import GALILEO_SOURCES, SKIPPED, compare
from tests.support import real_log

E1, E5A, E5B = 1, 3, 5
SENT = 27  # a place in a RINEX record


def pages(name, *signals):
    """The log's first epoch, and Galileo's pages on these signals."""
    frames = frames_of(real_log(name))
    epoch = next(each for each in frames if each.kind == ubx.RAWX)
    return [epoch, *(each for each in frames if is_from(each, "E") and each.payload[2] in signals)]


def by_issue(frames):
    found, counters = decode(frames, Ephemeris)
    assert not counters["messages_refused"]
    return {(satellite_name(each.satellite), each.iode): each for each in found}


def one_set(signal, parts):
    epoch, *frames = pages("colorado-x20p.ubx", signal)
    own = [each for each in frames if is_from(each, "E07")]
    return [epoch, *(next(each for each in own if part_of(each) == part) for part in range(1, parts + 1))]


def test_convbin_decodes_the_same_inav(tmp_path):
    """But for when a set was heard and on which band: we pool E1 and E5b."""
    (tmp_path / "log.ubx").write_bytes(encode(map(with_nine_words, pages("hongkong-walk.ubx", E1))))
    assert compare(tmp_path / "log.ubx", tmp_path, skipped=SKIPPED | {"E": {GALILEO_SOURCES, SENT}})["E"] >= 6


def test_e1_e5b_and_pages_of_nine_words_give_the_same():
    on_e1, on_e5b = (by_issue(pages("hongkong-walk.ubx", signal)) for signal in (E1, E5B))
    both = on_e1.keys() & on_e5b.keys()
    assert len(both) >= 5 and all(on_e1[key] == on_e5b[key] for key in both)
    assert by_issue(map(with_nine_words, pages("hongkong-walk.ubx", E1))) == on_e1


def test_real_pages_of_nine_words():
    frames = pages("paris-10hz.ubx", E1)
    assert {frame.payload[4] for frame in frames[1:]} == {9}
    (found,) = by_issue(frames).values()
    assert (found.sqrt_a**2, math.degrees(found.i0)) == pytest.approx((29_600e3, 56), rel=0.03)


def test_fnav_has_the_orbit_of_inav_and_a_clock_of_its_own():
    inav, fnav = (by_issue(pages("colorado-x20p.ubx", signal)) for signal in (E1, E5A))
    both = inav.keys() & fnav.keys()
    assert len(both) >= 5
    for one, other in ((inav[key], fnav[key]) for key in both):
        own = {name: getattr(one, name) for name in ("message", "af0", "af1", "tgd2", "health")}
        assert other.message == "FNAV" and dataclasses.replace(other, **own) == one
        assert abs(one.af0 - other.af0) < 3e-9 and abs(one.af1 - other.af1) < 1e-13


def test_a_satellite_in_the_wrong_orbit_is_flagged_in_both_messages():
    for signal, health in ((E1, 1 << 1 | 1 << 7), (E5A, 1 << 4)):
        found = by_issue(pages("colorado-x20p.ubx", signal)).values()
        assert {(satellite_name(each.satellite), each.health) for each in found if not each.healthy} == {
            ("E14", health)
        }


@pytest.mark.parametrize(("signal", "parts"), [(E1, 5), (E5A, 4)])
def test_a_wrong_bit_in_any_part_is_refused(signal, parts):
    frames = one_set(signal, parts)
    assert len(by_issue(frames)) == 1
    for at in range(1, parts + 1):
        for word in (0, 1, 4, 6):
            found, counters = decode([*frames[:at], flipped(frames[at], word, 1 << 20), *frames[at + 1 :]], Ephemeris)
            assert (found, counters["messages_refused"]) == ([], 1)


def test_an_alert_page_stale_parts_and_another_satellites_pages_make_no_ephemeris():
    epoch, *frames, last = one_set(E1, 5)
    relabelled = [each._replace(payload=b"\2\x24" + each.payload[2:]) for each in (*frames, last)]
    for spoilt in (
        [epoch, *frames, flipped(last, 0, 1 << 30)],
        [with_rawx(epoch, rawx_blocks(epoch)[:0], tow_s=400_000), *frames, epoch, last],
        [epoch, *relabelled],
    ):
        assert decode(spoilt, Ephemeris)[0] == []


def test_galileo_knows_the_week_without_an_epoch_and_the_leap_seconds_with_one():
    frames = pages("hongkong-walk.ubx", E1)
    assert by_issue(frames[1:]) == by_issue(frames)
    assert {(each.before_s, each.after_s) for each in decode(frames, LeapSeconds)[0]} == {(18, 18)}


def test_the_bands_of_the_accuracy_index():
    indices = (0, 49, 50, 74, 75, 99, 100, 107, 125, 126, 255)
    assert list(map(sisa_m, indices)) == [0, 0.49, 0.5, 0.98, 1, 1.96, 2, 3.12, 6, NO_ACCURACY_M, NO_ACCURACY_M]
