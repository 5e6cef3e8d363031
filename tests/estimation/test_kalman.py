"""The filter with keyed states, against a batch solution and against the definition of its processes."""

import math

import numpy as np
import pytest

from gpsd_lite.estimation.gauss_markov import Processes, ProcessFilter
from gpsd_lite.estimation.kalman import KalmanFilter, Prior, SparseDesign, whitening_of
from gpsd_lite.gnss.errors import SolveError


def measure(kalman, design, observed, variance):
    cross, covariance = kalman.project(design)
    kalman.update(cross, whitening_of(covariance + variance * np.eye(len(design))), observed - design @ kalman.state)


def test_updates_give_the_batch_solution_although_a_state_leaves_on_the_way():
    rng, kalman = np.random.default_rng(1), KalmanFilter()
    design, observed = rng.normal(size=(8, 3)), rng.normal(size=8)
    design[4:, 1] = 0
    kalman.rearrange((), {key: Prior(0.0, 4.0) for key in "abc"})
    measure(kalman, design[:4], observed[:4], 0.25)
    kalman.rearrange(["b"], {})
    measure(kalman, design[4:, ::2], observed[4:], 0.25)

    covariance = np.linalg.inv(design.T @ design / 0.25 + np.eye(3) / 4)
    assert kalman.index == {"a": 0, "c": 1}
    assert kalman.state == pytest.approx((covariance @ design.T @ observed / 0.25)[::2])
    assert kalman.covariance == pytest.approx(covariance[::2, ::2])


def test_millimetres_survive_beside_states_that_are_free():
    design, kalman = np.random.default_rng(2).normal(size=(30, 6)), KalmanFilter()
    kalman.rearrange((), {key: Prior(0.0, 1e4) for key in range(6)})
    measure(kalman, design, np.zeros(30), 1e-5)
    assert kalman.covariance.diagonal() == pytest.approx(np.linalg.inv(design.T @ design / 1e-5).diagonal(), rel=0.01)


def test_a_covariance_that_is_not_positive_is_an_error():
    with pytest.raises(SolveError):
        whitening_of(np.array([[1.0, 2.0], [2.0, 1.0]]))


def test_a_stationary_process_forgets_and_a_random_walk_grows():
    kinds = [Processes.stationary(["bias"], 4.0, 2 * 4.0 / 100), Processes(["walk"], 1.0, 0.01, 0.0)]
    kalman = ProcessFilter(remember_s=1000)
    kalman.advance(0, kinds)
    kalman.observe(0, 3.0, 1e-9)
    kalman.advance(100, kinds)
    assert kalman.state == pytest.approx([3 / math.e, 0])
    assert kalman.covariance.diagonal() == pytest.approx([4 * (1 - math.e**-2), 2])


def test_a_state_out_of_use_is_kept_for_a_while_and_then_dropped():
    a, b = (Processes([key], 1.0, 0.0, 0.0) for key in "ab")
    kalman = ProcessFilter(remember_s=60)
    assert [slots.new.tolist() for slots in kalman.advance(0, [a, b])] == [[True], [True]]
    kalman.advance(50, [a])
    assert [slots.new.tolist() for slots in kalman.advance(5, [a, b])] == [[False], [False]]
    kalman.advance(61, [a])
    assert list(kalman.index) == ["a"]


def test_a_sparse_design_multiplies_as_its_full_matrix_does():
    rng, rows = np.random.default_rng(3), np.arange(7)
    scaled, first, second = rng.integers(0, 4, (3, 7)) + np.array([[2], [6], [10]])
    sparse = SparseDesign(np.array([14, 0]), rng.normal(size=(7, 2)), scaled, rng.normal(size=7), (first, second))
    full, matrix = np.zeros((7, 15)), rng.normal(size=(15, 5))
    full[:, [14, 0]], full[rows, scaled], full[rows, first], full[rows, second] = sparse.shared, sparse.scale, 1, 1
    assert sparse.dot(matrix) == pytest.approx(full @ matrix)
    assert sparse.dot(matrix[:, 0]) == pytest.approx(full @ matrix[:, 0])
