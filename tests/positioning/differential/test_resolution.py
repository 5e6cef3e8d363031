"""Each test of the integers, on made-up float solutions that only it refuses. The true integers are all zero."""

import numpy as np
import pytest

from gpsd_lite.estimation.integers import search
from gpsd_lite.gnss.satellites import PER_SYSTEM, System
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.positioning.differential.ambiguities import Phases
from gpsd_lite.positioning.differential.fixed import UnfixedPhases, fixed_position
from gpsd_lite.positioning.differential.float_filter import FloatSolution
from gpsd_lite.positioning.differential.resolution import AmbiguityResolver, is_valid

START, WAVELENGTH_M = GpsTime(2400, 0.0), 0.19
NO_IDEA = 5.0  # cycles: floats this poor give no new fix


def padded(values, count, rest=0.0):
    return np.array([*values, *[rest] * (count - len(values))], dtype=float)


def phases(count, off_cycles=(), *, satellites=None, groups=None, sigma_m=0.003, **changes):
    """Ranked in the order of their rows. `off_cycles` are errors of the first ones."""
    satellites = np.arange(1, count + 1) if satellites is None else np.array(satellites)
    groups = np.zeros(count, dtype=int) if groups is None else np.array(groups)
    azimuth, elevation = 2.4 * satellites, 0.2 + 1.3 * (0.38 * satellites % 1)
    sight = np.cos(elevation) * np.sin(azimuth), np.cos(elevation) * np.cos(azimuth), np.sin(elevation)
    return Phases(
        ids=list(range(1, count + 1)),
        slots=np.arange(count),
        satellites=satellites,
        groups=groups,
        design=np.column_stack([*sight, np.eye(groups.max() + 1)[groups]]),
        phase_m=WAVELENGTH_M * padded(off_cycles, count),
        variance_m2=sigma_m**2 * (1 + np.arange(count) / 1000),
        wavelength_m=np.full(count, WAVELENGTH_M),
        integer=np.ones(count, dtype=bool),
        atmosphere_m=np.empty((count, 0)),
        rows=np.arange(count),
        tracked_s=np.full(count, 100.0),
        cycles=np.zeros(count),
    )._replace(**changes)


def floating(phases, second=0, *, sigma_cycles=0.03, offset_m=(0.0, 0.0, 0.0)):
    root = np.diag(np.broadcast_to(sigma_cycles, len(phases.ids)))
    time, covariance = START.plus(second), 0.02**2 * np.eye(3)
    return FloatSolution(time, None, None, phases, np.array(offset_m), covariance, root, None, None, [], moved=False)


def resolved(*solutions):
    resolver = AmbiguityResolver(START)
    return [resolver.resolve(each).fixed for each in solutions]


def held(count):
    return dict.fromkeys(range(1, count + 1), 0.0)


@pytest.mark.parametrize(
    ("count", "sigma", "floats", "valid"),
    [
        pytest.param(11, 0.05, [0.03] * 11, True, id="a strong model"),
        pytest.param(20, 0.3, [0.02] * 20, True, id="a weak model and a clear winner"),
        pytest.param(11, 0.05, [0.42], False, id="ratio"),
        pytest.param(20, 0.4, [], False, id="success rate"),
        pytest.param(11, 0.15, [0.41], False, id="odds"),
        pytest.param(11, 0.02, [0.08] * 11, False, id="chi-square"),
    ],
)
def test_validation(count, sigma, floats, valid):
    assert is_valid(search(padded(floats, count), sigma**2 * np.eye(count))) is valid


def test_floats_far_from_any_integers_are_not_fixed():
    assert resolved(floating(phases(12, cycles=np.resize([0.0, 0.2, -0.2], 12)), sigma_cycles=0.01)) == [None]


def test_standing_multipath_does_not_stop_a_fix_once_the_floats_have_converged():
    assert all(resolved(floating(phases(12, cycles=np.resize([0.0, 0.03, -0.03], 12)), sigma_cycles=0.001)))


def test_a_fix_needs_three_redundant_satellites_and_keeping_it_two():
    assert resolved(floating(phases(6))) == [None]
    found = resolved(*(floating(phases(count), second) for second, count in enumerate((7, 6, 5))))
    assert [bool(fixed) for fixed in found] == [True, True, False]


def test_integers_that_give_a_poor_position_are_no_fix():
    poor = phases(12)
    poor.design[:, 2] *= 0.02
    assert resolved(floating(poor)) == [None]


def test_integers_that_the_phases_contradict_are_refused():
    assert resolved(floating(phases(14, [0, 0.3, -0.3, 0.3]))) == [None]


