"""The default solver follows any motion, and rides through what receivers and skies do."""

import dataclasses
import math

import numpy as np
import pytest

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.satellites import satellite_name
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation
from gpsd_lite.wire import ubx
from tests.edits import encode, rawx_blocks, rawx_header, rows_of, with_rawx
from tests.tracks import LIGHT, errors_m, largest_jump_m, real_epochs, shifts_m, simulate, solve, untouched

LOG, EPOCHS, SATELLITE = "umea-base.ubx", 200, "G14"


def tracks_of(blocks):
    return [ubx._track(*identity.to_bytes(4, "little")) for identity in blocks["identity"].tolist()]


def edited(change, name=LOG):
    """`change(number, blocks, frame)` alters the blocks in place, and may return header fields."""
    epochs = []
    for number, (*others, rawx) in enumerate(real_epochs(name, EPOCHS)):
        blocks = rawx_blocks(rawx)
        header = change(number, blocks, rawx) or {}
        epochs.append([*others, with_rawx(rawx, blocks, **header)])
    return solve(epochs)


@pytest.mark.parametrize(("rate_hz", "seconds"), [(1, 100), (5, 50), (20, 32)])
def test_it_does_not_lag_under_hard_braking_and_turning(rate_hz, seconds):
    track = simulate(seconds, motion="drive", rate_hz=rate_hz)
    errors = errors_m(track, since_s=20)
    assert np.abs(errors - errors.mean(axis=0)).max() < 0.8  # an epoch's lag would be 1.25 m even at 20 Hz
    misses_mps = [math.dist(fix.velocity_enu_mps, truth.velocity_enu_mps) for _, fix, truth in track]
    assert max(misses_mps) < 0.2  # half an epoch's lag would be 4 m/s at 1 Hz


@pytest.mark.parametrize("motion", ["still", "walk", "drive"])
def test_at_one_epoch_in_ten_seconds_it_is_steadier_than_least_squares(motion):
    solvers = ("filter", "least-squares")
    tracks = [simulate(900, settings={"solver": solver}, motion=motion, rate_hz=0.1) for solver in solvers]
    ours, theirs = (np.linalg.norm(errors_m(track, since_s=100).std(axis=0)) for track in tracks)
    assert ours < 0.6 * theirs


def test_an_antenna_that_creeps_is_not_held_still():
    """Five millimetres a second, put into a real log as the range changes of a movement straight up."""
    skies = [{view.name: view for view in fix.sky} for fix in untouched(LOG, EPOCHS)]

    def rise(number, blocks, _):
        for row, track in enumerate(tracks_of(blocks)):
            view = track and skies[number].get(satellite_name(track.satellite))
            if view and view.elevation_deg and number > 100:
                closer_m = 0.005 * (number - 100) * math.sin(math.radians(view.elevation_deg))
                blocks["pseudorange_m"][row] -= closer_m
                blocks["phase_cycles"][row] -= closer_m * track.frequency_hz / LIGHT_MPS

    last, before = edited(rise)[-1], untouched(LOG, EPOCHS)[-1]
    assert last.height_m - before.height_m == pytest.approx(0.495, abs=0.03)


@pytest.mark.parametrize("name", [LOG, "galway-static.ubx"])
@pytest.mark.parametrize("with_phase", [True, False])
def test_a_clock_step_of_a_millisecond(name, with_phase):
    def step(number, blocks, frame):
        if number >= 120:
            tracks = tracks_of(blocks)
            blocks["pseudorange_m"] += LIGHT_MPS * 1e-3
            blocks["phase_cycles"] += [with_phase * 1e-3 * track.frequency_hz if track else 0 for track in tracks]
            return {"tow_s": rawx_header(frame)["tow_s"] + 1e-3}
        return None

    fixes, before = edited(step, name), untouched(name, EPOCHS)
    assert max(shifts_m(fixes, before)) < 0.02
    assert [fix.integrity for fix in fixes[120:] if fix.integrity.excluded] == []
    assert max(fix.speed_mps for fix in fixes[119:123]) < 0.05
    assert fixes[120].gps_tow_s == pytest.approx(before[120].gps_tow_s, abs=1e-8)
    assert fixes[120].clock.drift == pytest.approx(before[120].clock.drift, abs=2e-9)


@pytest.mark.parametrize("cycles", [0.5, 1, -7, 1e5])
def test_slips_that_the_receiver_does_not_flag(cycles):
    def slip(number, blocks, _):
        for start, name in ((100, SATELLITE), (130, "G13"), (130, "G15"), (130, "G24")):
            blocks["phase_cycles"][rows_of(blocks, name)] += cycles * (number >= start)

    assert max(shifts_m(edited(slip), untouched(LOG, EPOCHS))) < 0.03


