"""The velocity of a still antenna, from range rates that are exact but for the errors put in."""

import math

import numpy as np
import pytest

from gpsd_lite.positioning.doppler import doppler_velocity
from tests.positioning.exact import engine_with_orbits, epoch, fix_of, highest


def velocity(epoch):
    return doppler_velocity(engine_with_orbits().take(epoch).estimate.observables)


@pytest.mark.parametrize("errors_mps", [(math.nan, math.nan), (1.0,), (30, -3)])
def test_missing_and_wild_rates_are_left_out(errors_mps):
    fix = fix_of(epoch(rate_mps=dict(zip(highest("G")[1:], errors_mps, strict=False))))
    assert fix.velocity_enu_mps == pytest.approx((0, 0, 0), abs=0.01)


def test_four_rates_are_enough_however_many_are_missing():
    fix = fix_of(epoch(rate_mps=dict.fromkeys(highest("G")[4:] + highest("E"), math.nan)))
    assert fix.velocity_enu_mps == pytest.approx((0, 0, 0), abs=0.05)


def test_a_degenerate_geometry_gives_no_velocity():
    observables = engine_with_orbits().take(epoch()).estimate.observables
    observables.design[:] = 1.0
    assert doppler_velocity(observables) is None


@pytest.mark.parametrize("count", [0, 3])
def test_fewer_than_four_rates_give_a_fix_without_a_velocity(count):
    fix = fix_of(epoch(rate_mps=dict.fromkeys(highest("G")[count:] + highest("E"), math.nan)))
    assert (fix.mode, fix.velocity_enu_mps, fix.clock.drift) == ("3d", None, None)


def test_where_all_rates_are_noisy_the_stated_sigma_grows_to_hold_the_error():
    """To drop the worst until the rest agree would leave a few that agree by chance, and a tiny sigma."""
    names, rng, ratios = highest("G") + highest("E"), np.random.default_rng(0), []
    for _ in range(40):
        found = velocity(epoch(rate_mps=dict(zip(names, rng.normal(0, 0.5, len(names)), strict=True))))
        ratios.append(found.velocity_enu_mps**2 / found.covariance.diagonal())
    assert 0.5 < np.mean(ratios) < 4


def test_one_spare_rate_cannot_say_which_is_wrong_so_the_sigma_says_it():
    names = highest("G", 5)
    found = velocity(epoch(names, rate_mps={names[1]: 1.0}))
    assert 0.2 < np.linalg.norm(found.velocity_enu_mps) < 3 * math.sqrt(np.trace(found.covariance))


def test_a_velocity_uncertain_by_tens_of_metres_a_second_is_left_out():
    names = highest("G", 5)
    fix = fix_of(epoch(names, rate_mps={names[1]: 500}))
    assert (fix.mode, fix.velocity_enu_mps) == ("3d", None)
