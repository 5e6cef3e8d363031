"""Faults put into real logs are found and named, and what cannot be reconciled gives no position."""

import math

import numpy as np
import pytest

from gpsd_lite.gnss.constants import L1_HZ, LIGHT_MPS
from tests.edits import rawx_blocks, rows_of, with_rawx
from tests.tracks import errors_m, real_epochs, shifts_m, simulate, solve, untouched

EPOCHS, START = 260, 80
ONE_BAND, TWO_BANDS = "galway-static.ubx", "umea-base.ubx"
both_solvers = pytest.mark.parametrize("solver", ["filter", "least-squares"])


def highest(name, count):
    sky = [view for view in untouched(name, EPOCHS)[-1].sky if view.used and view.name[0] == "G"]
    return [view.name for view in sorted(sky, key=lambda view: -view.elevation_deg)[:count]]


def faulty(name, metres, solver, *, phase=False, **settings):
    """`metres(seconds since the start of the fault)` gives the error of each satellite."""
    epochs = []
    for number, (*others, rawx) in enumerate(real_epochs(name, EPOCHS)):
        blocks = rawx_blocks(rawx)
        for satellite, error_m in metres(number - START).items() if number >= START else ():
            blocks["pseudorange_m"][rows_of(blocks, satellite)] += error_m
            blocks["phase_cycles"][rows_of(blocks, satellite)] += phase * error_m * L1_HZ / LIGHT_MPS
        epochs.append([*others, with_rawx(rawx, blocks)])
    return solve(epochs, solver=solver, **settings)


@both_solvers
@pytest.mark.parametrize("name", [ONE_BAND, TWO_BANDS])
@pytest.mark.parametrize("count", [1, 2])
def test_steps_of_80_m_are_named_at_once(name, solver, count):
    names = highest(name, count)
    fixes = faulty(name, lambda _: dict(zip(names, (80, -55), strict=False)), solver)
    assert all(set(names) <= set(fix.integrity.excluded) for fix in fixes[START:])
    assert {view.why_not for view in fixes[-1].sky if view.name in names} == {"excluded"}
    assert max(shifts_m(fixes, untouched(name, EPOCHS, solver))) < (0.5 if solver == "filter" else 3)


@pytest.mark.parametrize(("name", "phase"), [(ONE_BAND, False), (ONE_BAND, True), (TWO_BANDS, False)])
@pytest.mark.parametrize("rank", [0, 2, 4])
def test_a_slow_ramp_to_80_m_is_named(name, phase, rank):
    satellite = highest(name, 5)[rank]
    fixes = faulty(name, lambda seconds: {satellite: min(80, seconds / 2)}, "filter", phase=phase)
    assert all(satellite in fix.integrity.excluded for fix in fixes[START + 70 :])
    assert max(shifts_m(fixes, untouched(name, EPOCHS))) < 1


@both_solvers
def test_ranges_that_all_disagree_give_no_position(solver):
    rng, names = np.random.default_rng(1), [view.name for view in untouched(ONE_BAND, EPOCHS)[-1].sky]
    errors = dict(zip(names, rng.uniform(-3000, 3000, len(names)), strict=True))
    fixes = faulty(ONE_BAND, lambda seconds: errors if seconds < 100 else {}, solver)
    assert {(fix.reason, fix.integrity.state, fix.ecef_m) for fix in fixes[START : START + 100]} == {
        ("inconsistent_measurements", "failed", None)
    }
    assert math.dist(fixes[START + 100].ecef_m, untouched(ONE_BAND, EPOCHS)[START + 100].ecef_m) < 8


@both_solvers
@pytest.mark.parametrize(("left", "expected"), [(4, "unchecked"), (5, "failed"), (7, "ok")])
def test_what_few_satellites_can_say_about_a_fault(solver, left, expected):
    def few(simulation, at_s):
        if at_s == 3:
            simulation.blocked, simulation.faults_m = set(simulation.tracked[left:]), {simulation.tracked[1]: 150}

    _, fix, _ = simulate(8, few, {"solver": solver, "elevation_mask": 0}, systems=["gps"])[-1]
    assert fix.integrity.state == expected
    assert (fix.integrity.horizontal_protection_m is not None) == (expected == "ok")


@both_solvers
def test_protection_levels_hold_a_fault_too_small_to_find(solver):
    def ramp(simulation, at_s):
        simulation.faults_m = dict.fromkeys(simulation.tracked[:1], 0.2 * at_s)

    track = simulate(150, ramp, {"solver": solver}, systems=["gps"])
    assert not track[10][1].integrity.excluded
    for (_, fix, _), error_m in zip(track, np.linalg.norm(errors_m(track), axis=1), strict=True):
        assert error_m < math.hypot(fix.integrity.horizontal_protection_m, fix.integrity.vertical_protection_m)


def test_stated_accuracy_widens_in_a_street_canyon():
    open_sky, canyon = (
        np.median([fix.accuracy.horizontal_m for fix in untouched(name, EPOCHS) if fix.accuracy])
        for name in (TWO_BANDS, "hongkong-outages.ubx")
    )
    assert canyon > 2.5 * open_sky
