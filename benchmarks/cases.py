"""The cases of real recordings, their errors against the truth, and tables of them as the manual prints them."""

import csv
import math
import sys
import tomllib

import numpy as np

from gpsd_lite import ecef_to_enu
from gpsd_lite.gnss.time import DAY_S, WEEK_S

WRONG_M = (0.10, 0.25)  # horizontally and vertically, for an RTK fix
_TICKS_PER_S = 20  # the fastest rate of epochs


def read_cases(folder):
    if not (folder / "cases.toml").is_file():
        sys.exit(f"there is no cases.toml in {folder}: see benchmarks/recordings/README.md, and set GPSD_LITE_LOGS")
    return tomllib.loads((folder / "cases.toml").read_text())


def tick(seconds):
    """Of the day: the same for a fix and for its truth."""
    return round(_TICKS_PER_S * seconds) % (_TICKS_PER_S * DAY_S)


def counted(fixes, case):
    """Those with a position, from `settle_s` after the first until `last_s`."""
    fixes = [fix for fix in fixes if fix.ecef_m]
    seconds = [WEEK_S * (fix.gps_week - fixes[0].gps_week) + fix.gps_tow_s - fixes[0].gps_tow_s for fix in fixes]
    start_s, end_s = case.get("settle_s", 0), case.get("last_s", math.inf)
    return [fix for fix, at_s in zip(fixes, seconds, strict=True) if start_s <= round(at_s, 1) < end_s]


def errors_m(fixes, case, folder):
    """Rows of the horizontal and the vertical error, and of what was stated for each."""
    if "track" in case:
        with (folder / case["track"]).open() as file:
            track = {tick(float(row[1])): tuple(map(float, row[2:5])) for row in list(csv.reader(file))[1:]}
        pairs = [(fix, track[at]) for fix in fixes if (at := tick(fix.gps_tow_s)) in track]
    else:
        pairs = [(fix, case["position"]) for fix in fixes]
    east, north, up = np.reshape([ecef_to_enu(fix.ecef_m, place) for fix, place in pairs], (-1, 3)).T
    stated = np.reshape([(fix.accuracy.horizontal_m, fix.accuracy.vertical_m) for fix, _ in pairs], (-1, 2)).T
    return np.hypot(east, north), np.abs(up), *stated


def count_wrong(horizontal_m, vertical_m):
    return int(np.sum((horizontal_m > WRONG_M[0]) | (vertical_m > WRONG_M[1])))


def covered(errors_m, stated_m):
    return f"{100 * np.mean(errors_m <= stated_m):.0f} %"


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def heading(*cells):
    print()
    row(*cells)
    print("|---|" + "--:|" * (len(cells) - 1))
