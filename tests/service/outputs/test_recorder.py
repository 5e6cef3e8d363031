import asyncio
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpsd_lite.config.table import Config
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.service.hub import Hub
from gpsd_lite.service.outputs import recorder
from gpsd_lite.service.outputs.recorder import RotatingFiles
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


@given(st.integers(300, 30_000), st.integers(2000, 40_000))
def test_the_newest_bytes_are_kept_within_the_limit_and_other_files_are_left(tmp_path_factory, step, limit):
    directory = tmp_path_factory.mktemp("raw")
    (directory / "a-keepsake.txt").write_bytes(bytes(50_000))
    for half in (DATA[:9000], DATA[9000:]):  # two runs of the daemon
        files = RotatingFiles(directory, limit)
        for at in range(0, len(half), step):
            files.write(half[at : at + step])
    kept = b"".join(Recording(directory))
    assert DATA.endswith(kept) and 0.7 * min(limit, len(DATA)) < len(kept) <= limit
    assert (directory / "a-keepsake.txt").exists()


def test_rover_and_base_share_the_limit_and_lose_their_oldest_together(tmp_path):
    files = RotatingFiles(tmp_path, 20_000)
    for second in range(1000):
        files.write(b"%99d\n" % second, b"%49d\n" % second)
    rover, base = (b"".join(map(Path.read_bytes, sorted(each.glob("raw-*")))) for each in (tmp_path, tmp_path / "base"))
    assert 17_000 < len(rover) + len(base) <= 20_000
    assert int(rover.split()[1]) == pytest.approx(int(base.split()[1]), abs=1)
