"""Seeded faults in real recordings: python -m benchmarks.faults [--each N] [--seed N] [--trace NUMBER] [KIND ...]

It prints a table for docs/accuracy-and-speed.md, names each fault that misled on standard error, and exits with 1 if a
target is missed. A KIND is any part of a kind's name, and --trace prints every epoch of one fault of each.
"""

import argparse
import datetime as dt
import statistics
import sys
import zlib
from collections import defaultdict

import numpy as np

from benchmarks.cases import heading, row
from benchmarks.faults.kinds import CONTROL, KINDS
from benchmarks.faults.trials import Playback, Source, Trial
from gpsd_lite.gnss.settings import Settings
from tests.support import LOGS

MAX_MISLEADING_SHARE = 1e-3

GALWAY, STROMLO = (53.280471188, -9.057820918, 67.7603), (-35.31616643, 149.010152128, 802.5791)
STROMLO_DAY = Settings(date=dt.date(2018, 7, 14))
SOURCES = (
    Source("spirent-f9p.ubx", truth=(30.0, 95.0, 0.0)),
    Source("galway-moving.ubx"),
    Source("umea-base.ubx"),
    Source("galway-static.ubx", "galway-static-base.ubx", truth=GALWAY),
    Source("stromlo-rover.rtcm3", "stromlo-base.rtcm3", STROMLO_DAY, truth=STROMLO),
    Source("stromlo-rover.rtcm3", "stromlo-base.rtcm3", STROMLO_DAY, truth=STROMLO, late_s=2),
    Source("umea-rover.ubx", "umea-base.ubx", base_position=(63.821048914, 20.309336493, 40.4328)),
    Source("umea-base.ubx", settings=Settings(static=True)),
    Source("galway-static.ubx", "galway-static-base.ubx", Settings(static=True), truth=GALWAY),
)


def plan(kinds, numbers, seed):
    """The trials for each source. Each depends only on the seed, its kind and its number."""
    trials = defaultdict(list)
    for kind in kinds:
        sources = [each for each in SOURCES if each.role in kind.into]
        for number in numbers:
            rng = np.random.default_rng((seed, zlib.crc32(kind.name.encode()), number))
            size = float(np.exp(rng.uniform(*np.log(kind.sizes))))
            trials[sources[number % len(sources)]].append(Trial(kind, number, size, rng))
    for each in trials.values():
        each.append(Trial(CONTROL, 0, 0.0, np.random.default_rng(seed)))
    return trials


def report(name, sizes, verdicts):
    """Returns whether they meet the targets."""
    times_s = [each.detected_s for each in verdicts if each.detected_s is not None]
    protected, misleading = sum(each.protected for each in verdicts), sum(each.misleading for each in verdicts)
    wrong_fixed, excused = sum(each.wrong_fixed for each in verdicts), sum(each.excused_fixed for each in verdicts)
    row(
        name,
        sizes,
        f"{len(times_s) / len(verdicts):.0%}".replace("%", " %"),
        f"{statistics.median(times_s):.0f} ({max(times_s):.0f})" if times_s else "",
        f"{max(each.unnoticed_m for each in verdicts):.1f}",
        f"{misleading} of {protected:,}",
        f"{wrong_fixed} ({excused})" if excused else str(wrong_fixed),
    )
    return misleading <= MAX_MISLEADING_SHARE * protected and not wrong_fixed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=[""])
    parser.add_argument("--each", type=int, default=46, help="faults of each kind")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--trace", type=int)
    args = parser.parse_args()
    if missing := [each.log for each in SOURCES if not (LOGS / each.log).is_file()]:
        sys.exit(f"there is no {missing[0]} in {LOGS}: set GPSD_LITE_LOGS to a folder of real recordings")
    if not (kinds := [kind for kind in KINDS if any(part in kind.name for part in args.kinds)]):
        sys.exit(f"the kinds are: {'; '.join(kind.name for kind in KINDS)}")

    verdicts, numbers = defaultdict(list), range(args.each) if args.trace is None else [args.trace]
    unsound = 0  # trials in which the engine raised, or that differ from the recording without a fault
    for source, trials in plan(kinds, numbers, args.seed).items():
        for (kind, number, size, _), verdict in Playback(source).run(trials, trace=args.trace is not None):
            fault = f"{kind.name} {number}, {size:.3g} {kind.unit} in {source}"
            is_sound = verdict and not (kind is CONTROL and (verdict.detected_s is not None or verdict.unnoticed_m))
            if not is_sound or verdict.misleading or verdict.wrong_fixed or verdict.excused_fixed:
                print(f"{fault}: {verdict or 'the engine raised'}", file=sys.stderr)
            if is_sound:
                verdicts[kind].append(verdict)
            unsound += not is_sound

    heading("Fault", "Sizes", "Detected", "After (s)", "Unnoticed (m)", "Beyond the level", "Wrong `rtk_fixed`")
    met = [report(kind.name, "{:g} to {:,g} ".format(*kind.sizes) + kind.unit, verdicts[kind]) for kind in kinds]
    every = [each for kind in kinds for each in verdicts[kind]]
    report(f"All {len(every):,}", "", every)
    sys.exit(unsound > 0 or not all(met))


if __name__ == "__main__":
    main()
