"""100 socket clients, ten of which never read: python -m benchmarks.clients

The ten ask for JSON, NMEA and hex, and the run is long enough to fill the kernel's buffers and then the daemon's.
"""

import itertools
import sys

from benchmarks.crowd import BATCH, crowd
from tests.daemon import GpsdClient

READERS, DEAF, EPOCHS = 90, 10, 2000


def times(client, count):
    lines = (line for line in client.lines if line.startswith(b'{"class":"TPV"') and b'"time"' in line)
    return [line.partition(b'"time":"')[2][:24] for line in itertools.islice(lines, count)]


def main():
    with crowd() as trial:
        port, differing = trial.daemon.port, 0
        readers = [GpsdClient(port) for _ in range(READERS)]
        deaf = [GpsdClient(port, b'?WATCH={"json":true,"nmea":true,"raw":1}') for _ in range(DEAF)]
        for _ in trial.batches(EPOCHS):
            heard = [times(reader, BATCH) for reader in readers]  # a lost report would end this in a time-out
            differing += sum(each != heard[0] or len(set(each)) != BATCH for each in heard)
        print(f"{READERS} readers got {EPOCHS} fixes each, beside {len(deaf)} clients that never read")
        return trial.missed("gpsd", EPOCHS, differing, limit_mb=70)


if __name__ == "__main__":
    sys.exit(main())
