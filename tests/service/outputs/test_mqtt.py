import asyncio
import contextlib
import dataclasses
import json
import shutil
import signal
import subprocess
from datetime import datetime

import pytest

from gpsd_lite.config import addresses
from gpsd_lite.config.table import Config
from gpsd_lite.engine.engine import NavigationEngine
from gpsd_lite.engine.result import Result
from gpsd_lite.gnss.fix import Reason, no_fix
from gpsd_lite.service.hub import Hub
from gpsd_lite.service.net import broker as connection
from gpsd_lite.service.net.links import LinkError, cancel
from gpsd_lite.service.outputs.cadence import Cadence
from gpsd_lite.service.outputs.mqtt import MqttOutput
from gpsd_lite.service.outputs.output import Mailbox
from gpsd_lite.storage.backlog import BacklogFile
from tests.brokers import Broker, Subscriber, certificate
from tests.daemon import PATIENCE_S, Daemon, Feeder, GpsdClient, epochs, freeze, wait_for
from tests.support import peer

FIXES = NavigationEngine().feed(b"".join(epochs()))
TEXTS = [fix.to_json() for fix in FIXES]


def start(tmp_path, feeder, url, *flags, **options):
    return Daemon(tmp_path, "--source", feeder.url, "--mqtt", url, "--name", "mast", *flags, **options)


def delivered(subscriber):
    return set(subscriber.texts("/fix") + subscriber.texts("/backlog"))


@pytest.mark.parametrize("kind", ["mosquitto", "amqtt"])
def test_the_topics_from_start_to_clean_exit(tmp_path, kind):
    with (
        Broker(tmp_path, kind=kind) as broker,
        Subscriber(broker.port) as live,
        Feeder() as feeder,
        start(tmp_path, feeder, broker.url, "--owntracks", "me") as daemon,
    ):
        daemon.logged("broker: connected")
        feeder.send(epochs())
        wait_for(lambda: delivered(live) >= set(TEXTS))
        assert live.until("gpsd-lite/mast/sky", lambda sky: any(each["used"] for each in sky["satellites"]))
        assert live.until("owntracks/me/mast")["lat"] == pytest.approx(FIXES[-1].lat_deg, abs=1e-4)
        feeder.hang_up()
        assert live.until("/fix", lambda fix: fix.get("reason") == "no_receiver").keys() == {"mode", "reason", "detail"}
        assert daemon.stop() == 0
        with Subscriber(broker.port) as late:
            assert late.until("gpsd-lite/mast/status")["counters"]["epochs"] == len(TEXTS)
            assert wait_for(lambda: late.texts("gpsd-lite/mast/availability"))[0] == "offline"
            assert late.texts("/fix") == []


def test_home_assistant_finds_us_after_its_restart_and_the_will_marks_our_death(tmp_path):
    with Broker(tmp_path) as broker, Feeder() as feeder, start(tmp_path, feeder, broker.url, '--name=a/#+"b') as daemon:
        daemon.logged("broker: connected")
        with Subscriber(broker.port) as assistant:
            tracker = assistant.until("/location/config")
            assert tracker["availability_topic"] == "gpsd-lite/a____b/availability"
            assert tracker["device"]["name"] == 'a/#+"b'
            assert wait_for(lambda: assistant.texts("/availability"))[0] == "online"
            assistant.client.publish("homeassistant/status", "online")
            wait_for(lambda: len(assistant.texts("/location/config")) > 1)
            feeder.send(epochs()[:3])
            assistant.until(tracker["json_attributes_topic"], lambda state: state["latitude"])
            daemon.process.kill()
            wait_for(lambda: assistant.texts("/availability")[-1] == "offline")


def test_fixes_made_before_the_broker_starts_and_while_it_restarts_arrive_on_backlog(tmp_path):
    broker = Broker(tmp_path)
    with Feeder() as feeder, start(tmp_path, feeder, broker.url, process_group=0) as daemon:
        client = GpsdClient(daemon.port)
        for away, (first, last) in enumerate([(0, 30), (30, 60)]):
            wait_for(lambda: daemon.log.count("refused the connection") > away)  # noqa: B023
            feeder.send(epochs()[first:last])
            client.until(time=FIXES[last - 1].time)
            freeze(daemon.process)  # until our subscriber is in place
            with broker, Subscriber(broker.port) as subscriber:
                daemon.process.send_signal(signal.SIGCONT)
                wait_for(lambda: TEXTS[last - 1] in subscriber.texts("/backlog"))  # noqa: B023
                assert subscriber.texts("/backlog")[first - last :] == TEXTS[first:last]
                assert not set(subscriber.texts("/fix")) & set(TEXTS)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL], ids=["stop", "kill"])
