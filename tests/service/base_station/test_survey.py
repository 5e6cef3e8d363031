import asyncio
import dataclasses
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpsd_lite.config.table import Config
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.coordinates import geodetic_to_ecef
from gpsd_lite.service.base_station.survey import FILE_NAME, Survey
from gpsd_lite.simulator.scenario import Scenario
from tests.daemon import epochs

FIXES = NavigationEngine().feed(b"".join(epochs(100)))


def survey(directory, fixes, **keys):
    async def main():
        running = Survey(Config(state_dir=directory, survey=20, **keys))
        for fix in fixes:
            running.add(fix)
        return running

    return asyncio.run(main())


def test_a_survey_takes_its_time_and_is_kept_across_restarts(tmp_path):
    assert survey(tmp_path, FIXES[:12]).status() == {"state": "surveying", "remaining_s": 10}
    found_m = survey(tmp_path, FIXES).ecef_m
    assert math.dist(found_m, geodetic_to_ecef(Scenario().position)) < 5
    assert survey(tmp_path, FIXES[50:]).ecef_m == found_m


def test_a_given_position_wins_and_is_kept_too(tmp_path):
    survey(tmp_path, FIXES)
    assert survey(tmp_path, FIXES, position=(1, 2, 3)).status()["lat_deg"] == pytest.approx(1)
    assert survey(tmp_path, []).ecef_m == geodetic_to_ecef((1, 2, 3))


def test_an_antenna_that_was_moved_is_surveyed_again(tmp_path):
    x, y, z = survey(tmp_path, FIXES).ecef_m
    moved = [dataclasses.replace(fix, ecef_m=(x + 500, y, z)) for fix in FIXES[1:]]
    assert survey(tmp_path, moved[:30]).ecef_m == (x, y, z)
    assert survey(tmp_path, moved).ecef_m == pytest.approx((x + 500, y, z), abs=1e-3)


@given(st.binary() | st.sampled_from([b'{"format":2}', b'{"format":1,"ecef_m":[0,0,NaN]}', b'{"format":1,"ecef_m":1}']))
def test_an_unreadable_file_is_set_aside(tmp_path_factory, data):
    directory = tmp_path_factory.mktemp("state")
    (directory / FILE_NAME).write_bytes(data)
    assert survey(directory, []).ecef_m is None
    assert [path.read_bytes() for path in directory.glob("*.unreadable-1")] == [data]
