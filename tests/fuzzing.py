"""Fuzz targets: first inputs, a way to change one, and what must hold for any.

`tools/fuzz.py` runs them under libFuzzer, and `test_fuzzing.py` for a moment in every test run. An input of a stream
target is a log that stands alone, after one byte that chooses among SETTINGS.
"""

import contextlib
import dataclasses
import datetime as dt
import functools
import json
import math
import re
import struct
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.coordinates import geodetic_to_ecef
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.gnss.settings import SOLVERS, Settings
from gpsd_lite.inputs.rinex import END_OF_FILE
from gpsd_lite.inputs.rinex.navigation import NavigationReader
from gpsd_lite.inputs.rinex.records import Record
from gpsd_lite.inputs.rinex.timetable import Timetable
from gpsd_lite.navigation import archive
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.wire import ubx
from gpsd_lite.wire.framing import Frame, Framer
from gpsd_lite.wire.solution import NAV_PVT
from tests import edits
from tests.rinex_files import converted, header, label, text
from tests.rtcm_sender import Sender, ephemeris_frames, position_frame, simulated

LOGS = Path(__file__).resolve().parents[1] / "replay_logs"
STORE = Path(__file__).with_name("navigation") / "store-format-1.json"
DAY = dt.date(2026, 6, 1)  # of the simulated logs
BASE = (35.675, 139.69, 70.0)
SETTINGS = [
    Settings(date=DAY, base_position=BASE, **keys)
    for keys in (
        *[{}] * 5,
        *({"solver": solver} for solver in SOLVERS[1:]),
        {"solver": "bisection", "best_four": True},
        {"bands": "ionosphere-free"},
        {"height": 75.0, "differential": "dgps"},
        {"position": (35.6717, 139.6949, 75.0)},
        {"static": True, "elevation_mask": 0},
    )
]
ODD_NUMBERS = (0.0, -1.0, 1e-300, 1.1e6, 9.9e7, 9e5, 9e11, 1e30, math.inf, math.nan)
EPHEMERIS_BYTES = {1019: 61, 1020: 45, 1042: 64, 1044: 61, 1045: 62, 1046: 63}
BASE_MARK = Frame(True, 0x0404, b"base")  # in an input of `rtk`, the base's log follows this frame


class Target(NamedTuple):
    seeds: Callable  # () -> inputs
    mutate: Callable  # (input, random.Random) -> input
    check: Callable  # (input) -> what came of it; raises on a fault


def _short_log(name, systems, first=33, count=6):
    """Of those systems: an epoch to date the subframes by, a frame's worth of them, and some epochs."""
    groups = edits.by_epoch(edits.frames_of(LOGS / f"simulated-{name}.ubx"))
    subframes = {}
    for frame in (frame for group in groups[:first] for frame in group[:-1]):
        if frame.payload[0] in systems and 1 <= edits.part_of(frame) <= 6:
            subframes[frame] = None
    epochs = []
    for *_, frame in (groups[0], *groups[first : first + count]):
        blocks = edits.rawx_blocks(frame)
        epochs.append(edits.with_rawx(frame, blocks[[identity & 0xFF in systems for identity in blocks["identity"]]]))
    return [epochs[0], *subframes, *epochs[1:]]


def _inputs(logs):
    return [bytes((index,)) + edits.encode(log) for index, log in enumerate(logs)]


def ubx_seeds():
    skies = ([0], [2], [3], [6], [0, 5], [0, 2], [0, 6], [0], [2], [0])
    return _inputs(_short_log("walk", systems) for systems in skies)


def _rtcm_log(scenario, kinds):
    """Ephemerides, all that a station says of itself, and some epochs."""
    (epochs, ephemerides), sender = simulated(scenario, 5), Sender()
    texts = [(8, 1), (8, 65), (8, 0), *[(8, 1), (8, 66)] * 4]
    return [
        *ephemeris_frames(ephemerides),
        position_frame(geodetic_to_ecef(scenario.position), 0),
        edits.rtcm_frame([(12, 1033), (12, 0), *texts]),
        edits.rtcm_frame([(12, 1230), (16, 0), (4, 0b1010), (32, 0)]),
        edits.rtcm_frame([(12, 1013), (50, 0), (8, 18)]),
        *(frame for epoch in epochs for frame in sender.instant(epoch, kinds)),
    ]


def rtcm_seeds():
    own_solution = Frame(True, NAV_PVT, struct.pack("<I16xBB2xiii", 97_220_000, 3, 0x81, 1_396_900_000, 356_700_000, 0))
    skies = (
        (("gps", "qzss"), (1074, 1114)),
        (("galileo", "glonass"), (1087, 1097)),
        (("gps", "glonass"), (1004, 1012)),
        (("gps", "glonass"), (1001, 1011, 1075)),
        (("beidou",), (1121, 1122, 1123)),
    )
    scenarios = ((Scenario(burst=True, systems=systems, clock_bias_s=1e-4), kinds) for systems, kinds in skies)
    return _inputs([own_solution, *_rtcm_log(*each)] for each in scenarios)


