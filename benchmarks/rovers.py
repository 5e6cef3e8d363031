"""200 rovers on our NTRIP caster, twenty of which never read: python -m benchmarks.rovers

The run is long enough to fill the kernel's buffers for those twenty, and then the daemon's.
"""

import itertools
import socket
import sys

from benchmarks.processes import cpu_s, memory_mb, scratch, verdict
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation
from gpsd_lite.wire.framing import Framer
from gpsd_lite.wire.msm import is_msm
from tests.brokers import Broker, Subscriber
from tests.daemon import PATIENCE_S, Daemon, Feeder

READERS, DEAF, EPOCHS, BATCH = 180, 20, 1000, 10
WELCOME = b"ICY 200 OK\r\n\r\n"


def join(port):
    rover = socket.create_connection(("127.0.0.1", port), PATIENCE_S)
    rover.sendall(b"GET /base HTTP/1.0\r\n\r\n")
    assert rover.recv(len(WELCOME), socket.MSG_WAITALL) == WELCOME
    return rover


def read_epochs(rover, count):
    """The bytes up to the message that ends the last of them. A lost epoch would end this in a time-out."""
    framer, data = Framer(), b""
    while count:
        data += (more := rover.recv(65_536))
        count -= sum(is_msm(frame.kind) and not frame.payload[6] & 2 for frame in framer.feed(more))
    return data


def main():
    scenario, differing = Scenario(burst=True), 0
    steps, position = Simulation(scenario).steps(None), ",".join(map(str, scenario.position))
    flags = ["--passive", "--caster=0", "--name=base", "--rtcm-msm=7", f"--position={position}"]
    with (
        scratch() as directory,
        Broker(directory) as broker,
        Feeder() as feeder,
        Daemon(directory, "--source", feeder.url, "--mqtt", broker.url, *flags) as daemon,
    ):
        port = int(daemon.logged(r"caster: listening on 127\.0\.0\.1:(\d+)")[1])
        first, *readers = [join(port) for _ in range(READERS)]
        deaf, began_s = [join(port) for _ in range(DEAF)], cpu_s(daemon.process.pid)
        for _ in range(EPOCHS // BATCH):
            feeder.send(step.data for step in itertools.islice(steps, BATCH))
            data = read_epochs(first, BATCH)
            differing += sum(reader.makefile("rb").read(len(data)) != data for reader in readers)
        peak_mb, spent_s = memory_mb(daemon.process.pid, "VmHWM"), cpu_s(daemon.process.pid) - began_s
        with Subscriber(broker.port) as subscriber:
            status = subscriber.until("/status", lambda status: status["counters"].get("epochs") == EPOCHS)
    dropped = status["outputs"]["rtcm"]["dropped"]
    print(f"{READERS} rovers got {EPOCHS} epochs each; {dropped} writes to the {len(deaf)} others were dropped")
    print(f"{1000 * spent_s / EPOCHS:.1f} ms of CPU for each epoch, the fix included")
    return any(
        [
            not dropped,
            verdict("Batches in which a rover missed an epoch", differing, "", 0),
            verdict("Peak memory", peak_mb, "MB", 80),
        ]
    )


if __name__ == "__main__":
    sys.exit(main())
