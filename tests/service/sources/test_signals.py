"""Which signals the set-up turns on for the sake of corrections."""

import asyncio
from pathlib import Path

import pytest
from pyubx2 import SET, UBXReader

from gpsd_lite.config.table import Config
from gpsd_lite.service.sources.signals import signal_commands
from gpsd_lite.simulator.configuration import E6_KEY, SBAS_KEY, UART1, Configuration
from gpsd_lite.simulator.products import MODELS
from gpsd_lite.wire.framing import Framer
from gpsd_lite.wire.status import read_identity


def set_up(model, before=(), **keys):
    configuration = Configuration(MODELS[model], UART1)
    configuration.signals |= before

    async def ask(kind, question):
        return configuration.poll(kind, question)

    sent = asyncio.run(signal_commands(Config(**keys), read_identity(MODELS[model].mon_ver()), ask))
    assert all(configuration.apply(frame.kind, frame.payload, ()) for frame in Framer().feed(b"".join(sent)))
    return configuration, [UBXReader.parse(command, msgmode=SET) for command in sent]


@pytest.mark.parametrize(
    ("model", "before", "keys", "turned_on"),
    [
        ("X20P", {}, {}, E6_KEY),
        ("X20P", {E6_KEY: 1}, {}, None),
        ("X20P", {}, {"corrections": ("off",)}, None),
        ("X20P", {}, {"base": Path("base.ubx")}, None),
        ("F9P", {}, {"corrections": ("has",)}, None),
        ("F9P", {SBAS_KEY: 0}, {}, None),
        ("F9P", {SBAS_KEY: 0}, {"corrections": ("sbas",)}, SBAS_KEY),
        ("M8T", {}, {}, SBAS_KEY),
        ("M8T", {SBAS_KEY: 1}, {}, None),
        ("M8T", {}, {"shm": 0}, None),
        ("M8T", {}, {"shm": 0, "corrections": ("sbas",)}, SBAS_KEY),
        ("M8N", {}, {}, None),
        ("4T", {}, {"corrections": ("sbas",)}, None),
    ],
)
def test_a_signal_is_turned_on_only_where_it_is_wanted_and_was_not_turned_off(model, before, keys, turned_on):
    expected = Configuration(MODELS[model], UART1).signals | before | ({turned_on: 1} if turned_on else {})
    configuration, _ = set_up(model, before, **keys)
    assert (configuration.signals, configuration.signal_changes) == (expected, bool(turned_on))
    assert not configuration.saved


def test_pyubx2_reads_the_commands_as_naming_no_other_signal():
    _, [new] = set_up("X20P")
    assert [name for name in vars(new) if name.startswith("CFG_")] == ["CFG_SIGNAL_GAL_E6_ENA"]
    _, [old] = set_up("M8T")
    assert (old.numConfigBlocks, old.gnssId_01, old.enable_01, old.sigCfMask_01, old.maxTrkCh_01) == (1, 1, 1, 1, 3)