def test_half_cycle_flags_toggle():
    def toggle(number, blocks, _):
        if number > 60 and number % 7 < 3:
            rows = blocks["identity"] >> 8 & 3 == number // 7 % 4
            blocks["status"][rows] ^= ubx.HALF_CYCLE_SUBTRACTED
            blocks["phase_cycles"][rows] += 0.5

    assert max(shifts_m(edited(toggle), untouched(LOG, EPOCHS))) < 0.06


def test_a_slip_while_the_phase_is_invalid():
    def hide(number, blocks, _):
        rows = rows_of(blocks, SATELLITE)
        if 100 <= number < 103:
            blocks["status"][rows] &= ~np.uint8(ubx.PHASE_VALID)
        if number >= 101:
            blocks["phase_cycles"][rows] += 3
            blocks["lock_ms"][rows] = min(1000 * (number - 101), ubx.MAX_LOCK_MS)

    assert max(shifts_m(edited(hide), untouched(LOG, EPOCHS))) < 0.02


@pytest.mark.parametrize("gap_s", [5, 30])
def test_a_gap_in_a_real_log_leaves_no_jump(gap_s):
    epochs = real_epochs(LOG, EPOCHS)
    fixes = solve(epochs[:120] + epochs[120 + gap_s :])
    assert math.dist(fixes[119].ecef_m, fixes[120].ecef_m) < 0.15


def test_a_tunnel_gives_no_fix_and_the_far_end_a_true_one():
    def tunnel(simulation, at_s):
        simulation.blocked = set(simulation.blocked | set(simulation.tracked[2:])) if 22 <= at_s < 34 else set()

    track = simulate(60, tunnel, motion="drive")
    assert {fix.reason for at_s, fix, _ in track if 23 <= at_s < 34} == {"too_few_satellites"}
    assert np.linalg.norm(errors_m(track, since_s=34), axis=1).max() < 5


def test_it_starts_afresh_when_the_antenna_is_somewhere_else():
    here = Scenario(**LIGHT)
    there, engine = dataclasses.replace(here.base((400, 0, 0)), clock_bias_s=here.clock_bias_s), NavigationEngine()
    engine.feed(b"".join(step.data for step in Simulation(here).steps(40)))
    for step in list(Simulation(there).steps(45))[40:]:
        (fix,) = engine.feed(step.rawx)
        assert math.dist(fix.ecef_m, step.truth.ecef_m) < 5


def test_one_epoch_of_wild_doppler_without_phase():
    def spoil(number, blocks, _):
        if number == 100:
            blocks["status"] &= ~np.uint8(ubx.PHASE_VALID)
            blocks["doppler_hz"] *= 150

    assert max(shifts_m(edited(spoil), untouched(LOG, EPOCHS))) < 5


def test_ionosphere_terms_that_come_late_cause_no_jump():
    engine, places = NavigationEngine(), []
    for step in Simulation(Scenario(start=Scenario().start.plus(500), systems=["gps"], bands=1)).steps(420):
        had_terms = bool(engine.store.ionospheres)
        places += [(had_terms, fix.ecef_m) for fix in engine.feed(step.data) if step.elapsed_s > 120]
    assert not places[0][0] and places[-70][0]
    assert largest_jump_m([place for _, place in places]) < 0.05


def test_new_ephemerides_in_a_real_log_cause_no_jump():
    engine, places, in_use, changes = NavigationEngine(), [], {}, 0
    for epoch in real_epochs("galway-hour.ubx", 2400):
        for fix, _, estimate in engine.results(encode(epoch)):
            places += [fix.ecef_m] * bool(estimate)
            for signal in estimate.observables.selection.signals if estimate else ():
                changes += in_use.setdefault(signal.satellite, signal.model.issue) != signal.model.issue
                in_use[signal.satellite] = signal.model.issue
    assert changes >= 6
    assert largest_jump_m(places[120:]) < 0.06


def test_without_phase_doppler_carries_it():
    def no_phase(number, blocks, _):
        blocks["status"] &= ~np.uint8(ubx.PHASE_VALID)

    fixes, alone = edited(no_phase, "galway-static.ubx"), untouched("galway-static.ubx", EPOCHS, "least-squares")
    ours, theirs = (largest_jump_m([fix.ecef_m for fix in track[60:]]) for track in (fixes, alone))
    assert ours < 0.6 * theirs


@pytest.mark.parametrize("bands", ["all", "first", "ionosphere-free"])
def test_each_use_of_the_bands_finds_a_real_antenna(bands):
    fix, usual = solve(real_epochs(LOG, EPOCHS), bands=bands)[-1], untouched(LOG, EPOCHS)[-1]
    assert fix.satellites.used >= 15
    assert math.dist(fix.ecef_m, usual.ecef_m) < fix.accuracy.vertical_m


def test_the_combination_needs_two_bands_and_says_so():
    fix = solve(real_epochs("galway-static.ubx", 60), bands="ionosphere-free")[-1]
    assert fix.reason == "too_few_satellites" and "bands" in fix.detail
    assert "band_missing" in {view.why_not for view in fix.sky}
