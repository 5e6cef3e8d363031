"""50 kills in mid-save: python -m benchmarks.kills

The daemon saves at its first fix. It is killed the moment its draft appears, and a kill counts only if the draft is
still there afterwards. This shows a killed process; a power cut also depends on the card honouring fsync.
"""

import sys
import time

from benchmarks.processes import scratch, verdict
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.errors import MalformedError
from gpsd_lite.navigation import archive
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import recording
from gpsd_lite.storage.state import STORE_NAME, SavedStore
from tests.daemon import Daemon, Feeder

KILLS = 50


def main():
    scenario = Scenario(burst=True)
    later = recording(Scenario(start=scenario.start.plus(6 * 3600), burst=True), 3)
    hits = tries = damaged = 0
    with scratch() as directory:
        saved = SavedStore(directory)
        NavigationEngine(store=saved.store).feed(recording(scenario, 3))
        saved.save()
        store, draft = directory / STORE_NAME, directory / f".{STORE_NAME}.new"
        old = store.read_bytes()
        while hits < KILLS and (tries := tries + 1) < 20 * KILLS:
            store.write_bytes(old)
            draft.unlink(missing_ok=True)
            with Feeder() as feeder, Daemon(directory, "--source", feeder.url, "--state-dir", directory) as daemon:
                feeder.send([later])
                inode, deadline = store.stat().st_ino, time.monotonic() + 10
                while not draft.exists() and store.stat().st_ino == inode and time.monotonic() < deadline:
                    pass
                daemon.process.kill()
            hits += draft.exists()
            try:
                damaged += not archive.load(store.read_bytes()).ephemerides
            except (MalformedError, OSError):
                damaged += 1
    print(f"{hits} of {tries} kills fell in mid-save")
    return verdict("Damaged stores", damaged, "", 0) or hits < KILLS


if __name__ == "__main__":
    sys.exit(main())
