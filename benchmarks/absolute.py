"""Absolute error where the truth is known: python -m benchmarks.absolute [PART ...]

The parts are stations, streets, baselines, surveys and restarts. benchmarks/recordings/README.md lists the recordings,
and docs/accuracy-and-speed.md says what the figures mean.
"""

import statistics
import sys

import numpy as np

import gpsd_lite
from benchmarks.cases import count_wrong, counted, covered, errors_m, heading, read_cases, row
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.storage.navigation_files import navigation_files, read_timetable
from gpsd_lite.storage.recording import Recording
from tests.support import LOGS

FOLDER = LOGS.parent / "surveyed"
MINUTES = (1, 5, 15, 60)
RESTART_S = 3630  # so that each run holds its sixtieth minute


def settings_of(case, **more):
    bands = "first" if case.get("one_band") else "all"
    return gpsd_lite.Settings(bands=bands, base_position=case.get("base_position"), **more)


def fixes_of(case, **more):
    nav, base = [FOLDER / name for name in case["nav"]], FOLDER / case["base"] if "base" in case else None
    return counted(gpsd_lite.replay(FOLDER / case["log"], settings_of(case, **more), base=base, nav=nav), case)


def tracks(cases):
    heading("Case", "Median", "Horizontal, 95 %", "Vertical, 95 %", "Stated", "Covered", "vertically")
    ratios = []
    for name, case in cases.items():
        horizontal, vertical, stated, stated_up = errors_m(fixes_of(case), case, FOLDER)
        ours = {"h50": np.median(horizontal), "h95": np.percentile(horizontal, 95), "v95": np.percentile(vertical, 95)}
        shares = covered(horizontal, stated), covered(vertical, stated_up)
        row(
            name, *(f"{ours[key]:.2f} ({case['rtklib'][key]:.2f})" for key in ours), f"{np.median(stated):.2f}", *shares
        )
        ratios += [] if case.get("one_band") else [[ours[key] / case["rtklib"][key] for key in ours]]
    row("Ours over RTKLIB's", *(f"{statistics.geometric_mean(each):.2f}" for each in zip(*ratios, strict=True)))


def baselines(cases):
    heading("Pair", "Epochs", "Fixed", "Wrong", "Horizontal 95 % (mm)", "Vertical 95 % (mm)", "Covered")
    for name, case in cases.items():
        fixes, peer = fixes_of(case), case["rtklib"]
        fixed = [fix for fix in fixes if fix.quality == "rtk_fixed"]
        horizontal, vertical, stated, _ = errors_m(fixes, case, FOLDER)
        row(
            name,
            str(len(fixes)),
            f"{len(fixed)} ({peer['fixed']})",
            f"{count_wrong(*errors_m(fixed, case, FOLDER)[:2])} ({peer['wrong']})",
            f"{1000 * np.percentile(horizontal, 95):.0f} ({1000 * peer['h95']:.0f})",
            f"{1000 * np.percentile(vertical, 95):.0f} ({1000 * peer['v95']:.0f})",
            covered(horizontal, stated),
        )


def surveys(cases):
    heading("Day", "Horizontal", "Stated", "Vertical", "Stated")
    for name, case in cases.items():
        horizontal, vertical, stated, stated_up = errors_m(fixes_of(case, static=True)[-1:], case, FOLDER)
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
    heading("Bands", "Starts", *(f"{minutes} min" for minutes in MINUTES))
    for label, one_band in (("two", False), ("one", True)):
        errors = {minutes: [] for minutes in MINUTES}
        for case in days.values():
            for minutes, fix in restarted(case | {"one_band": one_band}):
                errors[minutes].append([each.item() for each in errors_m([fix], case, FOLDER)[:3]])
        cells = ((*np.percentile(each, 95, axis=0)[:2], np.median(each, axis=0)[2]) for each in errors.values())
        row(label, str(len(errors[MINUTES[0]])), *("{:.2f} / {:.2f}, stating {:.2f}".format(*each) for each in cells))


def main(parts):
    cases = read_cases(FOLDER)
    days = {name: case for name, case in cases.items() if case.get("whole_day")}

    def suite(wanted):
        return {name: case for name, case in cases.items() if case["suite"] == wanted}

    jobs = {
        "stations": lambda: tracks(suite("absolute")),
        "streets": lambda: tracks(suite("streets")),
        "baselines": lambda: baselines(suite("baselines")),
        "surveys": lambda: surveys(days),
        "restarts": lambda: restarts(days),
    }
    if not set(parts) <= jobs.keys():
        sys.exit(__doc__)
    for part in parts or jobs:
        jobs[part]()


if __name__ == "__main__":
    main(sys.argv[1:])
