"""What breaks tools like ours, in time and in decoding: real logs edited in memory, or else the simulator."""

import datetime as dt
import functools
import itertools
import math
import time

import numpy as np
import pytest

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.fix import instant_of
from gpsd_lite.gnss.satellites import is_beidou_geo, parse_satellite, satellite_id
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.gnss.time import DAY_S, WEEK_S, GpsTime
from gpsd_lite.models.sun_and_moon import moon_ecef_m, sun_ecef_m
from gpsd_lite.models.tides import solid_tide_m
from gpsd_lite.navigation import lnav
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation
from gpsd_lite.wire import ubx
from gpsd_lite.wire.framing import Frame
from tests.edits import (
    by_epoch,
    encode,
    flipped,
    frames_of,
    is_from,
    part_of,
    rawx_blocks,
    rawx_header,
    rows_of,
    with_good_parity,
    with_nine_words,
    with_rawx,
    with_words,
    words_of,
)
from tests.support import real_log
from tests.wire.test_framing import JUNK

GALWAY, UMEA, HONG_KONG = "galway-static.ubx", "umea-base.ubx", "hongkong-walk.ubx"


def log(name, start=0, stop=60):
    """The frames of these epochs of a real log."""
    return [frame for group in by_epoch(frames_of(real_log(name)))[start:stop] for frame in group]


def solve(frames, engine=None):
    return (engine or NavigationEngine()).feed(encode(frames))


def lines(fixes):
    return [fix.to_json() for fix in fixes]


@functools.cache
def untouched(name):
    fixes = solve(log(name))
    assert fixes[-1].mode == "3d"
    return fixes


def simulated(seconds, **keys):
    engine = NavigationEngine()
    return [(*engine.feed(step.data), step.truth) for step in Simulation(Scenario(**keys)).steps(seconds)]


def view(fix, name):
    return next(each for each in fix.sky if each.name == name)


# Time


@pytest.mark.parametrize("year", [1970, 2040])
def test_the_hosts_clock_is_wrong_and_steps(monkeypatch, year):
    expected, readings = lines(untouched(GALWAY)), itertools.count((year - 1970) * 3.15e7, 1e5)
    for name in ("time", "monotonic"):
        monkeypatch.setattr(time, name, lambda: next(readings))
    assert lines(solve(log(GALWAY))) == expected


def test_a_real_week_boundary():
    engine = NavigationEngine(Settings(date=dt.date(2018, 7, 14)))
    fixes = engine.feed(real_log("stromlo-rover.rtcm3").read_bytes()[:750_000])[-120:]
    assert {fix.gps_week for fix in fixes} == {2009, 2010}
    moments = [dt.datetime.fromisoformat(fix.time) for fix in fixes]
    assert {later - earlier for earlier, later in itertools.pairwise(moments)} == {dt.timedelta(seconds=1)}
    assert next(fix.time for fix in fixes if fix.gps_tow_s < 1e5)[:18] == "2018-07-14T23:59:4"
    assert max(math.dist(one.ecef_m, two.ecef_m) for one, two in itertools.pairwise(fixes)) < 0.5
    assert not any(fix.integrity.excluded for fix in fixes)


@pytest.mark.parametrize(("week", "day"), [(2047, "2019-04-07"), (3071, "2038-11-21")])
def test_the_week_number_rolls_over(week, day):
    fixes = simulated(30, start=GpsTime(week, WEEK_S - 5.0), burst=True)[1:]
    assert (fixes[0][0].gps_week, fixes[-1][0].gps_week, fixes[-1][0].time) == (week, week + 1, f"{day}T00:00:06.000Z")
    assert max(math.dist(fix.ecef_m, truth.ecef_m) for fix, truth in fixes) < 5


def test_a_log_from_2008():
    fix = NavigationEngine().feed(real_log("japan-2008.ubx").read_bytes()[:60_000])[-1]
    assert (fix.mode, fix.time[:13], fix.leap_s, fix.utc_confirmed) == ("3d", "2008-05-26T06", 14, False)


