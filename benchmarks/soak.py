"""24 simulated hours through the daemon, across a week boundary: python -m benchmarks.soak [HOURS]

Five systems on two bands at 1 Hz go in over TCP as fast as the daemon takes them, with the store, a recording,
Mosquitto and a socket client all in use.
"""

import itertools
import sys

from benchmarks.processes import memory_mb, scratch, verdict
from gpsd_lite.gnss.time import WEEK_S, GpsTime
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation
from tests.brokers import Broker
from tests.daemon import Daemon, Feeder, GpsdClient

BATCH = 10


def main(hours=24):
    start = GpsTime(2421, WEEK_S - hours * 1800.0)
    steps = Simulation(Scenario(start=start, burst=True)).steps(None)
    sizes_mb, without_fix = [], 0
    with scratch() as directory, Broker(directory) as broker, Feeder() as feeder:
        flags = ["--source", feeder.url, "--mqtt", broker.url, "--record", directory / "raw", "--record-limit", 20]
        with Daemon(directory, *flags) as daemon:
            client = GpsdClient(daemon.port)
            for hour in range(1, hours + 1):
                for _ in range(3600 // BATCH):
                    feeder.send(step.data for step in itertools.islice(steps, BATCH))
                    reports = [next(each for each in iter(client.until, None) if "time" in each) for _ in range(BATCH)]
                    without_fix += sum(report["mode"] != 3 for report in reports)
                sizes_mb.append(memory_mb(daemon.process.pid))
                print(f"hour {hour:2}: {sizes_mb[-1]:.1f} MB at {reports[-1]['time']}", flush=True)
            peak_mb = memory_mb(daemon.process.pid, "VmHWM")
    return any(
        [
            verdict("Epochs without a fix, the cold first one included", without_fix, "", 1),
            verdict("Growth after the first hour", max(sizes_mb) - sizes_mb[0], "MB", 3),
            verdict("Peak memory", peak_mb, "MB", 70),
        ]
    )


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
