"""Each protection level and each accuracy, apart, against a slow computation and against chance.

The figures are written out here, not imported: they are what the manual promises.
"""

import math

import numpy as np
import pytest

from gpsd_lite.estimation.least_squares import LinearFit
from gpsd_lite.gnss.fix import Integrity, IntegrityState
from gpsd_lite.positioning.integrity import assess, bounds, clock_variance_m2, shifted
from gpsd_lite.positioning.screening import screen
from tests.positioning.exact import Geometry, highest

THRESHOLD, MISSED_DETECTION = 4.5, 3.3
AXES = {"horizontal": [0, 1], "vertical": [2]}
each_level = pytest.mark.parametrize("level", AXES)


def protection_m(geometry, level, scale=1.0):
    screened = screen(geometry.selection, geometry.design, geometry.bias_m(), geometry.weights)
    return getattr(assess(geometry.selection, screened, scale), f"{level}_protection_m")


def gains_without_each(geometry, level):
    """A satellite is set aside by giving it an unknown bias, which all its bands share; a system by losing its rows."""
    for name in geometry.names:
        yield name, geometry.gain(np.column_stack((geometry.design, geometry.bias_m(**{name: 1}))))[AXES[level]]
    for letter in "GE":
        others = np.array([name[0] != letter for name in geometry.owners])
        if not others.all() and len(set(geometry.owners[others])) >= 5:
            yield letter, geometry.gain(geometry.design * others[:, np.newaxis])[AXES[level]]


@each_level
@pytest.mark.parametrize("bands", [1, 2])
@pytest.mark.parametrize(("gps", "galileo"), [(6, 0), (5, 3), (4, 6), (None, None)])
def test_a_level_is_that_of_solving_again_without_each_satellite_or_system(level, bands, gps, galileo):
    geometry = Geometry(highest("G", gps) + highest("E", galileo), bands)
    whole, levels_m = geometry.gain()[AXES[level]], []
    for _, subset in gains_without_each(geometry, level):
        separation_m = math.sqrt(((subset - whole) ** 2 / geometry.weights).sum())
        sigma_m = math.sqrt(
            (subset**2 / geometry.weights).sum() + ((whole @ geometry.selection.common_errors_m) ** 2).sum()
        )
        levels_m.append(THRESHOLD * separation_m + MISSED_DETECTION * sigma_m)
    assert protection_m(geometry, level) == pytest.approx(max(levels_m), rel=1e-6)
    assert protection_m(geometry, level, scale=3) == pytest.approx(3 * max(levels_m), rel=1e-6)


@each_level
def test_the_worst_fault_escapes_both_the_test_and_the_level_less_than_once_in_a_thousand(level):
    geometry, rng, trials = Geometry(highest("G", 7)), np.random.default_rng(1), 20_000
    gain, limit_m = geometry.gain(), protection_m(geometry, level)
    to_residuals = np.eye(7) - geometry.design @ gain
    sigmas_m = np.sqrt(to_residuals.diagonal() / geometry.weights)
    noise_m = rng.normal(size=(trials, 7)) / np.sqrt(geometry.weights)
    common_m = rng.normal(size=(trials, 4)) @ (gain[AXES[level]] @ geometry.selection.common_errors_m).T
    escaping_m = []  # for each fault, the error that one trial in a thousand exceeds unnoticed
    for name in geometry.names:
        bias_m = geometry.bias_m(**{name: 1})
        for size in np.arange(2, 8, 0.5):
            observed_m = noise_m + bias_m * size / geometry.sigmas_per_m(bias_m)
            unnoticed = (np.abs(observed_m @ to_residuals.T) < THRESHOLD * sigmas_m).all(axis=1)
            errors_m = np.linalg.norm(observed_m @ gain[AXES[level]].T + common_m, axis=1)
            escaping_m.append(np.quantile(errors_m * unnoticed, 0.999))
    assert 0.7 * limit_m < max(escaping_m) < limit_m  # it holds, and not by being vast


@pytest.mark.parametrize("bands", [1, 2])
def test_without_a_spare_satellite_there_is_no_level(bands):
    geometry = Geometry(highest("G", 4), bands)
    screened = screen(geometry.selection, geometry.design, geometry.bias_m(), geometry.weights)
    assert assess(geometry.selection, screened) == Integrity(IntegrityState.UNCHECKED)


def test_a_satellite_that_nothing_checks_leaves_no_level():
    """Five lie in the north-south plane. The sixth alone gives the east, so any fault of it goes there whole."""
    geometry = Geometry(highest("G", 6))
    design = geometry.design.copy()
    design[:, 0] = (0, 0, 0, 0, 0, 0.7)
    screened = screen(geometry.selection, design, geometry.bias_m(), geometry.weights)
    assert screened.redundancy == 2
    assert assess(geometry.selection, screened) == Integrity(IntegrityState.UNCHECKED)


def test_a_level_carried_to_another_position_grows_by_the_way_there():
    shift_m, unchecked = np.array((3.0, -4.0, -2.0)), Integrity(IntegrityState.UNCHECKED)
    assert shifted(Integrity(IntegrityState.OK, ("G01",), 10, 20), shift_m) == Integrity("ok", ("G01",), 15, 22)
    assert shifted(unchecked, shift_m) == unchecked


@pytest.mark.parametrize("sigmas_m", [(1, 1, 1), (3, 1, 5), (0, 2, 0.5)], ids=["circle", "ellipse", "line"])
def test_an_accuracy_holds_95_errors_in_a_hundred(sigmas_m):
    east_m, north_m, up_m = (np.random.default_rng(2).normal(size=(100_000, 3)) * sigmas_m).T
    accuracy = bounds(*np.square(sigmas_m))
    assert 0.947 < np.mean(np.hypot(east_m, north_m) < accuracy.horizontal_m) < 0.985
    assert 0.947 < np.mean(np.abs(up_m) < accuracy.vertical_m) < 0.953


def test_the_accuracy_of_the_time_is_that_of_a_clock_in_use():
    geometry, galileo = Geometry(), Geometry(highest("E"))
    without_gps = geometry.weights * np.char.startswith(geometry.owners, "E")
    found_m2, alone_m2 = (
        clock_variance_m2(each.selection, LinearFit(each.design, each.bias_m(), weights))
        for each, weights in ((geometry, without_gps), (galileo, galileo.weights))
    )
    assert found_m2 == pytest.approx(alone_m2, rel=0.05)
