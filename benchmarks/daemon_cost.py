"""The daemon's latency, memory and idle CPU, with MQTT and a socket client: python -m benchmarks.daemon_cost

Latency runs from just before a RAWX frame of about 60 signals is written to a pseudo-terminal, ten times a second, to
the arrival of its TPV. The run is long enough to hold the store's first saves. The engine's own time is that of
`feed` on the same bytes, once back to back and once at 10 Hz, when each epoch finds the CPU's caches cold.
"""

import os
import socket
import statistics
import subprocess
import sys
import time
import tty
import types

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from benchmarks.processes import cpu_s, memory_mb, scratch, verdict
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation
from tests.brokers import Broker
from tests.daemon import Daemon, GpsdClient

RATE_HZ, RUN_S, IDLE_S = 10, 100, 20
SCENARIO = Scenario(rate_hz=RATE_HZ, systems=["gps", "galileo", "beidou"], burst=True)


def engine_ms(steps, pause_s):
    """The mean and the 99th percentile."""
    engine, spent_s = NavigationEngine(), []
    for step in steps:
        began_s = time.perf_counter()
        engine.feed(step.data)
        spent_s.append(time.perf_counter() - began_s)
        if pause_s:
            time.sleep(pause_s)
    return 1e3 * statistics.mean(spent_s[2:]), 1e3 * statistics.quantiles(spent_s[2:], n=100)[-1]


def latencies_ms(steps, port, client):
    found, began_s = [], time.monotonic()
    for step in steps:
        port.write(step.subframes)
        port.flush()
        time.sleep(max(0, began_s + step.elapsed_s + 0.1 - time.monotonic()))
        written_s = time.perf_counter()
        port.write(step.rawx)
        port.flush()
        next(line for line in client.lines if line.startswith(b'{"class":"TPV"') and b'"time"' in line)
        found.append(1e3 * (time.perf_counter() - written_s))
        time.sleep(0.5 / RATE_HZ)
    return found[2:]


def bare_ms(steps):
    """The same path through a process that only answers: what the machine's own scheduling costs."""
    (master, slave), (ours, theirs) = os.openpty(), socket.socketpair()
    tty.setraw(slave)
    relay = """import os\nwhile os.read(0, 9999): os.write(1, b'{"class":"TPV","time"\\n')"""
    with ours, theirs, subprocess.Popen([sys.executable, "-c", relay], stdin=slave, stdout=theirs) as process:
        client = types.SimpleNamespace(lines=ours.makefile("rb"))
        with os.fdopen(master, "wb") as port:
            found_ms = latencies_ms([step._replace(subframes=b"") for step in steps], port, client)
            process.kill()
    os.close(slave)
    return found_ms


def spread(found_ms):
    median_ms, worst_ms = statistics.median(found_ms), statistics.quantiles(found_ms, n=100)[-1]
    return f"median {median_ms:.2f} ms, 99 % {worst_ms:.2f} ms, most {max(found_ms):.2f} ms"


def idle_percent(daemon):
    time.sleep(3)
    before_s = cpu_s(daemon.process.pid)
    time.sleep(IDLE_S)
    return 100 * (cpu_s(daemon.process.pid) - before_s) / IDLE_S


def main():
    steps = list(Simulation(SCENARIO).steps(RUN_S))
    (warm_ms, warm_99_ms), (paced_ms, paced_99_ms) = engine_ms(steps, 0), engine_ms(steps[:400], 1 / RATE_HZ)
    print(f"The engine on {steps[-1].rawx[17]} signals, back to back: mean {warm_ms:.2f} ms, 99 % {warm_99_ms:.2f} ms")
    print(f"The engine at {RATE_HZ} Hz: mean {paced_ms:.2f} ms, 99 % {paced_99_ms:.2f} ms")
    master, slave = os.openpty()
    tty.setraw(slave)
    with scratch() as directory, Broker(directory) as broker, os.fdopen(master, "wb") as port:
        link = directory / "gps"
        link.symlink_to(os.ttyname(slave))
        with Daemon(directory, "--source", link, "--mqtt", broker.url) as daemon:
            daemon.logged("broker: connected")
            client = GpsdClient(daemon.port)
            found_ms = latencies_ms(steps, port, client)
            peak_mb, silent = memory_mb(daemon.process.pid, "VmHWM"), idle_percent(daemon)
            link.unlink()
            link.symlink_to(directory / "unplugged")
            absent = idle_percent(daemon)
    worst_ms = statistics.quantiles(found_ms, n=100)[-1]
    print(f"Latency: {spread(found_ms)}\nThrough a process that does no work: {spread(bare_ms(steps[:600]))}")
    return any(
        [
            verdict("99th percentile over the engine's time back to back", worst_ms / warm_ms, "x", 5),
            verdict("99th percentile over the engine's time at 10 Hz", worst_ms / paced_ms, "x", 5),
            verdict("Peak memory", peak_mb, "MB", 70),
            verdict("CPU with a silent receiver", silent, "%", 0.5),
            verdict("CPU with no receiver", absent, "%", 0.5),
        ]
    )


if __name__ == "__main__":
    sys.exit(main())
