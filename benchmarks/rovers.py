"""200 rovers on our NTRIP caster, twenty of which never read: python -m benchmarks.rovers

The run is long enough to fill the kernel's buffers for those twenty, and then the daemon's.
"""

import socket
import sys

from benchmarks.crowd import BATCH, SCENARIO, crowd
from benchmarks.processes import cpu_s
from gpsd_lite.wire.framing import Framer
from gpsd_lite.wire.msm import is_msm
from tests.daemon import PATIENCE_S

READERS, DEAF, EPOCHS = 180, 20, 1000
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
    position, differing = ",".join(map(str, SCENARIO.position)), 0
    with crowd("--passive", "--caster=0", "--name=base", "--rtcm-msm=7", f"--position={position}") as trial:
        port, pid = int(trial.daemon.logged(r"caster: listening on 127\.0\.0\.1:(\d+)")[1]), trial.daemon.process.pid
        first, *readers = [join(port) for _ in range(READERS)]
        deaf, began_s = [join(port) for _ in range(DEAF)], cpu_s(pid)
        for _ in trial.batches(EPOCHS):
            data = read_epochs(first, BATCH)
            differing += sum(reader.makefile("rb").read(len(data)) != data for reader in readers)
        print(f"{READERS} rovers got {EPOCHS} epochs each, beside {len(deaf)} that never read")
        print(f"{1000 * (cpu_s(pid) - began_s) / EPOCHS:.1f} ms of CPU for each epoch, the fix included")
        return trial.missed("rtcm", EPOCHS, differing, limit_mb=80)


if __name__ == "__main__":
    sys.exit(main())
