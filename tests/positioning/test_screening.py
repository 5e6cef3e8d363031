"""Fault detection and exclusion, on ranges that are exact but for the faults put in."""

import itertools

import numpy as np
import pytest

from gpsd_lite.estimation.least_squares import LinearFit
from gpsd_lite.gnss.fix import Reason
from gpsd_lite.positioning.estimate import NoFix
from gpsd_lite.positioning.screening import screen, still_passes
from tests.positioning.exact import Geometry, highest


def screened(geometry, observed_m):
    return screen(geometry.selection, geometry.design, observed_m, geometry.weights)


def excluded(geometry, observed_m):
    """The names, or the reason for no fix."""
    outcome = screened(geometry, observed_m)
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
        assert screened(geometry, geometry.bias_m()).redundancy == redundancy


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
    found = excluded(geometry, observed_m + geometry.bias_m(**{name: 30_000}))
    assert name in found and len(found) <= 2  # one step, which may take a pair; then only the curvature is left


def test_a_fit_is_reused_for_later_ranges_only_while_they_pass():
    geometry = Geometry()
    first = screened(geometry, geometry.bias_m())
    assert still_passes(geometry.selection, first, geometry.design[:, 0] * 50)
    assert first.fit.solution[0] == pytest.approx(50)
    assert not still_passes(geometry.selection, first, geometry.bias_m(**{highest("G")[0]: 50}))


def two_systems(gps, galileo):
    return Geometry(highest("G", gps) + highest("E", galileo))


def elsewhere_m(geometry, letter, *offset_m):
    """One system agrees on a place so far east, north and up."""
    return np.char.startswith(geometry.owners, letter) * geometry.design[:, :3].dot(offset_m)


def subtle_system_fault_m(geometry):
    """Just large enough to separate the systems, and too small for any satellite to stand out."""
    bias_m = elsewhere_m(geometry, "E", 1, 0, 0)
    return 5.2 * bias_m / geometry.sigmas_per_m(bias_m)


def test_a_system_is_found_out_although_none_of_its_satellites_is():
    geometry = Geometry()
    observed_m = subtle_system_fault_m(geometry)
    assert LinearFit(geometry.design, observed_m, geometry.weights).passes(4.5)
    assert isinstance(screened(geometry, observed_m), NoFix)
    assert not still_passes(geometry.selection, screened(geometry, geometry.bias_m()), observed_m)


def test_a_reused_fit_holds_each_system_against_the_new_ranges():
    geometry = Geometry()
    noise_m = 2 * (-1) ** np.arange(len(geometry.names)) / np.sqrt(geometry.weights)  # enough to run every test
    assert still_passes(geometry.selection, screened(geometry, geometry.bias_m()), noise_m + 50 * geometry.design[:, 0])


def test_a_system_is_not_excluded_in_favour_of_one_that_nothing_checks():
    geometry = two_systems(3, 4)
    assert isinstance(screened(geometry, elsewhere_m(geometry, "E", 0, 100, 0)), NoFix)


def test_too_few_satellites_for_a_position_are_no_check_on_another_system():
    geometry = two_systems(3, 8)
    assert len(screened(geometry, geometry.bias_m()).without_system) == 1


def test_nor_is_a_system_whose_own_geometry_is_degenerate():
    geometry = two_systems(6, 6)
    is_gps = np.char.startswith(geometry.owners, "G")
    geometry.design = geometry.design.copy()
    geometry.design[is_gps, :2] = 1.0
    assert len(screened(geometry, geometry.bias_m()).without_system) == 1


def test_a_system_keeps_its_say_against_one_other_although_it_has_a_faulty_satellite():
    geometry = two_systems(6, 6)
    observed_m = elsewhere_m(geometry, "G", 500, 0, 0) + geometry.bias_m(**{highest("E")[4]: 30_000})
    assert "no third decides" in screened(geometry, observed_m).detail


def test_the_rest_of_a_false_system_is_not_kept_at_the_cost_of_a_sound_satellite():
    geometry = two_systems(8, 5)
    faults_m = geometry.bias_m(**{highest("E")[3]: -30_000, highest("G")[0]: -10})
    assert excluded(geometry, elsewhere_m(geometry, "E", 0, 100, 0) + faults_m) == set(highest("E", 5))


@pytest.mark.parametrize(("gps", "galileo", "faulty"), [(5, 6, "G"), (4, 8, "E"), (9, 10, "G")])
def test_one_faulty_satellite_leaves_no_other_position_to_allow_for(gps, galileo, faulty):
    """What is left without a system would still hold the fault, have no satellite to spare, or agree with the fix."""
    geometry, name = two_systems(gps, galileo), highest(faulty)[3]
    outcome = screened(geometry, geometry.bias_m(**{name: 1000}))
    assert (outcome.excluded, outcome.alternatives) == ((name,), ())


@pytest.mark.parametrize("false", "GE")
def test_half_of_a_sound_system_is_not_excluded_in_favour_of_the_only_other(false):
    geometry = two_systems(6, 6)
    assert "no third decides" in screened(geometry, elsewhere_m(geometry, false, 0, 50, 0)).detail


def test_three_faulty_satellites_of_two_systems_are_still_excluded():
    geometry, names = two_systems(9, 10), highest("G", 3)
    assert excluded(geometry, geometry.bias_m(**dict(zip(names, (900, -400, 200), strict=True)))) == set(names)


def test_a_fit_whose_levels_allow_for_another_position_is_never_reused():
    geometry = two_systems(6, 6)
    outcome = screened(geometry, observed_m := elsewhere_m(geometry, "G", 0, 30, 0))
    assert outcome.alternatives and not still_passes(geometry.selection, outcome, observed_m)


@pytest.mark.parametrize("gps", range(5, 10))
def test_of_a_systems_two_satellites_only_one_is_excluded_for_they_cannot_be_told_apart(gps):
    geometry = two_systems(gps, 2)
    for metres in np.geomspace(1e2, 1e6, 30):
        assert len(excluded(geometry, geometry.bias_m(**{highest("E")[0]: metres}))) == 1