def test_week_0_and_empty_epochs_after_power_on():
    real = solve(log("spirent-f9p.ubx", 0, 60))
    assert {fix.time and fix.time[:4] for fix in real} == {None, "2023"}
    assert real[0].reason == "too_few_satellites"

    engine = NavigationEngine()
    solve(log(GALWAY), engine)
    (fix,) = solve([with_rawx(log(GALWAY)[-1], week=0)], engine)
    assert (fix.mode, fix.time) == ("none", None)
    assert solve(log(GALWAY, 60, 61), engine)[0].mode == "3d"


def test_leap_seconds_that_are_not_yet_confirmed():
    """The receiver's guess is out of date, too. That chrony gets no such time is tested with that output."""
    page_18 = next(each for each in log(UMEA, 0, None) if is_from(each, "G") and _tells_utc(each))
    start = [with_rawx(frame, leap_s=16, status=0) for frame in log(UMEA) if not _tells_utc(frame)]
    engine = NavigationEngine()
    fix = solve(start, engine)[-1]
    assert (fix.time, fix.utc_confirmed) == (untouched(UMEA)[-1].time, False)
    assert any(each.used for each in fix.sky if each.name[0] == "R")
    (fix,) = solve([page_18, with_rawx(log(UMEA, 60, 61)[-1], leap_s=16, status=0)], engine)
    assert (fix.leap_s, fix.utc_confirmed) == (18, True)


def _tells_utc(frame):
    is_page = (is_from(frame, "G") or is_from(frame, "J")) and frame.payload[2] == 0 and part_of(frame) > 3
    return is_page and words_of(frame)[2] >> 22 & 0x3F == lnav.IONOSPHERE_PAGE


def test_an_announced_leap_second_is_applied_on_time():
    day = dt.date(2027, 12, 31)
    fixes = [fix for fix, _ in simulated(6, start=GpsTime.from_date(day, DAY_S + 15), leap_second=day, burst=True)]
    assert [(fix.time[8:19], fix.leap_s, instant_of(fix)[1].pending) for fix in fixes[2:]] == [
        ("31T23:59:59", 18, 1),
        ("31T23:59:60", 18, 1),
        ("01T00:00:00", 19, 0),
        ("01T00:00:01", 19, 0),
    ]
    assert len({fix.satellites.used for fix in fixes[1:]}) == 1


def with_tide_m(fix):
    """Where the antenna really was: a fix has the tide of its own date taken out."""
    ecef_m, time = np.array(fix.ecef_m), GpsTime(fix.gps_week, fix.gps_tow_s)
    return ecef_m + solid_tide_m(ecef_m, sun_ecef_m(time), moon_ecef_m(time))


@pytest.mark.parametrize(("eras", "day"), [(1, "2038-05-20"), (5, "2116-11-19")])
def test_a_date_many_years_ahead(eras, day):
    """A whole number of 1024 weeks later, GPS would send the very same bits."""
    week = rawx_header(log(GALWAY)[-1])["week"] + 1024 * eras
    fix = solve(with_rawx(frame, week=week) for frame in log(GALWAY))[-1]
    assert (fix.time[:10], fix.satellites) == (day, untouched(GALWAY)[-1].satellites)
    assert math.dist(with_tide_m(fix), with_tide_m(untouched(GALWAY)[-1])) < 0.2  # another season's troposphere


@pytest.mark.parametrize(("first", "second"), list(itertools.permutations([HONG_KONG, UMEA], 2)))
def test_two_logs_are_joined(first, second):
    joined, alone = solve(log(first) + log(second))[60:], untouched(second)
    assert [(fix.time, fix.mode) for fix in joined] == [(fix.time, fix.mode) for fix in alone]
    # Subframes that come ahead of the second log's first epoch are lost, so a satellite may join later.
    apart_m = [math.dist(one.ecef_m, two.ecef_m) for one, two in zip(joined, alone, strict=True) if one.ecef_m]
    assert apart_m[0] < 0.01 and max(apart_m) < 5