def test_the_phases_left_out_of_the_search_must_agree():
    assert all(resolved(floating(phases(44))))
    assert resolved(floating(phases(44, [0] * 28 + [0.5] * 16))) == [None]


def test_a_held_integer_that_slips_is_dropped_and_does_no_harm():
    _, fixed = resolved(floating(phases(12)), floating(phases(12, [0, 0, 0.5]), 1))
    assert 3 not in fixed.integers and np.abs(fixed.fit.solution[:3]).max() < 1e-6


def test_held_integers_are_given_up_when_the_float_solution_is_elsewhere():
    later = (floating(phases(12), 1 + east_m, sigma_cycles=NO_IDEA, offset_m=(east_m, 0, 0)) for east_m in (0, 1))
    assert [bool(fixed) for fixed in resolved(floating(phases(12)), *later)] == [True, True, False]


def test_held_integers_are_given_up_when_other_phases_stay_against_them():
    later = (floating(phases(16, [0] * 8 + [0.5] * 8), second, sigma_cycles=NO_IDEA) for second in range(1, 10))
    found = resolved(floating(phases(8)), *later)
    assert found[1] and not found[-1]


@pytest.mark.parametrize(
    ("changes", "joins"),
    [
        pytest.param({}, True, id="good"),
        pytest.param({"off_cycles": [0] * 8 + [0.3]}, False, id="far from an integer"),
        pytest.param({"variance_m2": padded([1e-5] * 8, 9, 0.06**2)}, False, id="poorly predicted"),
        pytest.param({"tracked_s": padded([100] * 8, 9)}, False, id="new"),
    ],
)
def test_joining_by_rounding(changes, joins):
    these = phases(9, **changes)
    assert bool(UnfixedPhases(these, fixed_position(these, held(8)).fit).joining()) is joins


@pytest.mark.parametrize(
    ("sigma", "floats", "joins"),
    [
        pytest.param(0.05, [0.03, -0.03], True, id="good"),
        pytest.param(0.3, [0, 0], False, id="success rate"),
        pytest.param(0.15, [0.39, 0], False, id="ratio"),
        pytest.param(0.05, [0.15, -0.15], False, id="chi-square"),
    ],
)
def test_joining_by_the_floats_where_the_ionosphere_rules_out_rounding(sigma, floats, joins):
    layout = {"satellites": [*np.repeat(range(1, 10), 2)], "groups": [0, 1] * 9}
    first = phases(16, **{name: value[:16] for name, value in layout.items()})
    rising = phases(18, **layout, atmosphere_m=np.outer(np.arange(18) >= 16, 0.2), cycles=padded([0] * 16 + floats, 18))
    _, fixed = resolved(floating(first), floating(rising, 1, sigma_cycles=padded([0.001] * 16, 18, sigma)))
    assert len(fixed.integers) == 16 + 2 * joins


def test_a_slip_on_both_bands_does_not_pass_for_ionosphere():
    satellites = np.repeat(range(1, 13), 2)
    ionosphere_m = 0.01 * (satellites[:, None] == np.arange(1, 13)) * np.resize([1.0, 1.65], 24)[:, None]
    slipped = phases(24, [0.5, 0.82], satellites=satellites, groups=[0, 1] * 12, atmosphere_m=ionosphere_m)
    assert held(24).keys() - fixed_position(slipped, held(24)).integers.keys() == {1, 2}


GALILEO = System.GALILEO * PER_SYSTEM


@pytest.mark.parametrize(
    ("satellites", "groups", "bad"),
    [
        pytest.param([*np.repeat(range(1, 9), 2)], [0, 1] * 8, range(0, 16, 2), id="band"),
        pytest.param(
            [*np.repeat(range(GALILEO + 1, GALILEO + 4), 2), *range(1, 9)], [0, 1] * 3 + [2] * 8, range(6), id="system"
        ),
        pytest.param(range(1, 10), [0] * 9, [1], id="satellite"),
    ],
)
def test_what_fits_no_integers_is_left_out(satellites, groups, bad):
    cycles = np.zeros(len(groups))
    cycles[list(bad)] = np.resize([0.5, 0.15, 0.0, -0.35, 0.3], len(bad))
    these = phases(len(groups), cycles, satellites=satellites, groups=groups, cycles=cycles)
    if len(bad) == 1:  # left out, it must not count against the rest
        these.phase_m[1] = 0.0
    fixed = next(filter(None, resolved(*(floating(these, second, sigma_cycles=0.01) for second in range(5)))))
    assert fixed.integers.keys() == {row + 1 for row in range(len(groups)) if row not in bad}
