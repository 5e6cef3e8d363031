"""Absolute error where the truth is known: python -m benchmarks.absolute [stations] [streets] [surveys] [restarts]

The recordings are in the folder `surveyed` beside those of docs/contributing.md, and docs/accuracy-and-speed.md says
what the figures mean.
"""

import csv
import statistics
import sys
import tomllib

import numpy as np

import gpsd_lite
from benchmarks.accuracy import tick
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.storage.navigation_files import navigation_files, read_timetable
from gpsd_lite.storage.recording import Recording
from tests.support import LOGS

FOLDER = LOGS.parent / "surveyed"
MINUTES = (1, 5, 15, 60)
RESTART_S = 3630  # so that each run holds its sixtieth minute


def settings_of(case, **more):
    return gpsd_lite.Settings(bands="first" if case.get("one_band") else "all", **more)


def fixes_of(case, **more):
    """Those that count: from `settle_s` after the first."""
    nav = [FOLDER / name for name in case["nav"]]
    fixes = [fix for fix in gpsd_lite.replay(FOLDER / case["log"], settings_of(case, **more), nav=nav) if fix.ecef_m]
    seconds = [604_800 * (fix.gps_week - fixes[0].gps_week) + fix.gps_tow_s - fixes[0].gps_tow_s for fix in fixes]
    return [fix for fix, at_s in zip(fixes, seconds, strict=True) if round(at_s, 1) >= case.get("settle_s", 0)]


def errors_m(fixes, case):
    """Rows of the horizontal and the vertical error, and of what was stated for each."""
    if "track" in case:
        with (FOLDER / case["track"]).open() as file:
            track = {tick(float(row[1])): tuple(map(float, row[2:5])) for row in list(csv.reader(file))[1:]}
        pairs = [(fix, track[at]) for fix in fixes if (at := tick(fix.gps_tow_s)) in track]
    else:
        pairs = [(fix, case["position"]) for fix in fixes]
    east, north, up = np.array([gpsd_lite.ecef_to_enu(fix.ecef_m, place) for fix, place in pairs]).T
    stated = np.array([(fix.accuracy.horizontal_m, fix.accuracy.vertical_m) for fix, _ in pairs]).T
    return np.hypot(east, north), np.abs(up), *stated


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def tracks(cases):
    row("Case", "Median", "Horizontal, 95 %", "Vertical, 95 %", "Stated", "Covered", "vertically")
    ratios = []
    for name, case in cases.items():
        horizontal, vertical, stated, stated_up = errors_m(fixes_of(case), case)
        ours = {"h50": np.median(horizontal), "h95": np.percentile(horizontal, 95), "v95": np.percentile(vertical, 95)}
        shares = (f"{100 * np.mean(each):.0f} %" for each in (horizontal <= stated, vertical <= stated_up))
        row(
            name, *(f"{ours[key]:.2f} ({case['rtklib'][key]:.2f})" for key in ours), f"{np.median(stated):.2f}", *shares
        )
        ratios += [] if case.get("one_band") else [[ours[key] / case["rtklib"][key] for key in ours]]
    row("Ours over RTKLIB's", *(f"{statistics.geometric_mean(each):.2f}" for each in zip(*ratios, strict=True)))


def surveys(cases):
    row("Day", "Horizontal", "Stated", "Vertical", "Stated")
    for name, case in cases.items():
        horizontal, vertical, stated, stated_up = errors_m(fixes_of(case, static=True)[-1:], case)
        row(name, *(f"{each.item():.3f}" for each in (horizontal, stated, vertical, stated_up)))


def restarted(case):
    """For a fresh engine each hour, its fix after each of MINUTES."""
    recording = Recording(FOLDER / case["log"])
    timetable = read_timetable(navigation_files([FOLDER / name for name in case["nav"]], recording, None))
    reader, start = NavigationEngine(timetable=timetable), None
    for chunk in recording:
        for epoch in (message for message in reader.decode(chunk) if isinstance(message, Epoch)):
            if start is None or epoch.time - start >= RESTART_S:
                engine, start = NavigationEngine(settings_of(case), timetable=timetable), epoch.time
            fix, minutes = engine.take(epoch).fix, round(epoch.time - start) / 60
            if minutes in MINUTES and fix.ecef_m:
                yield minutes, fix


def restarts(days):
    row("Bands", "Starts", *(f"{minutes} min" for minutes in MINUTES))
    for label, one_band in (("two", False), ("one", True)):
        errors = {minutes: [] for minutes in MINUTES}
        for case in days.values():
            for minutes, fix in restarted(case | {"one_band": one_band}):
                errors[minutes].append([each.item() for each in errors_m([fix], case)[:3]])
        cells = ((*np.percentile(each, 95, axis=0)[:2], np.median(each, axis=0)[2]) for each in errors.values())
        row(label, str(len(errors[MINUTES[0]])), *("{:.2f} / {:.2f}, stating {:.2f}".format(*each) for each in cells))


def main(parts):
    cases = tomllib.loads((FOLDER / "cases.toml").read_text())
    days = {name: case for name, case in cases.items() if case.get("whole_day")}
    jobs = {
        "stations": lambda: tracks({name: case for name, case in cases.items() if case["suite"] == "absolute"}),
        "streets": lambda: tracks({name: case for name, case in cases.items() if case["suite"] == "streets"}),
        "surveys": lambda: surveys(days),
        "restarts": lambda: restarts(days),
    }
    for part in parts or jobs:
        jobs[part]()


if __name__ == "__main__":
    main(sys.argv[1:])
