"""The saved store.

`store-format-1.json` stands for the files that users have: never make it anew. It holds what the simulator sent
at the start of the logs in replay_logs/, with a leap second announced and one I/NAV set copied as F/NAV.
"""

import json
import math
from collections import Counter

import pytest

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.satellites import System
from gpsd_lite.navigation import archive
from tests.edits import by_epoch, encode, frames_of, rawx_header, with_rawx
from tests.fuzzing import LOGS, STORE
from tests.support import real_log

TEXT = STORE.read_text()
FIRST_EPOCH = by_epoch(frames_of(LOGS / "simulated-walk.ubx"))[0][-1]


def edited(section, message, **changes):
    document = json.loads(TEXT)
    next(each for each in document[section] if each.get("message") == message).update(changes)
    return json.dumps(document)


def restarted(engine):
    return NavigationEngine(store=archive.load(archive.dump(archive.snapshot(engine.store))))


def test_a_file_of_format_1_opens_whole():
    store = archive.load(TEXT)
    contents = archive.snapshot(store)
    messages = Counter(each.message for each in contents["ephemerides"] + contents["almanacs"])
    assert messages == {"LNAV": 14, "INAV": 9, "FNAV": 1, "D1": 8, "D2": 4, "FDMA": 7, "almanac": 4}
    assert store.ionospheres.keys() == {System.GPS, System.QZSS, System.BEIDOU}
    assert (store.leap_seconds.after_s, store.leap_seconds.midnight) == (19, (2425, 259_200))
    assert json.loads(archive.dump(contents)) == json.loads(TEXT)


def test_a_file_of_format_1_gives_a_fix_from_five_systems_on_the_first_epoch():
    truth = json.loads((LOGS / "simulated-walk.truth.jsonl").read_text().partition("\n")[0])
    (fix,) = NavigationEngine(store=archive.load(TEXT)).feed(FIRST_EPOCH.encode())
    assert math.dist(fix.ecef_m, truth["ecef_m"]) < 5
    assert (fix.time, fix.utc_confirmed) == (truth["time"], True)
    assert {view.name[0] for view in fix.sky if view.used} == set("GJECR")


def test_a_restart_in_a_real_log_has_at_once_the_satellites_it_had():
    *before, last = by_epoch(frames_of(real_log("hongkong-walk.ubx")))[:60]
    engine = NavigationEngine()
    engine.feed(b"".join(map(encode, before)))
    (again,), (fix,) = restarted(engine).feed(encode(last)), engine.feed(encode(last))
    assert [view.why_not == "no_ephemeris" for view in again.sky] == [
        view.why_not == "no_ephemeris" for view in fix.sky
    ]
    assert again.mode == "3d" and math.dist(again.ecef_m, fix.ecef_m) < 30


@pytest.mark.parametrize(("weeks", "hours"), [(0, 5), (1, 0), (1024, 0), (0, -5), (-1, 0)])
def test_a_store_that_is_stale_or_dated_later_gives_no_fix(weeks, hours):
    header = rawx_header(FIRST_EPOCH)
    epoch = with_rawx(FIRST_EPOCH, week=header["week"] + weeks, tow_s=header["tow_s"] + 3600 * hours)
    assert NavigationEngine(store=archive.load(TEXT)).feed(epoch.encode())[0].reason == "waiting_for_ephemeris"


def test_a_store_dated_years_later_changes_nothing_and_is_no_obstacle_to_the_next_start():
    log, engine = real_log("hiroshima-short.ubx").read_bytes(), NavigationEngine(store=archive.load(TEXT))
    assert [fix.to_json() for fix in engine.feed(log)] == [fix.to_json() for fix in NavigationEngine().feed(log)]
    assert restarted(engine).feed(log)[0].mode == "3d"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEXT.replace('"format": 1', '"format": 2'), "it has format 2, and this release reads format 1"),
        (TEXT[:-20], "damaged"),
        (TEXT.replace('"af0"', '"af"', 1), "af0"),
        ("[" * 100_000, "damaged"),
        (b"\xff\xfe\0", "damaged"),
        (edited("ephemerides", "LNAV", m0=math.nan), "m0 cannot be nan"),
        (edited("ephemerides", "LNAV", sqrt_a=0), "impossible orbit"),
        (edited("ephemerides", "LNAV", satellite="S20"), "S20 sends no 'LNAV'"),
        (edited("ephemerides", "LNAV", toe=[2421, 1e8]), "toe cannot be"),
        (edited("ephemerides", "FDMA", tau=2.5e5), "tau cannot be"),
        (edited("ephemerides", "FDMA", position_m=[2.5e7, 0]), "position_m has 2 numbers"),
        (edited("ionospheres", None, alpha=[1e8, 0, 0, 0]), "alpha cannot be"),
        (edited("leap_seconds", None, before_s="18"), "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_a_file_that_is_not_sound_is_refused_with_the_cause(text, cause):
    with pytest.raises(MalformedError, match=cause):
        archive.load(text)
