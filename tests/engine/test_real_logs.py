"""Every real recording through the engine."""

import functools
import json
import math
import statistics
import tomllib
import warnings

import pytest

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.coordinates import geodetic_to_ecef
from gpsd_lite.gnss.satellites import USABLE_SYSTEMS
from gpsd_lite.gnss.settings import Settings
from tests.support import LOGS, real_log

CASES = tomllib.loads((LOGS / "cases.toml").read_text()) if (LOGS / "cases.toml").is_file() else {}
NAMES = sorted(path.name for path in LOGS.glob("*.ubx"))
REASONS = {case["log"]: case["no_fix"] for case in CASES.values() if "no_fix" in case}
ODD_BYTES = 1021


def in_pieces(engine, data, size):
    return [fix for at in range(0, len(data), size) for fix in engine.feed(data[at : at + size])]


@functools.cache
def replayed(name):
    """The JSON lines of a whole log, how many bytes the first fix took, and the engine."""
    data, engine, lines, first_fix = real_log(name).read_bytes(), NavigationEngine(), [], None
    with warnings.catch_warnings(action="error"):
        for at in range(0, len(data), ODD_BYTES):
            for fix in engine.feed(data[at : at + ODD_BYTES]):
                lines.append(fix.to_json())
                first_fix = first_fix or (fix.ecef_m and at)
    return lines, first_fix or 0, engine


@pytest.mark.parametrize("name", NAMES)
def test_each_epoch_gives_a_line_of_strict_json_and_no_good_message_is_refused(name):
    lines, _, engine = replayed(name)
    fixes = [json.loads(line, parse_constant=pytest.fail) for line in lines]
    assert len(fixes) == engine.counters["epochs"]
    assert all(("reason" in fix) != ("ecef_m" in fix) for fix in fixes)
    assert not engine.counters["messages_refused"]


@pytest.mark.parametrize("name", NAMES)
def test_the_same_lines_however_the_bytes_are_cut(name):
    """In one piece up to the first fix, then byte by byte, then in one piece again."""
    (lines, start, _), data, engine = replayed(name), real_log(name).read_bytes(), NavigationEngine()
    fixes = engine.feed(data[:start]) + in_pieces(engine, data[start : start + 8000], 1)
    fixes += engine.feed(data[start + 8000 : start + 200_000])
    assert [fix.to_json() for fix in fixes] == lines[: len(fixes)]
    assert len(fixes) >= min(len(lines), 30)


@pytest.mark.parametrize("name", REASONS)
def test_a_log_that_can_give_no_fix_says_why(name):
    lines, first_fix, engine = replayed(name)
    assert not first_fix
    assert (json.loads(lines[-1])["reason"] if lines else engine.diagnose().reason) == REASONS[name]


@pytest.mark.parametrize(
    ("system", "name", "case", "limit_m"),
    [
        ("gps", "galway-static.ubx", "rtk-galway-static", 6),
        ("glonass", "galway-static.ubx", "rtk-galway-static", 12),
        ("galileo", "spirent-f9p.ubx", "spirent-f9p", 6),
        ("beidou", "stromlo-rover.rtcm3", "rtk-stromlo", 10),  # the regional system of 2018, from its edge
    ],
)
def test_each_system_alone_finds_a_known_antenna(system, name, case, limit_m):
    fixes = NavigationEngine(Settings(systems=[system])).feed(real_log(name).read_bytes()[:500_000])
    fixes = [fix for fix in fixes if fix.mode == "3d"]
    assert len(fixes) > 50
    assert {view.name[0] for view in fixes[-1].sky if view.used} == {USABLE_SYSTEMS[system].letter}
    truth_m = geodetic_to_ecef(CASES[case]["position"])
    assert statistics.median(math.dist(fix.ecef_m, truth_m) for fix in fixes) < limit_m
    assert statistics.median(fix.speed_mps for fix in fixes[1:]) < 0.05
