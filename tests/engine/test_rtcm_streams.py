"""Simulated receivers that speak RTCM 3, as rover and as base."""

import dataclasses
import datetime as dt
import math

import pytest

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.coordinates import geodetic_to_ecef
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.satellites import is_beidou_geo
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import recording
from gpsd_lite.wire import ubx
from gpsd_lite.wire.framing import Frame, Framer
from tests.edits import decode, encode, rawx_blocks, rtcm_frame
from tests.rtcm_sender import Sender, ephemeris_frames, position_frame, simulated

ROVER = Scenario(burst=True, systems=("gps", "glonass", "galileo", "beidou"))
BASE = dataclasses.replace(ROVER.base((300, 200, 5)), clock_bias_s=2e-4)
DAY = dt.date(2026, 6, 1)
SECONDS = 16


def observations(scenario, kinds):
    sender = Sender()
    return [frame for epoch in simulated(scenario, SECONDS)[0] for frame in sender.instant(epoch, kinds)]


def last_fix(base_frames, **keys):
    return NavigationEngine(Settings(**keys), base=[encode(base_frames)]).feed(recording(ROVER, SECONDS))[-1]


def error_m(fix):
    return math.dist(fix.ecef_m, geodetic_to_ecef(ROVER.position))


@pytest.mark.parametrize(
    "kinds", [(1004, 1012), (1003, 1011), (1073, 1093, 1123), (1071, 1072, 1091, 1092), (1074, 1094, 1077, 1097)]
)
def test_a_base_in_any_format_gives_rtk(kinds):
    fix = last_fix([position_frame(geodetic_to_ecef(BASE.position), 0), *observations(BASE, kinds)])
    assert fix.quality == "rtk_fixed" and error_m(fix) < 0.05


def test_a_given_position_serves_to_restore_whole_ranges_and_code_alone_gives_dgps():
    fix = last_fix(observations(BASE, (1071, 1091, 1121)), base_position=BASE.position)
    assert fix.quality == "dgps" and error_m(fix) < 1.5


def test_a_base_without_code_is_no_worse_than_its_fix_says():
    fix = last_fix(observations(BASE, (1072, 1092, 1122)), base_position=BASE.position)
    assert fix.baseline and error_m(fix) < math.hypot(fix.accuracy.horizontal_m, fix.accuracy.vertical_m)


def test_a_rover_in_legacy_messages():
    frames = ephemeris_frames(simulated(ROVER, SECONDS)[1]) + observations(ROVER, (1012, 1004))
    fixes = NavigationEngine(Settings(date=DAY)).feed(encode(frames))
    assert len(fixes) == SECONDS and max(map(error_m, fixes)) < 6
    assert {each.name[0] for each in fixes[-1].sky if each.used} == {"G", "R"}


def test_beidous_geostationary_phases_are_half_a_cycle_more_than_in_rawx():
    frame = next(each for each in Framer().feed(recording(ROVER, 1)) if each.kind == ubx.RAWX)
    ((epoch,), _), blocks = decode([frame], Epoch), rawx_blocks(frame)
    expected = [0.5 * is_beidou_geo(track.satellite) for track in epoch.signal_set.tracks]
    assert 0.5 in expected and epoch.phase_cycles - blocks["phase_cycles"] == pytest.approx(expected)


def test_a_ubx_rover_fixes_beidou_alone_against_an_rtcm_base():
    fix = last_fix(observations(BASE, (1127,)), base_position=BASE.position, systems=["beidou"])
    assert fix.quality == "rtk_fixed" and error_m(fix) < 0.05


def test_the_advice_for_rtcm_without_ephemerides_names_its_own_messages():
    fix = NavigationEngine(Settings(date=DAY)).feed(encode(observations(ROVER, (1074,))))[-1]
    assert fix.reason == "no_subframes" and "1019" in fix.detail and "SFRB" not in fix.detail


@pytest.mark.parametrize(
    ("frame", "advice"),
    [
        (position_frame((6.4e6, 0, 0), 0), "RTCM 3 (1005) without measurements"),
        (rtcm_frame([(12, 1104), (200, 0)]), "no whole epoch"),
        (Frame(True, ubx.SFRB, bytes(42)), "RXM-RAW:"),
    ],
)
def test_the_advice_for_a_stream_without_epochs_fits_it(frame, advice):
    engine = NavigationEngine(Settings(date=DAY))
    assert engine.feed(frame.encode()) == [] and advice in engine.diagnose().detail


def test_a_u_blox_6_is_asked_for_the_subframes_that_it_has():
    engine = NavigationEngine()
    engine.feed(Frame(True, ubx.RAW, bytes(8)).encode())
    assert engine.how_to_get_orbits.endswith("UBX-RXM-SFRB")
