"""A base that moves too slowly to show from one epoch to the next, and an ionosphere that only looks so."""

import dataclasses

import numpy as np
import pytest

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.observables.observables import Observables
from gpsd_lite.observables.site import Site
from gpsd_lite.positioning.differential import base_movement
from gpsd_lite.positioning.differential.base_movement import BaseMovement
from gpsd_lite.positioning.phase_fit import PhaseFit
from gpsd_lite.simulator.errors import Errors
from gpsd_lite.simulator.scenario import Scenario
from tests.pairs import base_at, pulled, solve, steps, stream, warnings_of, worst_unwarned_m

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


@pytest.mark.parametrize(("every_s", "late_s"), [(15, 0), (1, 11)])
def test_a_slow_or_late_base_is_moving_until_its_own_epochs_show_it_still(every_s, late_s):
    chunks = stream(pulled(BASE, SECONDS, lambda second: 0.1 * max(0, second - 5)), BASE.position)
    chunks = [b""] * late_s + [chunk * (second % every_s == 0) for second, chunk in enumerate(chunks)]
    track = solve(steps(ROVER, SECONDS), chunks[:SECONDS])
    assert all(fix.quality == "single" and fix.base_problem.reason == "base_moving" for fix, _ in track[-20:])


@pytest.mark.parametrize("later_s", [100, -100])
def test_a_base_that_is_no_longer_heard_is_not_said_to_be_moving(later_s):
    movement, time = monitored(lambda each: each.gradient[:, 0])
    assert movement.is_moving(time) and movement.warning(time.plus(later_s)).reason == "base_position_suspect"


def monitored(error_m, **scenario):
    """The monitor after an epoch whose phases have `error_m(observables)` added, and that epoch's time."""
    base = dataclasses.replace(BASE, **scenario)
    base_steps = steps(base, 3 / base.rate_hz)
    movement, site = BaseMovement(), Site.at(np.array(base_steps[0].truth.ecef_m))
    *earlier, last = (
        result.estimate.observables
        for result in NavigationEngine().results(b"".join(step.data for step in base_steps))
        if result.estimate
    )
    last.epoch.phase_cycles[last.selection.rows] += error_m(last) / last.selection.wavelength_m
    for each in (*earlier, last):
        movement.check(Observables(each.epoch, each.time, each.selection, site))
    return movement, last.time


def scatter(observables):
    return np.sin(observables.selection.satellite)


@pytest.mark.parametrize("scatter_m", [0, 0.4])
def test_phases_that_fit_only_loosely_do_not_vouch_for_the_base(scatter_m):
    movement, time = monitored(lambda each: scatter_m * scatter(each), bands=1, rate_hz=0.05)
    assert (movement.unseen == time) == bool(scatter_m) and not movement.is_moving(time)


@pytest.mark.parametrize(("bands", "scatter_m"), [(2, 0), (1, 0.05)])
def test_an_ionosphere_that_looks_like_a_change_of_height_is_no_movement(bands, scatter_m):
    """Two bands measure it. On one, the patches that come with it show in the residuals."""

    def ionosphere_m(each):
        return each.selection.dispersion * (0.4 * each.sin_elevation + scatter_m * scatter(each))

    movement, time = monitored(ionosphere_m, bands=bands, rate_hz=0.05)
    assert not (movement.is_moving(time) or movement.unseen)


def test_a_storm_over_a_base_with_two_bands_is_no_movement_and_hides_none():
    rover = dataclasses.replace(ROVER, rate_hz=0.05, errors=Errors(ionosphere=3))
    base = base_at(rover, 30, -40)
    track = solve(steps(rover, 600), stream(pulled(base, 600, lambda second: 0.5 * (second > 570)), base.position))
    assert not warnings_of(track[:-1]) and warnings_of(track[-1:]) == {"base_moving"}


def test_noise_that_the_ionosphere_s_correction_magnifies_is_no_movement():
    def opposed_m(each):
        return 0.03 * np.sign(each.selection.partner_share) * (each.gradient[:, 2] - each.gradient[:, 2].mean())

    movement, time = monitored(opposed_m)
    assert not (movement.is_moving(time) or movement.unseen)


def test_a_departure_that_the_ionosphere_s_correction_takes_back_is_no_movement():
    fit = PhaseFit(np.array((0, 0, 0.4)), np.eye(3) * 1e-4, 0.0, ionosphere_m=np.array((0, 0, -0.39)))
    assert fit.least_moved_m < fit.limit_m(30) < 0.4
