"""The page in a real browser, against the daemon playing a log."""

import copy
import itertools
import json
import re
import socket
from urllib.request import urlopen

import pytest
from playwright.sync_api import expect

from gpsd_lite.formats.systems import WHY_NOT
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation, recording
from tests.daemon import Daemon, Feeder, free_port, freeze, wait_for
from tests.views import SCENARIO, chromium

MARKUP = "<img src=x onerror=alert(1)>"
SIDES = (("left", "right"), ("top", "bottom"))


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
    with Daemon(tmp_path, "--source", log, *http, process_group=0) as daemon:
        page.goto(address(daemon))
        expect(page.locator("#state")).to_have_text("3D fix")
        freeze(daemon.process)
        expect(page.locator("#lost")).to_be_visible()
        expect(page.locator("#state")).to_have_text("Disconnected")
        expect(page.locator("#figures")).to_be_empty()
    with Daemon(tmp_path, "--source", f"tcp://127.0.0.1:{free_port()}", *http):
        expect(page.locator("#state")).to_have_text("No fix: no receiver")
        expect(page.locator("#detail")).to_contain_text("127.0.0.1")
        expect(page.locator("#lost")).to_be_hidden()
        expect(page.locator("#scatter .dots")).to_have_count(0)


def test_a_hidden_tab_shows_nothing_as_live(page, log, tmp_path):
    def set_hidden(hidden):
        """And what the page says in that same instant. A headless browser hides no tab by itself."""
        return page.evaluate(
            """hidden => {
                Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
                document.dispatchEvent(new Event("visibilitychange"));
                return document.title + document.getElementById("fix").innerText;
            }""",
            hidden,
        )

    with Daemon(tmp_path, "--source", log, "--http", "0") as daemon:
        page.goto(address(daemon))
        expect(page).to_have_title(re.compile("^3D fix"))
        assert not re.search("3D fix|Latitude", set_hidden(True))
        expect(page).to_have_title(re.compile("^Paused"))
    assert not re.search("3D fix|Latitude", set_hidden(False))
    expect(page.locator("#state")).to_have_text("Disconnected")


def test_a_base_that_is_not_used_shows_beside_the_fix(page, log, tmp_path):
    base = tmp_path / "base.ubx"
    base.write_bytes(recording(SCENARIO.base((100, 0, 0)), 60))
    with Daemon(tmp_path, "--source", log, "--base", base, "--http", "0") as daemon:
        page.goto(address(daemon))
        expect(page.locator("#detail")).to_contain_text(re.compile("The base is not used.*--base-position"))
        expect(page.locator("#state")).to_have_text("3D fix")
        expect(page.locator("#fix")).to_have_attribute("data-tone", "warn")
        metrics = page.request.get(address(daemon) + "metrics").text()
        assert 'gpsd_lite_base_problem{reason="base_no_position"} 1' in metrics


def test_a_live_base_that_drops_out(page, tmp_path):
    scenario = Scenario(systems=["gps", "galileo"], burst=True)
    station = scenario.base((300, 400, 0))
    ours, theirs = ([step.data for step in Simulation(each).steps(85)] for each in (scenario, station))
    position = ",".join(map(str, station.position))
    flags = ("--passive", "--rate", "0.1", "--http", "0", "--base-position", position)  # slow: silence is no loss
    with (
        Feeder() as rover,
        Feeder() as base,
        Daemon(tmp_path, "--source", rover.url, "--base", base.url, *flags) as daemon,
    ):
        page.set_viewport_size({"width": 390, "height": 700})
        page.goto(address(daemon))

        def base_bytes():
            return page.request.get(address(daemon) + "dashboard/state").json()["status"]["counters"].get("base_bytes")

        rover.send(ours[:2])
        expect(page.locator("#notes")).to_contain_text("Base not used yet")
        base.send(theirs[:16])
        wait_for(lambda: base_bytes() == len(b"".join(theirs[:16])))
        rover.send(ours[2:16])
        expect(page.locator("#state")).to_have_text("RTK fixed")
        expect(page.locator("#notes")).to_contain_text(
            re.compile(r"500 m away, corrections 0\.0 s old.*relative to the base")
        )
        expect(page.locator("#fix")).to_have_attribute("data-tone", "good")

        rover.send(ours[16:30])
        expect(page.locator("#notes")).to_contain_text(re.compile("corrections 1[34] s old"))
        expect(page.locator("#fix")).to_have_attribute("data-tone", "warn")
        expect(page.locator("#base")).to_contain_text("connected, but its data is late")

        rover.send(ours[30:])
        expect(page.locator("#notes .base")).to_have_text(
            re.compile("Base last used 500 m away, corrections 6[89] s old")
        )
        expect(page.locator("#state")).to_have_text("3D fix")
        assert page.locator("#notes .base").bounding_box()["y"] < 200


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("demo"), "--http", "0", command="demo") as daemon:
        url = address(daemon)
        yield url, wait_for(lambda: (state := json.load(urlopen(url + "dashboard/state")))["fix"].get("dop") and state)