def rtcm_base_seeds():
    rover = Scenario(burst=True, systems=("gps", "galileo"), clock_bias_s=1e-4)
    base, measured = dataclasses.replace(rover, position=BASE, seed=1), _rtcm_log(rover, (1074, 1094))[-10:]
    return _inputs([*measured, BASE_MARK, *_rtcm_log(base, kinds)] for kinds in ((1003, 1093), (1074, 1097, 1077)))


def rtk_seeds():
    def pair(systems):
        rover = [frame for frame in _short_log("rover", systems) if frame.kind == ubx.RAWX]
        return [*rover, BASE_MARK, *_short_log("base", systems)]

    return _inputs(map(pair, ([0], [0, 2])))


def mutate_bytes(data, rng):
    data = bytearray(data or b"\0")
    at = rng.randrange(len(data))
    match rng.randrange(6):
        case 0:
            del data[at : at + rng.randrange(1, 40)]
        case 1:
            data[at:at] = rng.choice([b"\xb5\x62\x02\x15", b"\xd3\x00", b""]) + rng.randbytes(rng.randrange(8))
        case 2:
            run = data[at : at + rng.randrange(1, 12)]
            data[at : at + len(run)] = rng.choice([b"\0", b"\xff", b"\x80"]) * len(run)
        case 3:
            data[at] = rng.randrange(256)
        case _:
            data[at] ^= 1 << rng.randrange(8)
    return bytes(data)


def _mutate_measurements(frame, rng):
    """Bytes changed at random rarely make the small errors, or the common ones, that try a solver."""
    blocks = edits.rawx_blocks(frame)
    rows = [row for row in range(len(blocks)) if rng.random() < rng.choice([0.1, 0.5, 2])]
    name = rng.choice(["pseudorange_m", "phase_cycles", "doppler_hz"])
    match rng.randrange(6):
        case 0:
            blocks = blocks[rows]
        case 1:
            blocks[name][rows] = rng.choice(ODD_NUMBERS)
        case 2:
            blocks[rng.choice(["cn0_dbhz", "status", "lock_ms", "pseudorange_sigma"])][rows] = rng.randrange(256)
        case 3:
            step_s = rng.choice([-1, 1]) * rng.choice([1, 1e-9, 10 ** rng.uniform(-4, 5)])
            return edits.with_rawx(frame, tow_s=edits.rawx_header(frame)["tow_s"] + step_s)
        case _:
            with warnings.catch_warnings(action="ignore"):
                blocks[name][rows] += rng.choice([-1, 1]) * 10 ** rng.uniform(-1, 8)
    return edits.with_rawx(frame, blocks)


def _mutate_frame(frame, rng):
    whole_rawx = frame.kind == ubx.RAWX and len(frame.payload) >= 16 and len(frame.payload) % 32 == 16
    if whole_rawx and len(frame.payload) < 8000 and rng.random() < 0.7:
        return _mutate_measurements(frame, rng)
    payload = mutate_bytes(frame.payload, rng)
    if rng.random() < 0.9:
        payload = payload[: len(frame.payload)].ljust(len(frame.payload), b"\0")
    frame = frame._replace(payload=payload if frame.is_ubx else payload[:1023])
    if frame.kind == ubx.SFRBX and rng.random() < 0.95:
        with contextlib.suppress(MalformedError, struct.error):
            return edits.with_good_parity(frame)
    return frame


def mutate_log(data, rng):
    """Changes frames, and gives them checksums and parity that hold, so that the change reaches the solver."""
    choice, frames = data[:1] or b"\0", list(Framer().feed(data[1:]))
    if rng.random() < 0.2:
        choice = bytes((rng.randrange(len(SETTINGS)),))
    for _ in range(rng.choice([1, 1, 2, 4, 12]) if frames else 0):
        kind = rng.choice(sorted({frame.kind for frame in frames}))
        at = rng.choice([at for at, frame in enumerate(frames) if frame.kind == kind])
        if rng.random() < 0.85:
            frames[at] = _mutate_frame(frames[at], rng)
        else:
            frame = frames.pop(at) if rng.random() < 0.5 else frames[at]
            frames.insert(rng.randrange(len(frames) + 1), frame)
    return choice + edits.encode(frames)


