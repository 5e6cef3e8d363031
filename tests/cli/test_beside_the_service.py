"""`demo` and `doctor` on a machine where the real daemon runs."""

import logging
import os
import signal

from gpsd_lite.cli import doctor
from gpsd_lite.cli.main import main
from gpsd_lite.config.table import Config
from tests.brokers import Broker, Subscriber
from tests.daemon import Daemon
from tests.support import ROOT


def test_the_demo_has_a_name_of_its_own_on_the_broker(tmp_path):
    with (
        Broker(tmp_path) as broker,
        Subscriber(broker.port, "gpsd-lite/#") as subscriber,
        Daemon(tmp_path, "--mqtt", broker.url, "--http", "off", command="demo"),
    ):
        subscriber.until("/fix")
    assert {message.topic.split("/")[1] for message in subscriber.messages} == {f"{Config.name}-demo"}


def test_under_sudo_doctor_checks_the_state_directory_of_the_service(tmp_path, monkeypatch, capsys):
    installed = tmp_path / "gpsd-lite.toml"
    installed.write_text(f'source = "{ROOT}/replay_logs/simulated-still.ubx"\nlisten = []')
    monkeypatch.setattr(doctor, "INSTALLED_CONFIG", installed)
    monkeypatch.setattr(doctor, "SERVICE_STATE", tmp_path / "service")
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    monkeypatch.setattr(os, "environ", {})
    for module, name in ((logging, "disable"), (signal, "signal")):  # they would outlast the test
        monkeypatch.setattr(module, name, lambda *_: None)
    assert main(["doctor"]) == 0
    assert f"{tmp_path / 'service'} is writable" in capsys.readouterr().out