def test_time_runs_back_a_minute():
    fixes = solve(log(UMEA, 0, 120) + log(UMEA, 60, 90))
    for again, before in zip(fixes[120:], fixes[60:90], strict=True):
        assert again.time == before.time and math.dist(again.ecef_m, before.ecef_m) < 3
        assert not again.integrity.excluded and (again.speed_mps or 0) < 0.3


# Decoding


def test_galileo_pages_of_8_or_9_words():
    assert lines(solve(map(with_nine_words, log(HONG_KONG)))) == lines(untouched(HONG_KONG))
    assert sum(each.used for each in untouched(HONG_KONG)[-1].sky if each.name[0] == "E") >= 3


def test_cnav_e6_and_b_cnav_are_counted_and_skipped_and_fnav_is_decoded():
    def known(frame):
        return frame.kind == ubx.RAWX or (frame.payload[0], frame.payload[2]) in ((0, 0), (2, 1), (2, 3), (3, 4))

    frames, engine = log("colorado-x20p.ubx", 0, 240), NavigationEngine(Settings(corrections="off"))
    fixes = solve(frames, engine)
    assert fixes[-1].mode == "3d" and lines(fixes) == lines(solve(filter(known, frames)))
    assert engine.counters["subframes_skipped"] == sum(not known(frame) for frame in frames) > 500
    assert any(each.message == "FNAV" for sets in engine.store.ephemerides.values() for each in sets)


def test_cnav_among_lnav_on_a_firmware_that_names_no_signal():
    def unnamed(frame):
        return frame._replace(payload=frame.payload[:2] + b"\0" + frame.payload[3:]) if is_from(frame, "G") else frame

    assert list(map(unnamed, log(UMEA))) != log(UMEA)
    assert lines(solve(map(unnamed, log(UMEA)))) == lines(untouched(UMEA))


@pytest.mark.parametrize(
    "identity", [(0, 5, 99, 0), (9, 5, 0, 0), (6, 255, 0, 7)], ids=["signal", "system", "glonass slot 255"]
)
def test_what_is_unknown_is_counted_and_skipped(identity):
    subframe = next(each for each in log(GALWAY) if is_from(each, "R" if identity[0] else "G"))
    frames, engine = [], NavigationEngine()
    for *subframes, epoch in by_epoch(log(GALWAY)):
        blocks = rawx_blocks(epoch)[[0, *range(rawx_header(epoch)["count"])]]
        blocks["identity"][0] = int.from_bytes(bytes(identity), "little")
        frames += [
            *subframes,
            subframe._replace(payload=bytes(identity) + subframe.payload[4:]),
            with_rawx(epoch, blocks),
        ]
    assert lines(solve(frames, engine)) == lines(untouched(GALWAY))
    assert engine.counters["signals_skipped"] == engine.counters["subframes_skipped"] == 60


def test_real_ranges_to_beidous_geostationary_satellites_fit():
    fix = NavigationEngine().feed(real_log("stromlo-rover.rtcm3").read_bytes()[:200_000])[-1]
    stationary = [each for each in fix.sky if is_beidou_geo(parse_satellite(each.name))]
    assert len(stationary) >= 3 and all(each.used and abs(each.residual_m) < 6 for each in stationary)


@pytest.mark.parametrize(("name", "system"), [(UMEA, "G"), (UMEA, "C"), (UMEA, "R"), ("besancon-cold.ubx", "E")])
@pytest.mark.parametrize("lost", [1, 2, 3])
def test_the_issue_of_data_changes_while_one_part_is_not_heard(name, system, lost):
    """That part is heard only of the old issue. Joined to the new, it would make a set that was never sent."""
    frames = [frame for frame in frames_of(real_log(name)) if is_from(frame, system)]
    frames = [frame for frame in frames if frame.payload[2] < 2 and part_of(frame) <= 5]
    whole, gappy = NavigationEngine(), NavigationEngine()
    for engine in (whole, gappy):
        solve([with_rawx(epoch := log(name)[-1], rawx_blocks(epoch)[:0])], engine)
    solve(frames, whole)
    for frame in frames:
        if part_of(frame) != lost or satellite_id(*frame.payload[:2]) not in gappy.store.ephemerides:
            solve([frame], gappy)
    assert sum(len(sets) > 1 for sets in whole.store.ephemerides.values()) >= 4
    assert gappy.store.ephemerides.keys() == whole.store.ephemerides.keys()
    for satellite, sets in gappy.store.ephemerides.items():
        assert len(sets) == 1 and sets[0] in whole.store.ephemerides[satellite]


