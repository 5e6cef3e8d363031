"""Replay's CPU time and memory beside Debian's RTKLIB, in one run: python -m benchmarks.speed [ROUNDS]

Each figure is the user and system time of whole processes, start-up included: ours, against rnx2rtkp on all
systems, with convbin where the log is UBX. The two take turns, and the best round of each counts, since other
load can only add time.
"""

import compileall
import gzip
import os
import shutil
import subprocess
import sys
from functools import partial

import hatanaka
import numpy as np

from benchmarks.processes import scratch, verdict
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation
from tests.support import LOGS, ROOT

BOULDER = LOGS.parent / "surveyed" / "NIST00USA_R_20230010000_01D_30S_MO.crx.gz"
BOULDER_ORBITS = BOULDER.with_name("BRDC00IGS_R_20230010000_01D_MN.rnx.gz")
UMEA_BASE = ("63.821048914", "20.309336493", "40.4328")
MODELS = {"pos1-navsys": 61, "pos1-elmask": 15, "pos1-ionoopt": "brdc", "pos1-tropopt": "saas"}
SINGLE = MODELS | {"pos1-posmode": "single", "pos1-frequency": "l1"}
PPP = MODELS | {
    "pos1-posmode": "ppp-kine",
    "pos1-frequency": "l1+l2",
    "pos1-ionoopt": "dual-freq",
    "pos1-tropopt": "est-ztd",
    "pos1-tidecorr": "on",
}
KINEMATIC = MODELS | {
    "pos1-posmode": "kinematic",
    "pos1-frequency": "l1+l2",
    "pos2-armode": "fix-and-hold",
    "pos2-gloarmode": "on",
    "ant2-postype": "llh",
    **{f"ant2-pos{axis}": value for axis, value in enumerate(UMEA_BASE, 1)},
}


def cost(*command):
    """CPU seconds and peak megabytes."""
    # A child forked from here would inherit this process's peak, so a small one stands between.
    meter = "import os,sys; _,s,u=os.wait4(os.posix_spawnp(sys.argv[1],sys.argv[1:],os.environ),0)"
    meter += "; print(s,u.ru_utime+u.ru_stime,u.ru_maxrss)"
    done = subprocess.run([sys.executable, "-S", "-c", meter, *map(str, command)], capture_output=True, check=True)
    status, cpu_s, peak_kb = map(float, done.stdout.split()[-3:])
    if status:
        sys.exit(f"{command[0]} failed: {done.stderr[-300:].decode(errors='replace')}")
    return cpu_s, peak_kb * 1024 / 1e6


def ours(directory, log, *flags):
    cpu_s, peak_mb = cost(sys.executable, "-m", "gpsd_lite", "replay", log, "--output", directory / "out", *flags)
    with (directory / "out").open() as lines:
        return cpu_s, peak_mb, sum('"lat_deg"' in line for line in lines)


def rnx2rtkp(directory, options, *files):
    (directory / "conf").write_text("".join(f"{key}={value}\n" for key, value in options.items()))
    cpu_s, _ = cost("rnx2rtkp", "-k", directory / "conf", "-o", directory / "pos", *files)
    return cpu_s, sum(not line.startswith("%") for line in (directory / "pos").read_text().splitlines())


def rtklib(directory, options, *logs):
    """From UBX. The orbits are the last log's."""
    observations, orbits = [directory / f"{log.stem}.obs" for log in logs], directory / "orbits.nav"
    cpu_s = sum(
        cost("convbin", "-r", "ubx", "-v", "3.03", "-od", "-os", "-o", obs, "-n", orbits, log)[0]
        for log, obs in zip(logs, observations, strict=True)
    )
    solving_s, fixes = rnx2rtkp(directory, options, *observations, orbits)
    return cpu_s + solving_s, fixes


def race(label, rounds, our_run, their_run, most, most_mb=60):
    runs = [(our_run(), their_run()) for _ in range(rounds)]
    (our_s, peak_mb, fixes), (their_s, their_fixes) = (min(side) for side in zip(*runs, strict=True))
    ratios = sorted(our[0] / their[0] for our, their in runs)
    print(f"{label}: we take {our_s:.2f} s for {fixes} fixes, RTKLIB {their_s:.2f} s for {their_fixes}")
    print(f"  Single rounds give {ratios[0]:.2f} to {ratios[-1]:.2f} x")
    return [
        verdict("  CPU time over RTKLIB's", our_s / their_s, "x", most),
        verdict("  Peak memory", peak_mb, "MB", most_mb),
    ]


def station_day(directory, rounds):
    """From plain RINEX, so that neither side pays for unpacking."""
    day, orbits = directory / "day.rnx", directory / "day.nav"
    day.write_bytes(hatanaka.decompress(BOULDER))
    orbits.write_bytes(gzip.decompress(BOULDER_ORBITS.read_bytes()))
    our_run = partial(ours, directory, day, "--nav", orbits)
    return race("The boulder day, PPP", rounds, our_run, partial(rnx2rtkp, directory, PPP, day, orbits), 1.5, 90)


def scaling(directory):
    """No real log is ten hours long, and one repeated would only restart the solver, so these are simulated."""
    logs = {hours: directory / f"{hours}.ubx" for hours in (1, 10)}
    for hours, path in logs.items():
        with path.open("wb") as log:
            steps = Simulation(Scenario(systems=["gps", "glonass"], bands=1)).steps(hours * 3600)
            log.writelines(step.data for step in steps)
    # Means over equal spans of time, for the best of some short runs would catch a quiet spell that no long one can.
    runs = [(hours, *ours(directory, logs[hours])) for hours in [*5 * [1], 10, *5 * [1]]]
    (short_s, short_mb, _), (long_s, long_mb, _) = (
        np.mean([run[1:] for run in runs if run[0] == hours], axis=0) for hours in logs
    )
    print(f"One simulated hour: {short_s:.2f} s, {short_mb:.1f} MB; ten: {long_s:.2f} s, {long_mb:.1f} MB")
    return [verdict("  Time for ten over one", long_s / short_s, "x", 10), verdict("  Peak memory", long_mb, "MB", 60)]


def main(rounds=7):
    hour, rover, base = (LOGS / f"{name}.ubx" for name in ("galway-hour", "umea-rover", "umea-base"))
    if not (all(map(os.path.isfile, (hour, rover, base, BOULDER, BOULDER_ORBITS))) and shutil.which("rnx2rtkp")):
        sys.exit(f"this needs Debian's rtklib, and the real recordings in {LOGS} or GPSD_LITE_LOGS")
    compileall.compile_dir(ROOT / "gpsd_lite", quiet=1)  # as pip does when it installs
    with scratch() as at:
        missed = race("umea-base, PPP", rounds, partial(ours, at, base), partial(rtklib, at, PPP, base), 0.7)
        missed += race("galway-hour, single", rounds, partial(ours, at, hour), partial(rtklib, at, SINGLE, hour), 1.2)
        flags = ("--base", base, "--base-position", ",".join(UMEA_BASE))
        missed += race("RTK", rounds, partial(ours, at, rover, *flags), partial(rtklib, at, KINEMATIC, rover, base), 1)
        return any(missed + station_day(at, (rounds + 2) // 3) + scaling(at))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
