import dataclasses

import pytest

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.formats import gpsd
from gpsd_lite.gnss.fix import Accuracy, Baseline, Mode, Quality, SatelliteView
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.simulator.scenario import Scenario
from tests.daemon import epochs

NO_FIX, FIX = NavigationEngine().feed(b"".join(epochs()[:2]))


def with_sky(names):
    views = tuple(SatelliteView(name, 45.5, ("L1",), False, None, 359.97, -10.5) for name in names)
    return gpsd.sky(dataclasses.replace(FIX, _sky=lambda: views), "/dev/gps")


def test_a_line_is_as_libgps_needs_it():
    line = gpsd.line(gpsd.tpv(FIX, 'a"b'))
    assert line.startswith(b'{"class":"TPV","device":"a\\"b","mode":3,') and line.endswith(b"}\r\n")
    assert all(isinstance(value, str | int | float) for value in gpsd.tpv(FIX, "").values())


@pytest.mark.parametrize(("quality", "status"), [("single", None), ("dgps", 2), ("rtk_fixed", 3), ("rtk_float", 4)])
def test_status_and_baseline(quality, status):
    tpv = gpsd.tpv(dataclasses.replace(FIX, quality=Quality(quality), baseline=Baseline((1, 2, 3), 0.5)), "")
    assert (tpv.get("status"), tpv["relE"], tpv["relN"], tpv["relD"], tpv["dgpsAge"]) == (status, 1, 2, -3, 0.5)


def test_the_bounds_of_speed_and_time():
    tpv = gpsd.tpv(dataclasses.replace(FIX, accuracy=Accuracy(1, 2, speed_mps=0.25, time_s=2e-8)), "")
    assert (tpv["eps"], tpv["ept"]) == (0.25, 2e-8)
    assert not {"eps", "ept"} & gpsd.tpv(dataclasses.replace(FIX, accuracy=Accuracy(1)), "").keys()


def test_without_a_fix_there_is_no_position():
    tpv = gpsd.tpv(NO_FIX, "")
    assert tpv["mode"] == 1 and "time" in tpv and not {"lat", "lon", "alt"} & tpv.keys()


def test_a_time_only_fix_is_as_gpsd_sends_it():
    fix = NavigationEngine(Settings(position=Scenario().position)).feed(b"".join(epochs()[:2]))[-1]
    tpv = gpsd.tpv(fix, "")
    assert (fix.mode, tpv["mode"], tpv["status"], tpv["time"]) == (Mode.TIME, 3, 7, fix.time)
    assert tpv["lat"] == pytest.approx(Scenario().position[0], abs=1e-9) and "speed" not in tpv


def test_satellites_are_numbered_as_gpsd_numbers_them():
    satellites = with_sky(["G05", "S23", "E11", "C21", "J02", "R02"])["satellites"]
    numbers = [(each["PRN"], each["gnssid"], each["svid"]) for each in satellites]
    assert numbers == [(5, 0, 5), (36, 1, 123), (311, 2, 11), (421, 3, 21), (194, 5, 2), (66, 6, 2)]


def test_the_fullest_sky_fits_a_line():
    assert len(gpsd.line(with_sky(f"{system}{number:02d}" for system in "GEC" for number in range(1, 64)))) < 10_240
