import pytest

from tests import support


@pytest.mark.parametrize("folder", [None, "surveyed"])
def test_a_missing_recording_fails_only_under_ci_and_only_if_its_folder_is_there(tmp_path, monkeypatch, folder):
    def outcome():
        with pytest.raises((pytest.skip.Exception, pytest.fail.Exception), match="ubx is not in") as raised:
            support.real_log("a.ubx", folder)
        return raised.type

    monkeypatch.setattr(support, "LOGS", tmp_path / "logs")
    monkeypatch.setenv("CI", "true")
    assert outcome() is pytest.skip.Exception
    path = tmp_path / (folder or "logs") / "a.ubx"
    path.parent.mkdir()
    assert outcome() is pytest.fail.Exception
    monkeypatch.delenv("CI")
    assert outcome() is pytest.skip.Exception
    path.touch()
    assert support.real_log("a.ubx", folder) == path
