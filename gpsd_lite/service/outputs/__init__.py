"""Where fixes go. A new output is one module with a subclass of `Output`, and one line in this table."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Callable

from gpsd_lite.config.table import Config
from gpsd_lite.service.hub import Hub
from gpsd_lite.service.outputs.output import Output

#: Module, class, and whether a configuration wants it. A module is imported only if so.
OUTPUTS: tuple[tuple[str, str, Callable[[Config], object]], ...] = (
    ("gpsd", "GpsdOutput", lambda config: config.listen != ()),
    ("chrony", "ChronyOutput", lambda config: config.chrony),
    ("shm", "ShmOutput", lambda config: config.shm is not None),
    ("nmea", "NmeaOutput", lambda config: config.nmea),
    ("rtcm", "RtcmOutput", lambda config: config.rtcm or config.caster),
    ("mqtt", "MqttOutput", lambda config: config.mqtt),
    ("recorder", "RecorderOutput", lambda config: config.record),
    ("web", "WebOutput", lambda config: config.http),
    ("terminal", "TerminalOutput", lambda _: on_terminal()),
)


def make_outputs(hub: Hub) -> list[Output]:
    return [
        getattr(importlib.import_module(f"{__name__}.{module}"), name)(hub)
        for module, name, wanted in OUTPUTS
        if wanted(hub.config)
    ]


def on_terminal() -> bool:
    return sys.stderr.isatty()
