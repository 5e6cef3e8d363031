"""The slowest epochs, and the daemon's memory and idle CPU: python -m benchmarks.daemon_cost

The epochs have about 60 signals at 10 Hz, with SBAS and Galileo HAS on the air. Each is timed by the CPU time that the
engine takes for all the bytes since the one before. The same run is made three times and each epoch's least time
counts, since other load can only add to it. The daemon gets the same bytes, with MQTT and a socket client.
"""

import gc
import os
import sys
import time
import tty

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from benchmarks.processes import cpu_s, memory_mb, scratch, verdict
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.simulator.corrections import has
from gpsd_lite.simulator.corrections.sbas import SbasSatellite
from gpsd_lite.simulator.corrections.truth import Network
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation
from tests.brokers import Broker
from tests.daemon import Daemon, GpsdClient

RATE_HZ, RUN_S, IDLE_S, TURNS = 10, 660, 20, 3  # long enough for the orbits' polynomials to be renewed
START_S = 60  # not timed: the first ephemerides and corrections arrive, and the filter is young
SCENARIO = Scenario(rate_hz=RATE_HZ, systems=["gps", "galileo", "beidou"], burst=True)


def corrected_epochs():
    """The bytes of each epoch, and of the corrections that follow it."""
    network = Network(SCENARIO)
    geo = SbasSatellite(network)
    for count, step in enumerate(Simulation(SCENARIO).steps(RUN_S)):
        data, second = step.data, SCENARIO.start.plus(count // RATE_HZ)
        if count % RATE_HZ == 0:
            data += geo.message(second)
            data += has.has_update(network, second) if second.tow_s % has.CLOCK_INTERVAL_S == 0 else b""
        yield data


def engine_ms(epochs):
    engine, spent_ms = NavigationEngine(), []
    for data in epochs:
        began_s = time.thread_time()
        (fix,) = engine.feed(data)
        spent_ms.append(1e3 * (time.thread_time() - began_s))
    if not fix.corrections:
        sys.exit("the corrections were not applied")
    return spent_ms[START_S * RATE_HZ :]


def slowest_epochs(epochs):
    gc.freeze()  # as the daemon does
    spent_ms = np.min([engine_ms(epochs) for _ in range(TURNS)], axis=0)
    mean_ms, slow_ms = spent_ms.mean(), np.quantile(spent_ms, 0.999)
    print(f"Of {len(spent_ms)} epochs: mean {mean_ms:.2f} ms, 99.9 % {slow_ms:.2f} ms, most {spent_ms.max():.2f} ms")
    return verdict("The slowest epoch in a thousand over the mean", slow_ms / mean_ms, "x", 15)


def peaks_mb(epochs, port, client, daemon):
    """After a tenth of the epochs, and after all. Each second's are written once those before have been answered."""
    answers = (line for line in client.lines if line.startswith(b'{"class":"TPV"') and b'"time"' in line)
    for second in range(1, RUN_S + 1):
        port.write(b"".join(epochs[(second - 1) * RATE_HZ : second * RATE_HZ]))
        port.flush()
        for _ in range(RATE_HZ):
            next(answers)
        if second in (RUN_S // 10, RUN_S):
            yield memory_mb(daemon.process.pid, "VmHWM")


def idle_percent(daemon):
    time.sleep(3)
    before_s = cpu_s(daemon.process.pid)
    time.sleep(IDLE_S)
    return 100 * (cpu_s(daemon.process.pid) - before_s) / IDLE_S


def main():
    epochs = list(corrected_epochs())
    missed = slowest_epochs(epochs)
    master, slave = os.openpty()
    tty.setraw(slave)
    with scratch() as directory, Broker(directory) as broker, os.fdopen(master, "wb") as port:
        link = directory / "gps"
        link.symlink_to(os.ttyname(slave))
        with Daemon(directory, "--source", link, "--mqtt", broker.url) as daemon:
            daemon.logged("broker: connected")
            early_mb, peak_mb = peaks_mb(epochs, port, GpsdClient(daemon.port), daemon)
            silent = idle_percent(daemon)
            link.unlink()
            link.symlink_to(directory / "unplugged")
            absent = idle_percent(daemon)
    return any(
        [
            missed,
            verdict("The daemon's peak memory", early_mb, "MB", 70),
            verdict("The same after ten times as long", peak_mb, "MB", 70),
            verdict("CPU with a silent receiver", silent, "%", 0.5),
            verdict("CPU with no receiver", absent, "%", 0.5),
        ]
    )


if __name__ == "__main__":
    sys.exit(main())
