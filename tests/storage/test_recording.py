import bz2
import gzip
import io
import lzma
import random
import zipfile

import hatanaka
import ncompress
import pytest

from gpsd_lite.gnss.errors import GpsdLiteError
from gpsd_lite.inputs.rinex import END_OF_FILE
from gpsd_lite.storage import programs
from gpsd_lite.storage.archives import CHUNK_BYTES
from gpsd_lite.storage.kinds import EPHEMERIDES
from gpsd_lite.storage.recording import Recording
from tests.rinex_files import converted, epochs
from tests.views import EPOCHS, steps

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
    (tmp_path / "empty.nav").touch()
    with pytest.raises(GpsdLiteError, match=r"is empty$"):  # which is no receiver's fault
        Recording(tmp_path / "empty.nav", EPHEMERIDES)


def zipped(data, **members):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in ({"any name": data} if data else members).items():
            file.writestr(name, content)
    return archive.getvalue()


PACKERS = [bz2.compress, lambda data: lzma.compress(data, preset=1), ncompress.compress, zipped]


@pytest.mark.parametrize("pack", PACKERS)
def test_other_archives_are_unpacked_in_small_chunks(tmp_path, pack):
    assert read(tmp_path, pack(DATA)) == DATA
    (tmp_path / "log").write_bytes(pack(bytes(5_000_000)))
    sizes = [len(chunk) for chunk in Recording(tmp_path / "log")]
    assert (max(sizes), sum(sizes)) == (CHUNK_BYTES, 5_000_000)


def test_archives_within_archives_end(tmp_path):
    packed = DATA
    for _ in range(5):
        packed = gzip.compress(packed, 1)
    with pytest.raises(GpsdLiteError, match="archive within an archive"):
        read(tmp_path, packed)


@pytest.mark.parametrize("compression", ["none", "gz", "Z"])
def test_hatanaka(tmp_path, compression):
    plain = converted()[0]
    assert read(tmp_path, hatanaka.compress(plain, compression=compression)).split() == (plain + END_OF_FILE).split()


def test_a_cut_hatanaka_file_gives_its_whole_epochs(tmp_path, caplog):
    assert len(epochs(read(tmp_path, hatanaka.compress(converted()[0], compression="none")[:-300]))) == EPOCHS - 1
    assert "cut or damaged" in caplog.text


def test_hatanaka_without_its_extra(tmp_path, monkeypatch):
    compact = hatanaka.compress(converted()[0])
    monkeypatch.setattr(programs, "find_spec", lambda _: None)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(GpsdLiteError, match=r"Hatanaka.*pip install .*\[rinex\]"):
        read(tmp_path, compact)


@pytest.mark.parametrize("order", [range(1, 13), range(12, 0, -1)], ids=["by name", "against their names"])
def test_logs_are_read_in_time_order_and_once(tmp_path, order):
    for number, step in zip(order, steps(), strict=False):
        (tmp_path / f"log{number}.ubx").write_bytes(step.rawx)
    (tmp_path / "log3.ubx.gz").write_bytes(gzip.compress((tmp_path / "log3.ubx").read_bytes()))
    (tmp_path / "made from them.obs").write_bytes(converted()[0])
    assert b"".join(Recording(tmp_path)) == b"".join(step.rawx for step in steps()[:12])


def test_logs_without_a_time_are_read_by_their_numbers(tmp_path):
    members = {"log10.rtcm3": b"c", "log2.rtcm3.gz": gzip.compress(b"b"), "log1.rtcm3": b"a", "notes.txt": b"x"}
    assert read(tmp_path, zipped(None, **members)) == b"abc"


@pytest.mark.parametrize(
    ("start", "named"),
    [
        (b'<?xml version="1.0"?>\n<gpx version="1.1">', "a GPX track"),
        ("     3.04  OBSERVATION DATA  RINEX\xa0VERSION / TYPE".encode(), "an editor has changed"),
        ("     3.04  OBSERVATION DATA  RINEX VERSION / TYPE".encode("utf-16"), "an editor has changed"),
        (b"<!DOCTYPE html>", "needed a login"),
        (b"#dP2026  1 21", "SP3"),
        (b"\x28\xb5\x2f\xfd\0\0", "zstd"),
        (b"PK\x03\x04 and no more", "cut short or damaged"),
        (
            b"     3.04           METEOROLOGICAL DATA                     RINEX VERSION / TYPE",
            "neither observations nor",
        ),
    ],
)
def test_a_file_of_another_kind_is_named(tmp_path, start, named):
    with pytest.raises(GpsdLiteError, match=named):
        read(tmp_path, start)


def test_a_log_may_start_like_a_file_of_another_kind(tmp_path):
    data = b"\xaa\x44\x12" + steps()[0].rawx
    assert read(tmp_path, data) == data
