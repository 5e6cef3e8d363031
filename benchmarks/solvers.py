"""Error and cost of every solver on the same data, as the table in docs/solvers.md.

python benchmarks/solvers.py                                 # ten simulated minutes
python benchmarks/solvers.py LOG --reference LAT,LON,H       # a recording of an antenna that stood there
"""

import argparse
import math
import os
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from gpsd_lite.config import values
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.geometry.solve import CLOSED_FORMS
from gpsd_lite.gnss.coordinates import ecef_to_enu
from gpsd_lite.gnss.settings import SOLVERS, Settings
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import recording

HEADINGS = ("Solver", "Fixes", "Horizontal, median (m)", "95 % (m)", "Vertical, 95 % (m)", "Covered", "ms an epoch")


def row(data, reference, settings):
    """The log is heard once beforehand, so that every ephemeris is there from the first epoch."""
    listener = NavigationEngine(settings)
    listener.feed(data)
    engine = NavigationEngine(settings, listener.store)
    started_s = time.process_time()
    epochs = [(fix.ecef_m, fix.accuracy) for fix in engine.feed(data)]
    cost_ms = (time.process_time() - started_s) / len(epochs) * 1e3
    fixes = [(ecef_to_enu(ecef_m, reference), accuracy) for ecef_m, accuracy in epochs if ecef_m]
    if not fixes:
        return ["0 %", "", "", "", "", f"{cost_ms:.2f}"]
    horizontal_m = np.array([math.hypot(east, north) for (east, north, _), _ in fixes])
    vertical_m = [abs(up) for (_, _, up), _ in fixes]
    covered = np.mean(horizontal_m <= [accuracy.horizontal_m for _, accuracy in fixes])
    errors = (f"{metres:.1f}" for metres in (*np.percentile(horizontal_m, (50, 95)), np.percentile(vertical_m, 95)))
    return [f"{100 * len(fixes) / len(epochs):.0f} %", *errors, f"{100 * covered:.0f} %", f"{cost_ms:.2f}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("log", nargs="?", type=Path)
    parser.add_argument("--reference", type=values.place, metavar="LAT,LON,H")
    parser.add_argument("--systems", type=values.words, default=Settings().systems)
    args = parser.parse_args()
    if bool(args.log) != bool(args.reference):
        parser.error("a log and its --reference go together")
    data = args.log.read_bytes() if args.log else recording(Scenario(), 600)
    reference = args.reference or Scenario().position

    print("|", " | ".join(HEADINGS), "|\n|---" + "|--:" * (len(HEADINGS) - 1) + "|")
    for solver, best_four in [(name, False) for name in SOLVERS] + [(name, True) for name in CLOSED_FORMS]:
        cells = row(data, reference, Settings(solver=solver, best_four=best_four, systems=args.systems))
        print(f"| `{solver}`{', best four' * best_four} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
