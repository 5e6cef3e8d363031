"""Fault detection and exclusion, on ranges that are exact but for the faults put in."""

import itertools

import numpy as np
import pytest

from gpsd_lite.gnss.fix import Reason
from gpsd_lite.positioning.estimate import NoFix
from gpsd_lite.positioning.screening import screen, still_passes
from tests.positioning.exact import Geometry, highest


def excluded(geometry, observed_m):
    """The names, or the reason for no fix."""
    outcome = screen(geometry.selection, geometry.design, observed_m, geometry.weights)
    return outcome.reason if isinstance(outcome, NoFix) else set(outcome.excluded)


@pytest.mark.parametrize("bands", [1, 2])
def test_a_satellite_is_excluded_at_four_and_a_half_sigmas(bands):
    geometry = Geometry(bands=bands)
    for name in geometry.names:
        bias_m = geometry.bias_m(**{name: 1})
        sigma_m = bias_m / geometry.sigmas_per_m(bias_m)
        assert (excluded(geometry, 4.4 * sigma_m), excluded(geometry, 4.6 * sigma_m)) == (set(), {name})


@pytest.mark.parametrize("bands", [1, 2])
def test_noise_of_the_expected_size_excludes_hardly_anything(bands):
    geometry = Geometry(bands=bands)
    noise_m = np.random.default_rng(0).normal(size=(2000, len(geometry.weights))) / np.sqrt(geometry.weights)
    assert sum(bool(excluded(geometry, each)) for each in noise_m) <= 3


def test_opposite_faults_on_a_satellites_two_bands_do_not_cancel():
    geometry = Geometry(bands=2)
    name = highest("G")[2]
    bias_m = geometry.bias_m(**{name: 1}) / geometry.weights
    bias_m[np.flatnonzero(bias_m)[1]] *= -1
    assert excluded(geometry, 20 * bias_m / np.abs(bias_m).max()) == {name}


def test_two_faults_are_not_blamed_on_an_innocent_satellite():
    geometry = Geometry(highest("G", 8))
    for (first, second), sign in itertools.product(itertools.combinations(geometry.names, 2), (1, -1)):
        assert excluded(geometry, geometry.bias_m(**{first: 900, second: sign * 700})) == {first, second}


def test_a_pair_is_not_tried_where_any_pair_would_fit():
    geometry, rng = Geometry(highest("G", 6)), np.random.default_rng(0)
    outcomes = [excluded(geometry, rng.normal(0, 300, 6)) for _ in range(50)]
    assert all(each is Reason.INCONSISTENT_MEASUREMENTS or len(each) == 1 for each in outcomes)


@pytest.mark.parametrize("bands", [1, 2])
def test_one_spare_satellite_shows_a_fault_but_cannot_name_it(bands):
    geometry = Geometry(highest("G", 5), bands)
    for name in geometry.names:
        assert excluded(geometry, geometry.bias_m(**{name: 1000})) is Reason.INCONSISTENT_MEASUREMENTS


def test_a_second_band_adds_no_redundancy_and_a_second_system_costs_one():
    for names, bands, redundancy in ((highest("G", 4), 2, 0), (highest("G", 4) + highest("E", 2), 1, 1)):
        geometry = Geometry(names, bands)
        assert screen(geometry.selection, geometry.design, geometry.bias_m(), geometry.weights).redundancy == redundancy


def test_no_more_than_two_fifths_of_the_satellites_are_excluded():
    geometry = Geometry()
    most = len(geometry.names) * 2 // 5
    assert len(geometry.names) - most - 1 > 7  # one more would still leave plenty to agree
    faults_m = {name: 50 * 3.0**count for count, name in enumerate(geometry.names[::2][: most + 1])}
    assert excluded(geometry, geometry.bias_m(**faults_m)) is Reason.INCONSISTENT_MEASUREMENTS
    faults_m.popitem()
    assert excluded(geometry, geometry.bias_m(**faults_m)) == set(faults_m)


def test_far_from_the_site_the_curvature_of_the_ranges_is_nobodys_fault():
    geometry, offset_m = Geometry(), np.array((60_000.0, -30_000.0, 0.0))
    along_m = geometry.design[:, :3] @ offset_m
    observed_m = along_m + (offset_m @ offset_m - along_m**2) / (2 * 22e6)
    assert geometry.sigmas_per_m(observed_m) > 20
    assert excluded(geometry, observed_m) == set()
    name = highest("G")[2]
    assert name in excluded(geometry, observed_m + geometry.bias_m(**{name: 30_000}))


def test_a_fit_is_reused_for_later_ranges_only_while_they_pass():
    geometry = Geometry()
    screened = screen(geometry.selection, geometry.design, geometry.bias_m(), geometry.weights)
    assert still_passes(geometry.selection, screened, geometry.design[:, 0] * 50)
    assert screened.fit.solution[0] == pytest.approx(50)
    assert not still_passes(geometry.selection, screened, geometry.bias_m(**{highest("G")[0]: 50}))
