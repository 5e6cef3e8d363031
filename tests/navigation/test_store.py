from dataclasses import replace

import pytest

from gpsd_lite.gnss.ephemeris import Health, Klobuchar, LeapSeconds
from gpsd_lite.gnss.satellites import System
from gpsd_lite.gnss.time import DAY_S, GpsTime, Utc
from gpsd_lite.navigation import archive
from gpsd_lite.navigation.store import SETS_PER_SATELLITE, Store
from tests.fuzzing import STORE

HOUR_S = 3600
NOON = GpsTime(2421, DAY_S / 2)
CONTENTS = archive.snapshot(archive.load(STORE.read_text()))
SAMPLES = {each.message: each for each in reversed(CONTENTS["ephemerides"] + CONTENTS["almanacs"])}


def at(hours):
    return NOON.plus(hours * HOUR_S)


def issue(message, toe_hours, sent_hours):
    return replace(SAMPLES[message], toe=at(toe_hours), sent=at(sent_hours))


def holding(*items):
    store = Store()
    for item in items:
        store.add(item)
    return store


@pytest.mark.parametrize(
    ("message", "first", "last"), [("LNAV", -2, 2), ("D1", -2, 2), ("INAV", -0.5, 4), ("FDMA", -0.5, 0.5)]
)
def test_a_set_is_used_over_its_own_span_only(message, first, last):
    only = issue(message, 0, -0.25)
    found = [
        holding(only).ephemeris(only.satellite, at(hours)) for hours in (first - 0.1, first, last, last + 0.1, 168)
    ]
    assert found == [None, only, only, None, None]


@pytest.mark.parametrize("order", [1, -1])
def test_the_set_that_was_on_the_air_is_chosen_in_whatever_order_they_were_added(order):
    old, uploaded, new = issue("LNAV", 0, -2), issue("LNAV", -16 / HOUR_S, -1), issue("LNAV", 2, 0)
    store = holding(*[old, uploaded, new][::order])
    assert [store.ephemeris(old.satellite, at(hours)) for hours in (-1.5, -0.5, 0.1, 3)] == [old, uploaded, new, new]


def test_inav_goes_before_a_newer_fnav():
    inav = issue("INAV", 0, 0)
    fnav = replace(issue("FNAV", 1, 1), satellite=inav.satellite)
    assert [holding(inav, fnav).ephemeris(inav.satellite, at(hours)) for hours in (2, 4.5)] == [inav, fnav]


def test_a_set_heard_again_is_no_change_and_the_number_of_sets_is_bounded():
    store = holding(issue("LNAV", 0, -2))
    revision = store.revision
    store.add(issue("LNAV", 0, -1))
    assert store.revision == revision
    (sets,) = holding(*(issue("INAV", hours, hours) for hours in range(20))).ephemerides.values()
    assert [each.toe for each in sets] == list(map(at, range(20 - SETS_PER_SATELLITE, 20)))


def test_bad_health_holds_for_every_set_until_a_whole_good_one_comes():
    old, new = issue("LNAV", 0, -2), issue("LNAV", 2, 0)
    store = holding(old, new, Health(old.satellite, "LNAV", 63), Health(old.satellite, "LNAV", 0))
    assert not any(store.ephemeris(old.satellite, at(hours)).healthy for hours in (-1, 1))
    store.add(new)
    assert store.ephemeris(old.satellite, at(1)).healthy


def test_what_is_old_is_forgotten_and_what_is_dated_later_is_not():
    old, new = issue("LNAV", 0, -2), issue("LNAV", 2, 0)
    store, left = holding(old, new, issue("almanac", 0, 0)), []
    for hours in (-9000, 3, 5, 6 * 24, 8 * 24, 200 * 24):
        store.expire(at(hours))
        left.append((store.ephemerides.get(old.satellite), len(store.almanacs)))
    assert left == [([old, new], 1), ([old, new], 1), ([new], 1), ([new], 1), (None, 1), (None, 0)]


def test_the_newer_almanac_stays_unless_it_is_dated_weeks_ahead():
    def kept(*hours):
        (almanac,) = holding(*(issue("almanac", each, 0) for each in hours)).almanacs.values()
        return (almanac.toe - NOON) / HOUR_S

    assert (kept(24, 48), kept(48, 24), kept(9000, 24)) == (48, 48, 24)


def test_the_ionosphere_is_gps_s_while_that_is_fresh_and_never_all_zeros():
    gps = Klobuchar(System.GPS, (1e-8, 0, 0, 0), (1e5, 0, 0, 0), at(0))
    beidou = replace(gps, system=System.BEIDOU, sent=at(48))
    store = holding(gps, beidou, replace(gps, alpha=(0, 0, 0, 0)))
    assert [store.ionosphere(at(24 * days)) for days in (-8, 3, 8, 10)] == [None, gps, beidou, None]


def test_unchanged_terms_are_worth_saving_once_a_day():
    assert holding(*(LeapSeconds(18, 18, None, at(hours)) for hours in range(30))).revision == 2


def test_utc_is_by_the_satellites_then_the_receiver_then_a_guess():
    store = holding(LeapSeconds(19, 19, None, at(0)))
    assert store.utc(at(1), 18, True) == Utc(19, confirmed=True)
    assert store.utc(at(1000), 20, True) == Utc(20, confirmed=True)
    assert store.utc(at(1000), 15, False) == Utc(19, confirmed=False)
    assert store.utc(at(-1000), 15, False) == Utc(18, confirmed=False)
    assert store.utc(GpsTime(1481, 0.0)) == Utc(14, confirmed=False)
