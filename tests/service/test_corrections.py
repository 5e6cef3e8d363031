"""The daemon with a live stream of SSR, and what it and `explain` say about corrections."""

import base64
import logging

import pytest

import gpsd_lite
from gpsd_lite.cli.main import main
from gpsd_lite.config.table import make_config, read_values
from gpsd_lite.corrections.states import CorrectionProblem
from gpsd_lite.engine.sources import CorrectionStatus
from gpsd_lite.gnss.errors import ConfigError
from gpsd_lite.service.corrections import ServiceCorrections
from gpsd_lite.simulator.corrections.ssr import ssr_update
from gpsd_lite.simulator.simulation import Simulation, recording
from tests.augmented import SCENARIO, network_of, product_texts
from tests.brokers import Broker, Subscriber
from tests.daemon import Daemon, Feeder, GpsdClient, wait_for

UPDATES = b"".join(ssr_update(network_of(SCENARIO), SCENARIO.start.plus(seconds)) for seconds in (2, 7))


def config_of(*sources):
    return make_config(**read_values({"corrections": list(sources)}))


def test_an_ntrip_stream_corrects_the_daemons_fixes_and_shows_in_its_status(tmp_path):
    (tmp_path / "password").write_text("secret\n")
    with (
        Broker(tmp_path) as broker,
        Subscriber(broker.port, "#") as subscriber,
        Feeder() as receiver,
        Feeder() as caster,
    ):
        flags = ["--source", receiver.url, "--mqtt", broker.url, "--corrections-password-file", tmp_path / "password"]
        with Daemon(tmp_path, *flags, "--corrections", f"ntrip://me@127.0.0.1:{caster.port}/SSRA") as daemon:
            request = caster.accept().recv(4096)
            assert request.startswith(b"GET /SSRA ") and base64.b64encode(b"me:secret") in request
            caster.send([b"ICY 200 OK\r\n\r\n", UPDATES])
            daemon.logged("corrections: connected")
            daemon.logged("broker: connected")
            client = GpsdClient(daemon.port)
            for step in Simulation(SCENARIO).steps(10):
                receiver.send([step.data])
                client.until()
            subscriber.until("/fix", lambda fix: fix.get("corrections") == "ssr")
            daemon.logged("corrections: ssr in use")
            caster.accept().setblocking(False)
            with pytest.raises(BlockingIOError):  # it was not told where we are
                caster.accept().recv(4096)
            status = subscriber.until("/status", lambda status: "source" in status.get("corrections", ()))[
                "corrections"
            ]
            assert (status["source"], status["connected"]) == ("ssr", True)
            assert status["satellites"] > 10 and 0 <= status["age_s"] < 10 and "secret" not in str(status)


def test_a_run_with_live_ssr_is_replayed_from_its_recording(tmp_path):
    raw = tmp_path / "raw"
    with (
        Feeder() as receiver,
        Feeder() as service,
        Daemon(tmp_path, "--source", receiver.url, "--corrections", service.url, "--record", raw) as daemon,
    ):
        service.send([UPDATES])
        wait_for(lambda: any(raw.glob("corrections/*")))
        client = GpsdClient(daemon.port)
        for step in Simulation(SCENARIO).steps(10):
            receiver.send([step.data])
            live = client.until()
        assert daemon.stop() == 0
    *_, replayed = gpsd_lite.replay(raw, corrections=raw / "corrections")
    assert replayed.corrections == "ssr"
    assert replayed.ecef_m == pytest.approx([live[f"ecef{axis}"] for axis in "xyz"], abs=0.001)


def test_a_directory_gives_its_products_and_its_ssr(tmp_path):
    (tmp_path / "ssr.rtcm3").write_bytes(UPDATES)
    (tmp_path / "orbits.sp3").write_text(product_texts()["sp3"])
    inputs = ServiceCorrections(config_of(str(tmp_path))).inputs
    assert inputs.products.orbits and b"".join(inputs.ssr) == UPDATES


def test_each_change_is_logged_once_and_waiting_is_no_trouble(caplog):
    caplog.set_level(logging.INFO)
    corrections, idle = ServiceCorrections(config_of("has")), CorrectionStatus(None, 0, None, None, False, None)
    assert corrections.status() is None
    waiting, stale = (idle._replace(problem=CorrectionProblem(reason, "Why.")) for reason in ("waiting", "stale"))
    used = CorrectionStatus("has", 9, 3.04, 123, True, None)
    for status in (waiting, used, used, idle, idle, stale, stale, used):
        corrections.note(status)
    lines = ["has in use", "has is no longer in use", "Why. (stale)", "has in use"]
    assert caplog.messages == [f"corrections: {line}" for line in lines]
    assert corrections.status() == {
        "source": "has",
        "satellites": 9,
        "age_s": 3.0,
        "sbas_prn": 123,
        "ionosphere": "sbas",
    }


@pytest.mark.parametrize(
    ("sources", "words"),
    [
        (["ntrip://127.0.0.1/SSRC00BKG0"], "centres of mass.*use SSRA00BKG0"),
        (["tcp://127.0.0.1:1", "tcp://127.0.0.1:2"], "only one live source"),
        (["tcp://127.0.0.1:1", "replay_logs/simulated-base.ubx"], "both a live source and a recording"),
    ],
)
def test_sources_that_cannot_work_are_refused(sources, words):
    with pytest.raises(ConfigError, match=words):
        ServiceCorrections(config_of(*sources))


def test_words_may_be_joined_by_commas_and_a_file_leaves_the_default_alone():
    assert config_of("SBAS, has").settings.corrections == ("sbas", "has")
    assert config_of(False).settings.corrections == "off"
    assert config_of("a,b.sp3").settings.corrections == "auto" and len(config_of("a,b.sp3").correction_files) == 1


def test_explain_shows_what_is_applied_to_how_many_and_how_old(tmp_path, capsys):
    (tmp_path / "log.ubx").write_bytes(recording(SCENARIO, 12))
    (tmp_path / "ssr.rtcm3").write_bytes(UPDATES)
    assert main(["explain", str(tmp_path / "log.ubx"), "--corrections", str(tmp_path / "ssr.rtcm3")]) == 0
    section = capsys.readouterr().out.partition("CORRECTIONS\n")[2].partition("\n\n")[0].splitlines()
    assert section[0] == f"From ssr, for {len(section) - 4} of {len(section) - 4} satellites, 4 s old at most."
    found = {each.satellite: each for each in network_of(SCENARIO).findings(SCENARIO.start.plus(11))}
    name, *cells = section[4].split()
    assert list(map(float, cells[:3])) == pytest.approx(found[int(name[1:])].error_m[:3], abs=0.02)
