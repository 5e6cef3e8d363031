import asyncio
import dataclasses
import json
import math
import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpsd_lite.config.addresses import HostPort
from gpsd_lite.config.table import Config
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.coordinates import geodetic_to_ecef
from gpsd_lite.gnss.fix import Accuracy, FixWarning, WarningReason
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.service import daemon
from gpsd_lite.service.base_station.survey import FILE_NAME, Survey
from gpsd_lite.simulator.scenario import Scenario
from tests.daemon import epochs
from tests.service.test_daemon import play

FIXES = NavigationEngine(Settings(static=True)).feed(b"".join(epochs(100)))


def survey(directory, fixes, **keys):
    async def main():
        running = Survey(Config(state_dir=directory, survey=20, **keys))
        for fix in fixes:
            running.add(fix)
        return running

    return asyncio.run(main())


def test_a_survey_takes_its_time_and_is_kept_across_restarts(tmp_path):
    progress = {"remaining_s": 10, "elapsed_s": 10, "accuracy_m": round(FIXES[11].accuracy.horizontal_m, 3)}
    assert survey(tmp_path, FIXES[:12]).status() == {"state": "surveying"} | progress
    found_m = survey(tmp_path, FIXES).ecef_m
    assert math.dist(found_m, geodetic_to_ecef(Scenario().position)) < 5
    assert survey(tmp_path, FIXES[50:]).ecef_m == found_m


def stating(bounds_m, east_m=0.0, first=1, **more):
    """Fixes that state these accuracies."""
    x, y, z = FIXES[1].ecef_m
    return [
        dataclasses.replace(fix, ecef_m=(x + east_m, y, z), accuracy=Accuracy(bound_m), **more)
        for fix, bound_m in zip(FIXES[first:], bounds_m, strict=False)
    ]


def test_it_goes_on_until_the_accuracy_is_reached_and_for_its_time_at_least():
    fixes = stating([1.0] * 40 + [0.3])
    waiting = {"state": "surveying", "remaining_s": 0, "elapsed_s": 39, "accuracy_m": 1, "target_m": 0.3}
    assert survey(None, fixes[:-1], survey_accuracy=0.3).status() == waiting
    assert survey(None, fixes, survey_accuracy=0.3).status().items() >= {("state", "ready"), ("accuracy_m", 0.3)}
    assert survey(None, fixes[:20], survey_accuracy=5).ecef_m is None


@pytest.mark.parametrize(
    ("bound_m", "east_m", "warnings", "taken"),
    [
        (0.31, 0.1, (), True),
        (3, 2, (), False),  # the filter has started again
        (3, 9, (), True),  # and somewhere else
        (3, 2, (FixWarning(WarningReason.ROVER_MOVED, "Moved."),), True),
    ],
)
def test_a_later_fix_wins_unless_it_is_merely_worse(bound_m, east_m, warnings, taken):
    early, late = stating([0.3] * 15), stating([bound_m] * 15, east_m, 16, warnings=warnings)
    assert survey(None, early + late).ecef_m == (late if taken else early)[0].ecef_m


def test_a_solver_without_memory_is_averaged():
    found = survey(None, stating([1] * 7) + stating([2] * 14, 3, 8), solver="least-squares")
    assert found.ecef_m[0] == pytest.approx(FIXES[1].ecef_m[0] + 1, abs=1e-6) and not found.needs_static


@pytest.mark.parametrize("given", [{}, {"position": (1, 2, 3)}])
def test_rovers_are_told_of_the_antenna_and_the_user_of_the_mark(given):
    plain, raised = (survey(None, FIXES, antenna_height=height_m, **given) for height_m in (0, 2))
    assert math.hypot(*raised.ecef_m) - math.hypot(*plain.ecef_m) == pytest.approx(2, abs=1e-3)
    assert raised.status() == pytest.approx(plain.status())


def test_the_daemon_is_static_only_if_it_has_to_survey(tmp_path):
    def run(data):
        return play(data, caster=HostPort("127.0.0.1", 0), state_dir=tmp_path, survey=20)

    fixes, status = run(epochs(100)[:30])
    assert fixes == [fix.to_dict() for fix in FIXES[:30]]
    assert status["station"]["lat_deg"] == fixes[21]["lat_deg"]
    (tmp_path / "ephemerides.json").unlink()
    assert run(epochs(100)[:30])[0] == [fix.to_dict() for fix in NavigationEngine().feed(b"".join(epochs(100)[:30]))]


def test_the_daemon_turns_static_to_survey_a_base_that_was_moved(tmp_path, monkeypatch):
    made, real = [], daemon.NavigationEngine
    monkeypatch.setattr(
        daemon,
        "NavigationEngine",
        lambda settings, *more, **named: made.append(settings.static) or real(settings, *more, **named),
    )
    (tmp_path / FILE_NAME).write_text('{"format": 1, "ecef_m": [6400000, 0, 0]}')
    _, status = play(epochs(100), caster=HostPort("127.0.0.1", 0), state_dir=tmp_path, survey=20)
    assert made == [False, True] and status["station"]["lat_deg"] == pytest.approx(Scenario().position[0], abs=1e-4)


def test_a_given_position_wins_and_is_kept_too(tmp_path):
    survey(tmp_path, FIXES)
    assert survey(tmp_path, FIXES, position=(1, 2, 3)).status()["lat_deg"] == pytest.approx(1)
    assert survey(tmp_path, []).ecef_m == geodetic_to_ecef((1, 2, 3))


def test_format_1_opens_whole_and_is_what_is_still_written(tmp_path):
    """The sample is release 1.0.0's, of a base that was given this position: never make it anew."""
    sample, place = Path(__file__).with_name("base-format-1.json"), (35.675, 139.69, 70)
    shutil.copy(sample, tmp_path / FILE_NAME)
    assert list(survey(tmp_path, []).status().values()) == ["ready", *place]
    survey(tmp_path / "new", [], position=place)
    written, stored = (json.loads(path.read_text()) for path in (tmp_path / "new" / FILE_NAME, sample))
    assert written == stored | {"ecef_m": pytest.approx(stored["ecef_m"], abs=1e-6)}


def test_an_antenna_that_was_moved_is_surveyed_again(tmp_path):
    x, y, z = survey(tmp_path, FIXES).ecef_m
    moved = [dataclasses.replace(fix, ecef_m=(x + 500, y, z)) for fix in FIXES[1:]]
    assert survey(tmp_path, moved[:30]).ecef_m == (x, y, z)
    assert survey(tmp_path, moved).ecef_m == pytest.approx((x + 500, y, z), abs=1e-3)


@given(st.binary() | st.sampled_from([b'{"format":2}', b'{"format":1,"ecef_m":[0,0,NaN]}', b'{"format":1,"ecef_m":1}']))
def test_an_unreadable_file_is_set_aside(tmp_path_factory, data):
    directory = tmp_path_factory.mktemp("state")
    (directory / FILE_NAME).write_bytes(data)
    assert survey(directory, []).ecef_m is None
    assert [path.read_bytes() for path in directory.glob("*.unreadable-1")] == [data]
