"""A log of a receiver's own solution and of RTCM 3 measurements, which may or may not be its own."""

import dataclasses
import struct

import pynmeagps
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.coordinates import ecef_to_geodetic, enu_to_ecef, geodetic_to_ecef
from gpsd_lite.gnss.time import DAY_S
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation
from gpsd_lite.wire.framing import GGA, Frame
from gpsd_lite.wire.solution import NAV_PVT, read_solution
from tests.edits import encode
from tests.rtcm_sender import LEAP_S, Sender, ephemeris_frames, position_frame, simulated

STATION = Scenario(burst=True, systems=("gps", "galileo"))


def pvt(time, place, rtk):
    lat, lon, height = place
    fields = round(1000 * time.tow_s), 3, 0x81 if rtk else 1, round(lon * 1e7), round(lat * 1e7), round(height * 1e3)
    return Frame(True, NAV_PVT, struct.pack("<I16xBB2xiii56x", *fields)).encode()


def checked(body):
    return f"${body}*{pynmeagps.calc_checksum(body)}\r\n".encode()


def gga(time, place, rtk):
    minutes, second = divmod((time.tow_s - LEAP_S) % DAY_S, 60)
    lat, lon = (100 * int(each) + 60 * (each % 1) for each in place[:2])
    clock = f"{minutes // 60:02.0f}{minutes % 60:02.0f}{second:05.2f}"
    return checked(f"GNGGA,{clock},{lat:010.5f},N,{lon:011.5f},E,{4 if rtk else 1},12,0.8,{place[2]:.1f},M,0.0,M,,")


def fixes_of(scenario, own_solutions):
    (epochs, ephemerides), sender = simulated(scenario, len(own_solutions)), Sender()
    start = encode([*ephemeris_frames(ephemerides), position_frame(geodetic_to_ecef(scenario.position), 0)])
    rest = (own + encode(sender.instant(epoch, (1077, 1097))) for own, epoch in zip(own_solutions, epochs, strict=True))
    return NavigationEngine().feed(start + b"".join(rest))


def reasons(fix):
    return [each.reason for each in fix.warnings]


@pytest.mark.parametrize("write", [pvt, gga])
@pytest.mark.parametrize(
    ("east_m", "rtk", "warned"), [(300, False, True), (8, True, True), (8, False, False), (0.5, True, False)]
)
def test_a_receiver_that_is_elsewhere_raises_a_warning_and_changes_no_fix(write, east_m, rtk, warned):
    place = ecef_to_geodetic(enu_to_ecef((east_m, 0, 40), STATION.position))
    fixes = fixes_of(STATION, [write(STATION.start.plus(second + 1), place, rtk) for second in range(8)])
    assert reasons(fixes[-1]) == ["another_station"] * warned
    assert [fix.ecef_m for fix in fixes] == [fix.ecef_m for fix in fixes_of(STATION, [b""] * 8)]


def test_one_wrong_solution_or_an_old_one_raises_none():
    there, times = (36.0, 140.0, 0.0), [STATION.start.plus(second) for second in range(8)]
    once = [pvt(time, there if number == 4 else STATION.position, False) for number, time in enumerate(times)]
    assert not any(
        map(reasons, fixes_of(STATION, once) + fixes_of(STATION, [pvt(times[0].plus(-60), there, False)] * 8))
    )


def test_a_moving_receivers_own_measurements_raise_none_though_its_solution_lags():
    drive = dataclasses.replace(STATION, motion="drive")
    truths = [step.truth for step in Simulation(drive).steps(36)]
    own = [
        pvt(old.time, ecef_to_geodetic(old.ecef_m), True) + position_frame(new.ecef_m, 0).encode()
        for old, new in zip(truths, truths[6:], strict=False)
    ]
    assert not any(map(reasons, fixes_of(drive, [b""] * 6 + own)))


@given(st.binary(max_size=100), st.lists(st.text("0123456789.NSEWM-", max_size=12), max_size=16))
def test_any_solution_is_read_or_passed_over(payload, fields):
    for frame in (Frame(True, NAV_PVT, payload), Frame(False, GGA, checked(",".join(["GPGGA", *fields])).strip())):
        solution = read_solution(frame, STATION.start, LEAP_S)
        assert solution is None or abs(solution.time - STATION.start) <= 3.5 * DAY_S
