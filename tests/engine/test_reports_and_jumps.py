"""The warnings that a recording gives as the live receiver did: its own reports, and jumps of its time."""

import pytest

from gpsd_lite.cli.main import main
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.settings import Settings
from gpsd_lite.wire import ubx
from gpsd_lite.wire.framing import Framer
from tests.daemon import epochs
from tests.edits import encode, rawx_header, security, with_rawx


def warned(*chunks):
    fixes = NavigationEngine(Settings(solver="least-squares")).feed(b"".join(chunks))
    return [" ".join(each.reason for each in fix.warnings) for fix in fixes]


def shifted(chunks, seconds):
    frames = [each for each in Framer().feed(b"".join(chunks)) if each.kind == ubx.RAWX]
    return encode([with_rawx(each, tow_s=rawx_header(each)["tow_s"] + seconds) for each in frames])


def test_a_report_stands_until_the_next_that_speaks_of_its_subject():
    first, second, third, fourth = epochs()[:4]
    found = warned(first, security(3, 2), second, security(0, 1), third, security(1, 0), fourth)
    assert found == ["", "jamming spoofing", "jamming", ""]


def test_a_report_that_is_not_repeated_ends_after_a_minute():
    found = warned(security(2, 1), *epochs(100)[:10], security(2, 1), *epochs(100)[10:75])
    assert set(found[:70]) == {"jamming"} and set(found[72:]) == {""}


def test_time_that_runs_back_warns_until_it_has_been_steady():
    found = warned(*epochs()[:10], *epochs()[7:45])
    assert set(found[:10] + found[41:]) == {""} and set(found[10:39]) == {"time_jumped"}


@pytest.mark.parametrize("seconds", [40, 3600, -3600])
def test_time_that_leaps_while_the_ranges_stand_still_warns(seconds):
    assert "time_jumped" in warned(*epochs()[:10], shifted(epochs()[10:14], seconds))[-1]


def test_an_outage_is_no_jump_and_nor_is_a_guess_before_the_first_fix():
    assert not any(warned(*epochs()[:10], *epochs()[40:45]))
    assert not any(warned(shifted(epochs()[:3], -3600), *epochs()[3:10]))


def test_replay_names_each_once(tmp_path, capsys):
    (tmp_path / "log.ubx").write_bytes(b"".join([security(3, 2), *epochs()[:10], *epochs()[7:12]]))
    assert main(["replay", str(tmp_path / "log.ubx")]) == 0
    told = capsys.readouterr().err
    assert [told.count(f"({reason})") for reason in ("jamming", "spoofing", "time_jumped")] == [1, 1, 1]