@pytest.mark.parametrize(
    ("system", "part", "word", "bit"),
    [("G", 1, 2, 13), ("E", 5, 2, 24), ("C", 1, 1, 17), ("R", 2, 0, 26), ("R", 3, 0, 11)],
)
def test_a_satellite_turns_unhealthy_and_recovers(system, part, word, bit):
    name, engine = "hiroshima-short.ubx", NavigationEngine()
    *before, one, two = by_epoch(frames_of(real_log(name)))
    satellite = next(
        each.name for each in solve(itertools.chain(*before), engine)[-1].sky if each.used and each.name[0] == system
    )
    own = [each for each in log(name) if is_from(each, satellite) and each.payload[2] < 2]
    alarm = with_good_parity(flipped(next(each for each in own if part_of(each) == part), word, 1 << bit))
    (fix,) = solve([alarm, one[-1]], engine)
    assert (fix.mode, view(fix, satellite).used, view(fix, satellite).why_not) == ("3d", False, "unhealthy")
    assert view(solve([*own, two[-1]], engine)[0], satellite).used


@pytest.mark.parametrize("junk", JUNK.values(), ids=JUNK)
def test_junk_between_all_frames_neither_costs_nor_delays_a_fix(junk):
    engine, fixes = NavigationEngine(), []
    for group in by_epoch(log(GALWAY)):
        (fix,) = engine.feed(b"".join(junk + frame.encode() for frame in group))
        fixes.append(fix)
    assert lines(fixes) == lines(untouched(GALWAY))


def test_bytes_come_one_at_a_time_with_rtcm_in_between():
    data, engine = real_log("galway-hour.ubx").read_bytes()[:32_000], NavigationEngine()
    fixes = [fix for byte in data for fix in engine.feed(bytes((byte,)))]
    assert fixes[-1].mode == "3d"
    assert lines(fixes) == lines(
        solve(frame for frame in frames_of(real_log("galway-hour.ubx"), 32_000) if frame.is_ubx)
    )


def test_a_good_checksum_on_nonsense():
    frames, engine = log(GALWAY), NavigationEngine()
    epoch, subframe = frames[-1], next(each for each in frames if is_from(each, "G"))
    nonsense = [with_rawx(epoch, tow_s=math.nan), with_rawx(epoch, count=99), Frame(True, ubx.RAWX, b"")]
    nonsense.append(subframe._replace(payload=subframe.payload[:-4]))
    for number in (1, 2, 3):  # an orbit of zeros, in the right week
        third = rawx_header(epoch)["week"] % 1024 << 20 if number == 1 else 0
        nonsense.append(with_good_parity(with_words(subframe, [lnav.PREAMBLE << 22, number << 8, third, *[0] * 7])))
    assert lines(solve(frames[:-1] + nonsense + frames[-1:], engine)) == lines(untouched(GALWAY))
    assert engine.counters["messages_refused"] == 5

    *_, epoch = log(GALWAY, 60, 61)
    blocks, satellite = rawx_blocks(epoch), next(each.name for each in untouched(GALWAY)[-1].sky if each.used)
    blocks["pseudorange_m"][rows_of(blocks, satellite)] = np.nan
    (fix,) = solve([with_rawx(epoch, blocks)], engine)
    assert math.dist(fix.ecef_m, untouched(GALWAY)[-1].ecef_m) < 0.5 and engine.counters["measurements_refused"] == 1
