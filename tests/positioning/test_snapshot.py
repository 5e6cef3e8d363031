"""Fixes from fewer than four satellites, on a real log."""

import math

import numpy as np
import pytest

from gpsd_lite.gnss.coordinates import ecef_to_enu
from tests.edits import rawx_blocks, rows_of, with_rawx
from tests.tracks import real_epochs, simulate, solve, untouched

LOG, EPOCHS = "umea-base.ubx", 60
ANTENNA = (63.821048914, 20.309336493, 40.4328)


def only(*names, **settings):
    epochs = []
    for *others, rawx in real_epochs(LOG, EPOCHS):
        blocks = rawx_blocks(rawx)
        epochs.append([*others, with_rawx(rawx, blocks[np.any([rows_of(blocks, name) for name in names], axis=0)])])
    return solve(epochs, **settings)[-1]


@pytest.mark.parametrize("solver", ["filter", "least-squares", "bisection"])
def test_three_satellites_at_a_known_height(solver):
    assert only("G14", "G15", "G17", solver=solver).reason == "too_few_satellites"
    fix = only("G14", "G15", "G17", solver=solver, height=ANTENNA[2])
    assert (fix.mode, fix.satellites.used, fix.integrity.state) == ("2d", 3, "unchecked")
    assert fix.height_m == pytest.approx(ANTENNA[2], abs=0.01)
    assert math.hypot(*ecef_to_enu(fix.ecef_m, ANTENNA)[:2]) < fix.accuracy.horizontal_m < 30
    assert fix.accuracy.vertical_m is None and fix.speed_mps < 0.2


def test_a_known_height_gives_way_to_a_fourth_satellite():
    def hide(simulation, at_s):
        simulation.blocked = simulation.blocked | set(simulation.tracked[3:]) if 5 <= at_s < 10 else set()

    track = simulate(12, hide, {"height": 75.0, "elevation_mask": 0}, systems=["gps"])
    assert [fix.mode for _, fix, _ in track] == ["3d"] * 4 + ["2d"] * 5 + ["3d"] * 2


def test_time_from_one_satellite_at_a_known_position():
    fix, full = only("G14", position=ANTENNA), untouched(LOG, EPOCHS)[-1]
    assert (fix.mode, fix.satellites.used, fix.integrity.state) == ("time", 1, "unchecked")
    assert fix.clock.bias_s == pytest.approx(full.clock.bias_s, abs=20e-9)
    assert fix.clock.drift == pytest.approx(full.clock.drift, abs=1e-9)
    assert fix.time == full.time and fix.velocity_enu_mps is None


def test_a_wrong_known_position_gives_no_time():
    assert solve(real_epochs(LOG, EPOCHS), position=(63.83, 20.309, 40))[-1].reason == "inconsistent_measurements"
