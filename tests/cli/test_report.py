import re
import sys

import numpy as np
import pytest

from gpsd_lite.analysis.report import history
from gpsd_lite.analysis.report import page as layout
from gpsd_lite.analysis.report.chip import ChipTrack
from gpsd_lite.cli.main import main
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.formats import nmea
from gpsd_lite.gnss.fix import FixWarning, Integrity, IntegrityState, SatelliteView, WarningReason
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.simulator.simulation import recording
from tests.support import real_log
from tests.views import NOON, SCENARIO, chromium, made_up_fix, simulated_log, steps


def report(log, folder, *flags):
    assert main(["report", str(log), "--output", str(folder / "page.html"), *flags]) == 0
    return (folder / "page.html").read_text()


def figures(page, label):
    """Median, 95 %, largest and count."""
    return list(map(float, re.findall(r"<td>([\d.]+)</td>", re.search(f"<td>{label}.*", page)[0])))


def test_the_page_is_whole_in_a_browser_and_loads_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    log = simulated_log(tmp_path, "<i>&sky.ubx")
    assert main(["report", str(log), "--reference", ",".join(map(str, SCENARIO.position))]) == 0
    path = tmp_path / "<i>&sky.html"
    assert 0 < figures(path.read_text(), "Horizontal distance from the reference")[0] < 3
    with chromium() as browser:
        page, requests = browser.new_page(viewport={"width": 380, "height": 800}), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        assert page.inner_text("h1") == log.name
        drawn = set(page.evaluate("[...document.images].filter(each => each.naturalWidth).map(each => each.alt)"))
        assert drawn >= {"Track", "Sky", "Errors", "Satellites", "DOP", "Residuals", "Signal strength by elevation"}
        assert "Against the chip" not in drawn
        assert len([url for url in requests if not url.startswith("data:")]) == 1
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
        assert page.evaluate(
            "[...document.querySelectorAll('section')].every(each => each.scrollWidth <= each.clientWidth)"
        )
        assert re.fullmatch(r"19 of its 20 epochs gave a fix\. .* of the reference\. .*", page.inner_text("#summary"))
        page.emulate_media(color_scheme="dark")
        assert max(page.evaluate("getComputedStyle(document.body).backgroundColor.match(/\\d+/g).map(Number)")) < 50


@pytest.mark.parametrize(("name", "source"), [("hongkong-walk.ubx", "NAV-PVT"), ("japan-2008.ubx", "GGA")])
def test_real_logs_are_compared_with_the_chip(name, source, tmp_path):
    page = report(real_log(name), tmp_path)
    assert f"own solution in {source}" in page
    median_m, _, _, count = figures(page, "Horizontal distance from the chip")
    assert 0.01 < median_m < 10
    assert count >= 10


def test_gga_is_matched_by_time_however_it_is_cut():
    fixes = [made_up_fix(10 + second, time=NOON.plus(43_198 + second)) for second in range(4)]  # across midnight
    sentences = [nmea.gga(fix) for fix in fixes]
    sentences[1] = sentences[1].replace("492", "493")  # which breaks its checksum
    chip = ChipTrack()
    for byte in "".join(sentences).encode():
        chip.feed(bytes([byte]), NOON.plus(43_190), 18)
    found = chip.at(NOON.plus(43_198) - GpsTime(0, 0.0) + np.array([0, 1, 2, 2.5, 3]))
    assert np.isnan(found[[1, 3]]).all()
    assert found[[0, 2, 4]] == pytest.approx(np.array([fixes[index].ecef_m for index in (0, 2, 3)]), abs=0.01)


def test_a_long_log_keeps_every_fix_and_evenly_spread_skies(monkeypatch):
    monkeypatch.setattr(history, "MAX_SKIES", 10)
    long = history.FixColumns()
    for second in range(100):
        long.add(made_up_fix(time=NOON.plus(second), _sky=lambda: (SatelliteView("G01", 40, ("L1",), True),)))
    series = long.series()
    assert len(series.epochs) == 100
    assert (series.sightings["unix_s"] - series.epochs["unix_s"][0]).tolist() == list(range(0, 100, 16))


def test_a_log_without_a_fix_shows_why_and_what_was_heard(tmp_path):
    (tmp_path / "log").write_bytes(steps()[0].rawx)
    [why] = NavigationEngine().feed(steps()[0].rawx)
    page = report(tmp_path / "log", tmp_path)
    assert why.reason in page
    assert re.findall('alt="(.*?)"', page) == ["Satellites", "Signal strength"]


@pytest.mark.parametrize("data", [steps()[1].subframes, nmea.gga(made_up_fix()).encode()], ids=["ubx", "nmea"])
def test_a_log_without_measurements_gives_a_page_that_says_so(tmp_path, data):
    (tmp_path / "log").write_bytes(data)
    page = report(tmp_path / "log", tmp_path)
    assert re.search("This recording gave no fix.*RXM-RAWX", page)
    assert str(tmp_path) not in page


def test_the_base_is_named_with_its_distance_or_with_why_it_was_not_used(tmp_path):
    station = SCENARIO.base((300, 400, 0))
    (tmp_path / "roof.ubx").write_bytes(recording(station, 20))
    log, base = simulated_log(tmp_path), ("--base", str(tmp_path / "roof.ubx"))
    assert re.search("The base was not used.*--base-position.*19 epochs", report(log, tmp_path, *base))
    page = report(log, tmp_path, *base, "--base-position", ",".join(map(str, station.position)))
    assert re.search("are RTK fixed.*relative to the base", page)
    assert "<dd>roof.ubx</dd>" in page
    assert float(re.search(r"Baseline</dt><dd>median (\S+) m", page)[1]) == pytest.approx(500, abs=0.05)
    assert str(tmp_path) not in page


def test_warnings_and_unused_satellites_are_told_and_an_excluded_range_is_in_no_rms():
    columns = history.FixColumns()
    for second in range(10):
        faulty = second >= 8
        sky = (
            SatelliteView(
                "G01", None, ("L1",), not faulty, "excluded" if faulty else None, 10, 50, 66_000 if faulty else 0.5
            ),
            SatelliteView("G02", None, ("L1",), False, "below_mask", 90, 3),
            SatelliteView("G03", None, ("L1",), True, None, 200, 70, 0.1),
        )
        columns.add(
            made_up_fix(
                time=NOON.plus(second),
                integrity=Integrity(IntegrityState.OK, ("G01",) * faulty),
                warnings=(FixWarning(WarningReason.JAMMING, "A <b> is loud."),) * (second >= 7),
                _sky=lambda sky=sky: sky,
            )
        )
    text = layout.page("log", {}, columns.series(), has_reference=False, why_none=None)
    assert re.search(r"Warning.*A &lt;b&gt; is loud.*3 epochs, from 12:00:07 UTC; jamming", text)
    assert re.search(
        r"G01</td><td>50</td><td></td><td>0.50</td><td>80 %.*\n.*contradicts the others \(2 epochs\)", text
    )
    assert re.search(r"G02.*\n.*below the elevation mask \(100 %\)", text)


def test_failures_leave_no_page(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "text").write_text("no receiver wrote this")
    assert main(["report", "text"]) == 1
    assert main(["report", "text", "--reference", "91,0,0"]) == 2
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert main(["report", "text"]) == 1
    assert capsys.readouterr().err.endswith(f"{sys.executable} -m pip install 'gpsd-lite[plots]'\n")
    assert [each.name for each in tmp_path.iterdir()] == ["text"]
