"""Getting from no position, or from a wrong one, to the right one or to an honest reason."""

import numpy as np
import pytest

from gpsd_lite.gnss.errors import SolveError
from gpsd_lite.positioning import snapshot
from gpsd_lite.positioning.estimate import Relinearise
from gpsd_lite.simulator.scenario import DEFAULT_START, Scenario
from gpsd_lite.simulator.simulation import recording
from tests.positioning.exact import ANTENNA, engine_with_orbits, epoch, error_enu_m, fix_of, highest


@pytest.mark.parametrize("north_m", [3000, 300_000])
def test_a_fix_does_not_depend_on_where_the_last_one_was(north_m):
    there = Scenario(start=DEFAULT_START.plus(715), noise=0, systems=["gps"], bands=1, burst=True).base((0, north_m, 0))
    engine = engine_with_orbits()
    assert np.linalg.norm(error_enu_m(engine.feed(recording(there, 2))[-1])) > 0.9 * north_m
    fix = engine.take(epoch()).fix
    assert np.linalg.norm(error_enu_m(fix)) < 0.1
    assert not fix.integrity.excluded


def test_the_models_are_evaluated_where_the_last_fix_was():
    """The first guess may be 200 m too high, which is worth centimetres of troposphere."""
    engine = engine_with_orbits()
    engine.take(epoch())
    assert np.linalg.norm(engine.take(epoch()).estimate.offset_enu_m) < 1


@pytest.mark.parametrize("seconds", [-1800, 1800])
def test_a_fix_from_long_ago_or_from_the_future_is_not_followed_round_the_earth(seconds):
    """It lies where none of these satellites is above the mask."""
    far = Scenario(
        start=DEFAULT_START.plus(720 + seconds), position=(-35, -40, 0), systems=["gps"], bands=1, burst=True
    )
    engine = engine_with_orbits()
    assert engine.feed(recording(far, 2))[-1].ecef_m
    assert np.linalg.norm(error_enu_m(engine.take(epoch()).fix)) < 5


@pytest.mark.parametrize("error_m", [-1.5e7, -3e6, 3e5, 9e6])
def test_one_gross_range_at_a_cold_start_is_excluded(error_m):
    for name in highest("G"):
        fix = fix_of(epoch(code_m={name: error_m}))
        assert fix.integrity.excluded == (name,)
        assert np.linalg.norm(error_enu_m(fix)) < 0.5  # the troposphere is that of a site up to 200 m away


@pytest.mark.parametrize("warm", [False, True])
@pytest.mark.parametrize(("count", "settings"), [(3, {}), (2, {"height": 75.0})])
def test_too_few_satellites_are_counted(warm, count, settings):
    engine = engine_with_orbits(**settings)
    if warm:
        engine.take(epoch())
    fix = engine.take(epoch(highest("G", count))).fix
    assert fix.reason == "too_few_satellites"
    assert fix.detail.startswith(f"{count} usable satellites, and a fix needs {count + 1}")


@pytest.mark.parametrize(("settings", "needed"), [({}, 4), ({"position": ANTENNA}, 1)])
def test_a_mask_that_hides_every_satellite(settings, needed):
    fix = fix_of(epoch(), elevation_mask=89, **settings)
    assert fix.detail.startswith(f"0 usable satellites, and a fix needs {needed}")
    assert {view.why_not for view in fix.sky} == {"below_mask"}


@pytest.mark.parametrize("first", range(6))
def test_the_first_fix_at_a_known_height_is_right(first):
    """It starts below the satellites, a thousand kilometres away, and level steps from there would end far aloft."""
    fix = fix_of(epoch(highest("G")[first : first + 3]), height=ANTENNA[2])
    assert np.linalg.norm(error_enu_m(fix)) < 1


def test_a_known_height_does_not_explain_away_ranges_that_contradict_each_other():
    names = highest("G", 5)
    for name in names:
        engine = engine_with_orbits(height=ANTENNA[2])
        engine.take(epoch())
        assert engine.take(epoch(names, {name: 1000})).fix.reason == "inconsistent_measurements"


def degenerate(_):
    raise SolveError("the satellites' geometry is degenerate")


def restless(observables):
    return Relinearise(observables.site.offset(np.array((500.0, 0, 0))))


@pytest.mark.parametrize(
    ("estimator", "reason"), [(degenerate, "poor_geometry"), (restless, "inconsistent_measurements")]
)
def test_an_estimator_that_cannot_solve_or_never_settles_gives_a_reason(monkeypatch, estimator, reason):
    monkeypatch.setattr(snapshot, "least_squares", estimator)
    fix = fix_of(epoch())
    assert fix.reason == reason
    assert all(view.elevation_deg is not None for view in fix.sky)


def test_ranges_that_fit_no_point_give_a_reason():
    names = highest("G", 4)
    assert fix_of(epoch(names, {names[0]: 2e7, names[1]: -1e7})).reason == "poor_geometry"
