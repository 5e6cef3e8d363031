import asyncio
import contextlib
import time

import pytest

from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.service.net.links import LinkError, first_to_end
from gpsd_lite.service.outputs import backlog as module
from gpsd_lite.service.outputs.backlog import Backlog, Pending
from gpsd_lite.storage.backlog import BacklogEntry, BacklogFile
from tests.false_clock import run_for


def put(backlog, number):
    backlog.put(Pending(BacklogEntry(str(number)), time.monotonic(), GpsTime(2421, float(number))))


async def each_second(backlog, numbers):
    for number in numbers:
        put(backlog, number)
        await asyncio.sleep(1)
    await asyncio.Event().wait()


class Link:
    """Each entry takes `busy_s` to go out, and its acknowledgement comes 0.6 s after that."""

    def __init__(self, busy_s=0.001, breaks_after=None):
        self.acknowledged, self.longest_queue_s = [], 0.0
        self._busy_s, self._breaks_after, self._free_s = busy_s, breaks_after, 0.0

    async def send(self, entry):
        self._free_s = max(self._free_s, time.monotonic()) + self._busy_s
        self.longest_queue_s = max(self.longest_queue_s, queue_s := self._free_s - time.monotonic())
        await asyncio.sleep(queue_s + 0.6)
        if len(self.acknowledged) == self._breaks_after:
            raise LinkError("broken")
        self.acknowledged.append(int(entry.fix))


class CountingFile(BacklogFile):
    writes = 0

    def append(self, entries):
        self.writes += 1
        return super().append(entries)


@pytest.fixture
def file(tmp_path):
    with contextlib.closing(CountingFile(tmp_path / "backlog.sqlite", 10**8)) as file:
        yield file


def run(seconds, backlog, *jobs):
    run_for(seconds, first_to_end(backlog.keep_written(), *jobs))


def test_a_broker_that_keeps_up_costs_no_write(file):
    backlog, link = Backlog(file), Link()
    run(310, backlog, each_second(backlog, range(300)), backlog.drain(link.send))
    assert link.acknowledged == list(range(300)) and file.writes == 0


def test_without_a_broker_writes_come_in_batches_and_the_last_needs_no_further_fix(file):
    backlog = Backlog(file)
    run(300 + 20, backlog, each_second(backlog, range(300)))
    assert len(file) == 300 and 10 <= file.writes <= 15


@pytest.mark.parametrize("seconds", [10, 200], ids=["from memory", "from disk"])
def test_an_entry_leaves_only_when_it_is_acknowledged(file, seconds):
    backlog, broken, mended = Backlog(file), Link(breaks_after=5), Link()

    async def connections():
        await asyncio.sleep(seconds)
        with pytest.raises(LinkError):
            await backlog.drain(broken.send)
        assert len(backlog) == seconds - 5
        await backlog.drain(mended.send)

    run(seconds + 60, backlog, each_second(backlog, range(seconds)), connections())
    assert broken.acknowledged + mended.acknowledged == list(range(seconds)) and not file.path.exists()


def test_order_holds_when_entries_are_added_and_written_during_a_drain(file):
    backlog, link = Backlog(file), Link(busy_s=0.05)
    for number in range(1000):
        put(backlog, number)
    run(900, backlog, each_second(backlog, range(1000, 1500)), backlog.drain(link.send))
    assert link.acknowledged == list(range(1500)) and file.writes > 2


@pytest.mark.parametrize(("busy_s", "least_sent"), [(0.001, 5000), (0.1, 150)], ids=["fast", "64 kbit/s"])
def test_a_drain_uses_the_link_but_leaves_it_free_for_fresh_fixes(busy_s, least_sent):
    backlog, link = Backlog(None), Link(busy_s)
    for number in range(9000):
        put(backlog, number)
    run(60, backlog, backlog.drain(link.send))
    assert len(link.acknowledged) > least_sent and link.longest_queue_s < 0.6


def test_without_a_usable_disk_memory_holds_the_newest(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(module, "MEMORY_ENTRIES", 100)
    (tmp_path / "state").write_text("in the way")
    backlog, link = Backlog(BacklogFile(tmp_path / "state" / "backlog.sqlite", 10**8)), Link()

    async def connection():
        await asyncio.sleep(150)
        await backlog.drain(link.send)

    run(200, backlog, each_second(backlog, range(150)), connection())
    assert link.acknowledged == list(range(50, 150))
    assert backlog.dropped == 50 and backlog.problem and len(caplog.records) == 1
