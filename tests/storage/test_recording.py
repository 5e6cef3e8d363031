import gzip
import random

import pytest

from gpsd_lite.gnss.errors import GpsdLiteError
from gpsd_lite.storage.archives import CHUNK_BYTES
from gpsd_lite.storage.recording import Recording

DATA = random.Random(0).randbytes(200_000)


def read(tmp_path, data):
    (tmp_path / "log").write_bytes(data)
    return b"".join(Recording(tmp_path / "log"))


@pytest.mark.parametrize(
    "stored",
    [DATA, gzip.compress(DATA), gzip.compress(DATA[:999]) + gzip.compress(DATA[999:]) + bytes(99)],
    ids=["plain", "gzip", "two members and padding"],
)
def test_gzip_is_known_by_its_content(tmp_path, stored):
    assert read(tmp_path, stored) == DATA


def test_a_cut_gzip_gives_what_it_has(tmp_path, caplog):
    got = read(tmp_path, gzip.compress(DATA)[:150_000])
    assert len(got) > 149_000 and DATA.startswith(got)
    assert "cut short" in caplog.text


def test_chunks_stay_small_however_well_the_data_packs(tmp_path):
    (tmp_path / "log").write_bytes(gzip.compress(bytes(5_000_000)))
    sizes = [len(chunk) for chunk in Recording(tmp_path / "log")]
    assert (max(sizes), sum(sizes)) == (CHUNK_BYTES, 5_000_000)


def test_a_directory_is_read_in_order(tmp_path):
    (tmp_path / "raw-00000010.ubx").write_bytes(b"c")
    (tmp_path / "raw-00000009.ubx.gz").write_bytes(gzip.compress(b"ab"))
    (tmp_path / "notes.txt").write_bytes(b"x")
    assert b"".join(Recording(tmp_path)) == b"abc"


def test_nothing_to_read_is_an_error(tmp_path):
    with pytest.raises(GpsdLiteError, match="without recordings"):
        Recording(tmp_path)
    with pytest.raises(GpsdLiteError, match="No such file"):
        Recording(tmp_path / "absent")
    with pytest.raises(GpsdLiteError, match="is empty"):
        read(tmp_path, gzip.compress(b""))
