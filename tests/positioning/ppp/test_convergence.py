"""The PPP filter under a sky whose errors our models do not share. Its lack of tides costs a decimetre."""

import dataclasses
import functools
import math

import numpy as np
import pytest

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.simulator.errors import OPEN_SKY, Errors
from gpsd_lite.simulator.messages.transmitter import IONOSPHERE
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation
from tests.tracks import LIGHT, errors_enu_m, errors_m, horizontal_m, largest_jump_m, simulate

STATION = {"errors": OPEN_SKY, "rate_hz": 1 / 30, "noise": 0.5}


@functools.cache
def two_hours(bands, solver="filter", use="all"):
    return simulate(7200, settings={"solver": solver, "bands": use}, bands=bands, **STATION)


@pytest.mark.parametrize(("bands", "use", "most_m"), [(2, "all", 0.45), (2, "ionosphere-free", 0.45), (1, "all", 0.7)])
def test_it_reaches_decimetres_where_least_squares_stays_at_metres(bands, use, most_m):
    ours = np.percentile(horizontal_m(two_hours(bands, use=use), since_s=3600), 95)
    assert ours < most_m
    assert ours < 0.65 * np.percentile(horizontal_m(two_hours(bands, "least-squares"), since_s=3600), 95)


@pytest.mark.parametrize("bands", [1, 2])
def test_the_stated_accuracy_shrinks_and_holds(bands):
    track = two_hours(bands)
    stated_m = np.array([fix.accuracy.horizontal_m for _, fix, _ in track])
    assert stated_m[-1] < 0.25 * stated_m[0]
    assert np.mean(horizontal_m(track) < stated_m) > 0.95
    assert np.mean(np.abs(errors_enu_m(track)[:, 2]) < [fix.accuracy.vertical_m for _, fix, _ in track]) > 0.95


def test_new_ephemerides_cost_no_convergence():
    """GPS's all change an hour after the start."""
    track = simulate(4200, systems=["gps"], bands=2, rate_hz=1 / 30, noise=0, errors=Errors(ephemeris=2))
    assert largest_jump_m(errors_m(track, since_s=3300)) < 0.15
    assert track[-1][1].accuracy.horizontal_m < track[-30][1].accuracy.horizontal_m


def converged(change):
    """Forty minutes at 30 s and then one at 1 Hz, in which `change(simulation, second)` may return True to drop the
    epoch. The errors and stated accuracies of that minute."""
    simulation = Simulation(Scenario(**LIGHT | {"bands": 2, "errors": OPEN_SKY, "noise": 0.5}))
    engine, track = NavigationEngine(), []
    for at_s in [*range(0, 2400, 30), *range(2400, 2460)]:
        dropped = at_s >= 2400 and change(simulation, at_s - 2400)
        step = simulation.step(at_s)
        track += [(at_s, fix, step.truth) for fix in engine.feed(step.subframes if dropped else step.data)]
    return errors_m(track[80:]), [fix.accuracy.horizontal_m for _, fix, _ in track[80:]]


def test_a_slip_on_every_signal_costs_no_convergence():
    def slip_all(simulation, second):
        for count, name in enumerate(simulation.tracked if second == 25 else ()):
            simulation.slip(name, 3 + 7 * count, band=0)

    errors, stated_m = converged(slip_all)
    assert np.linalg.norm(errors[-1] - errors[20]) < 0.2
    assert stated_m[-1] < 1.2 * stated_m[20]


def test_a_gap_with_every_lock_lost_costs_little():
    def tunnel(simulation, second):
        simulation.blocked = simulation.blocked | set(simulation.tracked) if 15 <= second < 30 else set()
        return 15 <= second < 30

    errors, stated_m = converged(tunnel)
    assert np.linalg.norm(errors[-1] - errors[10]) < 1
    assert stated_m[-1] < 1.5  # a fresh start states over 2.5 m by then


def test_a_slip_at_long_intervals_ends_its_ambiguity():
    """No other test sees one cycle on both bands in 30 s, and it is 11 cm of range."""

    def slip(simulation, at_s):
        for name in simulation.tracked[:2] if round(at_s) == 2700 else ():
            simulation.slip(name, 3)

    calm, slipped = (errors_m(simulate(3000, each, bands=2, rate_hz=1 / 30, noise=0.3)) for each in (None, slip))
    assert np.linalg.norm(slipped - calm, axis=1).max() < 0.05


def test_it_recovers_from_a_bad_first_few_seconds():
    """A receiver that has just been switched on gives ranges tens of metres off, and says so."""
    engine, rng = NavigationEngine(Settings(systems=["gps"])), np.random.default_rng(3)
    for step in Simulation(Scenario(**LIGHT)).steps(90):
        for message in engine.decode(step.data):
            if isinstance(message, Epoch) and step.elapsed_s < 5:
                sigma_m = np.full(len(message.arc), 40.0)
                spoilt_m = message.pseudorange_m + rng.normal(0, sigma_m)
                message = dataclasses.replace(message, pseudorange_m=spoilt_m, code_sigma_m=sigma_m)
            result = engine.take(message)
    assert math.dist(result.fix.ecef_m, step.truth.ecef_m) < result.fix.accuracy.horizontal_m < 6


def test_new_ionosphere_terms_move_the_model_and_not_the_fix():
    """At 30 s no slew hides a step. The terms that the sky really follows are heard nine minutes in."""
    engine, places_m = NavigationEngine(), []
    for step in Simulation(Scenario(**LIGHT | {"rate_hz": 1 / 30, "noise": 0})).steps(480):
        if round(step.elapsed_s) == 300:
            tripled = tuple(3 * each for each in IONOSPHERE.alpha)
            engine.store.add(dataclasses.replace(IONOSPHERE, alpha=tripled, sent=step.truth.time))
        places_m += [fix.ecef_m for fix in engine.feed(step.data) if step.elapsed_s > 200]
    assert engine.store.ionosphere(step.truth.time).alpha == tripled
    assert largest_jump_m(places_m) < 0.5


def test_a_long_drive_without_signals_ends_in_a_true_fix():
    """Going on as before would lead kilometres astray, further than the filter's linear model reaches."""
    simulation, engine = Simulation(Scenario(**LIGHT | {"motion": "drive", "bands": 2})), NavigationEngine()
    for at_s in [*range(20), *range(800, 803)]:
        step = simulation.step(at_s)
        for message in engine.decode(step.data):
            if isinstance(message, Epoch) and at_s >= 800:
                message = dataclasses.replace(message, arc=message.arc + 1)
            result = engine.take(message)
        assert at_s < 800 or math.dist(result.fix.ecef_m, step.truth.ecef_m) < 3
