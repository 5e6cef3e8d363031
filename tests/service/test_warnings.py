"""A warning reaches wherever a user looks."""

import asyncio
import dataclasses
import json

import pytest

from gpsd_lite.config.addresses import HostPort, Url
from gpsd_lite.config.table import Config
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.gnss.fix import FixWarning, WarningReason
from gpsd_lite.service.checks import receiver as receiver_checks
from gpsd_lite.service.checks.peers import check_local
from gpsd_lite.simulator.scenario import Scenario
from gpsd_lite.simulator.simulation import Simulation
from tests.daemon import Daemon, Feeder, GpsdClient, epochs, wait_for
from tests.edits import security
from tests.service.outputs.test_terminal import shown
from tests.service.outputs.web.test_routes import ask, metrics
from tests.views import made_up_fix

MOVED = FixWarning(WarningReason.ROVER_MOVED, "It has [b]moved.")


def test_what_the_receiver_reports(tmp_path):
    with Feeder() as feeder, Daemon(tmp_path, "--source", feeder.url, "--passive", "--http=0", "--rate=0.1") as daemon:
        port, client = int(daemon.logged(r"dashboard on http://127\.0\.0\.1:(\d+)/")[1]), GpsdClient(daemon.port)
        feeder.send([security(3, 2), *epochs()[:3]])
        client.until(mode=3, warnings="jamming,spoofing")
        daemon.logged(r"warning \(spoofing\): The receiver reports that the signals may be spoofed")
        assert "jammed" in json.loads(ask(port, "/api/fix").text)["warnings"][0]["detail"]
        found = metrics(port)
        assert [found["warning", reason] for reason in ("jamming", "spoofing", "time_jumped")] == [1, 1, 0]
        assert (found["receiver_jamming", "critical"], found["receiver_spoofing", "ok"]) == (1, 0)
        findings = check_local(Config(listen=[HostPort("127.0.0.1", daemon.port)], state_dir=tmp_path))
        assert ["jamming,spoofing" in each.text for each in findings if not each.ok] == [True]

        feeder.send([security(1, 1), *epochs()[3:5]])
        daemon.logged("the warning jamming is over")
        wait_for(lambda: metrics(port)["warning", "spoofing"] == 0)
        client.close()


def test_the_terminal():
    assert "rover_moved  It has [b]moved." in shown(made_up_fix(warnings=(MOVED,)))


def test_doctor_on_a_recording(tmp_path, monkeypatch):
    real = NavigationEngine.feed

    def warning_once(engine, data):
        fixes = real(engine, data)
        return [*fixes[:20], dataclasses.replace(fixes[20], warnings=(MOVED,)), *fixes[21:]]

    monkeypatch.setattr(NavigationEngine, "feed", warning_once)
    (tmp_path / "log").write_bytes(b"".join(epochs()[:25]))
    findings = asyncio.run(receiver_checks.check_receiver(Config(source=tmp_path / "log")))
    assert [(each.ok, each.subject) for each in findings] == [(True, "recording"), (False, "warning")]


LAT_DEG, LON_DEG, HEIGHT_M = Scenario().position


@pytest.mark.parametrize(
    "claim",
    [{"position": (LAT_DEG + 0.0002, LON_DEG, HEIGHT_M)}, {"height": HEIGHT_M + 25}],
    ids=["position 22 m", "height 25 m"],
)
def test_after_a_cold_start_doctor_listens_long_enough_to_find_a_moderate_error(claim):
    steps = list(Simulation(Scenario(systems=["gps", "galileo"])).steps(100))

    async def serve(_, writer):
        for step in steps:
            writer.write(step.data)
            await asyncio.sleep(0.1)

    async def main():
        async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
            source = Url("tcp", HostPort(*server.sockets[0].getsockname()))
            return await receiver_checks.check_receiver(Config(source=source, passive=True, **claim))

    assert ["position_suspect" in each.text for each in asyncio.run(main()) if not each.ok] == [True]
