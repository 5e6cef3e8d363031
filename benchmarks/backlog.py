"""A simulated day without the broker, and 20 kills at random moments: python -m benchmarks.backlog [HOURS]

Epochs at 1 Hz go in over TCP as fast as the daemon takes them, but slowly before each kill, so that the disk is no
further behind than it would be in real time. At the end the broker starts. A kill stands in for a power cut, which
also depends on the card honouring fsync.
"""

import bisect
import itertools
import random
import statistics
import sys
import time

from benchmarks.processes import memory_mb, scratch, verdict, written_mb
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation
from tests.brokers import Broker, Subscriber
from tests.daemon import Daemon, Feeder, GpsdClient, wait_for

KILLS, HOUR, BATCH = 20, 3600, 10
SLOW_EPOCHS, SLOW_GAP_S = 30, 0.25
SCENARIO = Scenario(systems=["gps"], bands=1, burst=True)


class Run:
    def __init__(self, feeder, daemon, steps):
        self._feeder, self._steps, self._client = feeder, steps, GpsdClient(daemon.port)

    def feed(self, count, batch=BATCH, gap_s=0.0):
        for left in range(count, 0, -batch):
            time.sleep(gap_s)
            self._feeder.send(step.data for step in itertools.islice(self._steps, min(left, batch)))
            for _ in range(min(left, batch)):
                next(each for each in iter(self._client.until, None) if "time" in each)


def an_hour_writes_mb(broker_is_up):
    """All that the process writes: its log and the ephemerides too."""
    with scratch() as directory, Broker(directory) as broker, Feeder() as feeder:
        if not broker_is_up:
            broker.stop()
        with Daemon(directory, "--source", feeder.url, "--mqtt", broker.url) as daemon:
            run = Run(feeder, daemon, Simulation(SCENARIO).steps(None))
            run.feed(BATCH)
            before_mb = written_mb(daemon.process.pid)
            run.feed(HOUR)
            return written_mb(daemon.process.pid) - before_mb


def main(hours=24):
    chance, steps, total = random.Random(0), Simulation(SCENARIO).steps(None), hours * HOUR
    kills = [*sorted(chance.sample(range(1, total), KILLS - 1)), total]  # the epochs made before each
    sizes_mb = []
    with scratch() as directory:
        broker = Broker(directory)
        for first, last in itertools.pairwise([0, *kills]):
            with Feeder() as feeder, Daemon(directory, "--source", feeder.url, "--mqtt", broker.url) as daemon:
                run, slow = Run(feeder, daemon, steps), min(SLOW_EPOCHS, last - first)
                run.feed(last - first - slow)
                run.feed(slow, 1, SLOW_GAP_S)
                sizes_mb.append(memory_mb(daemon.process.pid))
                time.sleep(chance.uniform(0, SLOW_GAP_S))
            print(f"killed after {last / HOUR:5.2f} h, at {sizes_mb[-1]:.1f} MB", flush=True)
        (file,) = directory.rglob("backlog-*.sqlite")
        print(f"The backlog takes {file.stat().st_size / 1e6:.1f} MB")
        with broker, Subscriber(broker.port, "gpsd-lite/+/backlog") as subscriber:
            with Feeder() as feeder, Daemon(directory, "--source", feeder.url, "--mqtt", broker.url) as daemon:
                while file.exists():  # each step has its own time-out
                    count = len(subscriber.messages)
                    wait_for(lambda count=count: len(subscriber.messages) > count or not file.exists())
                drain_mb = memory_mb(daemon.process.pid, "VmHWM")
                daemon.stop()
            arrived = [round(fix["gps_tow_s"] - SCENARIO.start.tow_s) for fix in subscriber.objects("/backlog")]
    lost = set(range(total)) - set(arrived)
    oldest_lost_s = max((kills[bisect.bisect_right(kills, epoch)] - epoch for epoch in lost), default=0)
    growth_mb = statistics.median(sizes_mb[-5:]) - statistics.median(sizes_mb[:5])
    print(f"{len(arrived)} of {total} fixes arrived")
    print(f"An hour writes {an_hour_writes_mb(True):.2f} MB with a broker, {an_hour_writes_mb(False):.2f} MB without")
    return any(
        [
            verdict("The oldest fix that a kill lost", oldest_lost_s, "s", 30),
            verdict("Fixes out of order or repeated", sum(a >= b for a, b in itertools.pairwise(arrived)), "", 0),
            verdict("Growth of memory from the first five runs to the last", growth_mb, "MB", 3),
            verdict("Peak memory, the drain included", max(*sizes_mb, drain_mb), "MB", 70),
        ]
    )


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
