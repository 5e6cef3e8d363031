"""Satellite positions and clocks from real ephemerides, against RTKLIB's."""

import datetime as dt
import math
import re
import subprocess

import pytest

from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.ephemeris import Ephemeris
from gpsd_lite.gnss.satellites import satellite_name
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.models.orbits import clock_offset_s, satellite_state, trajectory
from tests.edits import decode, encode, frames_of, with_nine_words
from tests.rinex_reader import convbin
from tests.support import peer, real_log

#: In the order in which RTKLIB 2.4.3 numbers them from 1.
NAMES = [
    f"{letter}{n:02d}" for letter, count in zip("GREJC", (32, 27, 36, 10, 63), strict=True) for n in range(1, count + 1)
]


def traced(log, folder, date):
    """RTKLIB's last position and clock of each satellite, and the time of it to the microsecond."""
    (folder / "options").write_text("pos1-navsys=61\n")
    command = [peer("rnx2rtkp"), "-k", folder / "options", "-p", "0", "-ti", "30", "-x", "4", "-o", folder / "pos"]
    subprocess.run([*command, *convbin(log, folder, date)], check=True, capture_output=True)
    pattern = r"(\S+) (\d+):(\d+):(\S+) sat= ?(\d+) rs=(.*) dts= *(\S+)"
    states = {}
    for day, hour, minute, second, number, axes, clock_ns in re.findall(pattern, (folder / "pos.trace").read_text()):
        time = GpsTime.from_date(
            dt.date(*map(int, day.split("/"))), int(hour) * 3600 + int(minute) * 60 + float(second)
        )
        if any(position_m := [float(axis) for axis in axes.split()]):
            states[NAMES[int(number) - 1]] = time, position_m, float(clock_ns) * 1e-9
    return states


@pytest.mark.parametrize(
    ("name", "date", "some"),
    [
        ("hiroshima-short.ubx", None, {"G26", "J07", "E18"}),
        ("stromlo-rover.rtcm3", "2018-07-14", {"C01", "C08", "R03"}),
    ],
)
def test_rtklib_puts_each_satellite_in_the_same_place(name, date, some, tmp_path):
    log = tmp_path / name
    log.write_bytes(encode(map(with_nine_words, frames_of(real_log(name), 250_000))))
    states = traced(log, tmp_path, date)
    assert len(states) > 25 and some <= states.keys()
    ours, _ = decode(frames_of(log), Ephemeris, date and GpsTime.from_date(dt.date.fromisoformat(date)))
    for satellite, (time, position_m, clock_s) in states.items():
        found = [satellite_state(each, time) for each in ours if satellite_name(each.satellite) == satellite]
        errors_m = (math.hypot(math.dist(each[:3], position_m), LIGHT_MPS * (each.clock_s - clock_s)) for each in found)
        assert min(errors_m) < 0.004, satellite  # it flies 2 mm in half a microsecond


def test_successive_real_ephemerides_meet_between_their_reference_times():
    sets, met = {}, set()
    for new in decode(frames_of(real_log("umea-base.ubx")), Ephemeris)[0]:
        old, sets[new.satellite, new.message] = sets.get((new.satellite, new.message)), new
        if old and new.message != "almanac" and new.toe != old.toe:
            time = old.toe.plus((new.toe - old.toe) / 2)
            assert math.dist(satellite_state(old, time)[:3], satellite_state(new, time)[:3]) < 5
            assert LIGHT_MPS * abs(clock_offset_s(old, time) - clock_offset_s(new, time)) < 5
            met.add(new.message)
    assert met == {"LNAV", "D1", "FDMA"}


def test_a_trajectory_is_the_states_one_by_one_in_any_order():
    offsets_s = (0.0, -1700.0, 0.25, 900.0, 1800.0)
    for each in decode(frames_of(real_log("hiroshima-short.ubx")), Ephemeris)[0]:
        for offset_s, state in zip(offsets_s, trajectory(each, each.toe, offsets_s), strict=True):
            assert state == pytest.approx(satellite_state(each, each.toe.plus(offset_s)), abs=0.002)
