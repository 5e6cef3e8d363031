"""The papers' worked examples, and every method on exact ranges."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from gpsd_lite.geometry import bisection, hyperbolic_plane, iteration, spherical_plane, underdetermined
from gpsd_lite.geometry.best_four import best_four
from gpsd_lite.geometry.dop import dilution
from gpsd_lite.geometry.roots import EARTH_RADIUS_M, Root
from gpsd_lite.geometry.solve import METHODS, solve
from gpsd_lite.gnss.coordinates import enu_axes, geodetic_to_ecef
from gpsd_lite.gnss.errors import ConfigError, SolveError
from gpsd_lite.gnss.settings import SOLVERS

every_method = pytest.mark.parametrize("method", METHODS)
ORBIT_RADII_M = (25_510e3, 26_560e3, 27_906e3, 29_600e3, 42_164e3)

KALMAN_SATELLITES = np.array([(1, 2, 0), (2, 0, 2), (1, 1, 1), (2, 1, 0)], dtype=float)  # Earth radii
KALMAN_LIGHT = 0.047  # Earth radii a millisecond
KALMAN_PSEUDORANGES = -KALMAN_LIGHT * np.array([19.9, 2.4, 32.6, 19.9])  # by a clock that reads 0, so bias = −c·t

# Raquet gives no satellite positions: these follow from his direction cosines and computed ranges.
RAQUET = np.array(
    [
        (-9925836.478, -22417454.713, -10239098.757, 24915088.264),
        (19519857.724, -12864078.726, 12105617.274, 22135304.471),
        (9518750.848, -24465479.518, -347699.010, 22003529.125),
        (6421279.591, -25601340.017, -2906368.019, 22644973.532),
        (-8266113.854, -16497225.718, 19234333.021, 21026908.513),
        (-22299247.649, -6458131.383, 13616351.176, 24776961.101),
        (-18045069.803, -19565390.944, -289505.237, 24055233.876),
    ]
)
RAQUET_ANSWER = (506075.869, -4882274.608, 4059622.275)
PLACE = (47.0, 8.0, 500.0)
SPREAD_DEG = [(0, 85), (10, 20), (130, 25), (250, 15), (70, 50), (190, 45), (310, 35)]


def directions(angles_deg):
    azimuth, elevation = np.radians(angles_deg).T
    return np.column_stack(
        [np.cos(elevation) * np.sin(azimuth), np.cos(elevation) * np.cos(azimuth), np.sin(elevation)]
    )


def sky(place, angles_deg, radii_m=26_560e3, *, ranges_m=None):
    """The receiver, satellites in those directions at those orbital radii or ranges, and their exact ranges."""
    receiver = np.array(geodetic_to_ecef(place))
    towards = directions(angles_deg) @ enu_axes(*place[:2])
    if ranges_m is None:
        along = towards @ receiver
        ranges_m = np.sqrt(along**2 + np.square(radii_m) - receiver @ receiver) - along
    ranges_m = np.broadcast_to(ranges_m, len(towards))
    return receiver, receiver + towards * ranges_m[:, np.newaxis], ranges_m


def test_every_solver_but_the_filter_is_a_method():
    assert set(METHODS) == set(SOLVERS) - {"filter"}


@pytest.mark.parametrize("module", [underdetermined, spherical_plane, hyperbolic_plane, bisection])
def test_kalmans_two_roots(module):
    in_space, on_earth = sorted(module.roots(KALMAN_SATELLITES, KALMAN_PSEUDORANGES), key=lambda root: -root.bias_m)
    assert [-root.bias_m / KALMAN_LIGHT for root in (in_space, on_earth)] == pytest.approx([43.127, 49.991], abs=1e-3)
    assert in_space.position_m == pytest.approx([1.3169, 1.3169, 0.7904], abs=1e-4)
    assert on_earth.position_m == pytest.approx([0.6665, 0.6665, 0.3325], abs=1e-4)


@every_method
@pytest.mark.parametrize("unit", [1.0, EARTH_RADIUS_M, 6_378_137.0])
def test_kalmans_example_ends_on_the_earth_as_published_and_in_metres(method, unit):
    solution = solve(KALMAN_SATELLITES * unit, KALMAN_PSEUDORANGES * unit, method)
    assert solution.position_ecef_m / unit == pytest.approx([0.6665, 0.6665, 0.3325], abs=1e-4)
    assert -solution.clock_bias_m / unit / KALMAN_LIGHT == pytest.approx(49.991, abs=1e-3)


@every_method
def test_thompsons_messengers_in_the_plane(method):
    cars_ft = np.array([(70.7, 70.7), (70.7, -70.7), (0, -100)])
    distances_ft = 20 + (np.array([20.2, 29.5, 32.2]) - 5) * 5  # 20 ft of gravel in 5 s, the rest at 5 ft/s
    position_ft, bias_ft = METHODS[method](cars_ft, distances_ft)
    assert position_ft == pytest.approx([10.895, 31.213], abs=1e-3)
    assert bias_ft / 5 == pytest.approx(4.867, abs=1e-3)


def test_raquets_iterates():
    start = Root(np.array([506071.529, -4882278.667, 4109624.557]), 15.807)
    first, second, third = iteration.iterates(RAQUET[:, :3], RAQUET[:, 3], start)
    assert [*first.position_m, first.bias_m] == pytest.approx([506068.143, -4882283.665, 4059632.252, 63.927], abs=3e-3)
    assert [*second.position_m, second.bias_m] == pytest.approx([*RAQUET_ANSWER, 13.120], abs=3e-3)
    assert third.position_m == pytest.approx(second.position_m, abs=1e-4)


def test_raquets_answer_and_residuals():
    solution = solve(RAQUET[:, :3].tolist(), RAQUET[:, 3].tolist())
    assert [*solution.position_ecef_m, solution.clock_bias_m] == pytest.approx([*RAQUET_ANSWER, 13.120], abs=3e-3)
    computed_minus_measured = [-4.208, 0.220, -0.248, 2.103, -1.946, 0.431, 3.648]
    assert -solution.residuals_m == pytest.approx(computed_minus_measured, abs=2e-3)


@pytest.mark.parametrize("method", ["spherical-plane", "hyperbolic-plane"])
def test_planes_alone_discard_information_and_nothing_polishes_them(method):
    assert 10 < math.dist(solve(RAQUET[:, :3], RAQUET[:, 3], method).position_ecef_m, RAQUET_ANSWER) < 20


@every_method
@given(
    place=st.tuples(st.floats(-90, 90), st.floats(-180, 180), st.floats(-400, 20_000)),
    count=st.integers(4, 14),
    seed=st.integers(0, 2**32),
    bias_m=st.floats(-6e6, 6e6),
)
def test_exact_ranges_give_the_true_position(method, place, count, seed, bias_m):
    random = np.random.default_rng(seed)
    angles = np.column_stack([random.uniform(0, 360, count), random.uniform(0, 90, count)])
    assume(dilution(directions(angles)).gdop < 100)
    receiver, satellites, ranges_m = sky(place, angles, random.choice(ORBIT_RADII_M, count))
    solution = solve(satellites, ranges_m + bias_m, method)
    assert math.dist(solution.position_ecef_m, receiver) < 0.05
    assert solution.clock_bias_m == pytest.approx(bias_m, abs=0.05)
    assert solution.dop.hdop == pytest.approx(dilution(directions(angles)).hdop, rel=1e-4)


@every_method
@pytest.mark.parametrize("count", [4, 5, 7])
@pytest.mark.parametrize("equal", [2, 3, 7])
@pytest.mark.parametrize("nudge_m", [0, 1e-6, 1e-2, 100])
def test_equal_and_nearly_equal_pseudoranges(method, count, equal, nudge_m):
    ranges_m = np.array([2.2e7 + (nudge_m if index < equal else 4e5) * index**2 for index in range(count)])
    receiver, satellites, _ = sky(PLACE, SPREAD_DEG[:count], ranges_m=ranges_m)
    assert math.dist(solve(satellites, ranges_m + 3e5, method).position_ecef_m, receiver) < 0.05


@every_method
def test_more_satellites_overrule_the_preference_for_the_ground(method):
    receiver, satellites, ranges_m = sky((10, 20, 8e6), SPREAD_DEG)
    assert math.dist(solve(satellites, ranges_m, method).position_ecef_m, receiver) < 0.05


@every_method
@pytest.mark.parametrize("count", [4, 6])
@pytest.mark.parametrize("shape", ["cone", "line", "point", "twins", "equator"])
def test_degenerate_geometry_is_named(method, count, shape):
    receiver, satellites, _ = sky(PLACE, [(index * 360 / count, 40) for index in range(count)])
    if shape == "line":
        satellites = satellites[0] + np.outer(np.arange(count), satellites[1] - satellites[0]) / count
    elif shape == "point":
        satellites[:] = satellites[0]
    elif shape == "twins":
        satellites = sky(PLACE, (SPREAD_DEG[:3] * 2)[:count])[1]
    elif shape == "equator":  # north and south fit alike
        satellites = np.array([(42e6 * math.cos(lon), 42e6 * math.sin(lon), 0) for lon in np.linspace(-0.7, 1, count)])
    with pytest.raises(SolveError, match="degenerate"):
        solve(satellites, np.linalg.norm(satellites - receiver, axis=1) + 100, method)


@every_method
@pytest.mark.parametrize("count", [0, 1, 3])
def test_too_few_satellites(method, count):
    with pytest.raises(SolveError, match=f"at least 4, not {count}"):
        solve(RAQUET[:count, :3].tolist(), RAQUET[:count, 3], method)


@pytest.mark.parametrize(
    ("satellites", "pseudoranges", "method", "message"),
    [
        (RAQUET[:, :3], RAQUET[:, 3], "filter", "choose from least-squares"),
        (RAQUET[:, :3].T, RAQUET[:, 3], "bisection", "a row of x, y and z"),
        (RAQUET[:, :3], RAQUET[:5, 3], "bisection", "each of the 7 satellites"),
        (RAQUET[:, :3], [math.nan] * 7, "bisection", "finite"),
        (RAQUET[:, :3] * math.inf, RAQUET[:, 3], "bisection", "finite"),
        ([(1, 2, 3), (1, 2)], [1, 2], "bisection", "array of numbers"),
        (None, "ranges", "bisection", "satellites_ecef_m"),
    ],
)
def test_wrong_arguments_are_named(satellites, pseudoranges, method, message):
    with pytest.raises(ConfigError, match=message):
        solve(satellites, pseudoranges, method)


@every_method
@pytest.mark.filterwarnings("error")
@given(st.lists(st.tuples(*[st.floats(-1e8, 1e8)] * 4), min_size=4, max_size=6))
def test_nonsense_gives_finite_numbers_or_our_own_error(method, rows):
    rows = np.array(rows)
    try:
        solution = solve(rows[:, :3], rows[:, 3], method)
    except SolveError:
        return
    assert np.isfinite([*solution.position_ecef_m, solution.clock_bias_m, *solution.residuals_m]).all()


@given(count=st.integers(4, 30), seed=st.integers(0, 2**32))
def test_the_cold_start_bears_hundreds_of_metres_of_noise(count, seed):
    random = np.random.default_rng(seed)
    angles = np.column_stack([random.uniform(0, 360, count), random.uniform(0, 90, count)])
    gdop = dilution(directions(angles)).gdop
    assume(gdop < 50)
    receiver, satellites, ranges_m = sky(PLACE, angles, random.choice(ORBIT_RADII_M, count))
    position, _ = underdetermined.solve(satellites, ranges_m + 3e6 + random.normal(0, 300, count))
    assert math.dist(position, receiver) < 300 * 20 * gdop


@given(count=st.integers(4, 9), seed=st.integers(0, 2**32))
def test_best_four_is_the_best_of_all_fours(count, seed):
    random = np.random.default_rng(seed)
    towards = directions(np.column_stack([random.uniform(0, 360, count), random.uniform(0, 90, count)]))
    best = min(itertools.combinations(range(count), 4), key=lambda four: dilution(towards[list(four)]).gdop)
    assert best_four(towards) == list(best)


def test_best_four_of_a_cone_is_an_error():
    with pytest.raises(SolveError, match="degenerate"):
        best_four(directions([(azimuth, 30) for azimuth in range(0, 360, 60)]))