def mutate_json(data, rng):
    values = list(re.finditer(rb'(?<=[:,\[])("\w*"(?!:)|[-+.\de]+|null)', data))
    if not values or rng.random() < 0.1:
        return mutate_bytes(data, rng)
    number = rng.choice([-1, 1]) * 10 ** rng.uniform(-9, 10)
    others = (None, [], "S20", "I03", "R01", "G01", "almanac", "galileo", rng.choice(ODD_NUMBERS), *[number] * 12)
    start, end = rng.choice(values).span()
    return data[:start] + json.dumps(rng.choice(others)).encode() + data[end:]


def _no_constant(name):
    raise AssertionError(f"{name} in the JSON")


def _solve(engine, data):
    with warnings.catch_warnings(action="error"):
        fixes = engine.feed(data)
        for fix in fixes:
            json.loads(fix.to_json(), parse_constant=_no_constant)
            json.dumps([view.to_dict() for view in fix.sky], allow_nan=False)
            assert (fix.mode == "none") == (fix.reason is not None)
        saved = archive.dump(archive.snapshot(engine.store))
    archive.load(saved)  # whatever was heard, the next start can read it
    return fixes


def check_framer(data):
    framer, step = Framer(), 1 + len(data) % 97
    frames = list(Framer().feed(data))
    assert frames == [frame for at in range(0, len(data), step) for frame in framer.feed(data[at : at + step])]
    assert all(frame.encode() in data for frame in frames)
    return frames


def check_stream(data):
    return _solve(NavigationEngine(SETTINGS[sum(data[:1]) % len(SETTINGS)]), data[1:])


def check_rtk(data):
    rover, _, base = data[1:].partition(BASE_MARK.encode())
    return _solve(NavigationEngine(SETTINGS[sum(data[:1]) % len(SETTINGS)], base=[base]), rover)


@functools.cache
def _two_epochs():
    return edits.encode(group[-1] for group in edits.by_epoch(edits.frames_of(LOGS / "simulated-walk.ubx"))[:2])


def check_archive(data):
    try:
        store = archive.load(data)
    except MalformedError:
        return []
    return _solve(NavigationEngine(store=store), _two_epochs())


@functools.cache
def _rinex_pair():
    return converted("--systems", "gps,galileo,beidou,glonass", "--to", "2026-06-01T03:00:02Z")


def rinex_seeds():
    """Version 3, and its first GPS signal as version 2."""
    plain, lines = _rinex_pair()[0], header(2.11, label("     4    C1    L1    D1    S1", "# / TYPES OF OBSERV"))
    for epoch in plain.decode().split("\n>")[1:]:
        records = re.findall(r"^(G\d\d)(.{1,64})", epoch, re.MULTILINE)
        lines += [f" {epoch[3:31]}{len(records):3d}" + "".join(name for name, _ in records)]
        lines += [values for _, values in records]
    return [plain, text(lines)]


def mutate_text(data, rng):
    """Most changes keep the columns, so that they reach the solver."""
    lines = data.split(b"\n")
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        at = rng.randrange(len(lines))
        line, places = lines[at], [found.start() for found in re.finditer(rb"\S", lines[at])]
        if places and rng.random() < 0.7:
            place = rng.choice(places)
            lines[at] = line[:place] + bytes([rng.choice(b"0123456789 0123456789-.DGRC*")]) + line[place + 1 :]
        else:
            lines[at] = rng.choice([mutate_bytes(line, rng), rng.choice(lines), line[: rng.randrange(80)], b""])
    return b"\n".join(lines)


def _solve_rinex(observations, navigation):
    reader = NavigationReader("fuzz")
    try:
        items = list(reader.read([navigation]))
    except MalformedError:
        return []
    if not (records := [item for item in items if isinstance(item, Record)]):
        return []
    timetable = Timetable(records, [item for item in items if not isinstance(item, Record)], reader.leap_s)
    return _solve(NavigationEngine(timetable=timetable), observations + END_OF_FILE)


def check_rinex(data):
    return _solve_rinex(data, _rinex_pair()[1])


def check_navigation(data):
    return _solve_rinex(_rinex_pair()[0], data)


TARGETS = {
    "framer": Target(lambda: [seed[-3000:] for seed in ubx_seeds()[:1] + rtcm_seeds()], mutate_bytes, check_framer),
    "ubx": Target(ubx_seeds, mutate_log, check_stream),
    "rtcm": Target(rtcm_seeds, mutate_log, check_stream),
    "rtk": Target(rtk_seeds, mutate_log, check_rtk),
    "rtcm-base": Target(rtcm_base_seeds, mutate_log, check_rtk),
    "rinex": Target(rinex_seeds, mutate_text, check_rinex),
    "rinex-nav": Target(lambda: [_rinex_pair()[1]], mutate_text, check_navigation),
    "archive": Target(lambda: [STORE.read_bytes()], mutate_json, check_archive),
}
