"""Errors on the real recordings, beside RTKLIB's: python -m benchmarks.accuracy [KEY=VALUE ...]

The keys are settings, such as bands=first. benchmarks/recordings/README.md lists the recordings, and
docs/accuracy-and-speed.md says what the figures mean.
"""

import json
import re
import statistics
import sys

import numpy as np
from pynmeagps import NMEAParseError, NMEAReader
from pyubx2 import UBXReader

from benchmarks.cases import count_wrong, covered, heading, read_cases, row, tick
from benchmarks.processes import scratch
from gpsd_lite import ecef_to_enu, ecef_to_geodetic
from gpsd_lite.analysis.report.chip import NAV_PVT
from gpsd_lite.cli.main import main as gpsd_lite
from gpsd_lite.wire.framing import Framer
from tests.support import LOGS

SETTLE_S = 60
DIGITS = (("shape_h95", 2), ("shape_v95", 2), ("speed95", 3))


def chip_track(case):
    """The receiver's own positions: its RTK-fixed ones, unless the case settles for any."""
    data, track, any_fix = (LOGS / case["log"]).read_bytes(), {}, case["reference"] == "receiver"
    for sentence in re.findall(rb"\$G.GGA,[\w.,-]+\*\w\w", data):
        try:
            gga = NMEAReader.parse(sentence)
        except NMEAParseError:  # damaged
            continue
        if (gga.quality == 4 or (any_fix and gga.quality)) and "" not in (gga.alt, gga.sep):
            of_day_s = 3600 * gga.time.hour + 60 * gga.time.minute + gga.time.second + gga.time.microsecond / 1e6
            track[tick(of_day_s + case.get("leap_s", 18))] = gga.lat, gga.lon, gga.alt + gga.sep
    for frame in Framer([NAV_PVT], rtcm=False).feed(data):
        pvt = UBXReader.parse(frame.encode())
        if pvt.gnssFixOk and pvt.fixType in (3, 4) and (any_fix or pvt.carrSoln == 2):
            track[tick(pvt.iTOW / 1000)] = pvt.lat, pvt.lon, pvt.height / 1000
    return track


def replay(case, settings):
    """The second of two passes, which has the first one's ephemerides and ionosphere terms from the start."""
    with scratch() as state:
        words = ["replay", LOGS / case["log"], *case.get("flags", ()), "--state-dir", state, "--output", state / "out"]
        words += [f"--set={each}" for each in settings] + ([f"--base={LOGS / case['base']}"] if "base" in case else [])
        if any(gpsd_lite(list(map(str, words))) for _ in range(2)):
            return []
        epochs = list(map(json.loads, (state / "out").read_text().splitlines()))
    times_s = [each["gps_tow_s"] for each in epochs if each.get("satellites", {}).get("tracked")]
    start_s = times_s[0] + SETTLE_S if times_s[-1] - times_s[0] > 100 else 0
    return [each for each in epochs if "ecef_m" in each and each["gps_tow_s"] >= start_s]


def errors(case, fixes):
    """The fixes that have a reference, and their errors east, north and up."""
    if case.get("reference") in ("rtk", "receiver"):
        track = chip_track(case)
        pairs = [(fix, place) for fix in fixes if (place := track.get(tick(fix["gps_tow_s"])))]
    elif "reference" in case:
        place = case.get("position") or ecef_to_geodetic(np.median([fix["ecef_m"] for fix in fixes], axis=0))
        pairs = [(fix, place) for fix in fixes]
    else:
        pairs = []
    return [fix for fix, _ in pairs], np.array([ecef_to_enu(fix["ecef_m"], place) for fix, place in pairs])


def sizes(enu_m):
    return np.hypot(enu_m[:, 0], enu_m[:, 1]), np.abs(enu_m[:, 2])


def alone(cases, settings):
    heading("Log", "Fixes", "Scatter, horizontal", "vertical", "Speed noise", "Absolute", "Stated", "Covered")
    ratios = {"shape_h95": [], "shape_v95": [], "speed95": []}
    for name, case in cases.items():
        if "base" in case or "rtklib_single" not in case or not (fixes := replay(case, settings)):
            continue
        judged, enu_m = errors(case, fixes)
        ours = dict(zip(ratios, np.percentile(sizes(enu_m - np.median(enu_m, axis=0)), 95, axis=1), strict=False))
        if case.get("static"):
            speeds_mps = [np.linalg.norm(fix["velocity_enu_mps"]) for fix in fixes if "velocity_enu_mps" in fix]
            ours["speed95"] = np.percentile(speeds_mps, 95)
        single = case["rtklib_single"]
        modes = [run for key, run in case.items() if key.startswith("rtklib") and run["fixes"] >= 0.9 * single["fixes"]]
        best = {key: min(run[key] for run in modes) for key in ours}
        for key in ours if case.get("ranked") else ():
            ratios[key].append(max(0.1, ours[key] / best[key]))
        horizontal_m, stated_m = sizes(enu_m)[0], [fix["accuracy"]["horizontal_m"] for fix in judged]
        absolute = case["reference"] in ("known", "rtk") and not case.get("offset")
        row(
            name + " *" * bool(case.get("ranked")),
            f"{len(fixes)} ({single['fixes']})",
            *(f"{ours[key]:.{digits}f} ({best[key]:.{digits}f})" if key in ours else "" for key, digits in DIGITS),
            f"{np.percentile(horizontal_m, 95):.1f} ({single['h95']:.1f})" if absolute else "",
            f"{np.median(stated_m):.1f}",
            "" if case.get("offset") else covered(horizontal_m, stated_m),
        )
    means = [f"{statistics.geometric_mean(each):.2f}" for each in ratios.values()]
    row("Ours over RTKLIB's, mean of *", "", *means, "", "", "")


def with_base(cases, settings):
    heading("Pair", "Epochs", "Fixed", "Judged", "Wrong", "Fixed: horizontal, median (mm)", "DGPS: horizontal 95 % (m)")
    for name, case in cases.items():
        if "rtklib_rtk" not in case:
            continue
        fixes, peer, cells = replay(case, settings), case["rtklib_rtk"], [""] * 4
        fixed = [fix for fix in fixes if fix["quality"] == "rtk_fixed"]
        judged, enu_m = errors(case, fixed)
        if judged:
            horizontal_m, vertical_m = sizes(enu_m)
            dgps_m = sizes(errors(case, replay(case, [*settings, "differential=dgps"]))[1])[0]
            cells = [
                f"{len(judged)} ({peer['rtk_judged']})",
                f"{count_wrong(horizontal_m, vertical_m)} ({peer['rtk_wrong']})",
                f"{1000 * np.median(horizontal_m):.0f} ({1000 * peer['h50']:.0f})",
                f"{np.percentile(dgps_m, 95):.2f} ({case['rtklib_dgps']['h95']:.2f})",
            ]
        row(name, str(len(fixes)), f"{len(fixed)} ({peer['rtk_fixed']})", *cells)


def main(*settings):
    cases = read_cases(LOGS)
    alone(cases, settings)
    with_base(cases, settings)


if __name__ == "__main__":
    main(*sys.argv[1:])
