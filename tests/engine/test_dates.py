"""Who is believed about the week, and what an absurd time costs."""

import dataclasses
import datetime as dt

import pytest

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.engine.sources import CorrectionInputs
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.satellites import System, system_of
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.gnss.time import WEEK_S, GpsTime
from gpsd_lite.simulator.corrections.ssr import ssr_update
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation, recording
from gpsd_lite.storage.recording import Recording
from gpsd_lite.wire import ubx
from gpsd_lite.wire.framing import Framer
from tests import augmented
from tests.edits import by_epoch, decode, encode, rawx_blocks, rawx_header, with_rawx
from tests.engine.test_rtcm_streams import BASE, DAY, ROVER, SECONDS, error_m, observations
from tests.rtcm_sender import ephemeris_frames, simulated


def ephemerides(*systems):
    return [each for system in systems for each in simulated(ROVER, SECONDS)[1] if system_of(each.satellite) is system]


def weeks_earlier(ephemeris, weeks):
    return dataclasses.replace(
        ephemeris, **{name: getattr(ephemeris, name).plus(-weeks * WEEK_S) for name in ("toe", "toc", "sent")}
    )


def days(fixes):
    return [fix.time[:10] for fix in fixes if fix.ecef_m]


def solve(frames, base=None, **keys):
    return NavigationEngine(Settings(**keys), base=base).feed(encode(frames))


def ubx_frames(scenario=ROVER, seconds=SECONDS):
    return list(Framer().feed(recording(scenario, seconds)))


def in_old_era(frames, **header):
    return [
        with_rawx(each, week=rawx_header(each)["week"] - 1024, **header) if each.kind == ubx.RAWX else each
        for each in frames
    ]


def test_ephemerides_that_come_before_the_week_is_known_are_kept():
    early = ephemeris_frames(ephemerides(System.GPS, System.GLONASS) + ephemerides(System.GALILEO)[:1])
    fixes = solve(early + observations(ROVER, (1074, 1084)))
    assert days(fixes) == [str(DAY)] * SECONDS and {each.name[0] for each in fixes[0].sky if each.used} == {"G", "R"}


@pytest.mark.parametrize("days_off", [-30, -4, 2, 7, 7 * 1024])
@pytest.mark.parametrize("early", [True, False], ids=["ephemerides first", "measurements first"])
def test_a_week_in_full_outranks_the_date(days_off, early):
    sets, measured = (
        ephemeris_frames(ephemerides(System.GLONASS, System.GPS, System.BEIDOU)),
        observations(ROVER, (1074, 1084)),
    )
    fixes = solve(sets + measured if early else measured[:4] + sets + measured[4:], date=DAY + dt.timedelta(days_off))
    assert days(fixes) == [str(DAY)] * (SECONDS if early else len(days(fixes))) and len(days(fixes)) >= SECONDS - 3
    assert {each.name[0] for each in fixes[-1].sky if each.used} == {"G", "R"} and error_m(fixes[-1]) < 6


def test_ten_bits_of_week_outrank_a_date_in_the_same_era():
    fixes = solve(ephemeris_frames(ephemerides(System.GPS)) + observations(ROVER, (1004,)), date=dt.date(2024, 1, 1))
    assert days(fixes) == [str(DAY)] * SECONDS


def test_an_ephemeris_of_another_week_neither_moves_the_date_nor_is_used():
    old, *others = ephemerides(System.GALILEO)
    sets, measured = ephemeris_frames([*others, weeks_earlier(old, 2)]), observations(ROVER, (1094,))
    fixes = solve(sets + measured[:5] + sets + measured[5:])
    assert days(fixes) == [str(DAY)] * SECONDS
    assert [each.why_not for each in fixes[-1].sky].count("no_ephemeris") == 1


@pytest.mark.parametrize("date", [None, DAY + dt.timedelta(14)])
@pytest.mark.parametrize("how", ["recording", "live", "ubx"])
def test_the_base_dates_the_rover(date, how):
    sets = ephemeris_frames(ephemerides(System.GPS, System.GALILEO))
    base = recording(BASE, SECONDS) if how == "ubx" else encode(sets + observations(BASE, (1074, 1094)))
    engine = NavigationEngine(
        Settings(date=date, base_position=BASE.position), base=[] if how == "live" else [base[:99], base[99:]]
    )
    if how == "live":
        engine.feed_base(base)
    fixes = engine.feed(encode(observations(ROVER, (1074, 1094))))
    assert days(fixes[1:]) == [str(DAY)] * (SECONDS - 1) and fixes[-1].quality == "rtk_fixed"


def test_a_base_that_says_nothing_of_the_week_loses_no_epoch_to_the_search():
    measured, base = observations(ROVER, (1094,)), [each.encode() for each in observations(BASE, (1094,))]
    fixes = solve(
        [measured[0], *ephemeris_frames(ephemerides(System.GALILEO)), *measured[1:]], base, base_position=BASE.position
    )
    assert len(fixes) == SECONDS - 1 and all(fix.baseline.age_s < 0.1 for fix in fixes)


@pytest.mark.parametrize("system", ["galileo", "beidou"])
def test_a_week_in_full_outranks_the_receivers_era(system):
    frames = ubx_frames(dataclasses.replace(ROVER, systems=("gps", "glonass", system)))
    fixes, expected = solve(in_old_era(frames, status=0)), solve(frames)
    assert days(fixes) == days(expected) and fixes[1].satellites == expected[1].satellites


