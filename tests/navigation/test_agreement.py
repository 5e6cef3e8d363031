"""Leap seconds and ionosphere terms that one satellite or one message has wrong."""

import pytest

from gpsd_lite.gnss.ephemeris import Klobuchar, LeapSeconds
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.satellites import System
from gpsd_lite.gnss.time import DAY_S, Utc
from gpsd_lite.navigation import archive, lnav
from gpsd_lite.navigation.agreement import Agreement
from gpsd_lite.navigation.store import Store
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import recording
from gpsd_lite.wire import ubx
from gpsd_lite.wire.framing import Framer
from tests.edits import decode, flipped, part_of, rtcm_frame, with_good_parity, words_of
from tests.rtcm_sender import Sender, simulated

SCENARIO = Scenario(burst=True, systems=("gps",))
NOW = SCENARIO.start
USUAL, FALSE, ANNOUNCED = (
    LeapSeconds(18, 18, None, NOW),
    LeapSeconds(50, 50, None, NOW),
    LeapSeconds(18, 19, NOW.plus(DAY_S), NOW),
)


def believed(*words, store=None):
    """Each word is a satellite and its terms. Gives which of them pass."""
    store, passed = store or Store(), []
    agreement = Agreement(store)
    for satellite, item in words:
        passed.append(bool(agreement.agreed([item], satellite, store.utc(NOW))))
        if passed[-1]:
            store.add(item)
    return passed


def test_one_satellite_may_confirm_what_is_known_but_not_change_it():
    assert believed((1, FALSE), (1, FALSE), (2, USUAL)) == [False, False, True]


@pytest.mark.parametrize("news", [FALSE, ANNOUNCED])
def test_two_satellites_change_it_unless_more_say_otherwise(news):
    assert believed((1, news), (2, news)) == [False, True]
    assert believed((3, USUAL), (4, USUAL), (5, USUAL), (1, news), (2, news))[3:] == [False, False]


def test_one_satellite_does_not_cancel_an_announcement():
    store = Store()
    store.add(ANNOUNCED)
    assert believed((1, USUAL), (2, USUAL), store=store) == [False, True]


def test_votes_grow_old():
    later = LeapSeconds(19, 19, None, NOW.plus(3600))
    assert believed((1, USUAL), (2, USUAL), (3, USUAL), (4, later), (5, later))[3:] == [False, True]


def test_ionosphere_terms_pass_unless_they_are_outvoted():
    usual, false, zeros = (Klobuchar(System.GPS, (alpha, 0, 0, 0), (1e5, 0, 0, 0), NOW) for alpha in (1e-8, 1e-7, 0))
    assert believed((1, usual), (2, usual), (3, false)) == [True, True, False]
    assert believed((1, zeros), (2, zeros), (3, usual))[-1]


def test_a_false_page_with_good_parity_gives_no_leap_seconds():
    frames = list(Framer().feed(recording(SCENARIO, 2)))
    epoch = next(each for each in frames if each.kind == ubx.RAWX)
    pages = [each for each in frames if each.kind == ubx.SFRBX and part_of(each) == 4]
    page = next(each for each in pages if words_of(each)[2] >> 22 & 0x3F == lnav.IONOSPHERE_PAGE)
    false = with_good_parity(flipped(flipped(page, 8, 32 << 22), 9, 32 << 22))
    other = false._replace(payload=false.payload[:1] + bytes((false.payload[1] % 32 + 1,)) + false.payload[2:])
    assert decode([epoch, false, page], LeapSeconds)[0] == [USUAL]
    assert decode([epoch, false, other], LeapSeconds)[0] == [FALSE]


def test_stored_leap_seconds_yield_to_the_receivers():
    store = Store()
    store.add(FALSE)
    restored = archive.load(archive.dump(archive.snapshot(store)))
    assert [each.utc(NOW, 18, True) for each in (store, restored)] == [Utc(50, True), Utc(18, True)]


@pytest.mark.parametrize(
    ("said", "expected"), [((18, 50, 18), [18] * 3), ((19, 19, 18), [None, 19, 19]), ((17, 17), [None] * 2)]
)
def test_a_stations_leap_seconds_need_history_or_a_repeat(said, expected):
    frames, sender = [], Sender()
    for leap_s, epoch in zip(said, simulated(SCENARIO, 3)[0], strict=False):
        frames += [rtcm_frame([(12, 1013), (50, 0), (8, leap_s)]), *sender.instant(epoch, (1074,))]
    assert [each.leap_s for each in decode(frames, Epoch, NOW)[0]] == expected
