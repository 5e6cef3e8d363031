"""Errors with corrections and without: python -m benchmarks.corrections [CASE ...]

The cases are those of cases.toml in the folder `corrections`, beside the folder of recordings.
"""

import sys
import tomllib

import numpy as np

from gpsd_lite import Settings, ecef_to_enu, ecef_to_geodetic, replay
from tests.support import LOGS

FOLDER = LOGS.parent / "corrections"
SBAS_SETTLE_S = 300  # for the grid to arrive


def fixes_of(case, *, corrected=True, **keys):
    files = {key: [FOLDER / name for name in case.get(key, ())] for key in ("nav", "corrections")[: 1 + corrected]}
    settings = Settings(**{"corrections": "auto" if corrected else "off"} | keys)
    return [fix for fix in replay(FOLDER / case["log"], settings, **files) if fix.ecef_m]


def errors(fixes, position, settle_s=0, last_s=np.inf):
    """At 95 %, horizontally and vertically; then the median stated accuracy and the share of errors within it."""
    times_s = [(fix.gps_week - fixes[0].gps_week) * 604_800 + fix.gps_tow_s - fixes[0].gps_tow_s for fix in fixes]
    judged = [fix for fix, time_s in zip(fixes, times_s, strict=True) if settle_s <= round(time_s, 1) < last_s]
    east_m, north_m, up_m = np.transpose([ecef_to_enu(fix.ecef_m, position) for fix in judged])
    level_m, stated_m = np.hypot(east_m, north_m), [fix.accuracy.horizontal_m for fix in judged]
    spread = f"{np.percentile(level_m, 95):.2f}, {np.percentile(abs(up_m), 95):.2f}"
    return spread, f"{np.median(stated_m):.2f}", f"{np.mean(level_m <= stated_m):.0%}".replace("%", " %")


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def main(names):
    cases = tomllib.loads((FOLDER / "cases.toml").read_text())
    for name, case in cases.items():
        if names and name not in names:
            continue
        if "position" in case:
            truth = case["position"], case["settle_s"], case.get("last_s", np.inf)
            row(name, errors(fixes_of(case, corrected=False), *truth)[0], *errors(fixes_of(case), *truth))
        if case.get("whole_day"):
            last = fixes_of(case, static=True)[-1]
            east_m, north_m, up_m = ecef_to_enu(last.ecef_m, case["position"])
            row(
                f"{name}, static",
                "",
                f"{np.hypot(east_m, north_m):.3f}, {abs(up_m):.3f}",
                f"{last.accuracy.horizontal_m:.3f}",
            )
        if name == "sbas-umea":  # the one with a second band, whose static solution stands in for a survey
            reference = ecef_to_geodetic(fixes_of(case, corrected=False, static=True)[-1].ecef_m)
            for systems in (("gps",), Settings.systems):
                runs = (
                    fixes_of(case, systems=systems, bands="first", corrections=word) for word in ("off", "auto", "sbas")
                )
                row(
                    f"{name}, L1 of {len(systems)} systems", *(errors(run, reference, SBAS_SETTLE_S)[0] for run in runs)
                )


if __name__ == "__main__":
    main(sys.argv[1:])
