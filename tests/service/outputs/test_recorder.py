import asyncio
import subprocess
import sys

from gpsd_lite.config.table import Config
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.service.hub import Hub
from gpsd_lite.service.outputs import recorder
from gpsd_lite.storage.recording import Recording
from tests.daemon import Daemon, Feeder, GpsdClient, epochs, wait_for

DATA = b"".join(epochs())


def test_replay_reads_a_recording_back_to_the_same_fixes(tmp_path):
    fixes, raw = NavigationEngine().feed(DATA), tmp_path / "raw"
    with Feeder() as feeder, Daemon(tmp_path, "--source", feeder.url, "--record", raw, "--record-limit", 0.1) as daemon:
        client = GpsdClient(daemon.port)
        feeder.send(epochs())
        client.until(time=fixes[-1].time)
        assert daemon.stop() == 0
    assert len(list(raw.iterdir())) > 1
    done = subprocess.run([sys.executable, "-m", "gpsd_lite", "replay", raw], capture_output=True, text=True)
    assert done.stdout.splitlines() == [fix.to_json() for fix in fixes]


def test_a_fast_source_is_written_without_waiting_for_the_timer(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "WRITE_EVERY_S", 1e6)

    async def record():
        output = recorder.RecorderOutput(Hub(Config(record=tmp_path)))
        task = asyncio.create_task(output.run())
        for count in (1, 2, 3):
            output.hear(bytes(recorder.WRITE_AT_BYTES))
            await asyncio.to_thread(wait_for, lambda: output.status()["bytes"] == count * recorder.WRITE_AT_BYTES)  # noqa: B023
        task.cancel()

    asyncio.run(record())
    assert len(b"".join(Recording(tmp_path))) == 3 * recorder.WRITE_AT_BYTES
