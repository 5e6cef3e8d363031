"""When the filter's snapshot is reused, what it calls consistent, and how it learns the noise of the pseudoranges."""

import dataclasses
import functools
import math

import numpy as np
import pytest

from gpsd_lite.gnss.satellites import satellite_name
from gpsd_lite.observables.observables import Observables
from gpsd_lite.observables.reflections import Reflections
from gpsd_lite.positioning import raim as raim_module
from gpsd_lite.positioning.estimate import NoFix
from gpsd_lite.positioning.raim import Raim
from tests.positioning.exact import engine_with_orbits, epoch, highest

TICK_S = 1e-6  # too short for a satellite to move


@functools.cache
def solved(names):
    return engine_with_orbits().take(epoch(names)).estimate


def exact(names=None):
    return solved(names).observables


def later(ticks=0, code_m=None, names=None, **fields):
    """The exact epoch's satellites and site, with these errors."""
    first = exact(names)
    return Observables(epoch(names, code_m, **fields), first.time.plus(ticks * TICK_S), first.selection, first.site)


def snapshot_of(observables, raim=None):
    return (raim or Raim(Reflections())).snapshot(observables, steady=False)


def noisy(sigmas, names=None):
    """Errors by satellite, each of so many of its sigmas, in alternate directions."""
    sigmas_m = snapshot_of(exact(names)).screened.fit.weights ** -0.5
    owners = list(map(satellite_name, exact(names).selection.satellite.tolist()))
    return dict(zip(owners, sigmas * sigmas_m * (-1) ** np.arange(len(owners)), strict=True))


def taught(observables, elapsed_s=30.0):
    """After one lesson at the true position."""
    raim, site = Raim(Reflections()), observables.site
    offset_m = site.axes.dot(solved(None).ecef_m - site.ecef_m)
    raim.learn(observables, snapshot_of(observables, raim), offset_m, elapsed_s)
    return raim


def learned_factor(*lesson):
    return snapshot_of(later(), taught(*lesson)).variance_factor


def is_reused(second, steady=True):
    raim = Raim(Reflections())
    return snapshot_of(exact(), raim) is raim.snapshot(second, steady=steady)


@pytest.mark.parametrize(
    ("ticks", "steady", "reused"), [(1, True, True), (1, False, False), (3, True, False), (-1, True, False)]
)
def test_a_fit_is_reused_only_soon_after_it_and_while_tracking_is_steady(ticks, steady, reused, monkeypatch):
    monkeypatch.setattr(raim_module, "REUSE_S", 2 * TICK_S)
    assert is_reused(later(ticks), steady) == reused


def test_a_fit_is_not_reused_for_other_satellites():
    assert not is_reused(later(1, names=highest("G")))


def test_a_fit_is_not_reused_where_east_and_north_have_turned_as_they_do_near_a_pole():
    first, cos, sin = exact(), math.cos(1), math.sin(1)
    site = first.site._replace(axes=np.array(((cos, sin, 0), (-sin, cos, 0), (0, 0, 1))) @ first.site.axes)
    assert not is_reused(Observables(first.epoch, first.time.plus(TICK_S), first.selection, site))


def test_a_fault_is_excluded_at_once_although_the_fit_could_be_reused():
    raim, name = Raim(Reflections()), highest("G")[0]
    snapshot_of(exact(), raim)
    assert raim.snapshot(later(1, {name: 80}), steady=True).integrity.excluded == (name,)


def test_no_fit_is_reused_across_an_epoch_that_failed():
    raim, names = Raim(Reflections()), highest("G", 5)
    first = snapshot_of(exact(names), raim)
    assert isinstance(raim.snapshot(later(1, {names[0]: 500}, names), steady=True), NoFix)
    assert raim.snapshot(later(2, names=names), steady=True) is not first


def test_a_snapshot_uncertain_by_kilometres_is_no_fix():
    names = highest("G", 4)
    assert snapshot_of(later(names=names)).integrity.state == "unchecked"
    assert snapshot_of(later(names=names, code_sigma_m=500.0)).reason == "poor_geometry"


def test_a_signal_far_weaker_than_the_rest_is_allowed_the_delay_of_a_reflection():
    first = exact()
    faded = dataclasses.replace(first.epoch, cn0_dbhz=np.append(22.0, first.epoch.cn0_dbhz[1:]))
    observables = Observables(faded, first.time, first.selection, first.site)
    assert snapshot_of(observables).screened.fit.weights.min() ** -0.5 > 25 > observables.code_variance_m2.max() ** 0.5


def test_a_system_that_is_excluded_whole_still_has_a_finite_clock():
    false = highest("E")
    observables = later(0, {name: 100.0 * rank**2 for rank, name in enumerate(false)}, highest("G", 8) + false)
    snapshot = snapshot_of(observables)
    assert set(snapshot.integrity.excluded) == set(false)
    assert np.isfinite(snapshot.clocks_m(observables.code_residual_m)).all()


@pytest.mark.parametrize(("count", "consistent"), [(5, False), (6, True)])
def test_agreement_counts_only_with_two_satellites_to_spare(count, consistent):
    assert snapshot_of(exact(highest("G", count))).is_consistent == consistent


def test_ranges_that_pass_with_twice_their_noise_are_not_consistent_even_once_that_is_learned():
    observables = later(0, noisy(2.2))
    for snapshot in (snapshot_of(observables), snapshot_of(observables, taught(observables))):
        assert not snapshot.integrity.excluded and not snapshot.is_consistent


def test_after_an_exclusion_the_rest_may_be_consistent_but_are_not_clean():
    snapshot = snapshot_of(later(0, {highest("G")[0]: 80}))
    assert snapshot.is_consistent and not snapshot.is_clean and snapshot_of(exact()).is_clean


def test_noise_that_was_learned_widens_the_levels():
    before, after = snapshot_of(exact()), snapshot_of(exact(), taught(later(0, noisy(2))))
    assert after.integrity.horizontal_protection_m > 1.5 * before.integrity.horizontal_protection_m


def test_exact_ranges_teach_no_less_noise_than_the_model_has():
    assert learned_factor(exact()) == 1


def test_the_factor_learned_is_no_more_than_the_residuals_hold_however_long_the_wait():
    observables = later(0, noisy(2))
    count = len(observables.code_residual_m)
    assert 3 < learned_factor(observables) == learned_factor(observables, 600.0) <= 2**2 * count / (count - 5)


def test_one_range_that_only_just_passes_teaches_no_noise():
    name = highest("G")[-1]
    observables = later(0, {name: noisy(4.4)[name]})
    assert not snapshot_of(observables).integrity.excluded
    assert learned_factor(observables) == 1


def test_excluded_ranges_teach_no_noise():
    names, errors_m = highest("G")[:3], noisy(1.5)
    faulty = later(0, errors_m | {name: 500 * 3**rank for rank, name in enumerate(names)})
    count = len(errors_m) - len(names)
    assert learned_factor(faulty) == pytest.approx(1.5**2 * count / (count - 5), rel=0.05)


def test_the_receivers_clock_teaches_no_noise():
    assert learned_factor(later(0, dict.fromkeys(highest("E"), 30.0) | dict.fromkeys(highest("G"), -20.0))) == 1


def test_nothing_is_learned_without_a_satellite_to_spare():
    names = highest("G", 4)
    assert learned_factor(later(0, noisy(3, names), names)) == 1
