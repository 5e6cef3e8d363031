"""A daemon that serves a crowd, some of whom never read: what `clients` and `rovers` share."""

import contextlib
import itertools

from benchmarks.processes import memory_mb, scratch, verdict
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation
from tests.brokers import Broker, Subscriber
from tests.daemon import Daemon, Feeder

SCENARIO = Scenario(burst=True)
BATCH = 10  # epochs that are sent before the readers must have had them


class Crowd:
    def __init__(self, daemon, feeder, broker):
        self.daemon, self._feeder, self._broker = daemon, feeder, broker

    def batches(self, epochs):
        """Feeds the daemon, and yields after each batch."""
        steps = Simulation(SCENARIO).steps(None)
        for _ in range(epochs // BATCH):
            self._feeder.send(step.data for step in itertools.islice(steps, BATCH))
            yield

    def missed(self, output, epochs, differing, limit_mb):
        """Prints the verdicts. A run that dropped nothing has not filled the buffers, and proves nothing."""
        peak_mb = memory_mb(self.daemon.process.pid, "VmHWM")
        with Subscriber(self._broker.port) as subscriber:
            status = subscriber.until("/status", lambda status: status["counters"].get("epochs") == epochs)
        dropped = status["outputs"][output]["dropped"]
        print(f"{dropped} writes to those who never read were dropped")
        lost = verdict("Batches in which a reader missed an epoch", differing, "", 0)
        return verdict("Peak memory", peak_mb, "MB", limit_mb) or lost or not dropped


@contextlib.contextmanager
def crowd(*flags):
    with (
        scratch() as directory,
        Broker(directory) as broker,
        Feeder() as feeder,
        Daemon(directory, "--source", feeder.url, "--mqtt", broker.url, *flags) as daemon,
    ):
        yield Crowd(daemon, feeder, broker)
