"""A base that moves too slowly to show from one epoch to the next, and an ionosphere that only looks so."""

import dataclasses

import numpy as np
import pytest

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.observables.observables import Observables
from gpsd_lite.observables.site import Site
from gpsd_lite.positioning.differential import base_movement
from gpsd_lite.positioning.differential.base_movement import BaseMovement
from gpsd_lite.simulator.errors import Errors
from gpsd_lite.simulator.scenario import Scenario
from tests.pairs import base_at, changed, pulled, solve, steps, stream, warnings_of, worst_unwarned_m

ROVER = Scenario(systems=("gps", "galileo"), burst=True)
BASE = base_at(ROVER, 30, -40)
SECONDS = 40


def against(east_m):
    return solve(steps(ROVER, SECONDS), stream(pulled(BASE, SECONDS, east_m), BASE.position))


@pytest.mark.parametrize("speed_mps", [0.01, 0.04])
def test_a_base_that_creeps_is_noticed_within_a_fifth_of_a_metre(speed_mps):
    track = against(lambda second: speed_mps * max(0, second - 5))
    assert "base_moving" in warnings_of(track) and worst_unwarned_m(track) < 0.2


@pytest.mark.parametrize(("east_m", "is_remembered"), [(0.2, False), (0.5, True)])
def test_only_a_small_displacement_is_forgotten_in_the_end(east_m, is_remembered, monkeypatch):
    monkeypatch.setattr(base_movement, "_WARN_S", 20)
    track = against(lambda second: east_m * (second > 5))
    assert warnings_of(track[20:22]) == {"base_position_suspect"} and bool(track[-1][0].warnings) == is_remembered


@pytest.mark.parametrize("scatter_cycles", [0, 1])
def test_phases_that_fit_only_loosely_do_not_vouch_for_the_base(scatter_cycles):
    def scatter(blocks):
        blocks["phase_cycles"] += scatter_cycles * np.sin(np.arange(len(blocks)))

    base = dataclasses.replace(BASE, bands=1, rate_hz=0.05)
    *earlier, last = steps(base, 60)
    engine, movement, site = NavigationEngine(), BaseMovement(), Site.at(np.array(last.truth.ecef_m))
    for result in engine.results(b"".join(step.data for step in (*earlier, changed(last, scatter)))):
        if seen := result.estimate and result.estimate.observables:
            movement.check(Observables(seen.epoch, seen.time, seen.selection, site))
    assert (movement.unseen is not None) == bool(scatter_cycles) and not movement.is_moving(last.truth.time)


def test_a_storm_over_a_base_with_one_band_is_no_movement():
    rover = dataclasses.replace(ROVER, bands=1, rate_hz=0.1, errors=Errors(ionosphere=5))
    base = base_at(rover, 30, -40)
    track = solve(steps(rover, 900), stream(steps(base, 900), base.position))
    assert all(fix.baseline for fix, _ in track) and "base_moving" not in warnings_of(track)
