import contextlib
import random
import resource
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path

import pytest

from gpsd_lite.config.table import Config
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import recording
from gpsd_lite.storage.backlog import BacklogEntry, BacklogFile, backlog_path

SAMPLE = Path(__file__).with_name("backlog-format-1.sqlite")
LOCATION = '{"_type":"location","lat":63.821048914,"lon":20.309336493,"tst":1780315182,"alt":19,"acc":2}'


@pytest.fixture
def path(tmp_path):
    return tmp_path / "state" / "backlog.sqlite"


def entries(first, count):
    """They do not compress to nothing."""
    return [BacklogEntry(f'[{n},"{random.Random(n).randbytes(100).hex()}"]') for n in range(first, first + count)]


@contextlib.contextmanager
def opened(path, limit_bytes=10**8):
    with contextlib.closing(BacklogFile(path, limit_bytes)) as file:
        file.open()
        yield file


def drained(file):
    found = []
    while numbered := file.read():
        found += [entry for _, entry in numbered]
        file.acknowledge(numbered[-1][0])
    return found


def filled(path, count):
    with opened(path) as file:
        for first in range(0, count, 20):
            assert file.append(entries(first, 20))


def test_entries_stay_in_order_across_runs_until_they_are_acknowledged(path):
    with opened(path) as file:
        assert not path.parent.exists()
        file.append(entries(0, 1500))
        assert file.read() == file.read()
        file.acknowledge(file.read()[6][0])
    with opened(path) as file:
        assert len(file) == 1493
        file.append(entries(1500, 3))
        assert drained(file) == entries(7, 1496)
        assert not list(path.parent.iterdir())
        file.append(entries(9000, 2))
    with opened(path) as file:
        assert drained(file) == entries(9000, 2)


def test_format_1_opens_whole_and_is_what_is_still_written(path, tmp_path):
    owed = [BacklogEntry('{"n":2}', LOCATION), BacklogEntry('{"n":3,"name":"Umeå"}'), BacklogEntry("", LOCATION)]
    with opened(Path(shutil.copy(SAMPLE, tmp_path))) as file:
        assert drained(file) == owed
    with opened(path) as file:
        file.append([BacklogEntry('{"n":1}'), *owed[:2]])
        file.append(owed[2:])
        file.acknowledge(1)
    assert layout(path) == layout(SAMPLE)


def layout(path):
    with contextlib.closing(sqlite3.connect(f"file:{path}?immutable=1", uri=True)) as database:
        queries = ("PRAGMA user_version", "SELECT sql FROM sqlite_schema", "SELECT last, owed FROM batches")
        return [database.execute(query).fetchall() for query in queries]


def test_past_the_limit_the_oldest_go_and_are_counted(path):
    with opened(path, 100_000) as file:
        for first in range(0, 3000, 20):
            file.append(entries(first, 20))
        assert path.stat().st_size < 110_000
        assert 1000 < file.dropped == 3000 - len(file) < 2800
        assert drained(file) == entries(file.dropped, 3000 - file.dropped)


def test_the_default_limit_holds_a_week_at_1_hz(path):
    fixes = NavigationEngine().feed(recording(Scenario(motion="drive", burst=True), 21))[1:]
    with opened(path) as file:
        for _ in range(100):
            file.append([BacklogEntry(fix.to_json(), LOCATION) for fix in fixes])
    assert path.stat().st_size / (100 * len(fixes)) * 7 * 86_400 < Config().backlog_limit * 1e6


def test_a_full_disk_costs_one_line_and_nothing_that_was_written(path, caplog):
    filled(path, 100)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with opened(path) as file:
        resource.setrlimit(resource.RLIMIT_FSIZE, (path.stat().st_size, limits[1]))
        try:
            written = [file.append(entries(100, 200)) for _ in range(3)]
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert not any(written) and file.problem and len(caplog.records) == 1
        assert file.append(entries(100, 200)) and not file.problem
        assert drained(file) == entries(0, 300)


def test_a_directory_that_cannot_be_made_costs_one_line(path, caplog):
    path.parent.write_text("in the way")
    with opened(path) as file:
        assert not file.append(entries(0, 1)) and not file.append(entries(0, 1))
    assert len(caplog.records) == 1 and "wait in memory" in caplog.text


def test_a_read_only_file_is_still_delivered(path, caplog, monkeypatch):
    filled(path, 1000)
    connect = sqlite3.connect  # permissions would not stop root
    monkeypatch.setattr(sqlite3, "connect", lambda path, **how: connect(f"file:{path}?mode=ro", uri=True, **how))
    with opened(path) as file:
        assert not file.append(entries(1000, 1))
        assert drained(file) == entries(0, 1000)
    assert len(caplog.records) == 1


@pytest.mark.parametrize("damage", [lambda data: b"rubbish" * 999, lambda data: data[:5000]], ids=["rubbish", "cut"])
def test_a_damaged_file_is_set_aside_and_a_new_one_begun(path, caplog, damage):
    filled(path, 200)
    path.write_bytes(damaged := damage(path.read_bytes()))
    with opened(path) as file:
        assert file.append(entries(200, 2))
        assert drained(file) == entries(200, 2)
    assert path.with_name("backlog.sqlite.unreadable-1").read_bytes() == damaged and len(caplog.records) == 1


def test_a_damaged_batch_costs_that_batch_alone(path, caplog):
    filled(path, 60)
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE batches SET entries = substr(entries, 1, 500) WHERE last = 40")
    with opened(path) as file:
        assert drained(file) == entries(0, 20) + entries(40, 20)
        assert file.dropped == 20 and len(caplog.records) == 1


def test_a_later_format_is_left_as_it_is(path, caplog):
    filled(path, 20)
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 2")
    before = path.read_bytes()
    with opened(path) as file:
        assert not file.append(entries(20, 1)) and not drained(file)
    assert path.read_bytes() == before and len(caplog.records) == 1 and "later version" in caplog.text


def test_a_second_daemon_of_the_same_name_leaves_the_file_to_the_first(path):
    with opened(path) as first, opened(path) as second:
        assert first.append(entries(0, 5)) and not second.append(entries(100, 1))
    with opened(path) as first, opened(path) as second:
        assert not second.read() and first.append(entries(5, 5)) and not second.append(entries(100, 1))
    with opened(path) as file:
        assert drained(file) == entries(0, 10)


CUT_WHILE_WRITING = """
import os, resource, signal, sys
from pathlib import Path
from gpsd_lite.storage.backlog import BacklogEntry, BacklogFile

file = BacklogFile(Path(sys.argv[1]), 10**8)
file.open()
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (file.path.stat().st_size + 5000,) * 2)
file.append([BacklogEntry(os.urandom(100).hex()) for _ in range(400)])
"""


def test_a_process_that_dies_halfway_through_a_write_leaves_the_earlier_ones(path):
    filled(path, 200)
    size = path.stat().st_size
    assert subprocess.run([sys.executable, "-c", CUT_WHILE_WRITING, path], timeout=40).returncode < 0
    assert path.stat().st_size == size + 5000
    with opened(path) as file:
        assert drained(file) == entries(0, 200)


def test_any_name_makes_one_file_name(tmp_path):
    for name in ("../a/b", "🛰" * 64):
        backlog_path(tmp_path, name).touch()
    assert len(list(tmp_path.iterdir())) == 2
