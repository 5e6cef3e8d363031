"""The page in a real browser, against the daemon playing a log."""

import re
import signal

import pytest
from playwright.sync_api import expect

from gpsd_lite.simulator.simulation import recording
from tests.daemon import Daemon, free_port
from tests.views import SCENARIO, chromium

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / f"{MARKUP}.ubx"
    path.write_bytes(recording(SCENARIO, 300))
    return path


@pytest.fixture
def page(browser):
    with browser.new_context() as context:
        page, errors = context.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        yield page
        assert not errors


def address(daemon):
    return daemon.logged(r"dashboard on (\S+)")[1]


def test_it_shows_everything_live_and_text_stays_text(page, log, tmp_path):
    with Daemon(tmp_path, "--source", log, "--http", "0", "--name", MARKUP) as daemon:
        requests, complaints = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(address(daemon))
        expect(page.locator("#state")).to_have_text("3D fix")
        expect(page.locator("#accuracy")).to_have_text(re.compile(r"± [\d.]+ c?m \(95 %\)"))
        latitude = re.search(r"Latitude\s+(\S+)°", page.inner_text("#figures"))[1]
        assert float(latitude) == pytest.approx(SCENARIO.position[0], abs=1e-4)
        expect(page.locator("#time")).not_to_have_text(page.inner_text("#time"))
        for many in ("#sky .satellite", "#signals li", "#ages li"):
            assert page.locator(many).count() > 20
        for curve in ("#dop .first", "#residuals .first"):
            expect(page.locator(curve)).to_have_attribute("d", re.compile(r"^M[\d. ]+h0L"))
        assert page.evaluate("document.querySelector('#scatter .bound').r.baseVal.value") > 10

        expect(page.locator("#name")).to_have_text(MARKUP)
        expect(page.locator("#receiver")).to_contain_text(MARKUP)
        assert page.locator("img").count() == 0
        assert all(url.startswith(address(daemon)) for url in requests)
        assert not complaints

        page.set_viewport_size({"width": 320, "height": 640})
        assert page.evaluate("document.documentElement.scrollWidth") <= 320
        assert page.locator("#accuracy").bounding_box()["y"] < 320
        background = "getComputedStyle(document.body).backgroundColor.match(/\\d+/g).map(Number)"
        assert min(page.evaluate(background)) > 200
        page.emulate_media(color_scheme="dark")
        assert max(page.evaluate(background)) < 50


def test_a_frozen_or_dead_daemon_shows_and_its_return_too(page, log, tmp_path):
    http = ("--http", free_port())
    with Daemon(tmp_path, "--source", log, *http) as daemon:
        page.goto(address(daemon))
        expect(page.locator("#state")).to_have_text("3D fix")
        daemon.process.send_signal(signal.SIGSTOP)
        expect(page.locator("#lost")).to_be_visible()
        expect(page.locator("#state")).to_have_text("Disconnected")
        expect(page.locator("#figures")).to_be_empty()
    with Daemon(tmp_path, "--source", f"tcp://127.0.0.1:{free_port()}", *http):
        expect(page.locator("#state")).to_have_text("No fix: no receiver")
        expect(page.locator("#detail")).to_contain_text("127.0.0.1")
        expect(page.locator("#lost")).to_be_hidden()
        expect(page.locator("#scatter .dots")).to_have_count(0)


def test_a_base_that_is_not_used_shows_beside_the_fix(page, log, tmp_path):
    base = tmp_path / "base.ubx"
    base.write_bytes(recording(SCENARIO.base((100, 0, 0)), 60))
    with Daemon(tmp_path, "--source", log, "--base", base, "--http", "0") as daemon:
        page.goto(address(daemon))
        expect(page.locator("#detail")).to_contain_text(re.compile("The base is not used.*--base-position"))
        expect(page.locator("#state")).to_have_text("3D fix")
        expect(page.locator("#state")).to_have_class("warn")
        metrics = page.request.get(address(daemon) + "metrics").text()
        assert 'gpsd_lite_base_problem{reason="base_no_position"} 1' in metrics


def test_the_token_is_asked_for_once(page, log, tmp_path):
    with Daemon(tmp_path, "--source", log, "--http", "0", "--http-token", "a b&c") as daemon:
        page.goto(address(daemon))
        page.get_by_label("Token").fill("a b&c")
        page.get_by_role("button").click()
        expect(page.locator("#state")).to_have_text("3D fix")
        expect(page).to_have_url(address(daemon))
        page.reload()
        expect(page.locator("#state")).to_have_text("3D fix")
