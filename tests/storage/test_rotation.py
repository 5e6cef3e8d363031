"""`recording-1.1/` stands for the directories that users have recorded: never make it anew."""

import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpsd_lite
from gpsd_lite.storage.recording import Recording
from gpsd_lite.storage.rotation import RotatingFiles
from tests.daemon import epochs

DATA = b"".join(epochs())
SAMPLE = Path(__file__).with_name("recording-1.1")  # eight simulated epochs, with a base and SSR


def test_a_recording_of_release_1_1_opens_whole():
    corrected = list(gpsd_lite.replay(SAMPLE, corrections=SAMPLE / "corrections"))
    assert [fix.mode for fix in corrected] == ["none", *["3d"] * 7] and corrected[-1].corrections == "ssr"
    *_, last = gpsd_lite.replay(SAMPLE, base=SAMPLE / "base")
    assert last.baseline.enu_m == pytest.approx((-30, 40, -1), abs=1)


def test_a_later_run_goes_on_from_that_recording(tmp_path):
    shutil.copytree(SAMPLE, tmp_path, dirs_exist_ok=True)
    RotatingFiles(tmp_path, 1_000_000).write(receiver=b"1", base=b"2", corrections=b"3")
    before, after = ({str(path.relative_to(top)) for path in top.rglob("raw-*")} for top in (SAMPLE, tmp_path))
    assert len(before) == 3 and after == before | {name.replace("00000001", "00000002") for name in before}


@given(st.integers(300, 30_000), st.integers(2000, 40_000))
def test_the_newest_bytes_are_kept_within_the_limit_and_other_files_are_left(tmp_path_factory, step, limit):
    directory = tmp_path_factory.mktemp("raw")
    (directory / "a-keepsake.txt").write_bytes(bytes(50_000))
    for half in (DATA[:9000], DATA[9000:]):  # two runs of the daemon
        files = RotatingFiles(directory, limit)
        for at in range(0, len(half), step):
            files.write(receiver=half[at : at + step])
    kept = b"".join(Recording(directory))
    assert DATA.endswith(kept) and 0.7 * min(limit, len(DATA)) < len(kept) <= limit
    assert (directory / "a-keepsake.txt").exists()


def test_the_streams_share_the_limit_and_lose_their_oldest_together(tmp_path):
    files = RotatingFiles(tmp_path, 20_000)
    for second in range(1000):
        files.write(receiver=b"%99d\n" % second, base=b"%49d\n" % second, corrections=b"%19d\n" % second)
    folders = tmp_path, tmp_path / "base", tmp_path / "corrections"
    kept = [b"".join(map(Path.read_bytes, sorted(folder.glob("raw-*")))) for folder in folders]
    assert 17_000 < sum(map(len, kept)) <= 20_000
    seconds = [int(each.split()[1]) for each in kept]
    assert max(seconds) - min(seconds) <= 1