def test_the_backlog_and_the_owntracks_track_outlive_the_daemon(tmp_path, number):
    broker, state = Broker(tmp_path), tmp_path / "state" / "gpsd-lite"
    with Feeder() as feeder, start(tmp_path, feeder, broker.url, "--owntracks", "me") as daemon:
        client = GpsdClient(daemon.port)
        daemon.logged("refused the connection")
        feeder.send(epochs()[:22])
        wait_for(lambda: owed(state / "backlog-mast.sqlite", tmp_path / "copy"), "a write after 20 s of fixes")
        feeder.send(epochs()[22:30])
        client.until(time=FIXES[29].time)
        daemon.stop(number)
    with (
        broker,
        Subscriber(broker.port) as subscriber,
        Feeder() as feeder,
        start(tmp_path, feeder, broker.url, "--owntracks", "me") as daemon,
    ):
        feeder.send(epochs()[30:32])
        subscriber.until("owntracks/me/mast", lambda location: location["tst"] == unix_s(FIXES[31]))
        arrived = [fix["time"] for fix in subscriber.objects("/backlog")]
        count = 30 if number == signal.SIGTERM else max(20, len(arrived))
        assert arrived == [fix.time for fix in FIXES[:count]]
        track = [location["tst"] for location in subscriber.objects("owntracks/me/mast")]
        assert track == [unix_s(fix) for fix in FIXES[1:count] + FIXES[30:32]]
        wait_for(lambda: not list(state.glob("backlog*")), "the empty backlog to be removed")


def owed(path, copy):
    """As a start after a power cut would find it."""
    for suffix in ("", "-journal"):
        with contextlib.suppress(FileNotFoundError):
            shutil.copy(f"{path}{suffix}", f"{copy}{suffix}")
    with contextlib.closing(BacklogFile(copy, 10**6)) as file:
        file.open()
        return len(file)


def unix_s(fix):
    return round(datetime.fromisoformat(fix.time).timestamp())


def test_a_fix_that_was_read_late_goes_to_backlog_and_nothing_is_written_meanwhile(tmp_path):
    async def publish(config):
        hub = Hub(config)
        output = MqttOutput(hub)
        await output.open()
        task = asyncio.create_task(output.run())
        await asyncio.to_thread(subscriber.until, "/status")
        for fix, hub.clock.late in zip(FIXES[1:5], (False, True, True, False), strict=True):
            output.offer(Result(fix))
        await output.finish()
        await cancel(task)
        await output.close()

    with Broker(tmp_path) as broker, Subscriber(broker.port) as subscriber:
        asyncio.run(publish(Config(mqtt=addresses.broker(broker.url), state_dir=tmp_path / "state")))
        wait_for(lambda: "offline" in subscriber.texts("/availability"))
    assert (subscriber.texts("/fix"), subscriber.texts("/backlog")) == ([TEXTS[1], TEXTS[4]], TEXTS[2:4])
    assert not (tmp_path / "state").exists()


def test_with_every_optional_topic_off_only_fixes_are_published(tmp_path):
    flags = ("--mqtt-sky-interval", "off", "--mqtt-status-interval", "off", "--no-home-assistant")
    with Broker(tmp_path) as broker, Subscriber(broker.port) as subscriber, Feeder() as feeder:
        with start(tmp_path, feeder, broker.url, *flags) as daemon:
            daemon.logged("broker: connected")
            feeder.send(epochs()[:3])
            wait_for(lambda: TEXTS[2] in delivered(subscriber))
        leaves = {message.topic.rpartition("/")[2] for message in subscriber.messages}
    assert leaves <= {"availability", "fix", "backlog"}


def test_a_frozen_broker_delays_no_client_and_loses_no_fix(tmp_path):
    with (
        Broker(tmp_path, process_group=0) as broker,
        Subscriber(broker.port) as subscriber,
        Feeder() as feeder,
        start(tmp_path, feeder, broker.url) as daemon,
    ):
        client = GpsdClient(daemon.port)
        subscriber.until("/status")
        freeze(broker.process)
        feeder.send(epochs())
        client.until(time=FIXES[-1].time)
        daemon.logged("stopped answering")
        broker.process.send_signal(signal.SIGCONT)
        wait_for(lambda: TEXTS[-1] in subscriber.texts("/backlog"))
        assert subscriber.texts("/backlog") == TEXTS
        assert subscriber.texts("/availability")[-1] == "online"