def test_leap_seconds_that_had_not_yet_happened_give_the_era_away_if_they_are_confirmed():
    frames = ubx_frames(dataclasses.replace(ROVER, systems=("gps",)))
    assert set(days(solve(in_old_era(frames)))) == {str(DAY)}
    assert set(days(solve(in_old_era(frames, status=0)))) == {"2006-10-16"}


def test_one_satellite_does_not_outrank_the_receiver():
    frames = in_old_era(ubx_frames(dataclasses.replace(ROVER, systems=("gps", "beidou"))), status=0)
    one = next(each.payload[:2] for each in frames if each.kind == ubx.SFRBX and each.payload[0] == System.BEIDOU)
    kept = [
        each for each in frames if each.kind == ubx.RAWX or each.payload[0] == System.GPS or each.payload[:2] == one
    ]
    assert set(days(solve(kept))) == {"2006-10-16"}


def test_a_base_in_another_era_serves_the_rover():
    base = in_old_era(ubx_frames(dataclasses.replace(BASE, systems=("gps",))), status=0)
    assert solve(ubx_frames(), [encode(base)], base_position=BASE.position)[-1].quality == "rtk_fixed"


@pytest.mark.parametrize("step_s", [128 * WEEK_S, -128 * WEEK_S, 3600, -40])
def test_an_absurd_time_costs_its_own_epoch_and_no_arc(step_s):
    groups = by_epoch(ubx_frames())
    header, blocks = rawx_header(groups[8][-1]), rawx_blocks(groups[8][-1])
    blocks["pseudorange_m"][0] += 2e6
    week, tow_s = GpsTime(header["week"], header["tow_s"]).plus(step_s)
    groups[8][-1] = with_rawx(groups[8][-1], blocks, week=week, tow_s=tow_s)
    frames = [frame for group in groups for frame in group]
    epochs, counters = decode(frames, Epoch)
    assert (len(epochs), counters["messages_refused"]) == (SECONDS - 1, 1) and (epochs[0].arc == epochs[-1].arc).all()
    assert days(solve(frames)) == [str(DAY)] * (SECONDS - 2)


def test_a_jump_that_the_next_epoch_goes_on_from_is_real():
    frames = [each for each in ubx_frames() if each.kind == ubx.RAWX]
    frames[8:] = [with_rawx(each, tow_s=rawx_header(each)["tow_s"] + 3600) for each in frames[8:]]
    epochs, _ = decode(frames, Epoch)
    assert [round(each.time - epochs[0].time) for each in epochs] == [*range(8), *range(3609, 3600 + SECONDS)]


@pytest.mark.parametrize("gap_s", [6, 40, 900, 7200])
def test_an_outage_costs_no_epoch(gap_s):
    simulation = Simulation(Scenario(systems=("gps",)))
    data = b"".join(simulation.step(each).rawx for each in (0, 1, 2, 2 + gap_s))
    assert len(decode(Framer().feed(data), Epoch)[0]) == 4


def test_an_absurd_first_epoch_does_not_empty_the_store():
    warm, epochs = NavigationEngine(), [each for each in ubx_frames() if each.kind == ubx.RAWX]
    warm.feed(recording(ROVER, 2))
    absurd = with_rawx(epochs[0], week=rawx_header(epochs[0])["week"] + 128)
    assert NavigationEngine(store=warm.store).feed(encode([absurd, *epochs[1:4]]))[-1].mode == "3d"


def first_epoch_later(frames, step_s):
    at = next(index for index, frame in enumerate(frames) if frame.kind == ubx.RAWX)
    header = rawx_header(frames[at])
    week, tow_s = GpsTime(header["week"], header["tow_s"]).plus(step_s)
    return [*frames[:at], with_rawx(frames[at], week=week, tow_s=tow_s), *frames[at + 1 :]]


@pytest.mark.parametrize("step_s", [128 * WEEK_S, 3600])
def test_an_absurd_first_epoch_does_not_use_up_the_bases_recording(step_s):
    fixes = solve(first_epoch_later(ubx_frames(), step_s), [recording(BASE, SECONDS)], base_position=BASE.position)
    assert [fix.baseline.age_s for fix in fixes[1:]] == pytest.approx([0] * (SECONDS - 2), abs=0.03)


def test_a_sound_first_epoch_gets_a_base_that_began_long_before():
    early = Simulation(dataclasses.replace(BASE, start=BASE.start.plus(-200)))
    base, warm = [early.step(at_s).rawx for at_s in (0, 1, 199, 200)], NavigationEngine()
    warm.feed(recording(ROVER, 2))
    [fix] = NavigationEngine(Settings(base_position=BASE.position), warm.store, base).feed(recording(ROVER, 1))
    assert fix.baseline.age_s == pytest.approx(0, abs=0.03)


def test_an_absurd_first_epoch_does_not_use_up_a_recording_of_ssr():
    scenario, network = augmented.SCENARIO, augmented.network_of(augmented.SCENARIO)
    updates = [ssr_update(network, scenario.start.plus(at_s)) for at_s in (2, 7, 60)]
    engine = NavigationEngine(corrections=CorrectionInputs(updates))
    assert engine.feed(encode(first_epoch_later(ubx_frames(scenario, 12), 3600)))[-1].corrections == "ssr"


def test_an_absurd_first_epoch_does_not_put_its_log_out_of_order(tmp_path):
    earlier = encode(first_epoch_later(ubx_frames(seconds=5), 128 * WEEK_S))
    later = recording(dataclasses.replace(ROVER, start=ROVER.start.plus(60)), 5)
    (tmp_path / "a.ubx").write_bytes(earlier)
    (tmp_path / "b.ubx").write_bytes(later)
    assert b"".join(Recording(tmp_path)) == earlier + later
