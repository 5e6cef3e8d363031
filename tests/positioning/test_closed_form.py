"""The papers' methods as the engine's solvers."""

import itertools
import math

import numpy as np
import pytest

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.geometry.dop import dilution
from gpsd_lite.geometry.solve import CLOSED_FORMS, solve
from gpsd_lite.gnss.coordinates import ecef_to_enu
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.positioning.closed_form import on_one_clock
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation, recording
from tests.support import real_log

every_method = pytest.mark.parametrize("method", CLOSED_FORMS)
GALWAY_ANTENNA = (53.280471188, -9.057820918, 67.7603)  # by RTK


@every_method
@pytest.mark.parametrize("best_four", [False, True])
def test_exact_ranges_of_five_systems_with_their_own_clocks(method, best_four):
    engine = NavigationEngine(Settings(solver=method, best_four=best_four))
    for step in Simulation(Scenario(noise=0, burst=True, motion="drive")).steps(12):
        (fix,) = engine.feed(step.data)
    assert math.dist(fix.ecef_m, step.truth.ecef_m) < 0.3
    assert fix.clock.bias_s == pytest.approx(step.truth.clock_bias_s, abs=1e-9)
    assert fix.velocity_enu_mps == pytest.approx(step.truth.velocity_enu_mps, abs=0.01)
    assert (fix.satellites.used == 4) == best_four


@every_method
def test_the_fix_is_the_methods_own_answer(method):
    engine = NavigationEngine(Settings(solver=method, best_four=True))
    *_, (fix, _, estimate) = engine.results(recording(Scenario(burst=True), 3))
    used = estimate.used
    alone = solve(estimate.observables.satellite_ecef_m[used], on_one_clock(estimate)[0][used], method)
    assert fix.ecef_m == pytest.approx(alone.position_ecef_m, abs=1e-4)
    assert {view.why_not for view in fix.sky if not view.used} <= {"not_chosen", "below_mask"}


def test_the_best_four_have_the_least_gdop():
    engine = NavigationEngine(Settings(solver="bisection", best_four=True, systems=["gps"], bands="first"))
    *_, (fix, _, estimate) = engine.results(recording(Scenario(burst=True, systems=["gps"]), 3))
    fours = itertools.combinations(estimate.observables.gradient, 4)
    assert fix.dop.gdop == pytest.approx(min(dilution(np.array(four)).gdop for four in fours), rel=1e-3)


@every_method
def test_a_faulty_satellite_is_excluded_first(method):
    simulation, engine = Simulation(Scenario(burst=True)), NavigationEngine(Settings(solver=method))
    for step in simulation.steps(4):
        (fix,) = engine.feed(step.data)
        simulation.faults_m[simulation.tracked[1]] = 500
    assert fix.integrity.excluded == (simulation.tracked[1],)
    assert math.dist(fix.ecef_m, step.truth.ecef_m) < 15


@every_method
@pytest.mark.parametrize("systems", [["gps"], ["gps", "glonass"]])
def test_a_real_log_within_the_stated_accuracy(method, systems):
    data = real_log("galway-static.ubx").read_bytes()[:300_000]
    epochs = NavigationEngine(Settings(solver=method, systems=systems)).feed(data)
    fixes = [fix for fix in epochs if fix.ecef_m]
    errors_m = np.array([math.hypot(*ecef_to_enu(fix.ecef_m, GALWAY_ANTENNA)[:2]) for fix in fixes])
    assert len(fixes) > 0.7 * len(epochs) > 90
    assert np.median(errors_m) < (50 if systems == ["gps"] and "plane" in method else 8)
    assert np.mean(errors_m <= [fix.accuracy.horizontal_m for fix in fixes]) >= 0.9  # two minutes are few samples
