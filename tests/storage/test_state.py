import errno
import os

import pytest

from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.storage.state import STORE_NAME, SavedStore
from tests.daemon import epochs


def filled(directory):
    saved = SavedStore(directory)
    NavigationEngine(store=saved.store).feed(b"".join(epochs()[:2]))
    return saved


def test_a_saved_store_gives_a_fix_on_the_first_epoch(tmp_path):
    filled(tmp_path / "new").save()
    assert NavigationEngine(store=SavedStore(tmp_path / "new").store).feed(epochs()[9])[0].mode == "3d"
    assert NavigationEngine().feed(epochs()[9])[0].mode == "none"


def test_an_unchanged_store_is_not_written_again(tmp_path):
    saved = filled(tmp_path)
    saved.save()
    saved.save()
    assert saved.file.saves == 1
    assert not SavedStore(tmp_path).changed


@pytest.mark.parametrize("text", ['{"format": 2, "precious": true}', '{"format": 1, "ephemer', "", "\0\0\0"])
def test_what_cannot_be_read_is_set_aside_and_never_overwritten(tmp_path, caplog, text):
    for _ in range(2):
        (tmp_path / STORE_NAME).write_text(text)
        filled(tmp_path).save()
    assert [path.read_text() for path in tmp_path.glob("*.unreadable-*")] == [text, text]
    assert "is kept as" in caplog.text
    assert SavedStore(tmp_path).store.ephemerides


def test_a_full_disk_leaves_the_old_file_whole_and_is_logged_once(tmp_path, monkeypatch, caplog):
    filled(tmp_path).save()
    before, saved = (tmp_path / STORE_NAME).read_bytes(), SavedStore(tmp_path)
    saved.store.almanacs.clear()
    saved.store.revision += 1

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        saved.save()
        saved.save()
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]
    assert caplog.text.count("No space left") == 1
    saved.save()
    assert (tmp_path / STORE_NAME).read_bytes() != before
