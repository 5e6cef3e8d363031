import contextlib
import http.client
import json
import socket
import sys

import pytest
from prometheus_client.parser import text_string_to_metric_families

from gpsd_lite.config.table import make_config, read_values
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.errors import GpsdLiteError
from gpsd_lite.service.hub import Hub
from gpsd_lite.service.outputs.web import WebOutput
from gpsd_lite.service.outputs.web.connections import MAX_CONNECTIONS
from gpsd_lite.service.outputs.web.history import SPAN_S, History
from tests.daemon import PATIENCE_S, Daemon, Feeder, epochs, wait_for
from tests.views import NOON, made_up_fix

ROUTES = ["/", "/api/fix", "/healthz", "/metrics", "/dashboard/state", "/dashboard/directions", "/static/dashboard.js"]
NAME = 'a"b\\c'


@contextlib.contextmanager
def serving(folder, *flags):
    with Feeder() as feeder, Daemon(folder, "--source", feeder.url, "--passive", "--http", "0", *flags) as daemon:
        yield int(daemon.logged(r"dashboard on http://127\.0\.0\.1:(\d+)/")[1]), feeder
        assert daemon.stop() == 0


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("web"), "--http-hosts", "Pi.Router.test", "--http-hosts", "b.test") as (
        port,
        _,
    ):
        yield port


def ask(port, path, method="GET", **headers):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE_S)) as connection:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        response.text = response.read().decode()
        return response


def metrics(port):
    samples = [each for family in text_string_to_metric_families(ask(port, "/metrics").text) for each in family.samples]
    return {(each.name.removeprefix("gpsd_lite_"), *each.labels.values()): each.value for each in samples}


def test_a_fix_and_its_loss_on_every_route(tmp_path):
    last = NavigationEngine().feed(b"".join(epochs()[:5]))[-1]
    with serving(tmp_path, "--name", NAME, "--rate", "0.1") as (port, feeder):  # slow, so that silence is no loss
        assert ask(port, "/healthz").status == 503
        feeder.send(epochs()[:5])
        wait_for(lambda: ask(port, "/api/fix").text == last.to_json() + "\n")
        assert ask(port, "/healthz").status == 200
        found = metrics(port)
        assert (found["fix",], found["fixes_total",], found["epochs_total",]) == (1, 4, 5)
        assert found["horizontal_accuracy_meters",] == pytest.approx(last.accuracy.horizontal_m, abs=0.001)
        assert found["satellite_cn0_dbhz", last.sky[0].name] == last.sky[0].cn0_dbhz
        assert any(key[:2] == ("build_info", NAME) for key in found)

        feeder.__exit__()
        wait_for(lambda: json.loads(ask(port, "/api/fix").text).get("reason") == "no_receiver")
        health, found = ask(port, "/healthz"), metrics(port)
        assert (health.status, health.text.partition(":")[0]) == (503, "no_receiver")
        assert (found["fix",], found["no_fix_reason", "no_receiver"], found["link_up", "receiver"]) == (0, 1, 0)
        assert ("latitude_degrees",) not in found


def test_a_stream_of_corrections_is_among_the_links(tmp_path):
    with Feeder() as service, serving(tmp_path, "--corrections", service.url) as (port, _):
        wait_for(lambda: metrics(port).get(("link_up", "corrections")) == 1)
        assert metrics(port)["link_connections_total", "corrections"] == 1


@pytest.mark.parametrize(
    "host", ["localhost:80", "LOCALHOST.", "[::1]:8", "192.0.2.7", "pi.router.test:8", socket.gethostname()]
)
def test_this_machine_may_be_named_in_many_ways(host, port):
    assert ask(port, "/api/fix", Host=host).status == 200


@pytest.mark.parametrize("host", ["rebound.example", "localhost.example:80", "127.0.0.1.example", "a@localhost", ""])
def test_a_foreign_host_is_refused_everywhere(host, port):
    assert {ask(port, route, Host=host).status for route in ROUTES} == {403}
    assert "http_hosts" in ask(port, "/", Host=host).text


def test_nothing_can_be_changed_and_no_file_named(port):
    assert {ask(port, route, method).status for route in ROUTES for method in ("POST", "PUT", "DELETE")} == {405}
    assert ask(port, "/static/../routes.py").status == 404
    assert ask(port, "/dashboard/state?after=x").status == 400
    assert "default-src 'self'" in ask(port, "/").getheader("Content-Security-Policy")


def test_the_token(tmp_path):
    (tmp_path / "token").write_text("s3cret\n")
    with serving(tmp_path, "--http-token-file", tmp_path / "token") as (port, _):
        for wrong in ({}, {"Authorization": "Bearer s3cre"}, {"Cookie": f"gpsd-lite-{port}=é"}):
            assert {ask(port, route, **wrong).status for route in ROUTES} == {401}
        assert ask(port, "/api/fix?token=%ff").status == 401
        assert ask(port, "/metrics", Authorization="Bearer s3cret").status == 200
        cookie = ask(port, "/?token=s3cret").getheader("Set-Cookie")
        state = ask(port, "/dashboard/state", Cookie=cookie.partition(";")[0])
        assert state.status == 200
        assert "s3cret" not in cookie + state.text


@pytest.mark.parametrize("junk", [b"\xb5\x62 junk\r\n\r\n", b"GET /" + b"x" * 9000], ids=["binary", "endless"])
def test_junk_is_refused(junk, port):
    with socket.create_connection(("127.0.0.1", port), PATIENCE_S) as client:
        client.sendall(junk)
        assert b" 400 " in client.recv(100)


def test_idle_connections_make_way(port):
    with contextlib.ExitStack() as stack:
        address = ("127.0.0.1", port)
        idle = [stack.enter_context(socket.create_connection(address, PATIENCE_S)) for _ in range(MAX_CONNECTIONS + 20)]
        assert b"Too many connections" in idle[0].recv(1000)
        found = metrics(port)
        assert found["output_clients", "http"] == MAX_CONNECTIONS
        assert found["output_refused_total", "http"] >= 21


def test_a_missing_extra_gives_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "aiohttp", None)
    with pytest.raises(GpsdLiteError, match=r"-m pip install 'gpsd-lite\[web\]'"):
        WebOutput(Hub(make_config(**read_values({"http": "0"}))))


def test_history_is_thinned_bounded_and_sent_once():
    history = History()
    for tick in range(4 * SPAN_S):
        history.add(made_up_fix(time=NOON.plus(tick / 2)))
    first = history.since("", 0)
    assert len(first["samples"]) == SPAN_S + 1
    held = first["series"], first["samples"][-3]["gps_s"]
    assert history.since(*held)["samples"] == first["samples"][-2:]
    history.add(made_up_fix(time=NOON))  # time runs backwards
    assert history.since(*held)["series"] != first["series"]
    assert len(history.since(*held)["samples"]) == 1
