"""Errors with corrections and without: python -m benchmarks.corrections [CASE ...]

The cases are those of cases.toml in the folder `corrections`, beside the folder of recordings.
"""

import sys

import numpy as np

from benchmarks.cases import counted, covered, errors_m, read_cases, row
from gpsd_lite import Settings, ecef_to_geodetic, replay
from tests.support import LOGS

FOLDER = LOGS.parent / "corrections"
SBAS_SETTLE_S = 300  # for the grid to arrive


def fixes_of(case, *, corrected=True, **keys):
    files = {key: [FOLDER / name for name in case.get(key, ())] for key in ("nav", "corrections")[: 1 + corrected]}
    settings = Settings(**{"corrections": "auto" if corrected else "off"} | keys)
    return [fix for fix in replay(FOLDER / case["log"], settings, **files) if fix.ecef_m]


def errors(fixes, case):
    """At 95 %, horizontally and vertically; then the median stated accuracy and the share of errors within it."""
    horizontal, vertical, stated, _ = errors_m(counted(fixes, case), case, FOLDER)
    spread = f"{np.percentile(horizontal, 95):.2f}, {np.percentile(vertical, 95):.2f}"
    return spread, f"{np.median(stated):.2f}", covered(horizontal, stated)


def main(names):
    for name, case in read_cases(FOLDER).items():
        if names and name not in names:
            continue
        if "position" in case:
            row(name, errors(fixes_of(case, corrected=False), case)[0], *errors(fixes_of(case), case))
        if case.get("whole_day"):
            horizontal, vertical, stated, _ = np.ravel(errors_m(fixes_of(case, static=True)[-1:], case, FOLDER))
            row(f"{name}, static", "", f"{horizontal:.3f}, {vertical:.3f}", f"{stated:.3f}")
        if name == "sbas-umea":  # the one with a second band, whose static solution stands in for a survey
            reference = ecef_to_geodetic(fixes_of(case, corrected=False, static=True)[-1].ecef_m)
            truth = {"position": reference, "settle_s": SBAS_SETTLE_S}
            for systems in (("gps",), Settings.systems):
                runs = (
                    fixes_of(case, systems=systems, bands="first", corrections=word) for word in ("off", "auto", "sbas")
                )
                row(f"{name}, L1 of {len(systems)} systems", *(errors(run, truth)[0] for run in runs))


if __name__ == "__main__":
    main(sys.argv[1:])
