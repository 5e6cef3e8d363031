"""Situations that take hours, on a clock that skips every wait, and a power cut."""

import asyncio
import itertools
import logging
import subprocess
import sys
import time

import pytest

from gpsd_lite.config.table import Config
from gpsd_lite.gnss.ephemeris import LeapSeconds
from gpsd_lite.gnss.time import DAY_S, GpsTime
from gpsd_lite.navigation import archive
from gpsd_lite.service import daemon
from gpsd_lite.service.net import links
from gpsd_lite.service.sources.live import LiveSource
from gpsd_lite.service.sources.source import Source
from gpsd_lite.storage.state import STORE_NAME, SavedStore
from tests.daemon import PATIENCE_S, epochs
from tests.false_clock import run_for
from tests.fuzzing import STORE


def test_an_hour_without_the_device_is_spent_asleep_and_costs_one_line(tmp_path, caplog):
    caplog.set_level(logging.INFO, "gpsd_lite")
    config = Config(source=tmp_path / "absent", listen=(), state_dir=tmp_path / "state")
    running = daemon.Daemon(config, LiveSource(config))
    assert run_for(3600, running.run(asyncio.Event())) < 10 * 3600
    assert running.hub.fix.reason == "no_receiver"
    assert len(caplog.records) == 1 and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("data", "mode"), [(epochs()[0], "none"), (b"".join(epochs()[:2]), "3d")], ids=["no fix", "fix"]
)
def test_a_day_of_news_every_minute_costs_few_writes(tmp_path, monkeypatch, data, mode):
    modes = set()

    class Chatty(Source):
        async def run(self, sink, receiver):
            sink.connected("test")
            await sink.feed(data)
            modes.add(running.hub.fix.mode)
            for day in itertools.count():
                running.hub.saved.store.add(LeapSeconds(18, 18, None, GpsTime(2421, 0.0).plus(day * DAY_S)))
                await asyncio.sleep(60)

    monkeypatch.setattr(daemon, "NO_FIX_EVERY_S", 600)  # only to be quick
    running = daemon.Daemon(Config(listen=(), state_dir=tmp_path), Chatty())
    run_for(DAY_S, running.run(asyncio.Event()))
    assert modes == {mode}
    assert 40 < running.hub.saved.file.saves < 60


def test_retries_slow_down_and_start_afresh_after_a_connection_that_lasted():
    began_s, ended_s = [], []

    async def attempt():
        began_s.append(time.monotonic())
        await asyncio.sleep(60 if len(began_s) == 8 else 0)
        raise links.LinkError("refused")

    run_for(85, links.keep_trying(attempt, lambda _: ended_s.append(time.monotonic())))
    waits_s = [began - ended for began, ended in zip(began_s[1:10], ended_s, strict=False)]
    assert waits_s == pytest.approx([0.25, 0.5, 1, 2, 4, 4, 4, 0.25, 0.5], abs=0.01)


def test_a_peer_that_takes_its_time_to_refuse_is_still_asked_only_once_a_minute():
    began_s = []

    async def attempt():
        began_s.append(time.monotonic())
        await asyncio.sleep(16)
        raise links.LinkError("no data", 60)

    run_for(600, links.keep_trying(attempt, lambda _: None))
    assert began_s[-1] - began_s[-2] == pytest.approx(16 + 60, abs=0.01)


CUT_WHILE_SAVING = """
import os, resource, signal, sys
from pathlib import Path
from gpsd_lite.storage.state import SavedStore

saved = SavedStore(Path(sys.argv[1]))
saved.store.almanacs.clear()
saved.store.revision += 1
signal.signal(signal.SIGXFSZ, lambda *_: os._exit(9))
resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))
saved.save()
"""


def test_a_process_that_dies_halfway_through_a_save_leaves_the_old_store(tmp_path):
    (tmp_path / STORE_NAME).write_bytes(STORE.read_bytes())
    assert subprocess.run([sys.executable, "-c", CUT_WHILE_SAVING, tmp_path], timeout=PATIENCE_S).returncode == 9
    assert sorted(path.stat().st_size for path in tmp_path.iterdir()) == [5000, STORE.stat().st_size]

    saved = SavedStore(tmp_path)
    assert archive.snapshot(saved.store) == archive.snapshot(archive.load(STORE.read_bytes()))
    saved.store.revision += 1
    saved.save()
    assert [path.name for path in tmp_path.iterdir()] == [STORE_NAME]