def test_a_subscriber_also_says_that_a_frozen_broker_has_stopped_answering(tmp_path, monkeypatch):
    """It publishes nothing, so only a ping goes unanswered."""

    async def listen(config):
        async with asyncio.timeout(PATIENCE_S), connection.broker_of(config).connect() as client:
            freeze(broker.process)
            await anext(client.messages)

    monkeypatch.setattr(connection, "KEEPALIVE_S", 1)
    with Broker(tmp_path, process_group=0) as broker, pytest.raises(LinkError, match="stopped answering"):
        asyncio.run(listen(Config(mqtt=addresses.broker(broker.url))))


def test_login_and_tls_work_and_each_failure_is_named(tmp_path):
    (cert, key), users = certificate(tmp_path), tmp_path / "users"
    subprocess.run([peer("mosquitto_passwd"), "-b", "-c", users, "me", "hunter2"], check=True)
    (tmp_path / "mqtt-password").write_text("hunter2\n")
    with Broker(tmp_path, f"certfile {cert}\nkeyfile {key}\npassword_file {users}") as broker, Feeder() as feeder:
        for login, flags, expected in [
            ("me", ["--ca-file", cert], "broker: connected"),
            ("me:hunter3", ["--ca-file", cert], "check the user name and password"),
            ("me:hunter2", [], "certificate .* is not trusted"),
        ]:
            url, env = f"mqtts://{login}@127.0.0.1:{broker.port}", {"CREDENTIALS_DIRECTORY": str(tmp_path)}
            with start(tmp_path, feeder, url, *flags, env=env) as daemon:
                daemon.logged(expected)
                assert daemon.stop() == 0
                assert "hunter" not in daemon.log


def test_a_client_certificate_comes_as_a_credential(tmp_path):
    cert, key = certificate(tmp_path)
    settings = f"certfile {cert}\nkeyfile {key}\ncafile {cert}\nrequire_certificate true\nallow_anonymous true"
    with Broker(tmp_path, settings) as broker, Feeder() as feeder:
        for text, expected in [("\n", "broker: .*certificate"), (cert.read_text() + key.read_text(), "broker: conn")]:
            (tmp_path / "mqtt-cert").write_text(text)
            url, env = f"mqtts://127.0.0.1:{broker.port}", {"CREDENTIALS_DIRECTORY": str(tmp_path)}
            with start(tmp_path, feeder, url, "--ca-file", cert, env=env) as daemon:
                daemon.logged(expected)


def test_a_stop_while_the_broker_has_not_answered_is_clean(tmp_path):
    with Feeder() as mute, Feeder() as feeder, start(tmp_path, feeder, f"mqtt://127.0.0.1:{mute.port}") as daemon:
        assert b"MQTT" in mute.accept().recv(256)
        daemon.logged("receiver: connected")
        assert daemon.stop() == 0
        assert "Error" not in daemon.log


def due(cadence, fixes):
    return [index for index, fix in enumerate(fixes) if cadence.due(fix)]


def test_publishing_by_interval_or_distance_never_hides_a_lost_fix():
    walk = [dataclasses.replace(fix, ecef_m=(6.4e6, 2.0 * index, 0.0)) for index, fix in enumerate(FIXES[1:26])]
    walk.append(no_fix(Reason.NO_RECEIVER, "gone"))
    assert due(Cadence(None), walk) == list(range(26))
    assert due(Cadence(10), walk) == [0, 10, 20, 25]
    assert due(Cadence(None, 15), walk) == [0, 8, 16, 24, 25]
    assert due(Cadence(10, 100), walk) == [0, 10, 20, 25]


def test_a_full_queue_drops_the_oldest_and_counts_it():
    box = Mailbox(3)
    for item in range(4):
        box.put(item)
    taken = box.take(2)
    box.put(4)
    box.put_back(taken)
    assert (box.take(), box.dropped) == ([2, 3, 4], 2)


def test_the_status_has_no_nulls(tmp_path):
    with Broker(tmp_path) as broker, Subscriber(broker.port) as subscriber, Feeder() as feeder:  # noqa: SIM117
        with start(tmp_path, feeder, broker.url, "--record", tmp_path / "raw", "--chrony", tmp_path / "chrony"):
            status = subscriber.until("/status")
    assert {"receiver", "counters", "store"} <= status.keys()
    assert ": null" not in json.dumps(status)
