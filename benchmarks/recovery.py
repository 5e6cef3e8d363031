"""How soon a loss is published, and how soon what returns is in use: python -m benchmarks.recovery

The receivers are simulated, on a UART, and come back with their factory settings.
"""

import sys
import time

from benchmarks.processes import scratch, verdict
from gpsd_lite.service.pty_receiver import PtyReceiver
from gpsd_lite.simulator.receiver import SimulatedReceiver
from gpsd_lite.simulator.scenario import Scenario
from tests.brokers import Broker, Subscriber
from tests.daemon import Daemon, GpsdClient

AWAY_S = 12  # long enough for every back-off to reach its longest


def seconds_until(daemon, event, mode):
    client, began_s = GpsdClient(daemon.port), time.monotonic()
    event()
    client.until(mode=mode)
    return time.monotonic() - began_s


def receiver_trials(model, directory):
    receiver = SimulatedReceiver(model, Scenario(burst=True))
    with PtyReceiver(receiver, directory / model) as pty, Daemon(directory, "--source", pty.path) as daemon:
        GpsdClient(daemon.port).until(mode=3)
        for name, go, come in [
            ("unplugged", pty.unplug, pty.plug),
            ("silent", lambda: setattr(receiver, "silent", True), lambda: setattr(receiver, "silent", False)),
        ]:
            yield verdict(f"{model} {name}: no-fix after", seconds_until(daemon, go, 1), "s", 3)
            time.sleep(AWAY_S)
            yield verdict(f"{model} back: fix after", seconds_until(daemon, come, 3), "s", 10)
        lost_s = seconds_until(daemon, pty.reset, 1)
        yield verdict(f"{model} reset: fix after", lost_s + seconds_until(daemon, lambda: None, 3), "s", 10)


def broker_trial(directory):
    broker = Broker(directory)
    with Daemon(directory, "--mqtt", broker.url, command="demo"):
        time.sleep(AWAY_S)
        with broker, Subscriber(broker.port) as subscriber:
            began_s = time.monotonic()
            subscriber.until("/fix")
            return verdict("Broker back: fix after", time.monotonic() - began_s, "s", 10)


def main():
    with scratch() as directory:
        return any([*receiver_trials("M8T", directory), *receiver_trials("F9P", directory), broker_trial(directory)])


if __name__ == "__main__":
    sys.exit(main())
