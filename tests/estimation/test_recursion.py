"""The recursion, forwards and smoothed, against one least-squares solve of all epochs."""

import numpy as np
import pytest

from gpsd_lite.estimation.recursion import NO_NAME, Equations, Recursion, Transition

EPOCHS, WAVELENGTHS_M = 9, (0.19, 0.24)
#: Each ambiguity's group, first epoch and last. References set, a group dies out and returns, and some come late.
ARCS = {
    1: (0, 0, 2), 2: (0, 0, 5), 3: (0, 0, 8), 4: (0, 0, 8), 5: (0, 0, 5), 6: (0, 3, 8), 7: (0, 6, 8),
    8: (1, 0, 3), 9: (1, 1, 3), 10: (1, 0, 1), 11: (1, 5, 8), 12: (1, 5, 7), 13: (1, 6, 8),
}  # fmt: skip


def make_epochs(seed, static):
    rng = np.random.default_rng(seed)
    cycles, position_m = dict(zip(ARCS, rng.integers(-9, 9, len(ARCS)), strict=True)), rng.normal(size=3)
    for epoch in range(EPOCHS):
        position_m = position_m if static else rng.normal(size=3)
        names = [name for name, (_, first, last) in ARCS.items() if first <= epoch <= last]
        groups = np.array([ARCS[name][0] for name in names])
        gradient, wavelength_m = np.tile(rng.normal(size=(len(names), 3)), (2, 1)), np.take(WAVELENGTHS_M, groups)
        clocks = np.eye(4)[np.concatenate([groups, 2 + groups])]
        clocks = clocks[:, clocks.any(axis=0)]
        sigma_m = np.repeat([0.5, 0.005], len(names)) * rng.uniform(1, 3, 2 * len(names))
        observed_m = gradient @ position_m + clocks @ rng.normal(0, 50, clocks.shape[1]) + rng.normal(0, sigma_m)
        observed_m[len(names) :] += wavelength_m * [cycles[name] for name in names]
        yield Equations(gradient, clocks, observed_m, sigma_m, names, wavelength_m)


def batch(epochs, static, covariance=None):
    """Every position, clock and single-difference ambiguity as an unknown. Gives the positions and covariances."""
    blocks, width = [], len(ARCS) + 7 * len(epochs)
    starts = [len(ARCS) + 7 * number * (not static) for number in range(len(epochs))]
    for number, each in enumerate(epochs):
        rows, clock = np.zeros((len(each.sigma_m), width + 1)), len(ARCS) + 7 * number + 3
        rows[:, starts[number] : starts[number] + 3], rows[:, -1] = each.gradient, each.observed_m
        rows[:, clock : clock + each.clocks.shape[1]] = each.clocks
        rows[np.arange(-len(each.names), 0), np.subtract(each.names, 1)] = each.wavelength_m
        blocks.append(rows / each.sigma_m[:, None])
    rows = np.vstack(blocks)
    if covariance is not None:
        rows = np.linalg.solve(np.linalg.cholesky(covariance), rows)
    inverse = np.linalg.pinv(rows[:, :-1], rcond=1e-10)
    return [(inverse[at : at + 3] @ rows[:, -1], inverse[at : at + 3] @ inverse[at : at + 3].T) for at in starts]


def forwards(epochs, static):
    recursion = Recursion(static=static)
    for each in epochs:
        ending = recursion.remove(recursion.names() - set(each.names))
        recursion.add({name: ARCS[name][0] for name in each.names})
        trial = recursion.attempt(each)
        yield ending, trial, recursion.accept(trial)


@pytest.mark.parametrize("static", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_each_epoch_equals_a_batch_solve_of_all_so_far(seed, static):
    epochs = list(make_epochs(seed, static))
    for count, (_, trial, _) in enumerate(forwards(epochs, static), 1):
        position_m, covariance = batch(epochs[:count], static)[-1]
        np.testing.assert_allclose(trial.solution[:3], position_m, atol=1e-5)
        np.testing.assert_allclose(trial.root[:3] @ trial.root[:3].T, covariance, rtol=1e-4, atol=1e-9)
        assert len(trial.triangle) <= 3 + len(epochs[count - 1].names)  # nothing of the past piles up


@pytest.mark.parametrize("seed", range(4))
def test_the_backward_pass_equals_a_batch_solve_of_everything(seed):
    epochs = list(make_epochs(seed, static=False))
    steps = list(forwards(epochs, static=False))
    cycles = dict(zip(steps[-1][2].pairs, steps[-1][1].solution[3:], strict=True))
    recovered = set(cycles)
    for (ending, _, position), (position_m, _) in zip(steps[::-1], batch(epochs, static=False)[::-1], strict=True):
        np.testing.assert_allclose(position.given(cycles), position_m, atol=1e-5)
        if ending:
            cycles = ending.recover(cycles)
            recovered |= cycles.keys()
    assert len(recovered) >= len(ARCS) - 3


@pytest.mark.parametrize("static", [False, True])
def test_gauss_markov_states_equal_a_batch_solve_with_correlated_noise(static):
    """The batch knows no states: it has their effect in the covariance of its observations."""
    rng, kept, sigma = np.random.default_rng(0), 0.8, 0.05
    epochs = [
        each._replace(states=[-2 * at - 1, -2 * at - 2], sensitivity=rng.normal(size=(len(each.sigma_m), 2)))
        for at, each in enumerate(make_epochs(0, static))
    ]
    recursion, steps, before = Recursion(static=static), [], [NO_NAME, NO_NAME]
    for each in epochs:
        factor = kept if steps else 0.0
        pairs = zip(before, each.states, strict=True)
        recursion.propagate([Transition(*pair, factor, sigma * (1 - factor**2) ** 0.5) for pair in pairs])
        ending, before = recursion.remove(recursion.names() - {*each.names, *each.states}), each.states
        recursion.add({name: ARCS[name][0] for name in each.names})
        trial = recursion.attempt(each)
        steps.append((ending, recursion.accept(trial)))

    sensitivity = np.vstack([each.sensitivity / each.sigma_m[:, None] for each in epochs])
    times = np.concatenate([np.full(len(each.sigma_m), at) for at, each in enumerate(epochs)])
    shared = sigma**2 * kept ** np.abs(times[:, None] - times) * (sensitivity @ sensitivity.T)
    expected = batch(epochs, static, np.eye(len(times)) + shared)
    np.testing.assert_allclose(trial.root[:3] @ trial.root[:3].T, expected[-1][1], rtol=1e-4, atol=1e-9)
    estimates = dict(zip(recursion.pairs, trial.solution[3:], strict=True))
    for (ending, position), (position_m, _) in list(zip(steps, expected, strict=True))[: -2 if static else None : -1]:
        np.testing.assert_allclose(position.given(estimates), position_m, atol=1e-5)
        estimates = ending.recover(estimates) if ending else estimates