@pytest.fixture
def showing(page, demo):
    """Opens the page on the demo's state, with other members in its fix, and after any other change to it."""
    url, usual = demo

    def show(change=None, **members):
        state = copy.deepcopy(usual)
        state["fix"] |= members
        if change:
            change(state)
        page.unroute_all()
        page.route("**/dashboard/state*", lambda route: route.fulfill(json=state))
        page.goto(url)
        expect(page.locator("#name")).not_to_be_empty()
        return state

    return show


def test_each_kind_of_fix_has_its_own_word_and_look(page, showing):
    looks = set()
    for quality, word in {
        "single": "3D fix",
        "dgps": "DGPS",
        "rtk_float": "RTK float",
        "rtk_fixed": "RTK fixed",
    }.items():
        showing(quality=quality)
        expect(page.locator("#state")).to_have_text(word)
        looks.add(page.locator(".badge").evaluate("node => getComputedStyle(node).backgroundColor"))
        looks.add(
            page.locator(".steps i").evaluate_all("all => all.filter(i => getComputedStyle(i).opacity == 1).length")
        )
    assert len(looks) == 8


@pytest.mark.parametrize(("bound_m", "tone"), [(30, "warn"), (347, "bad")])
def test_a_rough_position_does_not_look_like_success(page, showing, bound_m, tone):
    showing(accuracy={"horizontal_m": bound_m})
    expect(page.locator("#state")).to_have_text("Poor 3D fix")
    expect(page.locator("#fix")).to_have_attribute("data-tone", tone)


def test_what_is_new_shows_only_when_it_applies(page, showing):
    def converging_base(state):
        state["history"]["samples"] = [{"gps_s": s, "quality": "single", "horizontal_m": 9 - s / 9} for s in (0, 45)]
        state["survey"] = {"state": "surveying", "remaining_s": 150, "elapsed_s": 450}
        state["status"]["corrections"] = {"source": "has", "satellites": 13, "age_s": 4.2}

    phrases = [
        "Jamming. <b>Loud</b>",
        "HAS, 13 satellites, 4 s old",
        "123.4° ± 0.3°",
        "converging: it was ± 9 m",
        "2 min to go",
    ]
    showing()
    assert not re.search("Jamming|Corrected|Heading|converging|to go|Base|Broker|base station", page.inner_text("main"))
    assert "protection level is how far" in page.inner_text("#fix")
    showing(
        converging_base,
        warnings=[{"reason": "jamming", "detail": "<b>Loud</b>"}],
        corrections="has",
        heading_deg=123.4,
        accuracy={"horizontal_m": 2, "heading_deg": 0.3},
    )
    assert [each for each in phrases if each not in page.inner_text("#fix")] == []
    expect(page.locator("#fix")).to_have_attribute("data-tone", "warn")
    expect(page.locator("#survey")).to_have_js_property("value", 0.75)


