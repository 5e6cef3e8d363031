"""What an earlier release stored opens whole: python -m benchmarks.upgrade [COMMIT]

That release is taken from git, and its daemon records a simulated base station. This one then takes over from it.
"""

import json
import subprocess
import sys

import gpsd_lite
from benchmarks.processes import scratch, verdict
from gpsd_lite.navigation import archive
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation
from gpsd_lite.storage.state import STORE_NAME, SavedStore
from tests.brokers import Broker, Subscriber
from tests.daemon import Daemon, Feeder, GpsdClient
from tests.support import ROOT

EPOCHS = 120


def serve(directory, steps, **how):
    """The mode of each epoch, and the base's state at the start and at the end."""
    with Broker(directory) as broker, Subscriber(broker.port) as subscriber, Feeder() as feeder:
        flags = ["--source", feeder.url, "--state-dir", directory / "state", "--record", directory / "raw"]
        with Daemon(directory, *flags, "--mqtt", broker.url, "--publish-base", "--survey", 30, **how) as daemon:
            client, modes = GpsdClient(daemon.port), []
            subscriber.until("/status")
            for step in steps:
                feeder.send([step.data])
                modes.append(next(each for each in iter(client.until, None) if "time" in each)["mode"])
            daemon.stop()
        statuses = subscriber.objects("/status")
    return modes, *(status["outputs"]["mqtt"]["base"] for status in (statuses[0], statuses[-1]))


def leaves(value):
    """Every number and word in a JSON document, by its path."""
    if not isinstance(value, dict | list):
        return {(value,)}
    members = value.items() if isinstance(value, dict) else enumerate(value)
    return {(key, *rest) for key, member in members for rest in leaves(member)}


def main(commit="c8030db"):
    steps = list(Simulation(Scenario(burst=True)).steps(EPOCHS + 1))
    with scratch() as directory:
        packed = subprocess.run(["git", "-C", ROOT, "archive", commit, "gpsd_lite"], check=True, capture_output=True)
        subprocess.run(["tar", "-x", "-C", directory], input=packed.stdout, check=True)
        before, _, surveyed = serve(directory, steps[:EPOCHS], prefix=["env", "-C", directory])

        stored = leaves(json.loads((directory / "state" / STORE_NAME).read_text()))
        reread = leaves(json.loads(archive.dump(archive.snapshot(SavedStore(directory / "state").store))))
        replayed = sum(fix.mode == "3d" for fix in gpsd_lite.replay(directory / "raw"))
        after, resumed, _ = serve(directory, steps[EPOCHS:])
    print(f"{commit} stored {len(stored)} values, recorded {before.count(3)} fixes and surveyed {surveyed}")
    return any(
        [
            verdict("Values of the store that are lost or changed", len(stored - reread), "", 0),
            verdict("Fixes that the replay of its recording lacks", before.count(3) - replayed, "", 0),
            verdict("Epochs before the first fix after the upgrade", 1 - after.count(3), "", 0),
            verdict("Values of the survey that are lost or changed", len(leaves(surveyed) - leaves(resumed)), "", 0),
        ]
    )


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
