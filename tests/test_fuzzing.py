"""Each fuzz target for a moment. `tools/fuzz.py` runs them at length."""

import functools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import fuzzing
from tests.fuzzing_corrections import CORRECTION_TARGETS

TARGETS = fuzzing.TARGETS | CORRECTION_TARGETS


@functools.cache
def seeds(name):
    return TARGETS[name].seeds()


@pytest.mark.parametrize(
    ("name", "quality"),
    [
        ("ubx", "single"),
        ("rtcm", "single"),
        ("rtk", "rtk_fixed"),
        ("rtcm-base", "rtk_fixed"),
        ("archive", "single"),
        ("rinex", "single"),
        ("rinex-nav", "single"),
    ],
)
def test_the_first_inputs_reach_the_solver(name, quality):
    assert {TARGETS[name].check(seed)[-1].quality for seed in seeds(name)} == {quality}


@pytest.mark.parametrize("name", CORRECTION_TARGETS)
def test_the_first_corrections_reach_the_fix(name):
    assert {TARGETS[name].check(seed)[-1].corrections for seed in seeds(name)} == {name}


@pytest.mark.parametrize("name", TARGETS)
@settings(max_examples=30)
@given(rng=st.randoms(use_true_random=True))
def test_a_changed_input_raises_nothing_and_gives_strict_json(name, rng):
    data = rng.choice(seeds(name))
    for _ in range(rng.choice([1, 3])):
        data = TARGETS[name].mutate(data, rng)
    TARGETS[name].check(data)
