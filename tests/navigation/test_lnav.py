"""GPS and QZSS on real logs. Their ephemerides are compared with convbin's in tests/formats."""

import math

import pytest

from gpsd_lite.gnss.ephemeris import Ephemeris, Health, Klobuchar, LeapSeconds
from gpsd_lite.gnss.satellites import System, satellite_name
from gpsd_lite.gnss.time import DAY_S, GpsTime
from gpsd_lite.models.orbits import satellite_state
from gpsd_lite.navigation import lnav
from gpsd_lite.wire import ubx
from tests.edits import (
    by_epoch,
    decode,
    encode,
    flipped,
    frames_of,
    is_from,
    part_of,
    rawx_blocks,
    with_good_parity,
    with_rawx,
    with_words,
    words_of,
)
from tests.rinex_reader import convbin, split
from tests.support import real_log


def subframes(name, satellite):
    return [frame for frame in frames_of(real_log(name)) if is_from(frame, satellite) and frame.payload[2] == 0]


def dated(name, *frames):
    return [by_epoch(frames_of(real_log(name)))[20][-1], *frames]


def first_frame():
    """An epoch, then subframes 1 to 3 of one satellite."""
    own = subframes("hiroshima-short.ubx", "G26")
    return dated("hiroshima-short.ubx", *(next(each for each in own if part_of(each) == part) for part in (1, 2, 3)))


def page_18():
    return next(each for each in subframes("umea-base.ubx", "G") if part_of(each) == 4 and is_page_18(each))


def is_page_18(frame):
    return words_of(frame)[2] >> 22 & 0x3F == 56


@pytest.mark.parametrize("name", ["galway-static.ubx", "umea-base.ubx", "colorado-x20p.ubx"])
def test_every_real_word_has_the_parity_that_we_compute(name):
    words = [word for frame in subframes(name, "G") for word in words_of(frame)[2:]]
    assert len(words) > 500
    assert [word for word in words if lnav.parity(word) != word & 0x3F] == []


def test_any_one_wrong_bit_is_refused():
    *before, third = first_frame()
    assert len(decode([*before, third], Ephemeris)[0]) == 1
    for word, bit in [(word, bit) for word in (2, 5, 9) for bit in range(30)]:
        found, counters = decode([*before, flipped(third, word, 1 << bit)], Ephemeris)
        assert (found, counters["messages_refused"]) == ([], 1)


def test_parity_as_it_was_on_the_air_and_with_nothing_above_it_passes_too():
    epoch, *frames = first_frame()
    for at, frame in enumerate(frames):
        words = [0]
        for word in words_of(frame):
            words.append((word ^ 0x3F * (words[-1] & 1)) & 0x3FFFFFFF)
        frames[at] = with_words(frame, words[1:])
    assert frames != first_frame()[1:]
    assert decode([epoch, *frames], Ephemeris)[0] == decode(first_frame(), Ephemeris)[0] != []


def test_a_subframe_whose_number_is_damaged_is_not_taken_for_another():
    epoch, _, _, third = first_frame()
    found, counters = decode([epoch, flipped(third, 1, 0b010 << 8)], Health)
    assert (found, counters["messages_refused"]) == ([], 1)


def test_subframes_assemble_in_any_order_and_only_once():
    epoch, one, two, three = first_frame()
    expected, _ = decode([epoch, one, two, three], Ephemeris)
    assert decode([epoch, three, one, two, three, one, two], Ephemeris)[0] == expected


def test_parts_of_another_week_or_from_hours_ago_make_no_ephemeris():
    epoch, one, two, three = first_frame()
    assert decode([with_rawx(epoch, week=2290), one, two, three], Ephemeris)[0] == []
    earlier = with_rawx(epoch, rawx_blocks(epoch)[:0], tow_s=190_000)
    assert decode([earlier, one, two, epoch, three], Ephemeris)[0] == []


@pytest.mark.parametrize(("letter", "label"), [("G", "GPS"), ("J", "QZS")])
def test_the_ionospheres_terms_are_convbins(letter, label, tmp_path):
    pages = [each for each in subframes("umea-base.ubx", letter) if part_of(each) < 4 or is_page_18(each)]
    (tmp_path / "log.ubx").write_bytes(encode(frames := dated("umea-base.ubx", *pages)))
    lines = split(convbin(tmp_path / "log.ubx", tmp_path)[1])[0]["IONOSPHERIC CORR"]
    theirs = {line[:4]: [float(term) for term in line[4:].replace("D", "E").split()] for line in lines}
    ours = decode(frames, Klobuchar)[0][-1]
    assert ours.system is System[label.replace("QZS", "QZSS")]
    assert [*ours.alpha, *ours.beta] == pytest.approx(theirs[label + "A"] + theirs[label + "B"], rel=5e-4, abs=0)


def test_the_last_leap_second_is_not_taken_for_a_coming_one():
    (leap,), _ = decode(dated("umea-base.ubx", page_18()), LeapSeconds)
    assert (leap.before_s, leap.after_s, leap.midnight) == (18, 18, None)


def test_the_week_and_day_of_a_real_page_lead_to_the_new_year_of_2017():
    """The satellites went on naming week 1929 and day 7. Only the count is put back to what it was before."""
    page = next(each for each in subframes("galway-static.ubx", "G") if part_of(each) == 4 and is_page_18(each))
    epoch, page = dated("galway-static.ubx", with_good_parity(flipped(page, 8, (18 ^ 17) << 22)))
    (leap,), _ = decode([epoch, page], LeapSeconds)
    assert (leap.before_s, leap.after_s, leap.midnight) == (17, 18, GpsTime(1930, 0.0))


def test_a_leap_of_more_than_a_second_is_refused():
    found, counters = decode(dated("umea-base.ubx", with_good_parity(flipped(page_18(), 9, 4 << 22))), LeapSeconds)
    assert (found, counters["messages_refused"]) == ([], 1)


@pytest.mark.parametrize(
    ("name", "some"),
    [("umea-base.ubx", {"G01", "J03"}), ("hongkong-outages.ubx", {"J07"}), ("japan-2008.ubx", {"G05"})],
)
def test_an_almanac_is_within_kilometres_of_the_ephemeris(name, some):
    frames = [each for each in frames_of(real_log(name)) if each.kind != ubx.SFRBX or each.payload[0] in (0, 5)]
    found, _ = decode(frames, Ephemeris)
    precise = {each.satellite: each for each in found if each.message == "LNAV" and each.healthy}
    pairs = [
        (each, precise[each.satellite]) for each in found if each.message == "almanac" and each.satellite in precise
    ]
    assert some <= {satellite_name(almanac.satellite) for almanac, _ in pairs}
    for almanac, ephemeris in pairs:
        rough, fine = satellite_state(almanac, ephemeris.toe), satellite_state(ephemeris, ephemeris.toe)
        assert math.dist(rough[:3], fine[:3]) < (5e3 if ephemeris.satellite < 64 else 3e4)
        assert abs(rough.clock_s - fine.clock_s) < 2e-6
        assert -DAY_S < almanac.toe - ephemeris.toe < 4 * DAY_S


@pytest.mark.parametrize(
    ("name", "satellite", "health", "healthy"),
    [("umea-base.ubx", "G28", 63, False), ("hongkong-walk.ubx", "J02", 1, True)],
)
def test_real_health_flags(name, satellite, health, healthy):
    """QZSS flags the one of its two L1 signals that it does not send, which is no fault."""
    found, _ = decode(dated(name, *subframes(name, satellite)), Ephemeris)
    assert {(each.health, each.healthy) for each in found if each.message == "LNAV"} == {(health, healthy)}
