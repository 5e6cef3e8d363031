"""100 socket clients, ten of which never read: python -m benchmarks.clients

The ten ask for JSON, NMEA and hex, and the run is long enough to fill the kernel's buffers and then the daemon's.
"""

import itertools
import sys

from benchmarks.processes import memory_mb, scratch, verdict
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation
from tests.brokers import Broker, Subscriber
from tests.daemon import Daemon, Feeder, GpsdClient

READERS, DEAF, EPOCHS, BATCH = 90, 10, 2000, 10


def times(client, count):
    lines = (line for line in client.lines if line.startswith(b'{"class":"TPV"') and b'"time"' in line)
    return [line.partition(b'"time":"')[2][:24] for line in itertools.islice(lines, count)]


def main():
    steps, differing = Simulation(Scenario(burst=True)).steps(None), 0
    with (
        scratch() as directory,
        Broker(directory) as broker,
        Feeder() as feeder,
        Daemon(directory, "--source", feeder.url, "--mqtt", broker.url) as daemon,
    ):
        readers = [GpsdClient(daemon.port) for _ in range(READERS)]
        deaf = [GpsdClient(daemon.port, b'?WATCH={"json":true,"nmea":true,"raw":1}') for _ in range(DEAF)]
        for _ in range(EPOCHS // BATCH):
            feeder.send(step.data for step in itertools.islice(steps, BATCH))
            heard = [times(reader, BATCH) for reader in readers]  # a lost report would end this in a time-out
            differing += sum(each != heard[0] or len(set(each)) != BATCH for each in heard)
        peak_mb = memory_mb(daemon.process.pid, "VmHWM")
        with Subscriber(broker.port) as subscriber:
            status = subscriber.until("/status", lambda status: status["counters"].get("epochs") == EPOCHS)
    dropped = status["outputs"]["gpsd"]["dropped"]
    print(f"{READERS} readers got {EPOCHS} fixes each; {dropped} writes to the {len(deaf)} others were dropped")
    return any(
        [
            not dropped,
            verdict("Batches in which a reader missed a fix", differing, "", 0),
            verdict("Peak memory", peak_mb, "MB", 70),
        ]
    )


if __name__ == "__main__":
    sys.exit(main())