def test_a_base_station_shows_its_survey_and_its_rovers(page, log, tmp_path):
    port = free_port()
    with Daemon(tmp_path, "--source", log, "--http", "0", "--rtcm", f"tcp://127.0.0.1:{port}") as daemon:
        page.goto(address(daemon))
        expect(page.locator("#notes")).to_contain_text(
            re.compile("Surveying this base's position: ± .* so far, .* min to go")
        )
        expect(page.locator("#station")).to_contain_text("Rovers0")
        with socket.create_connection(("127.0.0.1", port)):
            expect(page.locator("#station")).to_contain_text("Rovers1")
        page.wait_for_function("() => document.getElementById('survey').value > 0")


def test_a_tapped_satellite_tells_all_and_no_name_overprints(page, showing):
    def one_unplaced(state):
        state["sky"][1] |= {"used": False, "why": WHY_NOT["no_ephemeris"]}
        for key in ("elevation_deg", "azimuth_deg", "cn0_dbhz"):
            del state["sky"][1][key]

    page.set_viewport_size({"width": 360, "height": 740})
    used, unplaced, *_ = sky = showing(one_unplaced)["sky"]
    expect(page.locator("#unplaced")).to_contain_text(f"1 of {len(sky)} tracked cannot be placed")
    boxes = page.evaluate(
        "[...document.querySelectorAll('#sky text')].map(each => each.getBoundingClientRect().toJSON())"
    )
    assert len(boxes) > 0.7 * len(sky)
    for one, other in itertools.combinations(boxes, 2):
        assert any(a[end] <= b[start] + 1 for a, b in ((one, other), (other, one)) for start, end in SIDES)

    page.locator(f"#sky [data-key={used['name']}] circle").click(force=True)
    facts = page.locator("#satellite")
    expect(facts).to_contain_text(
        re.compile(rf"{used['name']} · GPS.*L1\d\d dB-Hz.*L2\d\d dB-Hz.*Elevation.*Residual", re.S)
    )
    page.get_by_role("button", name="Close").click()
    expect(facts).to_be_hidden()
    page.get_by_role("button", name=unplaced["name"]).click()
    expect(facts).to_contain_text("no ephemeris for this time has been heard")


def test_the_demo_says_so_and_its_coordinates_can_be_taken_away(page, demo):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.goto(demo[0])
    expect(page.locator("#simulated")).to_be_visible()
    expect(page.locator("#strength .cell").first).to_be_visible()
    latitude, longitude = page.locator(".coordinate").first, page.locator(".coordinate").last
    latitude.click()
    selected = page.evaluate("String(getSelection())").strip()
    for _ in range(2):
        expect(longitude).not_to_have_text(longitude.inner_text())
    assert page.evaluate("String(getSelection())").strip() == selected == latitude.inner_text()
    page.get_by_role("button", name="Copy position").click()
    copied = page.evaluate("navigator.clipboard.readText()")
    assert list(map(float, copied.split(","))) == pytest.approx(SCENARIO.position[:2], abs=0.01)
    expect(latitude).not_to_have_text(selected)
    expect(page.get_by_role("link", name="Open in a map")).to_have_attribute("href", re.compile(r"35\.67\d+.*139\.69"))


def test_the_token_is_asked_for_once_and_stays_out_of_the_address(page, log, tmp_path):
    with Daemon(tmp_path, "--source", log, "--http", "0", "--http-token", "a b&c") as daemon:
        url, visited = address(daemon), []
        page.goto(url + "?token=old")
        expect(page.get_by_role("alert")).to_have_text("That token is wrong.")
        expect(page).to_have_url(url)
        page.reload()
        page.on("framenavigated", lambda frame: visited.append(frame.url))
        assert page.locator("#login").bounding_box()["width"] < 400  # so the style sheet came without the token
        for token, outcome in (("a b", "That token is wrong."), (" a b&c ", "3D fix")):
            page.get_by_label("Token").fill(token)
            page.get_by_role("button").click()
            expect(page.locator("body")).to_contain_text(outcome)
        page.reload()
        expect(page.locator("#state")).to_have_text("3D fix")
        assert set(visited) == {url}

        page.context.clear_cookies()
        page.goto(url + "?token=a+b%26c")
        expect(page.locator("#state")).to_have_text("3D fix")
        expect(page).to_have_url(url)
