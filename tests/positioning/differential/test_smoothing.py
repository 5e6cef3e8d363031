"""--smooth, through the command line."""

import dataclasses
import json
import math

import pytest

from gpsd_lite.cli.main import main
from gpsd_lite.positioning.differential.resolution import AmbiguityResolver
from gpsd_lite.simulator.errors import OPEN_SKY
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation
from tests.pairs import base_at, steps, stream

STILL = Scenario(systems=("gps", "galileo"), burst=True)
BASE = base_at(STILL, 30, -40)


@pytest.fixture
def replay(tmp_path):
    def run(rover_steps, base_chunks, *flags):
        """Each fix and its error."""
        (tmp_path / "rover").write_bytes(b"".join(step.data for step in rover_steps))
        (tmp_path / "base").write_bytes(b"".join(base_chunks))
        words = ["replay", tmp_path / "rover", "--base", tmp_path / "base", "--output", tmp_path / "out", *flags]
        assert main(list(map(str, words))) == 0
        pairs = zip(map(json.loads, (tmp_path / "out").read_text().splitlines()), rover_steps, strict=True)
        return [(fix, math.dist(fix["ecef_m"], step.truth.ecef_m)) for fix, step in pairs if "ecef_m" in fix]

    return run


@pytest.mark.parametrize("may_fix", [True, False])
def test_a_long_baseline_is_as_good_at_its_start_as_at_its_end(replay, may_fix, monkeypatch):
    if not may_fix:
        monkeypatch.setattr(AmbiguityResolver, "_search", lambda *_: None)
    rover = dataclasses.replace(STILL, rate_hz=1 / 30, errors=OPEN_SKY)
    base = base_at(rover, 28e3, 21e3)
    pair = steps(rover, 1200), stream(steps(base, 1200), base.position)
    forwards, smoothed = replay(*pair), replay(*pair, "--smooth")
    wander_m = [
        max(math.dist(fix["ecef_m"], track[-1][0]["ecef_m"]) for fix, _ in track) for track in (forwards, smoothed)
    ]
    assert wander_m[1] < 0.5 * wander_m[0] and max(error_m for _, error_m in smoothed) < (0.12 if may_fix else 0.5)
    assert {fix["quality"] for fix, _ in smoothed} == {"rtk_fixed" if may_fix else "rtk_float"}


def test_integers_are_not_carried_back_into_old_base_data(replay):
    chunks = [chunk * (not 5 < at < 28) for at, chunk in enumerate(stream(steps(BASE, 34), BASE.position))]
    track = replay(steps(STILL, 34), chunks, "--smooth")
    assert {fix["quality"] for fix, _ in track if fix["baseline"]["age_s"] > 15.5} == {"rtk_float"}


def test_integers_are_not_carried_back_to_too_few_satellites(replay):
    simulation = Simulation(dataclasses.replace(STILL, systems=["gps"]))
    rover_steps, hidden = [simulation.step(0)], set(simulation.tracked[6:])
    for second in range(1, 12):
        simulation.blocked = hidden if second < 5 else set()
        rover_steps.append(simulation.step(second))
    track = replay(rover_steps, stream(steps(BASE, 34), BASE.position), "--smooth")
    assert [fix["quality"] for fix, _ in (track[0], track[-1])] == ["rtk_float", "rtk_fixed"]


def test_every_static_epoch_gets_the_final_answer_although_the_base_position_comes_late(replay):
    chunks = [step.data for step in steps(BASE, 34)[:6]] + stream(steps(BASE, 34)[6:12], BASE.position)
    track = replay(steps(STILL, 34)[:12], chunks, "--static", "--smooth")
    assert len({(fix["quality"], *fix["ecef_m"], "base_problem" in fix) for fix, _ in track}) == 1
    assert track[0][1] < 0.02


@pytest.mark.parametrize("position_from", [0, 8])
def test_a_static_rover_that_was_moved_does_not_get_the_answer_of_another_place(replay, position_from):
    elsewhere = dataclasses.replace(STILL, position=base_at(STILL, 60, 0).position, seed=5)
    chunks = [step.data for step in steps(BASE, 34)[:position_from]]
    chunks += stream(steps(BASE, 34)[position_from:14], BASE.position)
    rover_steps = [*steps(elsewhere, 4), *map(Simulation(STILL).step, range(4, 14))]
    track = replay(rover_steps, chunks, "--static", "--smooth", "--solver=least-squares")
    assert all(error_m < (0.03 if fix["quality"] == "rtk_fixed" else 10) for fix, error_m in track)
