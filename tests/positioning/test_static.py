"""A survey without a base, and the mark below the antenna."""

import math
import tomllib

import numpy as np
import pytest

import gpsd_lite
from gpsd_lite.cli.main import main
from gpsd_lite.gnss.settings import SOLVERS
from gpsd_lite.simulator.errors import OPEN_SKY
from gpsd_lite.simulator.scenario import DEFAULT_POSITION
from tests.support import ROOT
from tests.tracks import errors_enu_m, errors_m, horizontal_m, largest_jump_m, simulate

LOGS = ROOT / "replay_logs"


def test_a_survey_ends_nearer_and_steadier_than_a_track():
    keys = {"bands": 2, "errors": OPEN_SKY, "rate_hz": 1 / 30, "noise": 0.5}
    survey, track = (simulate(3 * 3600, settings={"static": static}, **keys) for static in (True, False))
    stated_m = survey[-1][1].accuracy.horizontal_m
    assert horizontal_m(survey)[-1] < stated_m < 0.85 * track[-1][1].accuracy.horizontal_m
    assert largest_jump_m(errors_m(survey, since_s=7200)) < 0.3 * largest_jump_m(errors_m(track, since_s=7200))
    assert not any(fix.warnings for _, fix, _ in survey)


def test_replay_ends_with_a_line_for_the_configuration_file(capsys):
    assert main(["replay", str(LOGS / "simulated-still.ubx"), "--static"]) == 0
    *_, result, line = capsys.readouterr().err.splitlines()
    *_, last = gpsd_lite.replay(LOGS / "simulated-still.ubx", gpsd_lite.Settings(static=True))
    assert "final position (single)" in result and f"{last.accuracy.horizontal_m:.3f} m horizontally" in result
    position = tomllib.loads(line.partition("file: ")[2])["position"]
    assert math.dist(gpsd_lite.geodetic_to_ecef(position), last.ecef_m) < 0.001


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_mark_lies_straight_below_the_antenna(solver):
    antenna, mark = (simulate(12, settings={"solver": solver, "antenna_height": metres}) for metres in (0, 1.8))
    assert np.abs(errors_enu_m(mark) - errors_enu_m(antenna) + (0, 0, 1.8)).max() < 0.01


def test_the_baseline_ends_at_the_mark():
    def last(**settings):
        settings = gpsd_lite.Settings(base_position=(35.675, 139.69, 70), **settings)
        return list(gpsd_lite.replay(LOGS / "simulated-rover.ubx", settings, base=LOGS / "simulated-base.ubx"))[-1]

    antenna, mark = last(), last(antenna_height=2)
    assert mark.quality == "rtk_fixed"
    assert np.subtract(antenna.baseline.enu_m, mark.baseline.enu_m) == pytest.approx((0, 0, 2), abs=0.003)


def test_a_given_position_is_the_marks():
    lat_deg, lon_deg, height_m = DEFAULT_POSITION
    antenna = simulate(3, settings={"position": DEFAULT_POSITION})[-1][1]
    mark = simulate(3, settings={"position": (lat_deg, lon_deg, height_m - 30), "antenna_height": 30})[-1][1]
    assert mark.clock.bias_s == pytest.approx(antenna.clock.bias_s, abs=1e-10)


@pytest.mark.parametrize("keys", [{"antenna_height": 180}, {"antenna_height": 2, "moving_base": True}])
def test_an_antenna_height_that_makes_no_sense_is_refused(keys):
    with pytest.raises(gpsd_lite.ConfigError, match="antenna_height"):
        gpsd_lite.Settings(**keys)
