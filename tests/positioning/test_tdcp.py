"""The displacement and the velocity, where the usual assumptions fail."""

import dataclasses

import numpy as np
import pytest

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.constants import LIGHT_MPS
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.satellites import System, system_of
from gpsd_lite.simulator.errors import Errors
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation
from tests.tracks import LIGHT, errors_m, horizontal_m, simulate


def changed(seconds, change, **keys):
    """As `simulate`, but each epoch's fields are replaced by what `change(epoch, seconds)` gives."""
    engine, track = NavigationEngine(), []
    for step in Simulation(Scenario(**LIGHT | keys)).steps(seconds):
        for message in engine.decode(step.data):
            if isinstance(message, Epoch):
                message = dataclasses.replace(message, **change(message, step.elapsed_s))
            if result := engine.take(message):
                track.append((step.elapsed_s, result.fix, step.truth))
    return track[1:]


def without_phase(epoch, **fields):
    return {"phase_cycles": np.full(len(epoch.arc), np.nan), **fields}


def speed_errors_mps(track):
    """Over ground, and each one's stated bound."""
    moving = [(fix, truth) for _, fix, truth in track if fix.velocity_enu_mps]
    errors_mps = [np.hypot(*np.subtract(fix.velocity_enu_mps, truth.velocity_enu_mps)[:2]) for fix, truth in moving]
    return np.array(errors_mps), np.array([fix.accuracy.speed_mps for fix, _ in moving])


@pytest.mark.parametrize("rate_mps", [0.004, 0.1])
def test_one_system_that_drifts_against_the_other_moves_nothing(rate_mps):
    def drift(epoch, at_s):
        tracks = epoch.signal_set.tracks
        gained_m = rate_mps * max(0, at_s - 30) * np.array([system_of(each.satellite) is System.GPS for each in tracks])
        cycles = gained_m * [each.frequency_hz / LIGHT_MPS for each in tracks]
        return {"pseudorange_m": epoch.pseudorange_m + gained_m, "phase_cycles": epoch.phase_cycles + cycles}

    assert np.abs(errors_m(changed(90, drift)) - errors_m(simulate(90))).max() < 0.01


@pytest.mark.parametrize("lat_deg", [90, -90])
def test_a_drive_across_a_pole(lat_deg):
    track = simulate(45, position=(lat_deg, 0, 100), motion="drive")
    errors = errors_m(track, since_s=10)
    assert np.abs(errors - errors.mean(axis=0))[:, :2].max() < 0.3  # x and y, which are level here
    assert max(abs(fix.speed_mps - np.hypot(*truth.velocity_enu_mps[:2])) for _, fix, truth in track) < 0.2


def test_a_storm_at_long_intervals_still_gives_a_velocity_from_phase():
    def no_doppler(epoch, _):
        return {"doppler_hz": np.full(len(epoch.arc), np.nan)}

    errors_mps, _ = speed_errors_mps(changed(900, no_doppler, rate_hz=1 / 30, errors=Errors(ionosphere=20)))
    assert len(errors_mps) >= 27 and np.median(errors_mps) < 0.1


@pytest.mark.parametrize("motion", ["still", "walk", "drive"])
@pytest.mark.parametrize("with_phase", [True, False])
def test_the_accuracy_of_the_speed_holds_and_is_not_vast(motion, with_phase):
    track = changed(80, lambda epoch, _: {} if with_phase else without_phase(epoch), motion=motion)
    errors_mps, stated_mps = speed_errors_mps(track)
    assert len(errors_mps) == len(track) and np.mean(errors_mps < stated_mps) > 0.93
    assert np.median(stated_mps) < (0.015 if with_phase and motion == "still" else 0.25)


@pytest.mark.parametrize(("cn0_dbhz", "sigma_hz", "published"), [(20, 5, True), (12, 30, False)])
def test_a_still_antenna_under_a_poor_sky_shows_no_wild_speed(cn0_dbhz, sigma_hz, published):
    rng = np.random.default_rng(4)

    def weak(epoch, _):
        count = len(epoch.arc)
        doppler_hz = epoch.doppler_hz + rng.normal(0, sigma_hz, count) + 300 * (rng.random(count) < 0.1)
        return without_phase(epoch, cn0_dbhz=np.full(count, float(cn0_dbhz)), doppler_hz=doppler_hz)

    track = changed(60, weak, systems=["gps"])
    errors_mps, stated_mps = speed_errors_mps(track[5:])
    assert all(fix.mode == "3d" for _, fix, _ in track)
    if published:
        assert errors_mps.max() < 5 and np.mean(errors_mps < stated_mps) > 0.9
    else:
        assert not len(errors_mps) and "speed_mps" not in track[-1][1].to_dict()["accuracy"]


def test_dopplers_that_all_scatter_do_not_agree_by_chance():
    """An oscillator that hops leaves each tracking loop somewhere else for a moment."""
    rng = np.random.default_rng(5)

    def hop(epoch, at_s):
        return without_phase(epoch, doppler_hz=epoch.doppler_hz + rng.normal(0, 2.5, len(epoch.arc)) * (at_s % 3 == 2))

    errors_mps, stated_mps = speed_errors_mps(changed(90, hop))
    assert (errors_mps / stated_mps).max() < 2.5


def test_the_first_fix_comes_with_the_first_epoch_that_has_orbits():
    track = simulate(3, rate_hz=25)
    assert horizontal_m(track).max() < 3
